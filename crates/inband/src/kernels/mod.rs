//! The inner loops, twice: [`vector`] runs, and [`scalar`] is its oracle and baseline.

pub mod scalar;
pub mod vector;

use crate::FRAME_SAMPLES;
use crate::waveform::{CHIP_SPACING, CHIPS, Mode, tone_sample};

/// What the correlator sees at once: a preamble that may end anywhere in a frame.
pub const CORRELATOR_SPAN: usize = (CHIPS - 1) * CHIP_SPACING + FRAME_SAMPLES;

/// The RMS level of a sharpened frame. No sample then exceeds 405, so 69 of them add up in 16 bits.
pub const SHARPENED_LEVEL: f32 = 32.0;

/// A period of the 500 Hz tone, a sine and a cosine, at an amplitude of `TONE_AMPLITUDE`.
const TONE: [[i16; 16]; 2] = {
    let mut tone = [[0; 16]; 2];
    let mut index = 0;
    while index < 16 {
        tone[0][index] = tone_sample(Mode::Fast, index) / 8;
        tone[1][index] = tone_sample(Mode::Fast, index + 4) / 8;
        index += 1;
    }
    tone
};
const TONE_AMPLITUDE: f32 = 1250.0;

/// The left shift that brings a frame with this peak to full scale.
fn headroom(peak: i16) -> u32 {
    peak.max(1).leading_zeros() - 1
}

/// The gain, in 65,536ths, that brings a full-scale frame to [`SHARPENED_LEVEL`].
///
/// `energy` is that of its samples without their lowest 4 bits, so that it fits.
fn levelling_gain(energy: i32) -> i16 {
    let level = 16.0 * libm::sqrtf(energy as f32 / FRAME_SAMPLES as f32);
    (65536.0 * SHARPENED_LEVEL / level) as i16
}

/// The share of a frame's energy that its correlations with [`TONE`] account for.
fn tone_energy_share(correlations: [i32; 2], energy: i32) -> f32 {
    let [sine, cosine] = correlations.map(|sum| sum as f32 / TONE_AMPLITUDE);
    2.0 * (sine * sine + cosine * cosine) / (FRAME_SAMPLES as f32 * energy.max(1) as f32)
}

#[cfg(test)]
mod tests {
    use core::array::from_fn;

    use super::*;

    /// Noise at every level, and the extremes that would overflow first.
    fn signals() -> impl Iterator<Item = [i16; FRAME_SAMPLES + 2]> {
        let mut random = fastrand::Rng::with_seed(1);
        let extremes = [
            [0; FRAME_SAMPLES + 2],
            [i16::MIN; FRAME_SAMPLES + 2],
            from_fn(|index| [i16::MIN, i16::MAX][index % 2]),
            from_fn(|index| if index == 80 { i16::MIN } else { 0 }),
        ];
        let noise = (0..160).map(move |trial| from_fn(|_| random.i16(..) >> (trial % 16)));
        noise.chain(extremes)
    }

    #[test]
    fn sharpening_and_the_tone_test_match_the_oracle() {
        for signal in signals() {
            let sharpened = vector::sharpen(&signal);
            assert_eq!(sharpened, scalar::sharpen(&signal));
            assert!(sharpened.iter().all(|sample| sample.abs() < i16::MAX / 69));
            let frame = signal.first_chunk().unwrap();
            assert_eq!(vector::tone_share(frame), scalar::tone_share(frame));
        }
    }

    #[test]
    fn the_correlator_matches_the_oracle() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..50 {
            let chips = from_fn(|_| random.i16(-405..=405));
            assert_eq!(vector::correlate(&chips), scalar::correlate(&chips));
        }
    }

    #[test]
    fn the_demodulator_product_matches_the_oracle() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..50 {
            let [left, right]: [[f32; 32]; 2] = from_fn(|_| from_fn(|_| random.f32() - 0.5));
            assert!((vector::dot(&left, &right) - scalar::dot(&left, &right)).abs() < 1e-5);
        }
    }

    #[test]
    fn only_the_500_hz_tone_passes_the_tone_test() {
        let share = |mode| vector::tone_share(&from_fn(|index| tone_sample(mode, index + 3)));
        assert!(share(Mode::Fast) > 0.99);
        assert!(share(Mode::Robust) < 0.01);
    }
}
