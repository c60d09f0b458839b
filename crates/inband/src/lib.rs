//! The eCall in-band modem of 3GPP TS 26.267: the [`Vehicle`] side and the [`AnsweringPoint`] side.
//!
//! Each side takes one 20 ms [`Frame`] from the line and gives one back. Neither allocates.
//!
//! The standard's code [`Tables`] are not part of this crate. With [`Tables::stand_in`] the two
//! sides understand each other and **no real answering point**.
//!
//! ```
//! use eracall_inband::*;
//!
//! let tables = Tables::stand_in();
//! let mut vehicle = Vehicle::new(&tables);
//! let mut point = AnsweringPoint::new(&tables);
//! vehicle.command(VehicleCommand::Load(Msd::new(b"help")?));
//! point.command(AnsweringCommand::Request);
//!
//! let mut downlink = [0; FRAME_SAMPLES];
//! let received = (0..200).find_map(|_| {
//!     let output = point.process(&vehicle.process(&downlink).uplink);
//!     downlink = output.downlink;
//!     output.event
//! });
//! assert!(matches!(received, Some(AnsweringEvent::Received(msd)) if msd.as_bytes().starts_with(b"help")));
//! # Ok::<(), MsdTooLong>(())
//! ```

#![cfg_attr(not(test), no_std)]

mod analysis;
mod answering;
mod coding;
mod kernels;
mod payload;
pub mod pipe;
mod receive;
mod tables;
mod vehicle;
mod waveform;

pub use answering::{AnsweringCommand, AnsweringEvent, AnsweringOutput, AnsweringPoint};
pub use payload::{AlAck, MSD_BYTES, Msd, MsdTooLong};
pub use receive::{MUTE_LOOKAHEAD_FRAMES, ModemDetector};
pub use tables::{Provenance, Tables, TablesError};
pub use vehicle::{Vehicle, VehicleCommand, VehicleEvent, VehicleOutput};

/// Samples a second.
pub const SAMPLE_RATE: u32 = 8000;
/// Samples in a frame.
pub const FRAME_SAMPLES: usize = 160;
/// 20 ms of audio.
pub type Frame = [i16; FRAME_SAMPLES];

/// What eracall's own lab, tests and benchmarks need beyond the modem. Not a stable interface.
#[doc(hidden)]
pub mod internals {
    pub use crate::analysis::{Finding, analyse};
    pub use crate::coding::{CRC_POLYNOMIAL, Codeword, VERSION_BITS, VERSIONS};
    pub use crate::kernels::{CORRELATOR_SPAN, scalar, vector};
    pub use crate::tables::{Arrays, Conventions};
    pub use crate::waveform::{
        Control, FIELD_SAMPLES, MESSAGE_SAMPLES, Mode, SYNC_SAMPLES, TONE_SAMPLES,
        data_field_sample, tone_sample,
    };
}
