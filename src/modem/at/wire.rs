//! One command and its answer on an open port (ITU-T V.250).

use std::io;
use std::path::Path;

use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::sync::broadcast;
use tokio::time::timeout;
use tokio_serial::SerialStream;

use super::reply::{self, Kind, Lines};
use super::{Answer, Failure, Pace};
use crate::modem::profile::Command;

const END_OF_DATA: char = '\x1a';
const ESCAPE: char = '\x1b';
const READ_BUFFER: usize = 256;
/// Further lines of an answer are dropped.
const MOST_LINES: usize = 32;

pub struct Wire {
    stream: BufReader<SerialStream>,
    partial: Lines,
    listeners: broadcast::Sender<String>,
    /// The module may be waiting for data, ours or an earlier process's.
    at_prompt: bool,
}

impl Wire {
    pub async fn open(
        path: &Path,
        baud_rate: u32,
        listeners: broadcast::Sender<String>,
    ) -> io::Result<Self> {
        // The exclusive flag can outlast a killed daemon, and would lock out the next.
        let port = tokio_serial::new(path.to_string_lossy(), baud_rate).exclusive(false);
        // A USB device that hangs can hold `open` for seconds.
        let stream = tokio::task::spawn_blocking(move || SerialStream::open(&port)).await??;
        Ok(Self {
            stream: BufReader::with_capacity(READ_BUFFER, stream),
            partial: Lines::default(),
            listeners,
            at_prompt: true,
        })
    }

    /// Loses nothing if it is cancelled.
    pub async fn line(&mut self) -> Result<String, Failure> {
        loop {
            let byte = self.stream.read_u8().await.map_err(|_| Failure::Gone)?;
            if let Some(line) = self.partial.push(byte) {
                tracing::trace!("AT port: < {line}");
                // Nobody need be listening.
                let _ = self.listeners.send(line.clone());
                return Ok(line);
            }
        }
    }

    /// Reads past every late answer, by a query whose own answer cannot be mistaken.
    pub async fn synchronise(&mut self) -> Result<(), Failure> {
        let exchange = async {
            if self.at_prompt {
                self.write(format!("{ESCAPE}\r")).await?;
            }
            self.write("AT+CMEE?\r".into()).await?;
            while !self.line().await?.starts_with("+CMEE:") {}
            while reply::kind(&self.line().await?) != Kind::Ok {}
            self.at_prompt = false;
            Ok(())
        };
        let outcome = timeout(Pace::Quick.wait(), exchange).await;
        outcome.unwrap_or(Err(Failure::Silent))
    }

    pub async fn execute(&mut self, command: &Command, pace: Pace) -> Answer {
        let wait = command.wait().unwrap_or(pace.wait());
        let answer = timeout(wait, self.exchange(command, pace)).await;
        answer.unwrap_or(Err(Failure::Unanswered))
    }

    /// For a port that does not answer.
    pub async fn send_blind(&mut self, command: &Command) -> Result<(), Failure> {
        let written = self.write(format!("{ESCAPE}\r{}\r", command.send));
        (timeout(Pace::Quick.wait(), written).await).unwrap_or(Err(Failure::Silent))
    }

    async fn exchange(&mut self, command: &Command, pace: Pace) -> Answer {
        let mut data = command.data.as_ref();
        self.at_prompt = data.is_some();
        self.write(format!("{}\r", command.send)).await?;
        let mut lines = Vec::new();
        loop {
            let line = self.line().await?;
            match reply::kind(&line) {
                Kind::Ok => return Ok(lines),
                Kind::Error => return Err(Failure::Refused(line)),
                Kind::CallEnd if pace == Pace::Call => return Err(Failure::Refused(line)),
                Kind::Prompt => match data.take() {
                    Some(data) => {
                        self.write(format!("{data}{END_OF_DATA}")).await?;
                        self.at_prompt = false;
                    }
                    None => self.at_prompt = true,
                },
                Kind::Text if lines.len() < MOST_LINES => lines.push(line),
                Kind::Text | Kind::CallEnd => {}
            }
        }
    }

    /// Never flushes: that is `tcdrain`, which blocks.
    async fn write(&mut self, text: String) -> Result<(), Failure> {
        tracing::trace!("AT port: > {}", text.escape_debug());
        let written = self.stream.write_all(text.as_bytes()).await;
        written.map_err(|_| Failure::Gone)
    }
}
