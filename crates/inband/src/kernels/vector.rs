//! The inner loops on 128-bit vectors, which `wide` maps to SSE2 and NEON.
//!
//! [`scalar`](super::scalar) says what each computes.

use core::array::from_fn;

use wide::{f32x4, i16x8, i32x4};

use super::{CORRELATOR_SPAN, TONE, headroom, levelling_gain, tone_energy_share};
use crate::waveform::{CHIP_SPACING, CHIPS, PREAMBLE};
use crate::{FRAME_SAMPLES, Frame};

const LANES: usize = 8;
type Vectors = [i16x8; FRAME_SAMPLES / LANES];

/// Sums that the correlator keeps in registers at once. SSE2 has 16.
const ACCUMULATORS: usize = 10;
const PLUS_CHIPS: [usize; 35] = chip_offsets(1);
const MINUS_CHIPS: [usize; 34] = chip_offsets(-1);

const fn chip_offsets<const N: usize>(sign: i16) -> [usize; N] {
    let mut offsets = [0; N];
    let (mut chip, mut found) = (0, 0);
    while chip < CHIPS {
        if PREAMBLE[chip] == sign {
            offsets[found] = chip * CHIP_SPACING;
            found += 1;
        }
        chip += 1;
    }
    assert!(found == N);
    offsets
}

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
pub fn correlate(chips: &[i16; CORRELATOR_SPAN]) -> (Frame, i16) {
    let mut vectors = Vectors::default();
    for (block, output) in vectors.as_chunks_mut().0.iter_mut().enumerate() {
        let chips = &chips[block * ACCUMULATORS * LANES..];
        let mut sums = [i16x8::ZERO; ACCUMULATORS];
        accumulate(&mut sums, chips, &MINUS_CHIPS);
        sums = sums.map(|sum| -sum);
        accumulate(&mut sums, chips, &PLUS_CHIPS);
        *output = sums;
    }
    (store(&vectors), peak(&vectors))
}

#[inline(always)]
fn accumulate(sums: &mut [i16x8; ACCUMULATORS], chips: &[i16], offsets: &[usize]) {
    for &offset in offsets {
        let run = &chips[offset..offset + ACCUMULATORS * LANES];
        for (index, sum) in sums.iter_mut().enumerate() {
            *sum += load(run, LANES * index);
        }
    }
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
