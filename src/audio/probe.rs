//! Whether the far end still sends sound. Pure.

use super::frame::{Frame, swing};

/// Idle A-law alternates between 8 and -8. Comfort noise is above this, about -66 dBFS.
const MAX_SILENT_SWING: u16 = 32;
/// So that a click is not taken for a far end.
const MIN_SOUND_FRAMES: usize = 5;

pub struct LineProbe {
    frames_to_skip: usize,
    sound_frames: usize,
}

impl LineProbe {
    /// So many frames may have been captured before the probe began, and do not count.
    pub fn new(buffered_frames: usize) -> Self {
        Self {
            frames_to_skip: buffered_frames,
            sound_frames: 0,
        }
    }

    /// Takes a frame that was captured from the line.
    pub fn hears(&mut self, downlink: &Frame) -> bool {
        if self.frames_to_skip > 0 {
            self.frames_to_skip -= 1;
        } else if swing(downlink) > MAX_SILENT_SWING {
            self.sound_frames += 1;
        }
        self.sound_frames >= MIN_SOUND_FRAMES
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::frame::{FRAME_SAMPLES, SILENCE};
    use crate::audio::testing::note;

    fn hears(frames: &[Frame]) -> bool {
        let mut probe = LineProbe::new(6);
        frames.iter().any(|frame| probe.hears(frame))
    }

    #[test]
    fn comfort_noise_counts_and_an_idle_line_does_not() {
        let mut random = fastrand::Rng::with_seed(1);
        assert!(hears(&[SILENCE.map(|_| random.i16(-30..=30)); 50]));
        let idle_a_law = std::array::from_fn(|index| [8, -8][index % 2]);
        for idle in [SILENCE, idle_a_law, [-3000; FRAME_SAMPLES]] {
            assert!(!hears(&[idle; 50]));
        }
    }

    #[test]
    fn neither_a_click_nor_what_was_buffered_counts() {
        let mut frames = [SILENCE; 50];
        frames[..6].fill(note(1000.0));
        frames[20] = note(1000.0);
        assert!(!hears(&frames));
    }
}
