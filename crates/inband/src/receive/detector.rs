//! Tells early that the far end's modem is on the line, so that the occupants need not hear it.

use super::listener::{Heard, Listener};
use crate::kernels::{SHARPENED_LEVEL, vector};
use crate::waveform::{CHIP_SPACING, Control, PREAMBLE};
use crate::{FRAME_SAMPLES, Frame};

/// A control message is noticed at most this many frames after the frame in which it begins.
///
/// Delay the speaker by as much, and mute what leaves the delay while the modem is heard.
pub const MUTE_LOOKAHEAD_FRAMES: usize = 7;

/// A frame with this share of its energy at 500 Hz may be the tone of a sync frame.
const TONE_SHARE: f32 = 0.6;
/// Music has tones too, so this many chips of the preamble must follow.
const EARLY_CHIPS: usize = 20;
/// Those chips end within so many frames of the tone's last whole frame.
const FRAMES_AFTER_TONE: u8 = 5;
/// No chip counts for more than this many times the RMS level, so that clicks cannot add up.
const CHIP_LIMIT: i16 = (2.0 * SHARPENED_LEVEL) as i16;
const EARLY_SCORE: f32 = 1.1;
/// A whole preamble as good as this needs no tone.
const CERTAIN_SCORE: f32 = 1.3;
/// From any sign of a message until the end of the next one's preamble, which is a sign again.
const HOLD_FRAMES: u8 = 16;

/// Listens to the downlink for the signals of an in-band modem. It needs no tables.
///
/// A [`Vehicle`](crate::Vehicle) has one built in.
#[derive(Debug, Clone)]
pub struct ModemDetector {
    listener: Listener,
    frames_to_search: u8,
    frames_to_hold: u8,
}

impl Default for ModemDetector {
    fn default() -> Self {
        Self::new()
    }
}

impl ModemDetector {
    /// A detector that has heard nothing yet.
    pub const fn new() -> Self {
        Self {
            listener: Listener::new(|message| message == Control::Push),
            frames_to_search: 0,
            frames_to_hold: 0,
        }
    }

    /// Takes the next frame, and says whether modem signals are on the line.
    #[inline(never)]
    pub fn process(&mut self, downlink: &Frame) -> bool {
        self.listen(downlink);
        self.modem_heard()
    }

    pub(crate) fn modem_heard(&self) -> bool {
        self.frames_to_hold > 0
    }

    pub(crate) fn restart_run(&mut self) {
        self.listener.restart_run();
    }

    pub(crate) fn listen(&mut self, downlink: &Frame) -> Option<Heard> {
        let heard = self.listener.process(downlink);
        let tone = vector::tone_share(downlink) >= TONE_SHARE;
        self.frames_to_search = if tone {
            FRAMES_AFTER_TONE + 1
        } else {
            self.frames_to_search.saturating_sub(1)
        };
        let was_heard = self.modem_heard();
        let sign_of_modem = heard
            .is_some_and(|heard| heard.in_step > 1 || heard.reliable_repeats > 0)
            || (self.listener.pending())
                .any(|found| was_heard || found.score.abs() >= CERTAIN_SCORE)
            || (!tone && self.frames_to_search > 0 && self.preamble_begins());
        self.frames_to_hold = if sign_of_modem {
            HOLD_FRAMES
        } else {
            self.frames_to_hold.saturating_sub(1)
        };
        heard
    }

    /// Whether the first chips of a preamble end in the latest frame.
    fn preamble_begins(&self) -> bool {
        const SPAN: usize = (EARLY_CHIPS - 1) * CHIP_SPACING + FRAME_SAMPLES;
        let chips: &[i16; SPAN] = self.listener.correlator().chips().latest();
        let chips = chips.map(|chip| chip.clamp(-CHIP_LIMIT, CHIP_LIMIT));
        let mut sums = [0; FRAME_SAMPLES];
        for (number, sign) in PREAMBLE[..EARLY_CHIPS].iter().enumerate() {
            for (sum, chip) in sums.iter_mut().zip(&chips[number * CHIP_SPACING..]) {
                *sum += sign * chip;
            }
        }
        let peak = sums.iter().fold(0, |peak, sum| peak.max(sum.abs()));
        f32::from(peak) >= EARLY_SCORE * SHARPENED_LEVEL * EARLY_CHIPS as f32
    }
}
