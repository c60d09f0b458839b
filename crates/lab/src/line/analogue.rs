//! A stretch of analogue telephone line, after which no sample is where it was.

use std::f32::consts::PI;

use eracall_inband::{Frame, SAMPLE_RATE};

/// An even number, so that the delay ends in half a sample: the worst case for a receiver.
const TAPS: usize = 24;
const BAND_HZ: [f32; 2] = [300.0, 3400.0];

/// A windowed-sinc low-pass, then a first-order high-pass, which also bends the phase.
pub struct Analogue {
    taps: [f32; TAPS],
    recent: [f32; TAPS],
    low_band: f32,
}

impl Analogue {
    pub fn new() -> Self {
        let width = 2.0 * BAND_HZ[1] / SAMPLE_RATE as f32;
        let tap = |index| {
            let angle = PI * (index as f32 - (TAPS - 1) as f32 / 2.0);
            (width * angle).sin() / angle * (angle / TAPS as f32).cos().powi(2)
        };
        Self {
            taps: std::array::from_fn(tap),
            recent: [0.0; TAPS],
            low_band: 0.0,
        }
    }

    pub fn carry(&mut self, frame: Frame) -> Frame {
        let leak = 1.0 - (-2.0 * PI * BAND_HZ[0] / SAMPLE_RATE as f32).exp();
        frame.map(|sample| {
            self.recent.rotate_right(1);
            self.recent[0] = sample.into();
            let pairs = self.recent.iter().zip(&self.taps);
            let high_band = pairs.map(|(sample, tap)| sample * tap).sum::<f32>() - self.low_band;
            self.low_band += leak * high_band;
            high_band.round() as i16
        })
    }
}
