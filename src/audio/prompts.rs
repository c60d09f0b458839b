//! The voice prompts: WAV files, and tones in place of those that cannot be read.

use std::f32::consts::TAU;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};
use std::time::Duration;

use eracall_unit::ports::audio::Prompt;
use eracall_unit::ports::health::Health;
use hound::{SampleFormat, WavReader};
use strum::IntoEnumIterator as _;

use super::frame::{FRAME_TIME, RATE};
use super::resample::Resampler;

/// The rest of a longer file is not played.
const LONGEST: Duration = Duration::from_secs(30);
const TONE_AMPLITUDE: f32 = 6000.0;
/// A tone fades in and out over this many samples, so that it does not click.
const TONE_FADE: usize = 40;

/// The prompts of one language. Reading blocks, so it is done off the audio threads.
#[derive(Debug, Clone)]
pub struct Library(pub PathBuf);

impl Library {
    /// Mono at 8 kHz.
    pub fn read(&self, prompt: Prompt) -> Result<Vec<i16>, String> {
        self.with_file(prompt, |path| {
            let (mut samples, rate) = read_mono(path, LONGEST)?;
            // Pushes the end of the sound out of the filter.
            samples.resize(samples.len() + rate as usize / 50, 0);
            let mut converted = Vec::new();
            Resampler::new(rate, RATE)?.convert(&samples, &mut converted)?;
            Ok(converted)
        })
    }

    /// Reads the start of every file. One that starts well is played as far as it goes.
    pub fn check(&self) -> Health {
        let start = |path: &Path| read_mono(path, FRAME_TIME);
        let mut errors = Prompt::iter().filter_map(|prompt| self.with_file(prompt, start).err());
        let Some(first) = errors.next() else {
            return Health::Sound;
        };
        let (unreadable, all) = (errors.count() + 1, Prompt::iter().count());
        Health::warning(
            format!("tones replace {unreadable} of the {all} prompts; the first is {first}"),
            "install the WAV files (prompts/generate makes them), or set audio.prompts and \
             audio.language to where they are",
        )
    }

    fn with_file<T>(
        &self,
        prompt: Prompt,
        read: impl Fn(&Path) -> hound::Result<T>,
    ) -> Result<T, String> {
        let path = self.0.join(format!("{prompt}.wav"));
        read(&path).map_err(|error| format!("{}: {error}", path.display()))
    }
}

/// The mean of the channels, and their rate.
fn read_mono(path: &Path, longest: Duration) -> hound::Result<(Vec<i16>, u32)> {
    let mut file = WavReader::new(BufReader::new(crate::files::open(path)?))?;
    let format = file.spec();
    // The rate decides how much is read, so an absurd one is refused first.
    Resampler::new(format.sample_rate, RATE)?;
    let full_scale = 2f32.powi(i32::from(format.bits_per_sample) - 1);
    let samples: Box<dyn Iterator<Item = hound::Result<f32>>> = match format.sample_format {
        SampleFormat::Float => Box::new(file.samples::<f32>()),
        SampleFormat::Int => Box::new(
            file.samples::<i32>()
                .map(|sample| Ok(sample? as f32 / full_scale)),
        ),
    };
    let channels = usize::from(format.channels);
    let longest = ((longest * format.sample_rate).as_secs() as usize).saturating_mul(channels);
    let (mut mono, mut sum) = (Vec::new(), 0.0);
    for (index, sample) in samples.take(longest).enumerate() {
        match sample {
            Ok(sample) => sum += sample,
            // A file that was written to a pipe claims more samples than it has.
            Err(hound::Error::IoError(_)) if !mono.is_empty() => break,
            Err(error) => return Err(error),
        }
        if (index + 1) % channels == 0 {
            mono.push((std::mem::take(&mut sum) * 32768.0 / channels as f32) as i16);
        }
    }
    if mono.is_empty() {
        return Err(io::Error::other("the file holds no sound").into());
    }
    Ok((mono, format.sample_rate))
}

/// What is played for want of a file: rising for good news, falling for bad.
///
/// None is near the 500 and 800 Hz of the in-band modem, as the microphone may pick it up.
pub fn tones(prompt: Prompt) -> Vec<i16> {
    const LOW: f32 = 660.0;
    const MIDDLE: f32 = 990.0;
    const HIGH: f32 = 1320.0;
    let (notes, milliseconds): (&[f32], usize) = match prompt {
        Prompt::Dialling | Prompt::TestCalling => (&[MIDDLE, MIDDLE], 300),
        Prompt::SendingData => (&[HIGH; 4], 80),
        Prompt::Connected | Prompt::TestPassed | Prompt::Configured => (&[LOW, MIDDLE, HIGH], 120),
        Prompt::CallImpossible | Prompt::TestFailed | Prompt::ConfigurationFailed => {
            (&[HIGH, MIDDLE, LOW], 400)
        }
        Prompt::Cancelled | Prompt::TestRefused => (&[MIDDLE, LOW], 200),
        Prompt::TestIndicator => (&[LOW], 200),
        Prompt::TestSpeaker => (&[LOW; 2], 200),
        Prompt::TestMicrophone => (&[LOW; 3], 200),
        Prompt::TestReplay => (&[LOW; 4], 200),
        Prompt::TestIgnition => (&[LOW; 5], 200),
    };
    let length = milliseconds * RATE as usize / 1000;
    let note = |hertz: f32| {
        (0..length + length / 2).map(move |index| {
            let edge = index.min(length.saturating_sub(index)).min(TONE_FADE);
            let wave = (TAU * hertz * index as f32 / RATE as f32).sin();
            (TONE_AMPLITUDE * wave * edge as f32 / TONE_FADE as f32) as i16
        })
    };
    notes.iter().copied().flat_map(note).collect()
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;
    use std::process::Command;

    use hound::{WavSpec, WavWriter};

    use super::*;
    use crate::audio::testing::{amplitude, sine};

    const GENERATOR: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/prompts/generate");

    fn write(path: &Path, sample_rate: u32, channels: u16, bits: u16, format: SampleFormat) {
        let spec = WavSpec {
            channels,
            sample_rate,
            bits_per_sample: bits,
            sample_format: format,
        };
        let mut file = WavWriter::create(path, spec).unwrap();
        for sample in sine(1000.0, sample_rate, sample_rate as usize / 4) {
            for _ in 0..channels {
                match format {
                    SampleFormat::Float => file.write_sample(f32::from(sample) / 32768.0),
                    SampleFormat::Int => file.write_sample(i32::from(sample) << 16 >> (32 - bits)),
                }
                .unwrap();
            }
        }
    }

    #[test]
    fn any_rate_width_and_channel_count_gives_the_same_sound() {
        let directory = tempfile::tempdir().unwrap();
        let library = Library(directory.path().into());
        for (rate, channels, bits, format) in [
            (8000, 1, 16, SampleFormat::Int),
            (11025, 1, 8, SampleFormat::Int),
            (44100, 2, 24, SampleFormat::Int),
            (48000, 2, 32, SampleFormat::Float),
        ] {
            write(
                &library.0.join("dialling.wav"),
                rate,
                channels,
                bits,
                format,
            );
            let sound = library.read(Prompt::Dialling).unwrap();
            assert!((2000..2200).contains(&sound.len()), "{rate} Hz");
            let level = amplitude(&sound[100..1900], 1000.0, RATE);
            assert!((9800.0..10200.0).contains(&level), "{rate} Hz: {level}");
        }
    }

    #[test]
    fn a_damaged_file_is_named_or_played_as_far_as_it_goes() {
        let directory = tempfile::tempdir().unwrap();
        let library = Library(directory.path().into());
        let path = library.0.join("dialling.wav");
        write(&path, 8000, 1, 16, SampleFormat::Int);
        let whole = fs::read(&path).unwrap();

        fs::write(&path, &whole[..2044]).unwrap();
        let sound = library.read(Prompt::Dialling).unwrap();
        assert_eq!(sound[..1000], sine(1000.0, RATE, 1000));

        for length in 0..=44 {
            fs::write(&path, &whole[..length]).unwrap();
            let error = library.read(Prompt::Dialling).unwrap_err();
            assert!(error.contains("dialling.wav: "), "{error}");
        }
        for (index, byte) in (0..44).flat_map(|index| [(index, 0), (index, 0xff)]) {
            let mut damaged = whole.clone();
            damaged[index] = byte;
            fs::write(&path, damaged).unwrap();
            assert_ne!(library.read(Prompt::Dialling), Ok(Vec::new()));
        }
    }

    #[test]
    fn the_generator_reads_what_windows_saves_or_says_why_not() {
        let speak = |texts: &[u8]| {
            let directory = tempfile::tempdir().unwrap();
            let path = |name| directory.path().join(name);
            symlink(GENERATOR, path("generate")).unwrap();
            fs::write(path("ru.txt"), texts).unwrap();
            let run = Command::new(path("generate"))
                .arg(path("out"))
                .output()
                .unwrap();
            fs::read(path("out/ru/dialling.wav"))
                .map_err(|_| String::from_utf8(run.stderr).unwrap())
        };
        let plain = speak("dialling Да".as_bytes()).unwrap();
        let windows = "\u{feff}dialling\u{a0}Да\r\n";
        let utf16: Vec<_> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert!(speak(windows.as_bytes()).unwrap() == plain);
        assert!(speak(&utf16).unwrap() == plain);
        let error = speak(b"dialling \xc4\xe0").unwrap_err();
        assert!(error.contains("ru.txt: save it as UTF-8"), "{error}");
    }

    #[test]
    fn the_generator_makes_every_prompt_in_both_languages() {
        let directory = tempfile::tempdir().unwrap();
        let library = |language| Library(directory.path().join(language));
        assert!(matches!(library("ru").check(), Health::Warning(_)));
        let status = Command::new(GENERATOR)
            .arg(directory.path())
            .status()
            .unwrap();
        assert!(status.success());
        assert_eq!(library("ru").check(), Health::Sound);
        assert_eq!(library("en").check(), Health::Sound);
    }
}
