//! Conversion between a device's or a file's sample rate and ours.

use std::io;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

/// The filter's length in samples of the lower rate: flat over the telephone band, 3 ms of delay.
const FILTER_SPAN: usize = 48;
const CHUNKS_A_SECOND: u32 = 200;

/// Converts a mono stream. At equal rates every sample passes untouched.
pub struct Resampler {
    filter: Option<Async<f32>>,
    input: Vec<f32>,
    output: Vec<f32>,
}

impl Resampler {
    pub fn new(from: u32, to: u32) -> io::Result<Self> {
        if !(1000..=384_000).contains(&from.min(to)) || from.max(to) > 384_000 {
            let message = format!("cannot convert {from} Hz to {to} Hz");
            return Err(io::Error::other(message));
        }
        let filter = (from != to).then(|| {
            let length = FILTER_SPAN * from.div_ceil(to) as usize;
            let parameters = SincInterpolationParameters::new(length, WindowFunction::Blackman)
                .f_cutoff(0.96)
                .oversampling_factor(32)
                .interpolation(SincInterpolationType::Linear);
            let ratio = f64::from(to) / f64::from(from);
            let chunk = (from / CHUNKS_A_SECOND) as usize;
            Async::new_sinc(ratio, 1.0, &parameters, chunk, 1, FixedAsync::Input)
        });
        let filter = filter.transpose().map_err(io::Error::other)?;
        Ok(Self {
            output: vec![0.0; filter.as_ref().map_or(0, Async::output_frames_max)],
            input: Vec::new(),
            filter,
        })
    }

    /// Appends to `converted` as much as `samples` and those before them give.
    pub fn convert(&mut self, samples: &[i16], converted: &mut Vec<i16>) -> io::Result<()> {
        let Some(filter) = &mut self.filter else {
            converted.extend(samples);
            return Ok(());
        };
        self.input.extend(samples.iter().copied().map(f32::from));
        let chunks = self.input.chunks_exact(filter.input_frames_next());
        let used = self.input.len() - chunks.remainder().len();
        for chunk in chunks {
            let room = self.output.len();
            let input = InterleavedSlice::new(chunk, 1, chunk.len()).map_err(io::Error::other)?;
            let mut output =
                InterleavedSlice::new_mut(&mut self.output, 1, room).map_err(io::Error::other)?;
            let (_, count) = filter
                .process_into_buffer(&input, &mut output, None)
                .map_err(io::Error::other)?;
            converted.extend(self.output[..count].iter().map(|x| x.round() as i16));
        }
        self.input.drain(..used);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::testing::{amplitude, sine};

    fn converted(hertz: f32, from: u32, to: u32) -> Vec<i16> {
        let mut resampler = Resampler::new(from, to).unwrap();
        let mut output = Vec::new();
        for piece in sine(hertz, from, from as usize / 4).chunks(77) {
            resampler.convert(piece, &mut output).unwrap();
        }
        assert!(output.len().abs_diff(to as usize / 4) < to as usize / 100);
        output.split_off(to as usize / 50)
    }

    #[test]
    fn the_telephone_band_passes_at_its_level() {
        for (from, to) in [(16000, 8000), (44100, 8000), (8000, 16000), (8000, 48000)] {
            for hertz in [300.0, 3400.0] {
                let level = amplitude(&converted(hertz, from, to), hertz, to);
                assert!((9700.0..10300.0).contains(&level), "{from} {to}: {level}");
            }
        }
    }

    #[test]
    fn what_lies_above_it_does_not_fold_into_it() {
        let level = amplitude(&converted(5000.0, 48000, 8000), 3000.0, 8000);
        assert!(level < 10.0, "{level}");
    }
}
