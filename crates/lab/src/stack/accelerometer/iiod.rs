//! As much of the network protocol of libiio 0.x as one buffered accelerometer needs.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use super::{Accelerometer, Presence, RATE_HZ};
use crate::observation::{Lane, Seen};

const PERIOD: Duration = Duration::from_micros(1_000_000 / RATE_HZ as u64);
/// m/s² a count, which makes the range 334 g.
const SCALE: f32 = 0.1;
const TIMESTAMP_CHANNEL: u32 = 3;
const MOST_SAMPLES: usize = 100_000;
const NO_SUCH_ENTRY: &str = "-2\n";
const INVALID: &str = "-22\n";

pub fn serve(listener: TcpListener, sensor: Accelerometer) {
    thread::spawn(move || {
        // libiio opens a second connection for the buffer.
        for stream in listener.incoming().flatten() {
            let sensor = sensor.clone();
            thread::spawn(move || converse(&stream, &sensor));
        }
    });
}

fn converse(mut stream: &TcpStream, sensor: &Accelerometer) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut requests = BufReader::new(stream);
    let mut buffer = None;
    loop {
        let mut request = String::new();
        if requests.read_line(&mut request)? == 0 {
            return Ok(());
        }
        while sensor.feed().presence == Presence::Frozen {
            thread::sleep(10 * PERIOD);
        }
        if sensor.feed().presence == Presence::Gone {
            return Ok(());
        }
        let text = |text: &str| format!("{}\n{text}\n", text.len());
        let reply = match request.split_whitespace().collect::<Vec<_>>()[..] {
            [] => continue,
            ["EXIT"] => return Ok(()),
            ["PRINT"] => text(&description()),
            ["TIMEOUT" | "CLOSE" | "SET", ..] => "0\n".into(),
            ["OPEN", _, _, mask, ..] => {
                buffer = u32::from_str_radix(mask, 16).ok().and_then(Buffer::open);
                if buffer.is_some() { "0\n" } else { INVALID }.into()
            }
            ["READ", .., "scale"] => text(&SCALE.to_string()),
            [
                "READ",
                ..,
                "sampling_frequency" | "sampling_frequency_available",
            ] => text(&RATE_HZ.to_string()),
            ["READ" | "GETTRIG", ..] => NO_SUCH_ENTRY.into(),
            ["WRITE", .., length] => {
                let mut value = requests.by_ref().take(length.parse().unwrap_or(0));
                format!("{}\n", io::copy(&mut value, &mut io::sink())?)
            }
            ["READBUF", _, length] => match (&mut buffer, length.parse()) {
                (Some(buffer), Ok(length)) => {
                    stream.write_all(&buffer.read(length, sensor))?;
                    continue;
                }
                _ => INVALID.into(),
            },
            _ => INVALID.into(),
        };
        stream.write_all(reply.as_bytes())?;
    }
}

struct Buffer {
    /// The enabled channels.
    mask: u32,
    /// When the last sample that was served would have been measured.
    due: Instant,
}

impl Buffer {
    fn open(mask: u32) -> Option<Self> {
        (1..=0b1111).contains(&mask).then(|| Self {
            mask,
            due: Instant::now(),
        })
    }

    /// The reply with about `length` bytes of samples, once the last of them is due.
    fn read(&mut self, length: usize, sensor: &Accelerometer) -> Vec<u8> {
        let size = self.scan([0.0; 3], 0).len();
        let mut data = Vec::new();
        let mut trigger = None;
        let mut feed = sensor.feed();
        for _ in 0..(length / size).min(MOST_SAMPLES) {
            let sample = feed.next();
            data.extend(self.scan(sample.acceleration, feed.count));
            self.due = if sample.hurried {
                Instant::now()
            } else {
                self.due + PERIOD
            };
            if sample.triggers {
                trigger = feed.sources.pop_front().map(|source| (self.due, source));
            }
        }
        drop(feed);
        thread::sleep(self.due.saturating_duration_since(Instant::now()));
        if let Some((measured, source)) = trigger {
            // Its wait for the rest of the buffer is part of the daemon's time to dial.
            (sensor.timeline).record_at(measured, Lane::Vehicle, Seen::Impact { source });
        }
        [
            format!("{}\n{:08x}\n", data.len(), self.mask).into_bytes(),
            data,
        ]
        .concat()
    }

    /// One sample as the kernel lays it out: each enabled channel on a multiple of its size.
    fn scan(&self, acceleration: [f32; 3], count: u64) -> Vec<u8> {
        let enabled = |channel: u32| self.mask >> channel & 1 == 1;
        let axes = (0..)
            .zip(acceleration)
            .filter(|(channel, _)| enabled(*channel));
        let counts = axes.map(|(_, value)| (value / SCALE).round() as i16);
        let mut scan: Vec<u8> = counts.flat_map(i16::to_le_bytes).collect();
        if enabled(TIMESTAMP_CHANNEL) {
            scan.resize(scan.len().next_multiple_of(8), 0);
            scan.extend((count * PERIOD.as_nanos() as u64).to_le_bytes());
        }
        scan
    }
}

fn description() -> String {
    let axis = |(index, name)| {
        format!(
            r#"<channel id="accel_{name}" type="input"><scan-element index="{index}" format="le:S16/16&gt;&gt;0"/><attribute name="scale"/><attribute name="sampling_frequency"/></channel>"#
        )
    };
    let axes: String = "xyz".chars().enumerate().map(axis).collect();
    format!(
        r#"<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE context [
<!ELEMENT context (device)*><!ATTLIST context name CDATA #REQUIRED>
<!ELEMENT device (channel)*><!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>
<!ELEMENT channel (scan-element?, attribute*)><!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>
<!ELEMENT scan-element EMPTY><!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>
<!ELEMENT attribute EMPTY><!ATTLIST attribute name CDATA #REQUIRED>
]>
<context name="network"><device id="iio:device0" name="lab-accelerometer">{axes}<channel id="timestamp" type="input"><scan-element index="{TIMESTAMP_CHANNEL}" format="le:S64/64&gt;&gt;0"/></channel></device></context>"#
    )
}
