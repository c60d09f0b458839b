//! Everything that listens to the line.
//!
//! A position is a count of samples since listening began. The timing of a signal is the position
//! just after its preamble.

mod codewords;
mod demodulator;
mod detector;
mod history;
mod listener;
mod preamble;
mod splice;
mod sync;
mod uplink;

pub use codewords::Reading;
pub use detector::{MUTE_LOOKAHEAD_FRAMES, ModemDetector};
pub use listener::Heard;
pub use uplink::UplinkReceiver;

type Position = i64;
