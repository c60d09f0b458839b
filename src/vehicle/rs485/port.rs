//! The open port: one question and its answer at a time.

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow};
use eracall_unit::ports::vehicle::{Parity, Rs485Format};
use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _, copy_bidirectional, duplex};
use tokio::time::{sleep, timeout};
use tokio_modbus::client::{Client as _, rtu};
use tokio_serial::{ClearBuffer, SerialPort as _, SerialStream, StopBits};

use super::register::Register;

/// With a start bit, parity and two stop bits.
const MOST_BITS_A_CHARACTER: u32 = 12;
/// A USB adapter holds bytes back for up to 16 ms, so a shorter pause may be no pause at all.
const SHORTEST_END_OF_ANSWER: Duration = Duration::from_millis(50);
/// The rest of a longer answer to raw data is dropped.
const LONGEST_ANSWER: usize = 1024;
/// The longest request and answer for one value.
const MODBUS_EXCHANGE_BYTES: usize = 17;

pub struct Port {
    stream: SerialStream,
    character_time: Duration,
    answer_time: Duration,
}

impl Port {
    pub fn open(path: &Path, format: Rs485Format, answer_time: Duration) -> io::Result<Self> {
        let builder = tokio_serial::new(path.to_string_lossy(), format.baud_rate)
            .stop_bits(match format.stop_bits {
                2 => StopBits::Two,
                _ => StopBits::One,
            })
            .parity(match format.parity {
                Parity::None => tokio_serial::Parity::None,
                Parity::Odd => tokio_serial::Parity::Odd,
                Parity::Even => tokio_serial::Parity::Even,
            });
        Ok(Self {
            stream: SerialStream::open(&builder)?,
            character_time: Duration::from_secs(MOST_BITS_A_CHARACTER.into())
                / format.baud_rate.max(1),
            answer_time,
        })
    }

    /// Sends `data`, and gives what comes back up to the first pause.
    pub async fn exchange(&mut self, data: &[u8]) -> io::Result<Vec<u8>> {
        self.begin().await?;
        let mut wait = self.time_for(data.len()) + self.answer_time;
        let sent = timeout(wait, self.stream.write_all(data)).await;
        sent.map_err(|_| io::Error::other("the port takes no bytes"))??;
        let (mut answer, mut length) = (vec![0; LONGEST_ANSWER], 0);
        while length < LONGEST_ANSWER
            && let Ok(count) = timeout(wait, self.stream.read(&mut answer[length..])).await
        {
            match count? {
                0 => return Err(hung_up()),
                count => length += count,
            }
            wait = self.frame_gap().max(SHORTEST_END_OF_ANSWER);
        }
        answer.truncate(length);
        Ok(answer)
    }

    /// The outer error is the port's, the inner one the device's.
    pub async fn read(&mut self, register: &Register) -> io::Result<Result<f64>> {
        self.begin().await?;
        let wait = self.time_for(MODBUS_EXCHANGE_BYTES) + self.answer_time;
        // A Modbus client keeps its transport, and the port is also needed for raw data.
        let (transport, mut bridge) = duplex(LONGEST_ANSWER);
        let mut client = rtu::attach_slave(transport, register.device());
        let ask = async {
            let answer = timeout(wait, client.call(register.request())).await;
            let answer = answer.map_err(|_| anyhow!("it gives no valid answer"))?;
            let answer = answer.context("its answer is garbled")?;
            register.value(answer.context("it refuses")?)
        };
        tokio::select! {
            ended = copy_bidirectional(&mut self.stream, &mut bridge) => ended.and(Err(hung_up())),
            value = ask => Ok(value),
        }
    }

    /// Leaves the pause that parts two frames, and forgets any answer that came too late.
    async fn begin(&mut self) -> io::Result<()> {
        sleep(self.frame_gap()).await;
        Ok(self.stream.clear(ClearBuffer::Input)?)
    }

    /// Modbus asks for 3.5 characters, and at least 1.75 ms.
    fn frame_gap(&self) -> Duration {
        self.time_for(4).max(Duration::from_millis(2))
    }

    fn time_for(&self, characters: usize) -> Duration {
        self.character_time * characters as u32
    }
}

fn hung_up() -> io::Error {
    io::Error::other("the port has hung up")
}
