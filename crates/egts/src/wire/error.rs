use super::ResultCode;

/// Why bytes cannot be parsed, or a value cannot be encoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Error {
    #[error("the header takes {needed} bytes, but there are only {actual}")]
    ShortHeader { needed: usize, actual: usize },
    #[error("not EGTS version 1: PRV is {version} and PRF is {prefix}, not 1 and 0")]
    Version { version: u8, prefix: u8 },
    #[error("the header length (HL) is {actual}, but its flags make it {expected}")]
    HeaderLength { expected: u8, actual: u8 },
    #[error("the header encoding (HE) is {0}; only 0 is defined")]
    HeaderEncoding(u8),
    #[error("the header checksum (HCS) is {actual:#04x}, but the header gives {expected:#04x}")]
    HeaderChecksum { expected: u8, actual: u8 },
    #[error("the header announces a packet of {expected} bytes, but there are {actual}")]
    PacketLength { expected: usize, actual: usize },
    #[error("the data checksum (SFRCS) is {actual:#06x}, but the data gives {expected:#06x}")]
    DataChecksum { expected: u16, actual: u16 },
    #[error("the data is encrypted (ENA {0}), and the standard defines no algorithm")]
    Encrypted(u8),
    #[error("the data is compressed (CMP), and the standard defines no algorithm")]
    Compressed,
    #[error("the packet type (PT) is {0}; 0, 1 and 2 are defined")]
    PacketType(u8),
    #[error("{0} is cut short")]
    Truncated(&'static str),
    #[error("record {position} runs past the end of the data")]
    RecordLength {
        /// Counted from 1.
        position: usize,
    },
    #[error("{length} bytes are too few for the fields of a subrecord of type {subrecord_type}")]
    ShortSubrecord { subrecord_type: u8, length: usize },
    #[error("{field} cannot be more than {maximum}")]
    OutOfRange { field: &'static str, maximum: u32 },
    #[error("cannot encode: {0}")]
    Inconsistent(&'static str),
}

impl Error {
    /// The code with which a receiver refuses such input.
    pub fn result_code(&self) -> ResultCode {
        match self {
            Self::Version { .. } => ResultCode::UNS_PROTOCOL,
            Self::ShortHeader { .. } | Self::HeaderLength { .. } | Self::HeaderEncoding(_) => {
                ResultCode::INC_HEADERFORM
            }
            Self::HeaderChecksum { .. } => ResultCode::HEADERCRC_ERROR,
            Self::PacketLength { .. } => ResultCode::INVDATALEN,
            Self::DataChecksum { .. } => ResultCode::DATACRC_ERROR,
            Self::Encrypted(_) => ResultCode::DECRYPT_ERROR,
            Self::PacketType(_) => ResultCode::UNS_TYPE,
            Self::Compressed
            | Self::Truncated(_)
            | Self::RecordLength { .. }
            | Self::ShortSubrecord { .. }
            | Self::OutOfRange { .. }
            | Self::Inconsistent(_) => ResultCode::INC_DATAFORM,
        }
    }
}
