//! The unit of all audio inside the daemon: 20 ms of mono at 8 kHz.

use std::time::Duration;

pub const RATE: u32 = 8000;
pub const FRAME_SAMPLES: usize = 160;
pub const FRAME_TIME: Duration = Duration::from_millis(20);
pub const SILENCE: Frame = [0; FRAME_SAMPLES];

pub type Frame = [i16; FRAME_SAMPLES];

/// How many whole frames last this long.
pub const fn frames_in(milliseconds: u32) -> usize {
    milliseconds as usize / FRAME_TIME.as_millis() as usize
}

/// From the lowest sample to the highest, so that a constant offset does not count.
pub fn swing(frame: &Frame) -> u16 {
    let (lowest, highest) = (frame.iter().min(), frame.iter().max());
    lowest
        .zip(highest)
        .map_or(0, |(low, high)| high.abs_diff(*low))
}

/// A frame for a playback device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Outgoing {
    pub samples: Frame,
    /// Part of the modem's signal: to drop it would shift the timing of all that follows.
    pub exact: bool,
}
