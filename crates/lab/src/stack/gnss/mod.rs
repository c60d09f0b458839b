//! The emulated satellite receiver: NMEA on a pseudo-terminal, for the real gpsd.

mod drive;
pub mod gpsd;
mod nmea;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use jiff::Timestamp;
use tokio::sync::{Mutex, Notify};
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::evidence::Collector;
use crate::pty::Pty;
use drive::Drive;
use nmea::Epoch;
pub use nmea::Log;

const SECOND: Duration = Duration::from_secs(1);
/// The generated drive has been going for this long: enough for the track before a crash.
const DRIVEN_SECONDS: u32 = 30;
/// Faster than this, gpsd would drop a client that has not kept up.
const SHORTEST_EPOCH: Duration = Duration::from_millis(2);

/// Before [`Receiver::play`] it has no fix. After it, it reports once a second.
#[derive(Clone)]
pub struct Receiver(Arc<Shared>);

struct Shared {
    path: PathBuf,
    state: Mutex<State>,
    /// Tells the once-a-second task to count from now.
    played: Notify,
}

struct State {
    port: Pty,
    source: Source,
    fix: bool,
    preamble: String,
    collector: Collector,
}

enum Source {
    Searching,
    Generated(Drive),
    /// The last epoch of a log, and how often it has been repeated.
    Held(Epoch, u32),
    /// The last epoch of a log in which the receiver hangs.
    Frozen(Epoch),
}

impl Receiver {
    pub fn start(collector: Collector) -> Result<Self> {
        let port = Pty::open().context("cannot open a pseudo-terminal")?;
        let receiver = Self(Arc::new(Shared {
            path: port.path.clone(),
            state: Mutex::new(State {
                port,
                source: Source::Searching,
                fix: true,
                preamble: String::new(),
                collector,
            }),
            played: Notify::new(),
        }));
        tokio::spawn(receiver.clone().report_for_ever());
        Ok(receiver)
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    pub async fn set_fix(&self, fix: bool) {
        self.0.state.lock().await.fix = fix;
    }

    /// Has no effect on a log.
    pub async fn set_speed(&self, kmh: f64) {
        if let Source::Generated(drive) = &mut self.0.state.lock().await.source {
            drive.speed_kmh = kmh;
        }
    }

    /// Plays a log, or the generated drive up to now, in about the time `over`.
    ///
    /// Returns the last position, which a log then holds. Its time goes on, unless it ends frozen.
    pub async fn play(&self, log: Option<&Log>, over: Duration) -> Option<(f64, f64)> {
        let mut state = self.0.state.lock().await;
        let mut drive = Drive::starting_at(Timestamp::now() + over - SECOND * DRIVEN_SECONDS);
        let generated: Vec<_>;
        let epochs = match log {
            Some(log) => &log.epochs,
            None => {
                generated = (0..DRIVEN_SECONDS).map(|_| drive.next()).collect();
                &generated
            }
        };
        state.preamble = log
            .and_then(Log::preamble)
            .map(|sentence| sentence.to_string())
            .unwrap_or_default();
        let step = over
            .div_f64(epochs.len() as f64)
            .clamp(SHORTEST_EPOCH, SECOND);
        let start = Instant::now();
        for (epoch, number) in epochs.iter().zip(1..) {
            sleep_until(start + step * number).await;
            state.send(epoch, number == 1, SECOND).await;
        }
        let last = epochs.last()?;
        state.source = match log {
            Some(log) if log.ends_frozen() => Source::Frozen(last.clone()),
            Some(_) => Source::Held(last.clone(), 0),
            None => Source::Generated(drive),
        };
        self.0.played.notify_one();
        last.position().filter(|_| state.fix)
    }

    /// Drives on for this many seconds, as fast as gpsd reads, and returns the last fix's time.
    /// Has no effect on a log.
    pub async fn hurry(&self, seconds: u32) -> Option<Timestamp> {
        let (mut state, mut reached) = (self.0.state.lock().await, None);
        for _ in 0..seconds {
            let Source::Generated(drive) = &mut state.source else {
                return None;
            };
            let epoch = drive.next();
            reached = Some(drive.time());
            state.send(&epoch, false, SECOND).await;
        }
        self.0.played.notify_one();
        reached
    }

    /// A gpsd that has just started has not heard the log's preamble.
    pub async fn greet_new_gpsd(&self) {
        let mut state = self.0.state.lock().await;
        let preamble = state.preamble.clone();
        state.write(preamble.as_bytes(), Duration::ZERO).await;
    }

    async fn report_for_ever(self) {
        let mut last = Instant::now();
        loop {
            let mut state = self.0.state.lock().await;
            if timeout(Duration::ZERO, self.0.played.notified())
                .await
                .is_ok()
            {
                last = Instant::now();
            } else {
                let epoch = match &mut state.source {
                    Source::Searching => Epoch::without_fix(),
                    Source::Generated(drive) => drive.next(),
                    Source::Frozen(epoch) => epoch.clone(),
                    Source::Held(epoch, repeats) => {
                        *repeats += 1;
                        epoch.later(SECOND * *repeats)
                    }
                };
                state.send(&epoch, false, Duration::ZERO).await;
            }
            // Searching, it reports often, so that the daemon finds it alive without delay.
            last += if matches!(state.source, Source::Searching) {
                SECOND / 10
            } else {
                SECOND
            };
            drop(state);
            sleep_until(last).await;
        }
    }
}

impl State {
    async fn send(&mut self, epoch: &Epoch, first: bool, patience: Duration) {
        let preamble = if first { self.preamble.as_str() } else { "" };
        let text = if self.fix {
            format!("{preamble}{epoch}")
        } else {
            format!("{preamble}{}", Epoch::without_fix())
        };
        self.collector
            .position(epoch.position().filter(|_| self.fix));
        self.write(text.as_bytes(), patience).await;
    }

    /// What nobody reads in time is lost, as on a serial line.
    async fn write(&mut self, mut bytes: &[u8], patience: Duration) {
        let deadline = Instant::now() + patience;
        while !bytes.is_empty() {
            match self.port.master.write(bytes) {
                Ok(written) => bytes = &bytes[written..],
                Err(_) if Instant::now() < deadline => sleep(SHORTEST_EPOCH).await,
                Err(_) => return,
            }
        }
    }
}
