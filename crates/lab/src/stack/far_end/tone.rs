//! Each end of the call hums a note of its own, and the other listens for it.

use std::f32::consts::TAU;

use eracall_inband::{FRAME_SAMPLES, Frame, SAMPLE_RATE};

const AMPLITUDE: f32 = 8000.0;
/// -50 dB of full scale.
const LEAST_AMPLITUDE: f32 = 100.0;
/// Of a frame's energy. Neither speech nor the modem puts as much on one note for long.
const LEAST_SHARE: f32 = 0.6;
/// 300 ms.
const FRAMES_TO_BE_SURE: u32 = 15;

/// A multiple of 50 Hz fills a frame with whole cycles, so every frame is the same.
pub fn hum(hertz: u32) -> Frame {
    std::array::from_fn(|index| (AMPLITUDE * phase(hertz, index).sin()) as i16)
}

fn phase(hertz: u32, index: usize) -> f32 {
    TAU * hertz as f32 * index as f32 / SAMPLE_RATE as f32
}

/// Tells whether a note is being held. A lost frame or two changes nothing.
pub struct Ear {
    /// The sine and cosine of the note.
    reference: [(f32, f32); FRAME_SAMPLES],
    certainty: u32,
    pub hears: bool,
}

impl Ear {
    pub fn new(hertz: u32) -> Self {
        let reference = std::array::from_fn(|index| phase(hertz, index).sin_cos());
        Self {
            reference,
            certainty: 0,
            hears: false,
        }
    }

    /// True for the frame with which it begins to hear.
    pub fn listen(&mut self, frame: &Frame) -> bool {
        self.certainty = match self.has_note(frame) {
            true => (self.certainty + 1).min(FRAMES_TO_BE_SURE),
            false => self.certainty.saturating_sub(1),
        };
        let begins = !self.hears && self.certainty == FRAMES_TO_BE_SURE;
        self.hears = begins || self.hears && self.certainty > 0;
        begins
    }

    fn has_note(&self, frame: &Frame) -> bool {
        if *frame == [0; FRAME_SAMPLES] {
            return false;
        }
        let (mut sine, mut cosine, mut energy) = (0.0, 0.0, 0.0);
        for (sample, reference) in frame.iter().zip(&self.reference) {
            let sample = f32::from(*sample);
            sine += sample * reference.0;
            cosine += sample * reference.1;
            energy += sample * sample;
        }
        let half = FRAME_SAMPLES as f32 / 2.0;
        let amplitude = f32::hypot(sine, cosine) / half;
        amplitude >= LEAST_AMPLITUDE && amplitude * amplitude * half >= LEAST_SHARE * energy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn times_heard(frames: impl Iterator<Item = Frame>) -> usize {
        let mut ear = Ear::new(650);
        frames.filter(|frame| ear.listen(frame)).count()
    }

    #[test]
    fn a_note_is_heard_once_through_lost_frames() {
        let lossy = (0..200).map(|index| {
            if index % 10 == 0 {
                [0; FRAME_SAMPLES]
            } else {
                hum(650)
            }
        });
        assert_eq!(times_heard(lossy), 1);
    }

    #[test]
    fn nothing_else_is_taken_for_it() {
        let mut random = fastrand::Rng::with_seed(1);
        assert_eq!(
            times_heard((0..200).map(|_| std::array::from_fn(|_| random.i16(..)))),
            0
        );
        for other in [0, 500, 600, 800, 1150] {
            assert_eq!(times_heard((0..200).map(|_| hum(other))), 0, "{other} Hz");
        }
        assert_eq!(times_heard((0..10).map(|_| hum(650))), 0, "too short");
    }
}
