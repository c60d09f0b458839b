//! An ALSA PCM, at whatever rate, width and channel count it offers.

use std::io;

use alsa::pcm::{Access, Format, Frames, HwParams, PCM};
use alsa::{Direction, Output, ValueOr};
use nix::errno::Errno;

use super::layout::Layout;
use super::stream::{Stream, Use, WAIT_MS};

/// Each with its width and low bytes, best first.
const FORMATS: [(Format, usize, usize); 4] = [
    (Format::S16LE, 2, 0),
    (Format::S32LE, 4, 2),
    (Format::S24LE, 4, 1),
    (Format::S243LE, 3, 1),
];
const PERIOD_MS: u32 = 20;
/// Room to capture into costs no delay.
const CAPTURE_BUFFER_MS: u32 = 500;

pub struct Pcm {
    pcm: PCM,
    direction: Direction,
    layout: Layout,
    period: Frames,
}

impl Pcm {
    pub fn open(name: &str, rate: u32, usage: Use) -> io::Result<Self> {
        // alsa-lib would print its reasons on standard error, again at each retry.
        let reasons = Output::local_error_handler().map_err(io::Error::other)?;
        Self::configure(name, rate, usage).map_err(|error| {
            let reasons = reasons.borrow().to_string();
            let reason = reasons
                .lines()
                .map(str::trim)
                .rfind(|line| !line.is_empty());
            let failure = format!(
                "{}: {}",
                error.func(),
                Errno::from_raw(error.errno()).desc()
            );
            io::Error::other(match reason {
                Some(reason) => format!("{failure} ({reason})"),
                None => failure,
            })
        })
    }

    fn configure(name: &str, rate: u32, usage: Use) -> alsa::Result<Self> {
        let (direction, buffer_ms, start_ms) = match usage {
            Use::Capture => (Direction::Capture, CAPTURE_BUFFER_MS, 0),
            Use::Playback { buffer_ms, lead_ms } => (Direction::Playback, buffer_ms, lead_ms),
        };
        let pcm = PCM::new(name, direction, true)?;
        let layout = Self::choose_layout(&pcm, rate, buffer_ms)?;
        let (buffer, period) = pcm.get_params()?;
        let start = (u64::from(layout.rate * start_ms) / 1000).min(buffer.saturating_sub(period));
        {
            let software = pcm.sw_params_current()?;
            software.set_start_threshold(start.max(1) as Frames)?;
            pcm.sw_params(&software)?;
        }
        if direction == Direction::Capture {
            pcm.start()?;
        }
        Ok(Self {
            pcm,
            direction,
            layout,
            period: period as Frames,
        })
    }

    fn choose_layout(pcm: &PCM, rate: u32, buffer_ms: u32) -> alsa::Result<Layout> {
        let hardware = HwParams::any(pcm)?;
        // The default converter of alsa-lib interpolates linearly, which blurs the modem's pulses.
        hardware.set_rate_resample(false)?;
        hardware.set_access(Access::RWInterleaved)?;
        let (format, width, low_bytes) = FORMATS
            .into_iter()
            .find(|(format, ..)| hardware.test_format(*format).is_ok())
            .unwrap_or(FORMATS[0]);
        hardware.set_format(format)?;
        let channels = hardware.set_channels_near(1)? as usize;
        let rate = hardware.set_rate_near(rate, ValueOr::Nearest)?;
        let frames = |milliseconds| (rate / 100 * milliseconds / 10) as Frames;
        hardware.set_period_size_near(frames(PERIOD_MS), ValueOr::Nearest)?;
        hardware.set_buffer_size_near(frames(buffer_ms))?;
        pcm.hw_params(&hardware)?;
        Ok(Layout {
            rate,
            channels,
            width,
            low_bytes,
        })
    }

    /// Moves samples once the device is ready, and restarts it after an xrun or a suspend.
    fn transfer(&self, transfer: impl FnOnce() -> alsa::Result<usize>) -> io::Result<usize> {
        let error = match self.pcm.wait(Some(WAIT_MS.into())).and_then(|_| transfer()) {
            Ok(frames) => return Ok(frames * self.layout.stride()),
            Err(error) if error.errno() == Errno::EAGAIN as i32 => return Ok(0),
            Err(error) => error,
        };
        let interrupted = error.errno() == Errno::EINTR as i32;
        if !interrupted {
            tracing::debug!(direction = ?self.direction, %error, "restarting a PCM");
            self.restart(error).map_err(io::Error::other)?;
        }
        Ok(0)
    }

    fn restart(&self, error: alsa::Error) -> alsa::Result<()> {
        self.pcm.try_recover(error, true)?;
        if self.direction == Direction::Capture && self.pcm.state() == alsa::pcm::State::Prepared {
            self.pcm.start()?;
        }
        Ok(())
    }
}

impl Stream for Pcm {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.transfer(|| self.pcm.io_bytes().readi(bytes))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(|| self.pcm.io_bytes().writei(bytes))
    }

    fn is_full(&self) -> bool {
        self.pcm.avail().is_ok_and(|room| room < self.period)
    }
}

#[cfg(test)]
mod tests {
    use alsa::pcm::State;

    use super::*;
    use crate::audio::sound_server::{Listener, with_sound_server};
    use crate::audio::testing::note;
    use crate::testing::eventually;

    #[test]
    fn playback_goes_on_after_an_underrun() {
        with_sound_server(|| {
            let usage = Use::Playback {
                buffer_ms: 80,
                lead_ms: 80,
            };
            let mut pcm = Pcm::open("speaker", 8000, usage).unwrap();
            let listener = Listener::new();
            for hertz in [1000.0, 2000.0] {
                let sound = pcm.layout().encode(&note(hertz));
                eventually(|| {
                    pcm.write(&sound).unwrap();
                    listener.has_heard(hertz).then_some(())
                });
                eventually(|| pcm.pcm.avail().err());
                assert_eq!(pcm.pcm.state(), State::XRun);
            }
        });
    }
}
