//! Receives the MSD signal: finds its sync frame, follows its timing and gathers soft bits.
//!
//! A segment is demodulated as soon as it is there. If the sync fragment after it then shows that
//! the timing has slipped, it is demodulated again.

use core::ops::Range;

use super::Position;
use super::codewords::Reading;
use super::demodulator::{Slots, Symbol};
use super::history::History;
use super::listener::{Heard, Listener};
use super::preamble::{Preamble, centred, chip_mean};
use super::splice::splice;
use super::sync::announced_mode;
use crate::coding::{self, VERSION_BITS, VERSIONS};
use crate::kernels::SHARPENED_LEVEL;
use crate::waveform::{
    CHIP_SPACING, CHIPS, Control, FRAGMENT_CHIPS, FRAGMENT_SAMPLES, MAX_SEGMENT_SYMBOLS,
    MESSAGE_SAMPLES, Mode, SEGMENTS_PER_VERSION, SYMBOL_BITS, SYNC_SAMPLES, Segment,
};
use crate::{FRAME_SAMPLES, Frame, Msd, Tables};

const FRAGMENT: Range<usize> = CHIPS - FRAGMENT_CHIPS..CHIPS;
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
/// Data that a lost frame has repeated can form a preamble, but none as clear as this.
const CLEAR_SCORE: f32 = 1.2;
/// An echo is fainter than the signal, and a preamble that data forms by chance is less clear.
const CREDIBLE_SHARE: f32 = 0.7;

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
    /// The best score among the sync frame and the fragments.
    clarity: f32,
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

    /// Whether the first fragment is elsewhere, and much clearer than the sync frame was.
    fn is_belied_by(&self, fragment: &Preamble) -> bool {
        self.unconfirmed.is_some()
            && (fragment.timing - self.fragment_end()).abs() > DRIFT
            && self.clarity < CREDIBLE_SHARE * fragment.score.abs()
    }

    /// The true reception, if this one began at a side peak: a whole number of chips from it.
    fn moved_from_side_peak(self, fragment: &Preamble) -> Option<Self> {
        let slip = fragment.timing - self.fragment_end();
        ((slip + 1).rem_euclid(CHIP_SPACING as Position) <= 2).then(|| Self {
            timing: self.timing + slip,
            level: self.level.copysign(fragment.score),
            unconfirmed: self.unconfirmed.map(|start| start + slip),
            ..self
        })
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

    /// Whether a sync frame was found that is clear, or that a fragment has confirmed.
    pub fn is_receiving(&self) -> bool {
        (self.reception).is_some_and(|reception| {
            reception.unconfirmed.is_none() || reception.clarity >= CLEAR_SCORE
        })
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
        let (mode, timing) = (announced_mode(&self.samples, heard)?, heard.preamble.timing);
        let beside = |offset| chip_mean(&self.samples, timing - 1 + offset, 0..CHIPS);
        let level = beside(0) - (beside(-1) + beside(1)) / 2.0;
        let clarity = heard.preamble.score.abs();
        let is_weak =
            |old: Reception| (level / old.level).abs().min(clarity / old.clarity) < CREDIBLE_SHARE;
        if (self.reception).is_some_and(|old| old.misses == 0 && is_weak(old)) {
            return None;
        }
        Some(Reception {
            mode,
            timing,
            level: level.copysign(heard.preamble.score),
            clarity,
            segment: 0,
            demodulated: false,
            misses: 0,
            surprises: 0,
            unconfirmed: Some(timing - SYNC_SAMPLES as Position),
        })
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

        let fragment = self.find_fragment(&reception);
        if let Some(fragment) = fragment.filter(|fragment| reception.is_belied_by(fragment)) {
            reception = reception.moved_from_side_peak(&fragment)?;
            self.store(&reception, &self.demodulate(&reception));
        }
        let fragment = fragment.filter(|fragment| fragment.score * reception.level > 0.0);
        let slip = fragment.map(|fragment| fragment.timing - reception.fragment_end());
        let clarity = fragment.map_or(0.0, |fragment| fragment.score.abs());
        reception.clarity = reception.clarity.max(clarity);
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
                None => before.map(|symbol| Symbol {
                    soft_bits: symbol.soft_bits.map(|bit| UNCONFIRMED_WEIGHT * bit),
                    ..symbol
                }),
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

    /// The fragment after the current segment. It may have the wrong sign.
    fn find_fragment(&self, reception: &Reception) -> Option<Preamble> {
        let at = |slip: Position| {
            let timing = reception.fragment_end() + slip;
            Preamble {
                timing,
                score: chip_mean(&self.chips, timing, FRAGMENT) / SHARPENED_LEVEL,
                expected: slip == 0,
            }
        };
        let expected = reception.level.signum() * at(0).score;
        let best = ((-SLIP_RANGE..=SLIP_RANGE).map(at))
            .max_by(|left, right| left.score.abs().total_cmp(&right.score.abs()))?;
        if best.score.abs() >= SLIPPED_SCORE.max(SLIPPED_LEAD * expected) {
            Some(centred(&self.chips, best, FRAGMENT))
        } else {
            (expected >= FRAGMENT_SCORE).then(|| at(0))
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
