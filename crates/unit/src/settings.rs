//! The `[unit]` table of the configuration file.

use serde::{Deserialize, Serialize};

/// What the integrator decides and the operator cannot change.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Start in ERA mode without a first configuration (M2).
    pub configured: bool,
    /// The format of the MSD.
    pub msd_version: MsdVersion,
    /// What the MSD's direction is counted from.
    pub north: North,
    /// How long an occupant has to take SOS back before it is dialled.
    #[serde(deserialize_with = "eracall_text::within::<_, 0, 10>")]
    pub sos_countdown_seconds: u32,
}

/// 1, 2 or 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "i64", into = "u8")]
pub struct MsdVersion(pub(crate) eracall_msd::Version);

impl Default for MsdVersion {
    fn default() -> Self {
        Self(eracall_msd::Version::V2)
    }
}

impl TryFrom<i64> for MsdVersion {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        let version = u8::try_from(number).ok().and_then(|n| n.try_into().ok());
        (version.map(Self)).ok_or_else(|| format!("{number} is not an MSD version: use 1, 2 or 3"))
    }
}

impl From<MsdVersion> for u8 {
    fn from(version: MsdVersion) -> Self {
        version.0.number()
    }
}

/// The zero of a direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum North {
    /// As the standard asks (D5). True north stands in where gpsd gives no magnetic course.
    #[default]
    Magnetic,
    /// The receiver's own course.
    True,
}
