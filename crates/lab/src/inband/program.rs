//! A modem that is another program, which speaks the frame pipe.

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use eracall_inband::Frame;
use eracall_inband::pipe::{Message, Side};

use super::modem::{Modem, Reply};
use super::pipe;

/// How long the hello, or the answer to a frame, may take.
const PATIENCE: Duration = Duration::from_secs(10);
const MOST_EVENTS_A_FRAME: usize = 8;

/// The program is killed when this is dropped.
pub struct Program {
    name: String,
    child: Child,
    input: ChildStdin,
    output: Receiver<Result<Message>>,
}

impl Program {
    /// Runs `command` with the name of the side as its last argument.
    pub fn start(command: &[OsString], side: Side) -> Result<Self> {
        let (program, arguments) = command.split_first().context("no program is named")?;
        let side_name = match side {
            Side::Vehicle => "vehicle",
            Side::Answering => "answering",
        };
        let name = format!("`{} {side_name}`", command.join(" ".as_ref()).display());
        let mut child = (Command::new(program).args(arguments).arg(side_name))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {name}"))?;
        let (input, stdout) = (child.stdin.take().zip(child.stdout.take())).context("no pipes")?;
        let (sender, output) = mpsc::sync_channel(MOST_EVENTS_A_FRAME);
        std::thread::spawn(move || forward(stdout, &sender));
        let mut program = Self {
            name,
            child,
            input,
            output,
        };
        let greeted = program.receive()? == Message::Hello(side);
        ensure!(
            greeted,
            "{} does not begin with that side's hello",
            program.name
        );
        Ok(program)
    }

    fn receive(&mut self) -> Result<Message> {
        match self.output.recv_timeout(PATIENCE) {
            Ok(message) => message.with_context(|| self.name.clone()),
            Err(RecvTimeoutError::Timeout) => bail!("{} is silent for {PATIENCE:?}", self.name),
            Err(RecvTimeoutError::Disconnected) => Err(self.why_gone()),
        }
    }

    fn why_gone(&mut self) -> anyhow::Error {
        // A program's pipes close a moment before it can be waited for.
        let deadline = Instant::now() + PATIENCE;
        while Instant::now() < deadline {
            if let Ok(Some(status)) = self.child.try_wait() {
                return anyhow!("{} has ended with {status}", self.name);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        anyhow!("{} has closed its pipe", self.name)
    }
}

fn forward(output: ChildStdout, messages: &SyncSender<Result<Message>>) {
    let mut output = BufReader::new(output);
    while output.fill_buf().is_ok_and(|bytes| !bytes.is_empty())
        && messages.send(pipe::receive(&mut output)).is_ok()
    {}
}

impl Modem for Program {
    fn command(&mut self, command: Message) -> Result<()> {
        pipe::send(&mut self.input, &command).map_err(|_| self.why_gone())
    }

    fn process(&mut self, frame: &Frame) -> Result<Reply> {
        self.command(Message::Input(*frame))?;
        let mut events = Vec::new();
        while events.len() <= MOST_EVENTS_A_FRAME {
            match self.receive()? {
                Message::Output {
                    frame,
                    transmitting,
                } => {
                    // As in the daemon, only what the program means to send reaches the line.
                    let frame = if transmitting { frame } else { [0; _] };
                    return Ok(Reply {
                        events,
                        frame,
                        transmitting,
                    });
                }
                event => events.push(event),
            }
        }
        bail!("{} sends events without end", self.name)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
