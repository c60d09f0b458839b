//! What can go wrong, each naming the field.

use core::ops::RangeInclusive;

use crate::{MAX_LENGTH, VehicleType};

/// A number that its field cannot hold.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field} is {value}, but must be {} to {}", allowed.start(), allowed.end())]
pub struct OutOfRange {
    field: &'static str,
    value: i64,
    allowed: RangeInclusive<i64>,
}

impl OutOfRange {
    pub(crate) fn new(field: &'static str, value: i64, allowed: RangeInclusive<i64>) -> Self {
        Self {
            field,
            value,
            allowed,
        }
    }

    pub(crate) fn check(
        field: &'static str,
        value: impl Into<i64>,
        allowed: RangeInclusive<i64>,
    ) -> Result<(), Self> {
        match value.into() {
            value if allowed.contains(&value) => Ok(()),
            value => Err(Self::new(field, value, allowed)),
        }
    }
}

/// Why a message cannot be encoded as it stands.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EncodeError {
    /// A value has no meaning in its field.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// The vehicle type is an extension that this crate cannot name.
    #[error("an unknown vehicle type cannot be encoded")]
    UnknownVehicleType,
    /// Versions 1 and 2 end at type 13.
    #[error("vehicle type {} ({}) needs format version 3", .0.number(), .0.name())]
    VehicleTypeNeedsVersion3(VehicleType),
    /// Version 1 has six kinds of storage.
    #[error("the flag for other storage needs format version 2 or 3")]
    OtherStorageNeedsVersion2,
    /// They are optional only in versions 1 and 2.
    #[error("format version 3 needs both recent locations, N1 and N2")]
    MissingRecentLocation,
    /// A relative OID has at least one arc.
    #[error("the OID of the additional data is empty")]
    EmptyOid,
    /// Only additional data can make it so.
    #[error("the additional data make the message longer than {MAX_LENGTH} bytes")]
    TooLong,
}

/// Why bytes are not a message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// A value has no meaning in its field.
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    /// The bytes end too soon.
    #[error("the data end after {length} bytes, in the {field}")]
    Truncated {
        /// What was being read.
        field: &'static str,
        /// How many bytes there were.
        length: usize,
    },
    /// The length field promises more than there is.
    #[error("the length field announces {announced} bytes, but only {present} follow")]
    ShorterThanAnnounced {
        /// What the length field says.
        announced: usize,
        /// What follows it.
        present: usize,
    },
    /// Six bits hold more values than a VIN has characters.
    #[error("character {position} of the VIN has code {code}, but must be 0 to 32")]
    VinCharacter {
        /// Counted from 1.
        position: usize,
        /// As it was sent.
        code: u8,
    },
    /// It is empty, or an arc is cut off, padded or beyond 32 bits.
    #[error("the OID of the additional data is malformed")]
    MalformedOid,
    /// No message has room for it.
    #[error("the {field} is longer than a message of {MAX_LENGTH} bytes allows")]
    TooLong {
        /// What was being read.
        field: &'static str,
    },
}
