//! Position and time from gpsd.

mod epoch;

use std::io;
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::gnss::GnssEvent;
use eracall_unit::ports::health::{Component, Health};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::events::Events;
use epoch::Epochs;

const WATCH: &[u8] = b"?WATCH={\"enable\":true,\"json\":true};\n";
/// gpsd says nothing when its receiver does. Receivers report at least once a second.
const LONGEST_SILENCE: Duration = Duration::from_secs(4);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
/// Several times gpsd's longest report.
const LONGEST_LINE: usize = 64 * 1024;

/// The `[gnss]` table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    gpsd: Address,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String")]
struct Address(String);

impl Default for Address {
    fn default() -> Self {
        Self("127.0.0.1:2947".into())
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.rsplit_once(':') {
            Some((host, port)) if !host.is_empty() && matches!(port.parse::<u16>(), Ok(1..)) => {
                Ok(Self(text))
            }
            _ => Err(format!(
                "{text:?} is not HOST:PORT with a port of 1 to 65535, such as \"127.0.0.1:2947\""
            )),
        }
    }
}

pub fn spawn(settings: Settings, events: Events) {
    let Address(address) = settings.gpsd;
    tokio::spawn(async move {
        loop {
            let Err(error) = follow(&address, &events).await;
            let cause = format!("gpsd at {address}: {error}");
            report_loss(&events, cause, "start gpsd, or correct gnss.gpsd");
            sleep(RETRY_INTERVAL).await;
        }
    });
}

fn report_loss(events: &Events, cause: String, advice: &str) {
    events.send(Event::Gnss(GnssEvent::NoFix));
    events.health(Component::Gnss, Health::fault(cause, advice));
}

async fn follow(address: &str, events: &Events) -> io::Result<std::convert::Infallible> {
    let mut stream = timeout(LONGEST_SILENCE, TcpStream::connect(address)).await??;
    stream.write_all(WATCH).await?;
    let mut reader = BufReader::new(stream);
    let mut epochs = Epochs::default();
    let mut line = Vec::new();
    let mut deadline = Instant::now() + LONGEST_SILENCE;
    loop {
        let mut limited = (&mut reader).take((LONGEST_LINE - line.len()) as u64);
        let Ok(read) = timeout_at(deadline, limited.read_until(b'\n', &mut line)).await else {
            let advice = "check the receiver's power and port, and the device that gpsd was given";
            report_loss(events, "the receiver is silent".into(), advice);
            deadline = Instant::now() + LONGEST_SILENCE;
            continue;
        };
        if line.len() == LONGEST_LINE {
            let cause = format!("it sent a line of {} KiB or more", LONGEST_LINE / 1024);
            return Err(io::Error::other(cause));
        } else if read? == 0 {
            return Err(io::Error::other("the connection was closed"));
        }
        if let Some(report) = epochs.read(&line) {
            deadline = Instant::now() + LONGEST_SILENCE;
            events.health(Component::Gnss, Health::Sound);
            if let Some(event) = report.event {
                events.send(Event::Gnss(event));
            }
        }
        line.clear();
        // The loop takes each report before the next is read, so none pile up ahead of a crash.
        tokio::task::yield_now().await;
    }
}
