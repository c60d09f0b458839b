//! Analogue inputs: channels of IIO devices, read one value at a time.

use anyhow::{Context as _, Result, ensure};
use eracall_unit::ports::health::{Component, Health};
use industrial_io::Context;
use serde::{Deserialize, Serialize};

use super::checks::{Check, Checks};
use super::leash::Leash;
use super::sensor::{Gauge, SensorName, unscaled};
use super::settings::Settings;
use crate::events::Events;
use crate::threads;
use crate::validate::finite;

/// One of `[[vehicle.analogue]]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AnalogueInput {
    pub sensor: SensorName,
    /// The device's name, label or id.
    device: String,
    channel: String,
    /// Applied to the value in IIO's own unit: millivolts, for a voltage.
    #[serde(default = "unscaled", deserialize_with = "finite")]
    scale: f64,
    #[serde(default, deserialize_with = "finite")]
    offset: f64,
    #[serde(default)]
    deadband: u32,
}

pub fn spawn(settings: &Settings, leash: &Leash, events: &Events) {
    if settings.analogue.is_empty() {
        return;
    }
    let checks = Checks::new(events);
    let watch = |input: &AnalogueInput| {
        let gauge = Gauge::new(input.sensor, input.deadband);
        (input.clone(), gauge, checks.add(Component::Analogue))
    };
    let mut inputs: Vec<_> = settings.analogue.iter().map(watch).collect();
    let (uri, interval) = (settings.iio_uri.clone(), settings.interval());
    let (collar, events) = (leash.collar(), events.clone());
    threads::spawn("analogue", move || {
        let mut context = None;
        collar.repeat(interval, || {
            let opened = context.take().map_or_else(|| open(&uri), Ok);
            // A context lists only the devices that it found when it was made.
            if poll(&opened, &mut inputs, &events) {
                context = opened.ok();
            }
        });
    });
}

fn open(uri: &str) -> Result<Context> {
    Context::from_uri(uri).with_context(|| format!("the IIO context {uri}"))
}

/// Tells whether every input could be read.
fn poll(
    context: &Result<Context>,
    inputs: &mut [(AnalogueInput, Gauge, Check)],
    events: &Events,
) -> bool {
    let mut all_read = true;
    for (input, gauge, check) in inputs {
        let value = match context {
            Ok(context) => input.read(context).map_err(|error| format!("{error:#}")),
            Err(error) => Err(format!("{error:#}")),
        };
        if value.is_err() {
            all_read = false;
            gauge.withdraw(events);
        }
        check.report(match value {
            Ok(value) => {
                gauge.update(value, events);
                Health::Sound
            }
            Err(cause) => Health::fault(
                format!(
                    "{} ({} of {}): {cause}",
                    input.sensor, input.channel, input.device
                ),
                "check [[vehicle.analogue]] against what `iio_info` lists",
            ),
        });
    }
    all_read
}

impl AnalogueInput {
    fn read(&self, context: &Context) -> Result<f64> {
        let device = context.find_device(&self.device);
        let channel = device.context("no such device")?;
        let channel = channel.find_input_channel(&self.channel);
        let channel = channel.context("no such input channel")?;
        let attribute = |name: &str| -> Result<Option<f64>> {
            let read = || -> Result<f64> { Ok(channel.attr_read_str(name)?.trim().parse()?) };
            let value = channel.has_attr(name).then(read).transpose();
            value.with_context(|| format!("its attribute {name}"))
        };
        let value = match attribute("input")? {
            Some(processed) => processed,
            None => {
                let raw = attribute("raw")?.context("the channel has neither raw nor input")?;
                (raw + attribute("offset")?.unwrap_or(0.0)) * attribute("scale")?.unwrap_or(1.0)
            }
        };
        ensure!(value.is_finite(), "it reads {value}");
        Ok(value * self.scale + self.offset)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead as _, BufReader, Write as _};
    use std::net::{TcpListener, TcpStream};
    use std::sync::Arc;
    use std::sync::atomic::{AtomicI32, Ordering};
    use std::thread;

    use eracall_unit::Event;
    use eracall_unit::ports::vehicle::{LevelUnit, Sensor, VehicleEvent};

    use super::*;
    use crate::events::{self, Inbox};
    use crate::testing::wait_for;

    const DEVICES: &str = r#"<?xml version="1.0" encoding="utf-8"?>
        <!DOCTYPE context [<!ELEMENT context ANY><!ELEMENT device ANY><!ELEMENT channel ANY>
        <!ELEMENT attribute EMPTY><!ATTLIST attribute name CDATA #REQUIRED>
        <!ATTLIST context name CDATA #REQUIRED><!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>
        <!ATTLIST channel id CDATA #REQUIRED type CDATA #REQUIRED>]>
        <context name="local"><device id="iio:device0" name="adc"><channel id="voltage0" type="input">
        <attribute name="raw"/><attribute name="offset"/><attribute name="scale"/></channel>
        <channel id="temp" type="input"><attribute name="input"/></channel></device></context>"#;

    /// Plays iiod for a converter. A negative `raw` is the error that its driver returns.
    fn serve(mut client: &TcpStream, raw: &AtomicI32) {
        for request in BufReader::new(client).lines().map_while(Result::ok) {
            let value = |text: &str| format!("{}\n{text}\n", text.len());
            let reply = match (
                request.split_whitespace().next_back(),
                raw.load(Ordering::SeqCst),
            ) {
                (None, _) => continue,
                (Some("EXIT"), _) => return,
                (Some("PRINT"), _) => value(DEVICES),
                (Some("raw"), error @ ..0) => format!("{error}\n"),
                (Some("raw"), raw) => value(&format!("{raw}\0")),
                (Some("offset"), _) => value("-100\0"),
                (Some("scale"), _) => value("0.5\0"),
                (Some("input"), _) => value("21500\0"),
                _ if request.starts_with("TIMEOUT") => "0\n".into(),
                _ => "-22\n".into(),
            };
            client.write_all(reply.as_bytes()).unwrap();
        }
    }

    fn reading(inbox: &mut Inbox) -> (Sensor, u32) {
        wait_for(inbox, |event| match event {
            Event::Vehicle(VehicleEvent::Reading(sensor, value)) => Some((sensor, value)),
            _ => None,
        })
    }

    fn health(inbox: &mut Inbox) -> Health {
        wait_for(inbox, |event| match event {
            Event::Health(Component::Analogue, health) => Some(health),
            _ => None,
        })
    }

    #[test]
    fn channels_are_scaled_into_sensors_and_outlive_a_driver_error() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let settings = format!(
            "interval_ms = 100
             iio_uri = 'ip:{}'
             analogue = [
               {{ sensor = 'level 2 decilitres', device = 'adc', channel = 'voltage0', scale = 0.2 }},
               {{ sensor = 'analogue 1', device = 'adc', channel = 'temp', offset = 40000 }},
             ]",
            listener.local_addr().unwrap()
        );
        let raw = Arc::new(AtomicI32::new(4100));
        let served = raw.clone();
        thread::spawn(move || {
            listener
                .incoming()
                .for_each(|client| serve(&client.unwrap(), &served))
        });
        let (leash, (events, mut inbox)) = (Leash::default(), events::channel());
        spawn(&toml::from_str(&settings).unwrap(), &leash, &events);

        let tank = Sensor::LiquidLevel(2, LevelUnit::Decilitres);
        assert_eq!(reading(&mut inbox), (tank, 400));
        assert_eq!(reading(&mut inbox), (Sensor::Analogue(1), 61_500));
        assert_eq!(health(&mut inbox), Health::Sound);

        raw.store(-5, Ordering::SeqCst);
        assert_eq!(
            wait_for(&mut inbox, Some),
            Event::Vehicle(VehicleEvent::Unreadable(tank))
        );
        let Health::Fault(finding) = health(&mut inbox) else {
            panic!("the error went unnoticed");
        };
        assert!(
            finding
                .cause
                .contains("(voltage0 of adc): its attribute raw"),
            "{finding:?}"
        );

        raw.store(1100, Ordering::SeqCst);
        assert_eq!(reading(&mut inbox), (tank, 100));
        assert_eq!(health(&mut inbox), Health::Sound);
    }
}
