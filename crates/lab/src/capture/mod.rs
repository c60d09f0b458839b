//! TCP connections in capture files, read and written. Nothing here knows what they carry.

mod file;
mod reassembly;
mod recorder;
mod segment;

pub use file::{Frame, Reader, Stamp};
pub use reassembly::{Piece, Reassembler};
pub use recorder::{Recorder, Side, Tap};
pub use segment::{Direction, Segment};
