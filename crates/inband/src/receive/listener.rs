//! Follows the control messages on a line.
//!
//! The correlator searches every timing all the time, so a slip or a gap costs at most the message
//! that it hits. Timing is only used to count messages as a run, and to pick up weak ones.

use super::Position;
use super::codewords::{self, Reading};
use super::history::History;
use super::preamble::{Correlator, Preamble};
use crate::Frame;
use crate::waveform::{CHIP_SPACING, Control, MESSAGE_SAMPLES, SYNC_SAMPLES};

const PERIOD: Position = MESSAGE_SAMPLES as Position;
/// What follows the preamble in a control message.
pub const BODY_SAMPLES: usize = MESSAGE_SAMPLES - SYNC_SAMPLES;
/// Timing may move this far from one message to the next and still be followed.
const TRACKING_WINDOW: Position = 240;
/// A run ends when this many messages in a row go unread.
const MISSES_ALLOWED: Position = 4;
/// Peaks closer than this are one preamble.
const PEAK_WIDTH: u64 = 8;
/// A preamble has side peaks a whole number of chips away: 40 % of it, or more if frames are lost.
const SIDE_PEAK_SHARE: f32 = 0.8;

/// A preamble, and what came after it.
#[derive(Debug, Clone, Copy)]
pub struct Heard {
    pub preamble: Preamble,
    /// `None` if no codeword follows.
    pub reading: Option<Reading>,
    /// Messages in step so far, this one included.
    pub in_step: u8,
    /// Messages in a row that say the same. After a slip only a reliable one continues the row.
    pub repeats: u8,
    /// How many of the last of those were reliable.
    pub reliable_repeats: u8,
}

#[derive(Debug, Clone)]
pub struct Listener {
    samples: History<BODY_SAMPLES>,
    correlator: Correlator,
    /// Preambles whose body is still arriving. An echo can overlap the real one.
    pending: [Option<Preamble>; 4],
    /// The last message that was read.
    last: Option<Heard>,
    /// The messages that this side sends, and so may hear as an echo.
    is_own: fn(Control) -> bool,
}

impl Listener {
    pub const fn new(is_own: fn(Control) -> bool) -> Self {
        Self {
            samples: History::new(),
            correlator: Correlator::new(),
            pending: [None; 4],
            last: None,
            is_own,
        }
    }

    pub fn correlator(&self) -> &Correlator {
        &self.correlator
    }

    /// The preambles whose body is still arriving.
    pub fn pending(&self) -> impl Iterator<Item = &Preamble> {
        self.pending.iter().flatten()
    }

    /// Makes the next message the first of a run.
    pub fn restart_run(&mut self) {
        if let Some(last) = &mut self.last {
            (last.in_step, last.repeats, last.reliable_repeats) = (0, 0, 0);
        }
    }

    pub fn process(&mut self, frame: &Frame) -> Option<Heard> {
        self.samples.push(frame);
        let now = self.samples.end();
        (self.last).take_if(|last| now - last.preamble.timing > (MISSES_ALLOWED + 1) * PERIOD);

        let last = self.last.map(|last| last.preamble.timing);
        let found = self.correlator.process(self.samples.latest(), last);
        for preamble in found.into_iter().flatten() {
            self.remember(preamble);
        }

        let due = self.pending.iter_mut().filter_map(|pending| {
            pending.take_if(|preamble| preamble.timing + BODY_SAMPLES as Position <= now)
        });
        let preamble = due.max_by(|left, right| left.score.abs().total_cmp(&right.score.abs()))?;
        self.read(preamble)
    }

    /// Puts a preamble in the place of the weakest, unless one that is known explains it.
    fn remember(&mut self, new: Preamble) {
        if self.pending().any(|old| explains(old, &new)) {
            return;
        }
        for slot in &mut self.pending {
            slot.take_if(|old| explains(&new, old));
        }
        let strength = |slot: &Option<Preamble>| slot.map_or(0.0, |old| old.score.abs());
        let slots = self.pending.iter_mut();
        let weakest = slots.min_by(|left, right| strength(left).total_cmp(&strength(right)));
        if let Some(slot) = weakest.filter(|slot| strength(slot) < new.score.abs()) {
            *slot = Some(new);
        }
    }

    fn read(&mut self, preamble: Preamble) -> Option<Heard> {
        let since_last = (self.last).map(|last| preamble.timing - last.preamble.timing);
        let drift = since_last.map(|since| (since + PERIOD / 2) % PERIOD - PERIOD / 2);
        let on_time = Preamble {
            expected: drift.is_some_and(|drift| drift.unsigned_abs() < PEAK_WIDTH),
            ..preamble
        };
        let previous = self.last.and_then(|last| last.reading);
        let inverted = previous.map(|reading| reading.inverted);
        let mut heard = Heard {
            preamble,
            reading: codewords::read(&self.samples, on_time, inverted),
            in_step: 0,
            repeats: 0,
            reliable_repeats: 0,
        };
        let Some(reading) = heard.reading else {
            return Some(heard);
        };
        let overlaps_last = since_last.is_some_and(|since| since < PERIOD / 2);
        if (self.is_own)(reading.message) || (overlaps_last && !reading.reliable) {
            return Some(heard);
        }

        let in_step = drift.is_some_and(|drift| drift.abs() <= TRACKING_WINDOW) && !overlaps_last;
        let same = previous.is_some_and(|previous| previous.message == reading.message);
        let run = self.last.filter(|_| in_step).unwrap_or(heard);
        let repeats = same && !overlaps_last && (in_step || reading.reliable);
        let repeated = self.last.filter(|_| repeats).unwrap_or(heard);
        heard.in_step = run.in_step.saturating_add(1);
        heard.repeats = repeated.repeats.saturating_add(1);
        if reading.reliable {
            heard.reliable_repeats = repeated.reliable_repeats.saturating_add(1);
        }
        self.last = Some(heard);
        Some(heard)
    }
}

/// Whether `other` is only the flank or a side peak of `main`.
fn explains(main: &Preamble, other: &Preamble) -> bool {
    let share = (other.score / main.score).abs();
    match main.timing.abs_diff(other.timing) {
        ..PEAK_WIDTH => share <= 1.0,
        distance => distance.is_multiple_of(CHIP_SPACING as u64) && share < SIDE_PEAK_SHARE,
    }
}
