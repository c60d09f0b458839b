//! One direction of a telephone call: a real speech codec, and what else befalls the audio.
//!
//! In order: echo, level and noise; the codec with its lost frames; the analogue stretch, polarity,
//! delay and slips.

mod analogue;
mod codec;
mod ffi;

use std::collections::VecDeque;
use std::time::Duration;

use analogue::Analogue;
pub use codec::Codec;
use codec::Transcoder;
use eracall_inband::{FRAME_SAMPLES, Frame, SAMPLE_RATE};

/// What a line does to the audio. By default that is AMR 12.2 and nothing else.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings {
    pub codec: Codec,
    /// Discontinuous transmission, for AMR.
    pub dtx: bool,
    /// The share of frames that are lost, each independently.
    pub erasures: f64,
    /// The audio leaves the network over a wire, and is sampled again.
    pub analogue: bool,
    pub inverted: bool,
    /// On top of the codec's own.
    pub delay: Duration,
    /// Applied before the codec, with clipping.
    pub gain_db: f32,
    /// Until then the level is unchanged.
    pub gain_from: Duration,
    /// The RMS level of white noise before the codec.
    pub noise_dbfs: Option<f32>,
    /// The level at which what this end hears leaks into what it sends.
    pub echo_db: Option<f32>,
    pub slips: Option<Slips>,
    pub gap: Option<Gap>,
}

/// Silence is inserted and samples are dropped by turns, as by a jitter buffer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slips {
    /// The mean time between two slips.
    pub every: Duration,
    pub samples: usize,
}

/// A stretch in which every frame is lost, as in a handover.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Gap {
    pub at: Duration,
    pub length: Duration,
}

/// How long a frame lasts.
pub const FRAME_TIME: Duration = Duration::from_millis(20);

/// One direction of a call. The same settings, seed and input give the same output.
pub struct Line {
    settings: Settings,
    transcoder: Transcoder,
    analogue: Option<Analogue>,
    random: fastrand::Rng,
    in_flight: VecDeque<i16>,
    elapsed: Duration,
    /// The last slip inserted samples, so the next drops them.
    stretched: bool,
}

impl Line {
    pub fn new(settings: &Settings, seed: u64) -> Self {
        let delay = settings.delay.as_secs_f64() * f64::from(SAMPLE_RATE);
        Self {
            settings: settings.clone(),
            transcoder: Transcoder::new(settings.codec, settings.dtx),
            analogue: settings.analogue.then(Analogue::new),
            random: fastrand::Rng::with_seed(seed),
            in_flight: vec![0; delay.round() as usize].into(),
            elapsed: Duration::ZERO,
            stretched: false,
        }
    }

    /// Takes the next frame at one end, and gives the next frame at the other.
    pub fn carry(&mut self, frame: &Frame) -> Frame {
        self.carry_with_echo(frame, &[0; FRAME_SAMPLES])
    }

    /// The same, where `heard` is what the sending end has just received.
    pub fn carry_with_echo(&mut self, frame: &Frame, heard: &Frame) -> Frame {
        let sent = self.mix(frame, heard);
        let in_gap = |gap: Gap| (gap.at..gap.at + gap.length).contains(&self.elapsed);
        let lost =
            self.random.f64() < self.settings.erasures || self.settings.gap.is_some_and(in_gap);
        let mut received = self.transcoder.transcode(sent, lost);
        if let Some(analogue) = &mut self.analogue {
            received = analogue.carry(received);
        }
        if self.settings.inverted {
            received = received.map(i16::saturating_neg);
        }
        self.slip();
        self.in_flight.extend(received);
        self.elapsed += FRAME_TIME;
        std::array::from_fn(|_| self.in_flight.pop_front().unwrap_or(0))
    }

    fn mix(&mut self, frame: &Frame, heard: &Frame) -> Frame {
        let factor = |decibels: f32| 10_f32.powf(decibels / 20.0);
        let gain = if self.elapsed < self.settings.gain_from {
            1.0
        } else {
            factor(self.settings.gain_db)
        };
        let echo = self.settings.echo_db.map_or(0.0, factor);
        let noise = self
            .settings
            .noise_dbfs
            .map(|level| 32768.0 * factor(level));
        std::array::from_fn(|index| {
            let signal = f32::from(frame[index]) + echo * f32::from(heard[index]);
            let noise = noise.map_or(0.0, |level| level * gaussian(&mut self.random));
            (gain * signal + noise).round() as i16
        })
    }

    fn slip(&mut self) {
        let Some(Slips { every, samples }) = self.settings.slips else {
            return;
        };
        if self.random.f64() < FRAME_TIME.div_duration_f64(every) {
            let length = self.in_flight.len();
            self.stretched = !self.stretched;
            let change = if self.stretched {
                usize::saturating_add
            } else {
                usize::saturating_sub
            };
            self.in_flight.resize(change(length, samples), 0);
        }
    }
}

/// Normally distributed with a variance of 1, by the Box-Muller transform.
pub fn gaussian(random: &mut fastrand::Rng) -> f32 {
    let radius = (-2.0 * (1.0 - random.f32()).ln()).sqrt();
    radius * (std::f32::consts::TAU * random.f32()).cos()
}

/// Parses a share such as `0.03` or `3%`.
pub fn parse_share(text: &str) -> Result<f64, String> {
    let (number, whole) = match text.trim().strip_suffix('%') {
        Some(percent) => (percent, 100.0),
        None => (text, 1.0),
    };
    let share = number
        .trim()
        .replace(',', ".")
        .parse::<f64>()
        .map(|number| number / whole);
    (share.ok().filter(|share| (0.0..=1.0).contains(share)))
        .ok_or_else(|| "expected a share from 0 to 1, such as 0.03 or 3%".into())
}

#[cfg(test)]
mod tests;
