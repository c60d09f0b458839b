//! The minimum set of data (MSD) of an emergency call: format versions 1, 2 and 3 of EN 15722,
//! and the ERA-GLONASS additional data. It needs neither `std` nor an allocator.
//!
//! ```
//! use eracall_msd::{CrashKind, CrashSeverity, EraData, Location, Msd, Version};
//!
//! let era = EraData {
//!     crash_severity: Some(CrashSeverity::from_asi15(2.15)),
//!     crash: [(CrashKind::Front, true)].into_iter().collect(),
//!     ..EraData::default()
//! };
//! let msd = Msd {
//!     automatic_activation: true,
//!     vin: "XTA210990Y2765432".parse()?,
//!     location: Location::from_degrees(55.7520, 37.6175),
//!     additional_data: Some(era.to_additional_data(Version::V2)),
//!     ..Msd::default()
//! };
//! assert_eq!(Msd::decode(&msd.encode()?)?, msd);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

mod additional;
mod decode;
mod encode;
mod era;
mod error;
mod flags;
mod location;
mod message;
mod uper;
mod vehicle;
mod vin;

pub use additional::{AdditionalData, Oid};
pub use encode::Encoded;
pub use era::{CoordinateSystem, CrashSeverity, EraData};
pub use error::{DecodeError, EncodeError, OutOfRange};
pub use flags::{CrashKind, Diagnostic, Flag, Flags};
pub use location::{Direction, Location, LocationDelta, Milliarcseconds};
pub use message::{Msd, Version};
pub use vehicle::{Propulsion, VehicleType};
pub use vin::{Vin, VinError};

/// The most bytes that a message may take.
pub const MAX_LENGTH: usize = 140;
