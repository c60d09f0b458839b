//! The codes that every service shares.

/// Defines a one-byte code with named values. Peers send unnamed ones too, so it is not an enum.
macro_rules! codes {
    ($(#[$doc:meta])* $type:ident { $($name:ident = $value:literal: $meaning:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $type(pub u8);

        impl $type {
            $(#[doc = $meaning] pub const $name: Self = Self($value);)*

            /// The name of the constant with this value.
            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Self::$name => Some(stringify!($name)),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self.name() {
                    Some(name) => formatter.write_str(name),
                    None => write!(formatter, "{}", self.0),
                }
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, formatter)
            }
        }
    };
}

codes! {
    /// The service that a record comes from or goes to (table 16).
    Service {
        AUTH = 1: "Authorisation.",
        TELEDATA = 2: "Positions and sensors.",
        COMMANDS = 4: "Commands, parameters and messages.",
        FIRMWARE = 9: "Software and configuration for the unit.",
        ECALL = 10: "The data of an accident.",
    }
}

codes! {
    /// What became of a packet, a record or an authorisation (table C.1, without `EGTS_PC_`).
    ResultCode {
        OK = 0: "Processed.",
        IN_PROGRESS = 1: "Taken; the result is not known yet.",
        UNS_PROTOCOL = 128: "Unsupported protocol.",
        DECRYPT_ERROR = 129: "Cannot be decrypted.",
        PROC_DENIED = 130: "Processing is forbidden.",
        INC_HEADERFORM = 131: "Malformed header.",
        INC_DATAFORM = 132: "Malformed data.",
        UNS_TYPE = 133: "Unsupported type.",
        NOTEN_PARAMS = 134: "Wrong number of parameters.",
        DBL_PROC = 135: "Was processed before.",
        PROC_SRC_DENIED = 136: "Data from this source is forbidden.",
        HEADERCRC_ERROR = 137: "Wrong header checksum.",
        DATACRC_ERROR = 138: "Wrong data checksum.",
        INVDATALEN = 139: "Wrong data length.",
        ROUTE_NFOUND = 140: "No such route.",
        ROUTE_CLOSED = 141: "The route is closed.",
        ROUTE_DENIED = 142: "The route is forbidden.",
        INVADDR = 143: "Wrong address.",
        TTLEXPIRED = 144: "Relayed too many times.",
        NO_ACK = 145: "No acknowledgement came.",
        OBJ_NFOUND = 146: "No such object.",
        EVNT_NFOUND = 147: "No such event.",
        SRVC_NFOUND = 148: "No such service.",
        SRVC_DENIED = 149: "The service is forbidden.",
        SRVC_UNKN = 150: "Unknown type of service.",
        AUTH_DENIED = 151: "Authorisation is refused.",
        ALREADY_EXISTS = 152: "The object exists already.",
        ID_NFOUND = 153: "No such identifier.",
        INC_DATETIME = 154: "Wrong date or time.",
        IO_ERROR = 155: "Input or output failed.",
        NO_RES_AVAIL = 156: "Out of resources.",
        MODULE_FAULT = 157: "A module has an internal fault.",
        MODULE_PWR_FLT = 158: "A module has a power fault.",
        MODULE_PROC_FLT = 159: "A module has a processor fault.",
        MODULE_SW_FLT = 160: "A module has a software fault.",
        MODULE_FW_FLT = 161: "A module has a firmware fault.",
        MODULE_IO_FLT = 162: "A module has an input or output fault.",
        MODULE_MEM_FLT = 163: "A module has a memory fault.",
        TEST_FAILED = 164: "A test failed.",
    }
}

/// How urgently a packet is routed (`PR`).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Priority {
    /// For the data of an accident.
    #[default]
    Highest = 0,
    /// Second of four.
    High = 1,
    /// Third of four.
    Medium = 2,
    /// Last of four.
    Low = 3,
}

impl Priority {
    /// From the two lowest bits.
    pub(super) fn from_bits(bits: u8) -> Self {
        [Self::Highest, Self::High, Self::Medium, Self::Low][usize::from(bits & 3)]
    }
}
