//! A program that speaks the frame pipe. Nothing that it does can block the audio.

use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read as _, Write as _};
use std::os::fd::AsFd as _;
use std::os::unix::process::CommandExt as _;
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use eracall_inband::pipe::{MAX_MESSAGE_BYTES, Message, Side};
use eracall_inband::{VehicleCommand, VehicleEvent};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::audio::frame::{FRAME_TIME, Frame, SILENCE, frames_in};
use crate::audio::priority::Background;

const LONGEST_START: Duration = Duration::from_secs(3);
/// A program that owes this many frames has hung, or cannot keep up.
const MOST_OWED: usize = frames_in(1000);
/// How long a frame is waited for while the voice flows.
const SHORT_WAIT: Duration = Duration::from_millis(8);
const MOST_EVENTS_A_FRAME: usize = 8;

pub struct Program {
    input: PipeWriter,
    output: PipeReader,
    unread: Vec<u8>,
    start_error: Receiver<io::Error>,
    /// The program is killed when this is dropped.
    _leash: Sender<()>,
    /// `None` once it has said hello.
    starting_since: Option<Instant>,
    owed: usize,
    events_this_frame: usize,
    transmitting: bool,
    long_wait: Duration,
}

impl Program {
    /// While the program transmits, a frame is waited for up to `long_wait`.
    pub fn start(command: &[String], long_wait: Duration, background: &Background) -> Result<Self> {
        let (name, arguments) = command.split_first().context("no command is set")?;
        let (its_input, input) = io::pipe()?;
        let (output, its_output) = io::pipe()?;
        fcntl(&input, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let mut command = Command::new(name);
        command.args(arguments).process_group(0);
        command.stdin(its_input).stdout(its_output);
        let (failure, start_error) = mpsc::channel();
        let (leash, released) = mpsc::channel();
        background.run("inband-engine", move || {
            supervise(command, &failure, &released)
        });
        Ok(Self {
            input,
            output,
            unread: Vec::new(),
            start_error,
            _leash: leash,
            starting_since: Some(Instant::now()),
            owed: 0,
            events_this_frame: 0,
            transmitting: false,
            long_wait,
        })
    }

    /// Blocks until the program has answered one frame, or has failed to.
    pub fn probe(mut self) -> Result<()> {
        while self.starting_since.is_some() {
            self.process(&SILENCE, &mut Vec::new())?;
            thread::sleep(FRAME_TIME);
        }
        self.receive(LONGEST_START, &mut Vec::new())?;
        ensure!(self.owed == 0, "it does not answer");
        Ok(())
    }

    pub fn command(&mut self, command: VehicleCommand) -> Result<()> {
        self.send(&Message::VehicleCommand(command))
    }

    /// What it sends, while it transmits. A late frame is replaced by silence, which keeps the
    /// timing of those after it.
    pub fn process(
        &mut self,
        downlink: &Frame,
        events: &mut Vec<VehicleEvent>,
    ) -> Result<Option<Frame>> {
        if self.starting_since.is_some() {
            self.receive(Duration::ZERO, events)?;
        }
        if let Some(since) = self.starting_since {
            ensure!(since.elapsed() < LONGEST_START, "it does not say hello");
            return Ok(None);
        }
        ensure!(self.owed < MOST_OWED, "it does not answer");
        let in_step = self.transmitting && self.owed == 0;
        self.send(&Message::Input(*downlink))?;
        self.owed += 1;
        let frame = self.receive(if in_step { self.long_wait } else { SHORT_WAIT }, events)?;
        Ok(self.transmitting.then_some(frame))
    }

    fn send(&mut self, message: &Message) -> Result<()> {
        let mut buffer = [0; MAX_MESSAGE_BYTES];
        let written = self.input.write_all(message.encode(&mut buffer));
        written.map_err(|error| match error.kind() {
            ErrorKind::WouldBlock => anyhow!("it does not read its input"),
            _ => self.why_gone(),
        })
    }

    /// Reads until nothing is owed, and gives the last frame; silence if the time runs out.
    fn receive(&mut self, wait: Duration, events: &mut Vec<VehicleEvent>) -> Result<Frame> {
        let deadline = Instant::now() + wait;
        while self.starting_since.is_some() || self.owed > 0 {
            match self.next_message(deadline)? {
                None => break,
                Some(Message::Hello(Side::Vehicle)) if self.starting_since.is_some() => {
                    self.starting_since = None;
                }
                Some(_) if self.starting_since.is_some() => {
                    bail!("it does not begin with the hello of the vehicle's side")
                }
                Some(Message::VehicleEvent(event)) => {
                    self.events_this_frame += 1;
                    let sane = self.events_this_frame <= MOST_EVENTS_A_FRAME;
                    ensure!(sane, "it sends events without end");
                    events.push(event);
                }
                Some(Message::Output {
                    frame,
                    transmitting,
                }) => {
                    (self.transmitting, self.events_this_frame) = (transmitting, 0);
                    self.owed -= 1;
                    if self.owed == 0 {
                        return Ok(frame);
                    }
                }
                Some(_) => bail!("it sends a message that is not an engine's to send"),
            }
        }
        Ok(SILENCE)
    }

    fn next_message(&mut self, deadline: Instant) -> Result<Option<Message>> {
        loop {
            let decoded = Message::decode(&self.unread)
                .map_err(|error| anyhow!("it does not speak the frame pipe: {error}"))?;
            if let Some((message, length)) = decoded {
                self.unread.drain(..length);
                return Ok(Some(message));
            }
            let wait = PollTimeout::try_from(deadline.saturating_duration_since(Instant::now()))?;
            let mut readable = [PollFd::new(self.output.as_fd(), PollFlags::POLLIN)];
            if poll(&mut readable, wait) != Ok(1) {
                return Ok(None);
            }
            let mut bytes = [0; MAX_MESSAGE_BYTES];
            match self.output.read(&mut bytes)? {
                0 => return Err(self.why_gone()),
                count => self.unread.extend(&bytes[..count]),
            }
        }
    }

    fn why_gone(&self) -> anyhow::Error {
        match self.start_error.try_recv() {
            Ok(error) => anyhow!("it cannot be started: {error}"),
            Err(_) => anyhow!("it has exited"),
        }
    }
}

fn supervise(mut command: Command, failure: &Sender<io::Error>, released: &Receiver<()>) {
    let mut child = match command.spawn() {
        Ok(child) => child,
        Err(error) => return drop(failure.send(error)),
    };
    // The command holds the program's ends of the pipes, which would hide its exit.
    drop(command);
    let _ = released.recv();
    // The whole group, in case the program is a script around the real one.
    let _ = killpg(Pid::from_raw(child.id().cast_signed()), Signal::SIGKILL);
    match child.wait() {
        Ok(status) => tracing::debug!(%status, "the external in-band engine has ended"),
        Err(error) => tracing::warn!(%error, "cannot wait for the external in-band engine"),
    }
}
