//! Reads a WAV file as 8 kHz tracks.
//!
//! `hound` reads neither G.711, which call recorders write, nor a file whose header was never
//! finished, which is what a pipe or an interrupted recorder leaves.

use anyhow::{Context, Result, bail, ensure};
use audio_codec_algorithms::{decode_alaw, decode_ulaw};
use eracall_inband::SAMPLE_RATE;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

const HIGHEST_RATE: u32 = 384_000;
const FULL_SCALE: f32 = 32768.0;
/// The length of the resampler's filter, in samples at 8 kHz.
const FILTER_SPAN: u32 = 48;

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const EXTENSIBLE: u16 = 0xfffe;

/// Each channel's samples at 8 kHz.
pub fn tracks(file: &[u8]) -> Result<Vec<Vec<i16>>> {
    ensure!(!file.is_empty(), "the file is empty");
    let (Some(b"RIFF" | b"RF64"), Some(b"WAVE")) = (file.get(..4), file.get(8..12)) else {
        bail!("this is not a WAV file, which begins with `RIFF` and `WAVE`");
    };
    let format = Format::parse(chunk(&file[12..], "fmt ")?)?;
    let decode = format.decoder()?;
    let blocks = chunk(&file[12..], "data")?.chunks_exact(format.channels * format.sample_bytes);
    ensure!(blocks.len() > 0, "the file holds no samples");
    let track = |channel: usize| {
        let samples = (blocks.clone()).map(|block| decode(&block[channel * format.sample_bytes..]));
        let samples = resample(samples.collect(), format.rate)?;
        Ok(samples.iter().map(|sample| sample.round() as i16).collect())
    };
    (0..format.channels).map(track).collect()
}

/// The body of a chunk, or as much of it as is there.
fn chunk<'a>(mut chunks: &'a [u8], name: &str) -> Result<&'a [u8]> {
    while let Some((&[id @ .., a, b, c, d], rest)) = chunks.split_first_chunk::<8>() {
        let length = u32::from_le_bytes([a, b, c, d]) as usize;
        if id == name.as_bytes() {
            // An unfinished header says either nothing or too much.
            return Ok(rest.get(..length).filter(|_| length > 0).unwrap_or(rest));
        }
        chunks = (rest.get(length.saturating_add(length % 2)..)).unwrap_or_default();
    }
    bail!("the file is cut short or damaged: it has no `{name}` chunk")
}

struct Format {
    encoding: u16,
    channels: usize,
    rate: u32,
    sample_bytes: usize,
}

impl Format {
    fn parse(chunk: &[u8]) -> Result<Self> {
        let word = |offset: usize| {
            let bytes = chunk.get(offset..).and_then(<[u8]>::first_chunk);
            (bytes.copied().map(u16::from_le_bytes)).context("the `fmt ` chunk is cut short")
        };
        let format = Self {
            encoding: match word(0)? {
                EXTENSIBLE => word(24)?,
                encoding => encoding,
            },
            channels: word(2)?.into(),
            rate: u32::from(word(4)?) | u32::from(word(6)?) << 16,
            sample_bytes: word(14)?.div_ceil(8).into(),
        };
        ensure!(format.channels > 0, "the header gives no channels");
        ensure!(
            (SAMPLE_RATE..=HIGHEST_RATE).contains(&format.rate),
            "the sample rate is {} Hz, and must be {SAMPLE_RATE} to {HIGHEST_RATE} Hz",
            format.rate
        );
        Ok(format)
    }

    /// A function from bytes that begin with a sample to its value on the 16-bit scale.
    fn decoder(&self) -> Result<fn(&[u8]) -> f32> {
        fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
            std::array::from_fn(|index| bytes[index])
        }
        Ok(match (self.encoding, self.sample_bytes) {
            (PCM, 1) => |bytes| (f32::from(bytes[0]) - 128.0) * 256.0,
            (PCM, 2) => |bytes| i16::from_le_bytes(first(bytes)).into(),
            (PCM, 3) => |bytes| i16::from_le_bytes(first(&bytes[1..])).into(),
            (PCM, 4) => |bytes| i16::from_le_bytes(first(&bytes[2..])).into(),
            (FLOAT, 4) => |bytes| FULL_SCALE * f32::from_le_bytes(first(bytes)),
            (FLOAT, 8) => |bytes| FULL_SCALE * f64::from_le_bytes(first(bytes)) as f32,
            (A_LAW, 1) => |bytes| decode_alaw(bytes[0]).into(),
            (MU_LAW, 1) => |bytes| decode_ulaw(bytes[0]).into(),
            (encoding, bytes) => bail!(
                "the samples are in format {encoding:#06x} with {} bits; \
                 save the file as PCM, floating point, A-law or µ-law",
                8 * bytes
            ),
        })
    }
}

fn resample(mut samples: Vec<f32>, rate: u32) -> Result<Vec<f32>> {
    if rate == SAMPLE_RATE {
        return Ok(samples);
    }
    let taps = (FILTER_SPAN * rate / SAMPLE_RATE).next_multiple_of(8) as usize;
    // The preamble's chips reach up to 4 kHz, and a little aliasing harms them less than a cut.
    let filter = SincInterpolationParameters::new(taps, WindowFunction::Hann)
        .f_cutoff(1.0)
        .interpolation(SincInterpolationType::Nearest);
    let ratio = f64::from(SAMPLE_RATE) / f64::from(rate);
    let mut resampler = Async::new_sinc(ratio, 1.0, &filter, 4096, 1, FixedAsync::Input)?;
    // The resampler rounds its delay and begins a step late, which would move every position.
    let lead = (resampler.output_delay() + 1) as f64 / ratio - taps as f64 / 2.0;
    samples.splice(..0, vec![0.0; lead.round() as usize]);
    let input = InterleavedSlice::new(&samples, 1, samples.len())?;
    Ok((resampler.process_all(&input, samples.len(), None)?).take_data())
}
