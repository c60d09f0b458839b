//! What the modem carries: the MSD up, and the application-layer acknowledgement down.

/// The size of the MSD field.
pub const MSD_BYTES: usize = 140;

/// An encoded minimum set of data. The modem does not look inside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Msd {
    field: [u8; MSD_BYTES],
    length: u8,
}

/// The bytes do not fit the MSD field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("an MSD has at most {MSD_BYTES} bytes, and this one has {0}")]
pub struct MsdTooLong(usize);

impl Msd {
    /// Takes up to [`MSD_BYTES`] bytes. On the line, zeros fill the rest of the field.
    pub fn new(bytes: &[u8]) -> Result<Self, MsdTooLong> {
        let mut field = [0; MSD_BYTES];
        let used = field.get_mut(..bytes.len());
        used.ok_or(MsdTooLong(bytes.len()))?.copy_from_slice(bytes);
        let length = bytes.len() as u8;
        Ok(Self { field, length })
    }

    /// The bytes as they were given. The line carries no length, so a received MSD has all 140.
    pub fn as_bytes(&self) -> &[u8] {
        &self.field[..usize::from(self.length)]
    }

    pub(crate) fn field(&self) -> &[u8; MSD_BYTES] {
        &self.field
    }
}

impl From<[u8; MSD_BYTES]> for Msd {
    fn from(field: [u8; MSD_BYTES]) -> Self {
        let length = MSD_BYTES as u8;
        Self { field, length }
    }
}

/// The four bits of a higher-layer ACK, which eCall uses as the AL-ACK (GOST 33465-2015 table 48).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct AlAck(u8);

impl AlAck {
    /// The MSD was understood, and the call goes on.
    pub const POSITIVE: Self = Self(0);
    /// The MSD was understood, and the call is to end.
    pub const CLEAR_DOWN: Self = Self(2);

    /// Takes the lower four bits.
    pub const fn from_bits(bits: u8) -> Self {
        Self(bits & 0xf)
    }

    /// 0 to 15.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Whether the answering point wants the call ended.
    pub const fn clear_down(self) -> bool {
        self.0 & Self::CLEAR_DOWN.0 != 0
    }
}
