//! The inner loops as one would first write them.

use core::array::from_fn;

use super::{CORRELATOR_SPAN, TONE, headroom, levelling_gain, tone_energy_share};
use crate::waveform::{CHIP_SPACING, PREAMBLE};
use crate::{FRAME_SAMPLES, Frame};

/// Filters with (-1, 2, -1), which keeps chips and drops most of speech, and levels the result.
pub fn sharpen(samples: &[i16; FRAME_SAMPLES + 2]) -> Frame {
    let filtered: Frame = from_fn(|index| {
        (samples[index + 1] >> 1) - (samples[index] >> 2) - (samples[index + 2] >> 2)
    });
    let peak = (filtered.iter()).fold(0, |peak, sample| peak.max(sample.abs()));
    let full_scale = filtered.map(|sample| sample << headroom(peak));
    let gain = i32::from(levelling_gain(energy(&full_scale)));
    full_scale.map(|sample| ((i32::from(sample) * gain) >> 16) as i16)
}

fn energy(frame: &Frame) -> i32 {
    (frame.iter().map(|sample| i32::from(sample >> 4).pow(2))).sum()
}

/// The correlation with a preamble that ends at each sample of the last frame, and the largest
/// magnitude among them.
pub fn correlate(chips: &[i16; CORRELATOR_SPAN]) -> (Frame, i16) {
    let sums: Frame = from_fn(|offset| {
        let products = PREAMBLE.iter().enumerate();
        (products.map(|(chip, sign)| sign * chips[offset + chip * CHIP_SPACING])).sum()
    });
    (sums, sums.iter().fold(0, |peak, sum| peak.max(sum.abs())))
}

/// The share of a frame's energy that is at 500 Hz.
pub fn tone_share(frame: &Frame) -> f32 {
    let correlations = TONE.map(|tone| {
        let pairs = frame.iter().zip(tone.iter().cycle());
        (pairs.map(|(sample, tone)| i32::from(sample >> 4) * i32::from(*tone))).sum()
    });
    tone_energy_share(correlations, energy(frame))
}

/// The inner product.
pub fn dot(left: &[f32], right: &[f32]) -> f32 {
    (left.iter().zip(right).map(|(left, right)| left * right)).sum()
}
