//! The inner loops on 128-bit vectors, which `wide` maps to SSE2 and NEON.
//!
//! [`scalar`](super::scalar) says what each computes.

use core::array::from_fn;

use wide::{f32x4, i16x8, i32x4};

use super::{CORRELATOR_SPAN, TONE, headroom, levelling_gain, tone_energy_share};
use crate::waveform::{CHIP_SPACING, PERIOD};
use crate::{FRAME_SAMPLES, Frame};

const LANES: usize = 8;
type Vectors = [i16x8; FRAME_SAMPLES / LANES];

/// Where the preamble's five periods begin. The first and the last are negated.
const PERIOD_STARTS: [usize; 5] = [0, 12, 27, 42, 54];
/// The chips by which those two overlap their neighbours, and their signs within a period.
const OVERLAPS: [(usize, i16); 6] = [(12, -1), (13, -1), (14, -1), (54, 1), (55, 1), (56, 1)];

#[inline(always)]
fn load(samples: &[i16], index: usize) -> i16x8 {
    i16x8::from_slice_unaligned(&samples[index..index + LANES])
}

#[inline(always)]
fn store(vectors: &Vectors) -> Frame {
    let mut frame = [0; FRAME_SAMPLES];
    for (samples, vector) in frame.as_chunks_mut().0.iter_mut().zip(vectors) {
        *samples = vector.to_array();
    }
    frame
}

#[inline(always)]
fn peak(vectors: &Vectors) -> i16 {
    let (mut highest, mut lowest) = (i16x8::ZERO, i16x8::ZERO);
    for vector in vectors {
        (highest, lowest) = (highest.max(*vector), lowest.min(*vector));
    }
    highest.max(-lowest).reduce_max()
}

#[inline(always)]
fn energy(vectors: &Vectors) -> i32 {
    let square = |vector: i16x8| vector.dot(vector);
    let sums = (vectors.iter()).fold(i32x4::ZERO, |sums, vector| sums + square(*vector >> 4));
    sums.reduce_add()
}

/// See [`scalar::sharpen`](super::scalar::sharpen).
pub fn sharpen(samples: &[i16; FRAME_SAMPLES + 2]) -> Frame {
    let mut vectors = Vectors::default();
    for (index, vector) in vectors.iter_mut().enumerate() {
        let tap = |offset| load(samples, LANES * index + offset);
        *vector = (tap(1) >> 1) - (tap(0) >> 2) - (tap(2) >> 2);
    }
    let shift = headroom(peak(&vectors));
    for vector in &mut vectors {
        *vector <<= shift;
    }
    let gain = i16x8::splat(levelling_gain(energy(&vectors)));
    for vector in &mut vectors {
        *vector = i16x8::mul_keep_high(*vector, gain);
    }
    store(&vectors)
}

/// See [`scalar::correlate`](super::scalar::correlate).
///
/// It adds the five periods up first, which takes less than half the additions.
pub fn correlate(chips: &[i16; CORRELATOR_SPAN]) -> (Frame, i16) {
    const FOLDED_SPAN: usize = (PERIOD.len() - 1) * CHIP_SPACING + FRAME_SAMPLES;
    let mut folded = [0; FOLDED_SPAN];
    let mut fold = |index: usize| {
        let period = |number: usize| load(chips, PERIOD_STARTS[number] * CHIP_SPACING + index);
        let sum = period(1) + period(2) + period(3) - period(0) - period(4);
        folded[index..index + LANES].copy_from_slice(sum.as_array());
    };
    (0..FOLDED_SPAN / LANES).for_each(|index| fold(LANES * index));
    fold(FOLDED_SPAN - LANES);

    let mut vectors = Vectors::default();
    for (index, sum) in vectors.iter_mut().enumerate() {
        let mut add = |signal: &[i16], chip: usize, sign: i16| {
            let vector = load(signal, LANES * index + chip * CHIP_SPACING);
            *sum += if sign > 0 { vector } else { -vector };
        };
        for (chip, sign) in PERIOD.into_iter().enumerate() {
            add(&folded, chip, sign);
        }
        for (chip, sign) in OVERLAPS {
            add(chips, chip, sign);
        }
    }
    (store(&vectors), peak(&vectors))
}

/// See [`scalar::tone_share`](super::scalar::tone_share).
pub fn tone_share(frame: &Frame) -> f32 {
    let vectors: Vectors = from_fn(|index| load(frame, LANES * index));
    // Two vectors are a period, so the frame's ten periods can be added up first.
    let mut period = [i16x8::ZERO; 2];
    for (index, vector) in vectors.iter().enumerate() {
        period[index % 2] += *vector >> 4;
    }
    let correlations = TONE.map(|tone| {
        (period[0].dot(load(&tone, 0)) + period[1].dot(load(&tone, LANES))).reduce_add()
    });
    tone_energy_share(correlations, energy(&vectors))
}

/// The inner product of two slices whose length is a multiple of 4.
#[inline]
pub fn dot(left: &[f32], right: &[f32]) -> f32 {
    let pairs = left.as_chunks().0.iter().zip(right.as_chunks().0);
    let sums = pairs.fold(f32x4::ZERO, |sums, (left, right)| {
        sums + f32x4::from_array(*left) * f32x4::from_array(*right)
    });
    sums.reduce_add()
}
