//! Finds preambles at any timing, level and polarity.
//!
//! A score is the mean of the chips, each times its sign, over the signal's RMS level. A clean
//! preamble scores 3.8, and noise scatters by 0.12 around 0.

use core::array::from_fn;
use core::ops::Range;

use super::Position;
use super::history::History;
use crate::kernels::{CORRELATOR_SPAN, SHARPENED_LEVEL, scalar, vector};
use crate::waveform::{CHIP_SPACING, CHIPS, MESSAGE_SAMPLES, PREAMBLE, PREAMBLE_PARTS};
use crate::{FRAME_SAMPLES, Frame};

const FOUND_SCORE: f32 = 0.7;
/// Where the last message says that the next preamble ends, a weak one will do.
const EXPECTED_SCORE: f32 = 0.4;
/// What the three weakest parts must score, as a share of the whole.
const WEAK_PARTS_SHARE: f32 = 0.35;
/// How far the centre of a preamble may be from the correlator's peak.
const CENTRE_RANGE: Position = 2;
/// Widens the sharpening filter to (-1, 0, 0, 2, 0, 0, -1).
const BLUR: [f32; 5] = [1.0, 2.0, 3.0, 2.0, 1.0];
/// Chips that are kept on either side of what the correlator sees, to find the centre.
const MARGIN: usize = CENTRE_RANGE as usize + BLUR.len() / 2;
const KEPT_CHIPS: usize = CORRELATOR_SPAN + 2 * MARGIN;

/// A possible preamble.
#[derive(Debug, Clone, Copy)]
pub struct Preamble {
    pub timing: Position,
    /// Negative if the preamble is.
    pub score: f32,
    /// It was found by its timing alone.
    pub expected: bool,
}

#[derive(Debug, Clone)]
pub struct Correlator {
    /// The sharpened signal. It lags by a sample, so a preamble's last chip is at its timing.
    chips: History<KEPT_CHIPS>,
}

impl Correlator {
    pub const fn new() -> Self {
        let chips = History::new();
        Self { chips }
    }

    pub fn chips(&self) -> &History<KEPT_CHIPS> {
        &self.chips
    }

    /// Takes a frame with the two samples before it, and gives the preambles that have just ended.
    ///
    /// One is expected a whole number of control messages after `last`.
    pub fn process(
        &mut self,
        samples: &[i16; FRAME_SAMPLES + 2],
        last: Option<Position>,
    ) -> [Option<Preamble>; 2] {
        let start = self.chips.end() - MARGIN as Position;
        self.chips.push(&vector::sharpen(samples));
        let (sums, peak) = vector::correlate(self.chips.before::<_, MARGIN>());
        let expected = last.and_then(|last| {
            let offset = (last - start).rem_euclid(MESSAGE_SAMPLES as Position);
            let (timing, score) = (start + offset, score(*sums.get(offset as usize)?));
            (score.abs() >= EXPECTED_SCORE).then_some(Preamble {
                timing,
                score,
                expected: true,
            })
        });
        [self.strongest(start, &sums, peak), expected]
    }

    fn strongest(&self, start: Position, sums: &Frame, peak: i16) -> Option<Preamble> {
        if score(peak) < FOUND_SCORE {
            return None;
        }
        let (timing, sum) = (start..).zip(sums).find(|(_, sum)| sum.abs() == peak)?;
        let preamble = Preamble {
            timing,
            score: score(*sum),
            expected: false,
        };
        self.is_whole(preamble)
            .then(|| centred(&self.chips, preamble, 0..CHIPS))
    }

    /// A sync fragment, or a preamble that is a period early or late, matches in two parts only.
    fn is_whole(&self, preamble: Preamble) -> bool {
        let mut parts: [f32; 5] = from_fn(|part| {
            let chips = PREAMBLE_PARTS[part]..PREAMBLE_PARTS[part + 1];
            chip_mean(&self.chips, preamble.timing, chips) / SHARPENED_LEVEL / preamble.score
        });
        parts.sort_unstable_by(f32::total_cmp);
        parts[..3].iter().sum::<f32>() / 3.0 >= WEAK_PARTS_SHARE
    }
}

fn score(sum: i16) -> f32 {
    f32::from(sum) / (CHIPS as f32 * SHARPENED_LEVEL)
}

/// Mends the timing and the sign of the highest peak of these chips.
///
/// A chip that falls between two samples is sharpened into flanks that are higher than its centre
/// and have the other sign. A wider filter tells which is which.
pub fn centred<const N: usize>(
    signal: &History<N>,
    peak: Preamble,
    chips: Range<usize>,
) -> Preamble {
    let first = peak.timing - MARGIN as Position;
    let means: [f32; 2 * MARGIN + 1] =
        from_fn(|index| chip_mean(signal, first + index as Position, chips.clone()));
    let blurred = (means.windows(BLUR.len())).map(|means| scalar::dot(means, &BLUR));
    let (timing, centre) = ((peak.timing - CENTRE_RANGE..).zip(blurred))
        .max_by(|left, right| left.1.abs().total_cmp(&right.1.abs()))
        .unwrap_or((peak.timing, peak.score));
    Preamble {
        timing,
        score: peak.score.copysign(centre),
        ..peak
    }
}

/// The mean of some chips of a preamble with this timing, each times its sign.
pub fn chip_mean<const N: usize>(
    signal: &History<N>,
    timing: Position,
    chips: Range<usize>,
) -> f32 {
    let count = chips.len() as f32;
    let products = chips.map(|chip| {
        let position = timing - ((CHIPS - 1 - chip) * CHIP_SPACING) as Position;
        i32::from(PREAMBLE[chip]) * i32::from(signal.at(position))
    });
    products.sum::<i32>() as f32 / count
}
