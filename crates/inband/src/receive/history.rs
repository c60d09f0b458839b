//! The latest samples of a stream, found by their position.

use super::Position;
use crate::{FRAME_SAMPLES, Frame};

/// The last `N` samples, with silence before the first.
#[derive(Debug, Clone)]
pub struct History<const N: usize> {
    samples: [i16; N],
    end: Position,
}

impl<const N: usize> History<N> {
    pub const fn new() -> Self {
        Self {
            samples: [0; N],
            end: 0,
        }
    }

    pub fn push(&mut self, frame: &Frame) {
        self.samples.copy_within(FRAME_SAMPLES.., 0);
        self.samples[N - FRAME_SAMPLES..].copy_from_slice(frame);
        self.end += FRAME_SAMPLES as Position;
    }

    /// The position of the next sample to come.
    pub fn end(&self) -> Position {
        self.end
    }

    pub fn latest<const COUNT: usize>(&self) -> &[i16; COUNT] {
        self.before::<COUNT, 0>()
    }

    /// The samples before the latest `SKIPPED`.
    pub fn before<const COUNT: usize, const SKIPPED: usize>(&self) -> &[i16; COUNT] {
        const { assert!(COUNT + SKIPPED <= N) };
        (self.samples[..N - SKIPPED].last_chunk()).unwrap_or(&[0; COUNT])
    }

    /// The sample at a position, or silence outside what is kept.
    pub fn at(&self, position: Position) -> i16 {
        let index = usize::try_from(position - self.end + N as Position);
        (index.ok().and_then(|index| self.samples.get(index))).map_or(0, |sample| *sample)
    }

    /// Fills `output` with the samples from a position on, times `gain`.
    pub fn read(&self, start: Position, gain: f32, output: &mut [f32]) {
        for (position, value) in (start..).zip(output) {
            *value = gain * f32::from(self.at(position));
        }
    }
}
