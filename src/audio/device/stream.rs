//! An open device, turned into a source or a sink of our frames.

use std::path::PathBuf;
use std::time::{Duration, Instant};
use std::{fmt, io, thread};

use super::layout::Layout;
use super::pcm::Pcm;
use super::tty::Tty;
use crate::audio::frame::{FRAME_SAMPLES, FRAME_TIME, Frame, RATE};
use crate::audio::resample::Resampler;

/// The longest wait of one read or write, so that a thread sees when it is to close its device.
pub const WAIT_MS: u16 = 100;
/// A device that moves no samples for this long has failed.
pub const DEAD_AFTER: Duration = Duration::from_secs(3);
/// Keeps a device that is always ready, and yet moves nothing, from taking the processor.
const BREATH: Duration = Duration::from_millis(1);
/// How far a device may run ahead of real time at once, and then for good.
const BURST: Duration = Duration::from_millis(600);
const SHORTEST_FRAME_TIME: Duration = Duration::from_micros(19_900);

/// Reads and writes give 0 if the device was not ready within [`WAIT_MS`].
pub trait Stream {
    fn layout(&self) -> Layout;
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize>;
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize>;
    /// A write would have to wait.
    fn is_full(&self) -> bool;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Capture,
    /// Playing starts, and starts again after an underrun, once `lead_ms` have been written.
    Playback {
        buffer_ms: u32,
        lead_ms: u32,
    },
}

#[derive(Debug, Clone)]
pub enum Address {
    Alsa(String),
    Tty(PathBuf),
}

impl Address {
    /// An ALSA device that lacks `rate` opens at its nearest.
    pub fn open(&self, rate: u32, usage: Use) -> io::Result<Box<dyn Stream>> {
        Ok(match self {
            Self::Alsa(name) => Box::new(Pcm::open(name, rate, usage)?),
            Self::Tty(path) => Box::new(Tty::open(path, rate, usage)?),
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Alsa(name) => write!(f, "ALSA PCM {name}"),
            Self::Tty(path) => path.display().fmt(f),
        }
    }
}

pub struct Source {
    stream: Box<dyn Stream>,
    channels: usize,
    resampler: Resampler,
    bytes: Vec<u8>,
    filled: usize,
    samples: Vec<i16>,
    pace: Pace,
}

impl Source {
    /// Gives the mean of the stream's first `channels` channels.
    pub fn new(stream: Box<dyn Stream>, channels: usize) -> io::Result<Self> {
        let layout = stream.layout();
        let period = layout.rate as usize * FRAME_TIME.as_millis() as usize / 1000;
        Ok(Self {
            resampler: Resampler::new(layout.rate, RATE)?,
            bytes: vec![0; period * layout.stride()],
            filled: 0,
            samples: Vec::new(),
            pace: Pace::new(),
            stream,
            channels,
        })
    }

    /// `None` if no whole frame has come yet.
    pub fn read(&mut self) -> io::Result<Option<Frame>> {
        if self.samples.len() < FRAME_SAMPLES {
            match self.stream.read(&mut self.bytes[self.filled..])? {
                0 => thread::sleep(BREATH),
                count => self.filled += count,
            }
        }
        if self.filled == self.bytes.len() {
            self.filled = 0;
            let mono = self.stream.layout().decode(&self.bytes, self.channels);
            self.resampler.convert(&mono, &mut self.samples)?;
        }
        let frame = self.samples.first_chunk().copied();
        if frame.is_some() {
            self.samples.drain(..FRAME_SAMPLES);
            self.pace.count_frame();
        }
        Ok(frame)
    }
}

pub struct Sink {
    stream: Box<dyn Stream>,
    resampler: Resampler,
    pace: Pace,
}

impl Sink {
    pub fn new(stream: Box<dyn Stream>) -> io::Result<Self> {
        Ok(Self {
            resampler: Resampler::new(RATE, stream.layout().rate)?,
            pace: Pace::new(),
            stream,
        })
    }

    pub fn is_full(&self) -> bool {
        self.stream.is_full()
    }

    /// Waits until the device has taken the whole frame.
    pub fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let mut samples = Vec::new();
        self.resampler.convert(frame, &mut samples)?;
        let bytes = self.stream.layout().encode(&samples);
        let (mut rest, began) = (&bytes[..], Instant::now());
        while !rest.is_empty() {
            match self.stream.write(rest)? {
                0 if began.elapsed() > DEAD_AFTER => {
                    return Err(io::Error::other("it takes no samples"));
                }
                0 => thread::sleep(BREATH),
                count => rest = &rest[count..],
            }
        }
        self.pace.count_frame();
        Ok(())
    }
}

/// Holds a device with no clock of its own, such as ALSA's `null`, to about real time.
struct Pace {
    /// When the frames so far would be over.
    over: Instant,
}

impl Pace {
    fn new() -> Self {
        let over = Instant::now();
        Self { over }
    }

    fn count_frame(&mut self) {
        let now = Instant::now();
        self.over = self.over.max(now) + SHORTEST_FRAME_TIME;
        thread::sleep(self.over.saturating_duration_since(now + BURST));
    }
}
