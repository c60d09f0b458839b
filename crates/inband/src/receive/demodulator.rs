//! Turns a segment of the uplink into soft bits.
//!
//! A speech codec bends the pulse and colours its noise, differently in each call. So the receive
//! filter starts as the pulse and is then fitted, by least squares, to the symbols that it found.

use core::array::from_fn;

use super::Position;
use super::history::History;
use crate::FRAME_SAMPLES;
use crate::kernels::vector::dot;
use crate::waveform::{MAX_SEGMENT_SYMBOLS, Mode, PULSE, SYMBOL_BITS};

const TAPS: usize = 20;
/// Samples that the filter needs on either side of the slots.
pub const MARGIN: usize = TAPS / 2;
const FITTING_ROUNDS: usize = 3;
/// Keeps the fit well-posed on a clean line, as a share of the signal's power.
const RIDGE: f32 = 0.003;
/// Level and noise are estimated over this many samples on either side of a slot.
const NEIGHBOURHOOD: usize = 96;
/// In noise alone, the power of the largest of four outputs over the mean power of the others.
const NOISE_PEAK_RATIO: f32 = 4.8;
/// A lost frame can look like a good one, so no bit is trusted more than this.
const SOFT_LIMIT: f32 = 6.0;
/// A run of this many symbols that equal those a frame earlier is a codec concealing a loss.
const REPEAT_RUN: usize = 4;
/// Leaves a soft bit its sign and no weight.
const NO_TRUST: f32 = 1e-3;

type Filter = [f32; TAPS];
/// The filter's output at the four places where a slot's pulse can be.
type Outputs = [f32; 4];

/// A demodulated slot.
#[derive(Debug, Clone, Copy, Default)]
pub struct Symbol {
    /// ln(P(1) / P(0)) for each bit.
    pub soft_bits: [f32; SYMBOL_BITS],
    /// The share of the slot's energy that the best pulse explains.
    pub fit: f32,
}

/// Some slots of the uplink, with the line's polarity undone.
pub struct Slots {
    samples: [f32; MAX_SEGMENT_SYMBOLS * Mode::Robust.slot() + 2 * MARGIN],
    mode: Mode,
    count: usize,
}

impl Slots {
    pub fn new<const N: usize>(
        history: &History<N>,
        start: Position,
        sign: f32,
        mode: Mode,
        count: usize,
    ) -> Self {
        let mut samples = [0.0; _];
        let used = &mut samples[..count * mode.slot() + 2 * MARGIN];
        history.read(start - MARGIN as Position, sign / 32768.0, used);
        let mean = used.iter().sum::<f32>() / used.len() as f32;
        used.iter_mut().for_each(|sample| *sample -= mean);
        Self {
            samples,
            mode,
            count,
        }
    }

    /// The mean of [`Symbol::fit`].
    pub fn fit(&self) -> f32 {
        (0..self.count).map(|slot| self.slot_fit(slot)).sum::<f32>() / self.count as f32
    }

    /// The symbols, and after them as many blanks as fill the array.
    pub fn demodulate(&self) -> [Symbol; MAX_SEGMENT_SYMBOLS] {
        let filter = self.fitted_filter();
        let mut outputs = [[0.0; 4]; MAX_SEGMENT_SYMBOLS];
        let outputs = &mut outputs[..self.count];
        for (slot, outputs) in outputs.iter_mut().enumerate() {
            *outputs = self.outputs(&filter, slot);
        }

        let reach = NEIGHBOURHOOD / self.mode.slot();
        let mut symbols = [Symbol::default(); MAX_SEGMENT_SYMBOLS];
        for (slot, symbol) in symbols[..self.count].iter_mut().enumerate() {
            let neighbours = &outputs[slot.saturating_sub(reach)..self.count.min(slot + reach + 1)];
            symbol.soft_bits = soft_bits(&outputs[slot], trust(neighbours));
            symbol.fit = self.slot_fit(slot);
        }
        distrust_repeats(&mut symbols[..self.count], FRAME_SAMPLES / self.mode.slot());
        symbols
    }

    fn window(&self, slot: usize, position: usize) -> &[f32] {
        &self.samples[slot * self.mode.slot() + self.mode.peak(position)..][..TAPS]
    }

    fn outputs(&self, filter: &Filter, slot: usize) -> Outputs {
        from_fn(|position| dot(filter, self.window(slot, position)))
    }

    fn slot_fit(&self, slot: usize) -> f32 {
        let (_, output) = strongest(&self.outputs(&MATCHED_FILTER, slot));
        let samples = &self.samples[MARGIN + slot * self.mode.slot()..][..self.mode.slot()];
        let energies = dot(&MATCHED_FILTER, &MATCHED_FILTER) * dot(samples, samples);
        (output * output / (energies + f32::MIN_POSITIVE)).min(1.0)
    }

    /// The filter that comes closest to giving ±1 where a pulse is and 0 where none is.
    fn fitted_filter(&self) -> Filter {
        let mut covariance = [[0.0; TAPS]; TAPS];
        for place in 0..4 * self.count {
            let window = self.window(place / 4, place % 4);
            for (row, sample) in covariance.iter_mut().zip(window) {
                add_scaled(row, window, *sample);
            }
        }
        let ridge = RIDGE * covariance[MARGIN][MARGIN] + 1e-12;
        for (tap, row) in covariance.iter_mut().enumerate() {
            row[tap] += ridge;
        }

        (0..FITTING_ROUNDS).fold(MATCHED_FILTER, |filter, _| {
            let mut pulse = [0.0; TAPS];
            for slot in 0..self.count {
                let (position, output) = strongest(&self.outputs(&filter, slot));
                add_scaled(&mut pulse, self.window(slot, position), output.signum());
            }
            solve(covariance, pulse)
        })
    }
}

const MATCHED_FILTER: Filter = {
    let mut filter = [0.0; TAPS];
    let mut index = 0;
    while index < PULSE.len() {
        filter[MARGIN - PULSE.len() / 2 + index] = PULSE[index] as f32 / 32768.0;
        index += 1;
    }
    filter
};

fn add_scaled(sums: &mut Filter, values: &[f32], factor: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

/// Gauss-Jordan elimination. The matrix is positive definite, so it needs no pivoting.
fn solve(mut matrix: [Filter; TAPS], mut vector: Filter) -> Filter {
    for pivot in 0..TAPS {
        let pivot_row = matrix[pivot];
        for row in (0..TAPS).filter(|row| *row != pivot) {
            let factor = -matrix[row][pivot] / pivot_row[pivot];
            add_scaled(&mut matrix[row], &pivot_row, factor);
            vector[row] += factor * vector[pivot];
        }
    }
    from_fn(|tap| vector[tap] / matrix[tap][tap])
}

/// The position with the largest magnitude, and its output.
fn strongest(outputs: &Outputs) -> (usize, f32) {
    let louder = |best: (usize, f32), next: (usize, f32)| {
        if next.1.abs() > best.1.abs() {
            next
        } else {
            best
        }
    };
    outputs.iter().copied().enumerate().fold((0, 0.0), louder)
}

/// The pulse's amplitude over the noise's power, which turns an output into a log-likelihood.
fn trust(slots: &[Outputs]) -> f32 {
    let count = slots.len() as f32;
    let power = |outputs: &Outputs| strongest(outputs).1 * strongest(outputs).1;
    let peaks = slots.iter().map(power).sum::<f32>() / count;
    let all = dot(slots.as_flattened(), slots.as_flattened()) / count;
    let noise = ((all - peaks) / 3.0).max(0.01 * peaks) + 1e-6;
    libm::sqrtf((peaks - NOISE_PEAK_RATIO * noise).max(0.01 * noise)) / noise
}

fn soft_bits(outputs: &Outputs, trust: f32) -> [f32; SYMBOL_BITS] {
    let likelihood = |symbol: usize| match symbol {
        0..4 => outputs[symbol],
        _ => -outputs[7 - symbol],
    };
    from_fn(|bit| {
        let best = |value| {
            let symbols = (0..8).filter(|symbol| symbol >> (SYMBOL_BITS - 1 - bit) & 1 == value);
            symbols.map(likelihood).fold(f32::MIN, f32::max)
        };
        (trust * (best(1) - best(0))).clamp(-SOFT_LIMIT, SOFT_LIMIT)
    })
}

/// A decoder that repeats its last frame makes flawless pulses with the wrong bits.
fn distrust_repeats(symbols: &mut [Symbol], per_frame: usize) {
    let decided = |symbol: &Symbol| symbol.soft_bits.map(|bit| bit > 0.0);
    let mut run = 0;
    for slot in per_frame..=symbols.len() {
        if symbols.get(slot).map(decided) == Some(decided(&symbols[slot - per_frame])) {
            run += 1;
            continue;
        }
        if run >= REPEAT_RUN {
            for symbol in &mut symbols[slot - run..slot] {
                symbol.soft_bits = symbol.soft_bits.map(|bit| NO_TRUST * bit);
            }
        }
        run = 0;
    }
}
