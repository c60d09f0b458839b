//! One direction of one device, on a thread of its own: whatever it does, it holds up nothing else.

mod layout;
mod pcm;
mod stream;
mod tty;

use std::io;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use stream::Address;
use stream::{DEAD_AFTER, Sink, Source, Stream, Use, WAIT_MS};

use super::elastic::Elastic;
use super::frame::{Frame, Outgoing, RATE};
use super::priority::try_realtime;
use super::settings::Settings;
use crate::threads::{self, lock};

/// Short, as many modules let their line be opened only once the call is up.
const RETRY: Duration = Duration::from_millis(100);

/// Which device this is, and where its frames come from or go.
pub enum Role {
    LineCapture(Box<dyn Fn(Frame) + Send>),
    /// Plays each frame that it is sent, so the line's two directions stay sample for sample.
    LinePlayback(Receiver<Outgoing>),
    Microphone(Arc<Mutex<Elastic>>),
    Speaker(Arc<Mutex<Elastic>>),
}

/// How a device has fared since it was last wanted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Condition {
    Opening,
    /// Open, with this many frames moved so far.
    Open(usize),
    Failed(String),
}

/// The mixer's hold on a device's thread.
pub struct Device {
    address: Address,
    shared: Arc<Shared>,
}

struct Shared {
    state: Mutex<State>,
    wish_changed: Condvar,
}

struct State {
    wish: Wish,
    condition: Condition,
    progress: Instant,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wish {
    Closed,
    Open,
    Exit,
}

impl Device {
    pub fn spawn(address: Address, role: Role, settings: &Settings) -> Self {
        let shared = Arc::new(Shared {
            state: Mutex::new(State {
                wish: Wish::Closed,
                condition: Condition::Opening,
                progress: Instant::now(),
            }),
            wish_changed: Condvar::new(),
        });
        let lead_ms = settings.buffer_ms;
        let playback = |buffer_ms| Use::Playback { buffer_ms, lead_ms };
        let (name, rate, usage) = match role {
            Role::LineCapture(_) => ("line-in", settings.line_rate, Use::Capture),
            // The room above the lead takes the frames that come in a burst.
            Role::LinePlayback(_) => ("line-out", settings.line_rate, playback(2 * lead_ms + 40)),
            Role::Microphone(_) => ("microphone", RATE, Use::Capture),
            Role::Speaker(_) => ("speaker", RATE, playback(lead_ms)),
        };
        let worker = Worker {
            shared: shared.clone(),
            role,
        };
        let (own_address, priority) = (address.clone(), settings.realtime_priority);
        threads::spawn(name, move || {
            try_realtime(priority);
            worker.run(|| own_address.open(rate, usage));
        });
        Self { address, shared }
    }

    /// Opens or closes the device. One that fails is opened again for as long as it is wanted.
    pub fn want(&self, open: bool) {
        self.wish(if open { Wish::Open } else { Wish::Closed });
    }

    fn wish(&self, wish: Wish) {
        let mut state = lock(&self.shared.state);
        if state.wish != wish {
            *state = State {
                wish,
                condition: Condition::Opening,
                progress: Instant::now(),
            };
            self.shared.wish_changed.notify_one();
        }
    }

    /// Meaningful while the device is wanted.
    pub fn condition(&self) -> Condition {
        let state = lock(&self.shared.state);
        let failed = |cause: &str| Condition::Failed(format!("{}: {cause}", self.address));
        match &state.condition {
            Condition::Failed(cause) => failed(cause),
            _ if state.progress.elapsed() > DEAD_AFTER => failed("it moves no samples"),
            working => working.clone(),
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.wish(Wish::Exit);
    }
}

struct Worker {
    shared: Arc<Shared>,
    role: Role,
}

impl Worker {
    fn run(&self, open: impl Fn() -> io::Result<Box<dyn Stream>>) {
        let changed = &self.shared.wish_changed;
        loop {
            let wish = changed
                .wait_while(self.state(), |state| state.wish == Wish::Closed)
                .unwrap_or_else(PoisonError::into_inner)
                .wish;
            if wish == Wish::Exit {
                return;
            }
            if let Err(error) = open().and_then(|stream| self.pump(stream)) {
                let mut state = self.state();
                state.condition = Condition::Failed(error.to_string());
                drop(changed.wait_timeout(state, RETRY));
            }
        }
    }

    /// Moves frames until the device fails or is no longer wanted.
    fn pump(&self, stream: Box<dyn Stream>) -> io::Result<()> {
        tracing::debug!(layout = ?stream.layout(), "opened an audio device");
        match &self.role {
            // A module fills only the first slot of a stereo or TDM link.
            Role::LineCapture(deliver) => self.capture(Source::new(stream, 1)?, deliver),
            Role::Microphone(queue) => self.capture(Source::new(stream, usize::MAX)?, |frame| {
                lock(queue).push(&frame)
            }),
            Role::LinePlayback(frames) => self.play_line(Sink::new(stream)?, frames),
            Role::Speaker(queue) => {
                let mut sink = Sink::new(stream)?;
                *lock(queue) = Elastic::default();
                self.repeat(|| {
                    let frame = lock(queue).pull();
                    sink.write(&frame).map(|()| true)
                })
            }
        }
    }

    fn capture(&self, mut source: Source, deliver: impl Fn(Frame)) -> io::Result<()> {
        self.repeat(|| Ok(source.read()?.map(&deliver).is_some()))
    }

    fn play_line(&self, mut sink: Sink, frames: &Receiver<Outgoing>) -> io::Result<()> {
        frames.try_iter().for_each(drop);
        let mut dropped_last = false;
        self.repeat(|| {
            let Ok(frame) = frames.recv_timeout(Duration::from_millis(WAIT_MS.into())) else {
                return Ok(false);
            };
            // Playback that is slower than capture loses voice, never the modem's samples.
            dropped_last = !dropped_last && !frame.exact && sink.is_full();
            if !dropped_last {
                sink.write(&frame.samples)?;
            }
            Ok(true)
        })
    }

    /// Repeats a step, which tells whether it moved a frame, while the device is wanted.
    fn repeat(&self, mut step: impl FnMut() -> io::Result<bool>) -> io::Result<()> {
        let (mut moved, mut progress) = (false, Instant::now());
        loop {
            let mut state = self.state();
            if state.wish != Wish::Open {
                return Ok(());
            }
            match (&mut state.condition, moved) {
                (Condition::Opening, _) => state.condition = Condition::Open(0),
                (Condition::Open(frames), true) => *frames += 1,
                // Opening again is no proof of health.
                (Condition::Failed(_), true) => state.condition = Condition::Open(1),
                (_, false) => {}
            }
            if moved {
                progress = Instant::now();
                state.progress = progress;
            } else if progress.elapsed() > DEAD_AFTER {
                return Err(io::Error::other("it moves no samples"));
            }
            drop(state);
            moved = step()?;
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.shared.state)
    }
}
