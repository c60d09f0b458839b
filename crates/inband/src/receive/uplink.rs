//! Receives the MSD signal: finds its sync frame, follows its timing and gathers soft bits.
//!
//! A segment is demodulated as soon as it is there. If the sync fragment after it then shows that
//! the timing has slipped, it is demodulated again.

use core::array::from_fn;

use super::Position;
use super::codewords::Reading;
use super::demodulator::{MARGIN, Slots, Symbol};
use super::history::History;
use super::listener::{BODY_SAMPLES, Heard, Listener};
use super::preamble::{Preamble, chip_mean};
use crate::coding::{self, VERSION_BITS, VERSIONS};
use crate::kernels::SHARPENED_LEVEL;
use crate::waveform::{
    CHIPS, Control, FRAGMENT_CHIPS, FRAGMENT_SAMPLES, MAX_SEGMENT_SYMBOLS, MESSAGE_SAMPLES, Mode,
    SEGMENTS_PER_VERSION, SYMBOL_BITS, SYNC_SAMPLES, Segment, TONE_SAMPLES, tone_sample,
};
use crate::{FRAME_SAMPLES, Frame, Msd, Tables};

/// A fragment is looked for this far to either side: half the way to the next one.
const SLIP_RANGE: Position = 1660;
/// What a fragment must score where it is expected.
const FRAGMENT_SCORE: f32 = 0.55;
/// What it must score elsewhere, and by what factor it must beat the expected place.
const SLIPPED_SCORE: f32 = 1.0;
const SLIPPED_LEAD: f32 = 1.5;
/// A fragment this close to where it was expected has only drifted.
const DRIFT: Position = 8;
/// Sync is given up when this many fragments in a row are missing or have moved, or when half as
/// many are missing from the start. They all move if a long slip has skipped a segment.
const MISSES_ALLOWED: u8 = 4;
/// What is left of the soft bits of a segment whose timing no fragment has confirmed.
const UNCONFIRMED_WEIGHT: f32 = 0.4;
/// Turns a difference in [`Symbol::fit`] into a log-likelihood.
const FIT_WEIGHT: f32 = 3.0;
/// What the tone and the first pulses together must show for a preamble to begin an MSD.
const MODE_EVIDENCE: f32 = 0.15;
/// A new sync frame ends a reception only if it is about as loud, which an echo is not.
const TAKEOVER_LEVEL: f32 = 0.6;

/// The longest segment, its fragment, and a slip to either side.
const KEPT_SAMPLES: usize = 60 * FRAME_SAMPLES;
const KEPT_CHIPS: usize = 27 * FRAME_SAMPLES;

/// What a frame brought.
#[derive(Debug, Default)]
pub struct Progress {
    /// A preamble that begins no reception.
    pub control: Option<Heard>,
    /// The first fragment has confirmed a sync frame that began at this position.
    pub confirmed: Option<(Mode, Position)>,
    /// There are new soft bits.
    pub worth_decoding: bool,
    /// The soft bits of this version will not change any more. Its data ended at this position.
    pub settled: Option<(usize, Position)>,
}

#[derive(Debug, Clone)]
pub struct UplinkReceiver {
    listener: Listener,
    samples: History<KEPT_SAMPLES>,
    chips: History<KEPT_CHIPS>,
    reception: Option<Reception>,
    soft_bits: [[f32; VERSION_BITS]; VERSIONS],
}

#[derive(Debug, Clone, Copy)]
struct Reception {
    mode: Mode,
    /// That of the sync frame, moved by every slip since.
    timing: Position,
    /// The height of the preamble's chips. Negative on an inverting line.
    level: f32,
    segment: usize,
    demodulated: bool,
    /// Fragments in a row that were missing, and that were missing or had moved.
    misses: u8,
    surprises: u8,
    /// Where the sync frame began, until a fragment has confirmed it.
    unconfirmed: Option<Position>,
}

impl Reception {
    fn segment(&self) -> Segment {
        self.mode.segment(self.segment)
    }

    fn data_end(&self) -> Position {
        self.timing + self.segment().end as Position
    }

    fn fragment_end(&self) -> Position {
        self.data_end() + FRAGMENT_SAMPLES as Position
    }

    /// A damaged control message can pass for a sync frame, and the next ones for its fragments.
    fn is_refuted_by(&self, message: &Heard) -> bool {
        let is_push = |reading: Reading| reading.reliable && reading.message == Control::Push;
        let lateness = message.preamble.timing - self.timing - MESSAGE_SAMPLES as Position;
        let is_next = !message.preamble.expected && lateness.abs() <= DRIFT;
        message.in_step > 0 && (is_next || message.reading.is_some_and(is_push))
    }
}

impl UplinkReceiver {
    pub const fn new(is_own: fn(Control) -> bool) -> Self {
        Self {
            listener: Listener::new(is_own),
            samples: History::new(),
            chips: History::new(),
            reception: None,
            soft_bits: [[0.0; VERSION_BITS]; VERSIONS],
        }
    }

    pub fn is_receiving(&self) -> bool {
        self.reception.is_some()
    }

    /// Drops the reception under way, and the count of control messages.
    pub fn start_over(&mut self) {
        self.reception = None;
        self.listener.restart_run();
    }

    pub fn soft_bits(&self, version: usize) -> &[f32; VERSION_BITS] {
        &self.soft_bits[version]
    }

    pub fn decode(&self, tables: &Tables) -> Option<Msd> {
        coding::decode(&self.soft_bits, tables)
    }

    pub fn process(&mut self, frame: &Frame) -> Progress {
        let heard = self.listener.process(frame);
        self.samples.push(frame);
        self.chips.push(self.listener.correlator().chips().latest());

        let mut progress = Progress::default();
        if let Some(heard) = heard {
            if let Some(reception) = self.reception_after(&heard) {
                self.reception = Some(reception);
                self.soft_bits.as_flattened_mut().fill(0.0);
            } else {
                progress.control = Some(heard);
                self.reception.take_if(|old| old.is_refuted_by(&heard));
            }
        }
        if let Some(reception) = self.reception {
            self.reception = self.advance(reception, &mut progress);
        }
        progress
    }

    /// The reception that a preamble begins, unless it is part of a control message or an echo.
    fn reception_after(&self, heard: &Heard) -> Option<Reception> {
        let Preamble { timing, .. } = heard.preamble;
        let is_control = heard.reading.is_some_and(|reading| reading.reliable);
        if is_control || heard.preamble.expected || self.pauses_after(timing) {
            return None;
        }
        let beside = |offset| chip_mean(&self.samples, timing - 1 + offset, 0..CHIPS);
        let level = beside(0) - (beside(-1) + beside(1)) / 2.0;
        let is_faint = |old: Reception| level.abs() < TAKEOVER_LEVEL * old.level.abs();
        if (self.reception).is_some_and(|old| old.misses == 0 && is_faint(old)) {
            return None;
        }
        let [fast, robust] = [Mode::Fast, Mode::Robust].map(|mode| self.evidence(mode, timing));
        (fast.max(robust) >= MODE_EVIDENCE).then_some(Reception {
            mode: if fast >= robust {
                Mode::Fast
            } else {
                Mode::Robust
            },
            timing,
            level: level.copysign(heard.preamble.score),
            segment: 0,
            demodulated: false,
            misses: 0,
            surprises: 0,
            unconfirmed: Some(timing - SYNC_SAMPLES as Position),
        })
    }

    /// Whether the second and third frame after a preamble are quiet, as in a link-layer message.
    fn pauses_after(&self, timing: Position) -> bool {
        let power = |frames: core::ops::Range<Position>| {
            let [start, end] =
                [frames.start, frames.end].map(|frame| timing + frame * FRAME_SAMPLES as Position);
            let step = |at| f32::from(self.samples.at(at)) - f32::from(self.samples.at(at - 2));
            (start..end).map(|at| step(at) * step(at)).sum::<f32>() / (end - start) as f32
        };
        power(1..3) < 0.05 * power(3..6)
    }

    /// How much the tone before a preamble and the pulses after it speak for a mode; up to about 1.
    fn evidence(&self, mode: Mode, timing: Position) -> f32 {
        let count = (BODY_SAMPLES - FRAME_SAMPLES - MARGIN) / mode.slot();
        let start = timing + mode.segment(0).start as Position;
        let fit = Slots::new(&self.samples, start, 1.0, mode, count).fit();
        let fit_of_noise = 4.0 / mode.slot() as f32;

        let mut tone = [0.0; TONE_SAMPLES];
        self.samples
            .read(timing - SYNC_SAMPLES as Position, 1.0, &mut tone);
        let energy = |values: &[f32]| values.iter().map(|value| value * value).sum::<f32>();
        let at_phase = |phase: usize| {
            let reference: [f32; TONE_SAMPLES] =
                from_fn(|index| tone_sample(mode, index + phase).into());
            let sum = crate::kernels::vector::dot(&tone, &reference);
            sum * sum / (energy(&reference) * energy(&tone) + 1.0)
        };
        let tone_share = (0..8).map(at_phase).fold(0.0, f32::max);
        fit - fit_of_noise + tone_share / 4.0
    }

    /// Takes the step that is due, if any. `None` ends the reception.
    fn advance(&mut self, mut reception: Reception, progress: &mut Progress) -> Option<Reception> {
        let now = self.samples.end();
        if !reception.demodulated && now >= reception.data_end() {
            self.store(&reception, &self.demodulate(&reception));
            reception.demodulated = true;
            progress.worth_decoding = reception.segment + 1 >= SEGMENTS_PER_VERSION;
        }
        if now <= reception.fragment_end() + SLIP_RANGE {
            return Some(reception);
        }

        let slip = self.find_fragment(&reception);
        reception.misses = slip.map_or(reception.misses + 1, |_| 0);
        let on_time = slip.is_some_and(|slip| slip.abs() <= DRIFT);
        reception.surprises = if on_time { 0 } else { reception.surprises + 1 };
        let start = reception.unconfirmed.take_if(|_| slip.is_some());
        progress.confirmed = start.map(|start| (reception.mode, start));
        if slip != Some(0) {
            let before = self.demodulate(&reception);
            reception.timing += slip.unwrap_or(0);
            let symbols = match slip {
                Some(_) => splice(&before, &self.demodulate(&reception)),
                None => before.map(|symbol| blend(&symbol, UNCONFIRMED_WEIGHT, &symbol, 0.0)),
            };
            self.store(&reception, &symbols);
            progress.worth_decoding = reception.segment + 1 >= SEGMENTS_PER_VERSION;
        }

        let segments = reception.segment + 1;
        let misses = usize::from(reception.misses);
        if segments.is_multiple_of(SEGMENTS_PER_VERSION) && misses < SEGMENTS_PER_VERSION {
            progress.settled = Some((reception.segment().version, reception.data_end()));
        }
        let allowed = reception
            .unconfirmed
            .map_or(MISSES_ALLOWED, |_| MISSES_ALLOWED / 2);
        let lost = reception.surprises >= allowed;
        (!lost && segments < VERSIONS * SEGMENTS_PER_VERSION).then_some(Reception {
            segment: segments,
            demodulated: false,
            ..reception
        })
    }

    /// How many samples late the fragment after the current segment is.
    fn find_fragment(&self, reception: &Reception) -> Option<Position> {
        let score = |slip: Position| {
            let timing = reception.fragment_end() + slip;
            let mean = chip_mean(&self.chips, timing, CHIPS - FRAGMENT_CHIPS..CHIPS);
            reception.level.signum() * mean / SHARPENED_LEVEL
        };
        let scores = (-SLIP_RANGE..=SLIP_RANGE).map(|slip| (slip, score(slip)));
        let (slip, best) = scores.max_by(|left, right| left.1.total_cmp(&right.1))?;
        if best >= SLIPPED_SCORE.max(SLIPPED_LEAD * score(0)) {
            Some(slip)
        } else {
            (score(0) >= FRAGMENT_SCORE).then_some(0)
        }
    }

    fn demodulate(&self, reception: &Reception) -> [Symbol; MAX_SEGMENT_SYMBOLS] {
        let (segment, sign) = (reception.segment(), reception.level.signum());
        let start = reception.timing + segment.start as Position;
        Slots::new(&self.samples, start, sign, reception.mode, segment.symbols).demodulate()
    }

    fn store(&mut self, reception: &Reception, symbols: &[Symbol]) {
        let segment = reception.segment();
        let (places, _) = self.soft_bits[segment.version].as_chunks_mut::<SYMBOL_BITS>();
        let places = &mut places[segment.first_symbol..][..segment.symbols];
        for (place, symbol) in places.iter_mut().zip(symbols) {
            *place = symbol.soft_bits;
        }
    }
}

/// Joins two readings of a segment, with the timing before a slip and with that after it.
///
/// Where the slip happened is not known, so each symbol is weighted by the odds that it came first.
fn splice<const N: usize>(before: &[Symbol; N], after: &[Symbol; N]) -> [Symbol; N] {
    let mut evidence = 0.0;
    // For a slip just after each symbol, against a slip before them all.
    let evidence: [f32; N] = from_fn(|slot| {
        evidence += FIT_WEIGHT * (before[slot].fit - after[slot].fit);
        evidence
    });
    let highest = evidence.into_iter().fold(0.0, f32::max);
    let odds = |evidence: f32| libm::expf(evidence - highest);
    let mut later = evidence.into_iter().map(odds).sum::<f32>();
    let total = later + odds(0.0);
    from_fn(|slot| {
        let share = later / total;
        later -= odds(evidence[slot]);
        blend(&before[slot], share, &after[slot], 1.0 - share)
    })
}

fn blend(first: &Symbol, first_weight: f32, second: &Symbol, second_weight: f32) -> Symbol {
    let mixed =
        |bit: usize| first_weight * first.soft_bits[bit] + second_weight * second.soft_bits[bit];
    Symbol {
        soft_bits: from_fn(mixed),
        ..*first
    }
}
