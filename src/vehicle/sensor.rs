//! From a measured value to the reading of a teledata sensor.

use std::fmt;

use eracall_unit::Event;
use eracall_unit::ports::vehicle::{LevelUnit, Sensor, VehicleEvent};
use serde::{Deserialize, Serialize};

use crate::events::Events;

/// A sensor as the configuration names it, such as `counter 3` or `level 0 percent`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SensorName(pub Sensor);

impl SensorName {
    /// Whether both would be reported under one number.
    pub fn clashes_with(self, other: Self) -> bool {
        match (self.0, other.0) {
            (Sensor::LiquidLevel(one, _), Sensor::LiquidLevel(other, _)) => one == other,
            (one, other) => one == other,
        }
    }

    fn parse(text: &str) -> Option<Sensor> {
        let text = text.to_lowercase();
        let mut words = text.split_whitespace();
        let (kind, number) = (words.next()?, words.next()?.parse::<u16>().ok()?);
        let level = |unit| Sensor::LiquidLevel(number as u8, unit);
        let sensor = match (kind, number, words.next()) {
            ("analogue", 1..=255, None) => Sensor::Analogue(number as u8),
            ("counter", 1..=255, None) => Sensor::Counter(number as u8),
            ("digital", 1..=4095, None) => Sensor::Digital(number),
            ("loop", 1..=4095, None) => Sensor::Loop(number),
            ("level", 0..=7, None) => level(LevelUnit::Uncalibrated),
            ("level", 0..=7, Some("percent")) => level(LevelUnit::Percent),
            ("level", 0..=7, Some("decilitres")) => level(LevelUnit::Decilitres),
            _ => return None,
        };
        words.next().is_none().then_some(sensor)
    }
}

impl TryFrom<String> for SensorName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).map(Self).ok_or_else(|| {
            format!(
                "{text:?} is no sensor: use \"analogue N\" or \"counter N\" (1 to 255), \
                 \"digital N\" or \"loop N\" (1 to 4095), or \"level N\", \"level N percent\" or \
                 \"level N decilitres\" (0 to 7)"
            )
        })
    }
}

impl fmt::Display for SensorName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Sensor::Analogue(number) => write!(f, "analogue {number}"),
            Sensor::Counter(number) => write!(f, "counter {number}"),
            Sensor::Digital(number) => write!(f, "digital {number}"),
            Sensor::Loop(number) => write!(f, "loop {number}"),
            Sensor::LiquidLevel(number, unit) => match unit {
                LevelUnit::Uncalibrated => write!(f, "level {number}"),
                LevelUnit::Percent => write!(f, "level {number} percent"),
                LevelUnit::Decilitres => write!(f, "level {number} decilitres"),
            },
        }
    }
}

impl From<SensorName> for String {
    fn from(name: SensorName) -> Self {
        name.to_string()
    }
}

/// Refuses two sources for one sensor.
pub fn check_distinct(sensors: impl Iterator<Item = SensorName> + Clone) -> Result<(), String> {
    for (index, sensor) in sensors.clone().enumerate() {
        let mut earlier = sensors.clone().take(index);
        if earlier.any(|other| other.clashes_with(sensor)) {
            return Err(format!("the sensor \"{sensor}\" has two sources: keep one"));
        }
    }
    Ok(())
}

/// The default of a `scale`.
pub fn unscaled() -> f64 {
    1.0
}

/// Reports a sensor's first reading, and each that has moved by more than the deadband since.
pub struct Gauge {
    sensor: Sensor,
    deadband: u32,
    reported: Option<u32>,
}

impl Gauge {
    pub fn new(SensorName(sensor): SensorName, deadband: u32) -> Self {
        Self {
            sensor,
            deadband,
            reported: None,
        }
    }

    /// Teledata are unsigned, so a value below 0 reads as 0.
    pub fn update(&mut self, value: f64, events: &Events) {
        let reading = match self.sensor {
            Sensor::Digital(_) => u32::from(value != 0.0),
            _ => value.round() as u32,
        };
        let has_moved = |reported: u32| reported.abs_diff(reading) > self.deadband;
        if self.reported.is_none_or(has_moved) {
            self.reported = Some(reading);
            events.send(Event::Vehicle(VehicleEvent::Reading(self.sensor, reading)));
        }
    }

    pub fn withdraw(&mut self, events: &Events) {
        if self.reported.take().is_some() {
            events.send(Event::Vehicle(VehicleEvent::Unreadable(self.sensor)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::events;
    use crate::testing::pending;

    #[test]
    fn a_name_is_printed_as_it_is_read() {
        for text in [
            "analogue 255",
            "counter 1",
            "digital 4095",
            "loop 9",
            "level 0",
            "level 7 percent",
            "level 1 decilitres",
        ] {
            let name = SensorName::try_from(text.to_uppercase()).unwrap();
            assert_eq!(name.to_string(), text);
        }
        for text in [
            "",
            "counter",
            "counter 0",
            "counter 256",
            "level 8",
            "loop 1 percent",
        ] {
            assert!(SensorName::try_from(text.to_owned()).is_err(), "{text}");
        }
    }

    #[test]
    fn noise_within_the_deadband_is_not_reported_and_creep_is() {
        let (events, mut inbox) = events::channel();
        let sensor = Sensor::Analogue(1);
        let mut gauge = Gauge::new(SensorName(sensor), 2);
        for value in [100.0, 98.0, 101.0, 102.0, 102.6, -5.0] {
            gauge.update(value, &events);
        }
        let reading = |value| Event::Vehicle(VehicleEvent::Reading(sensor, value));
        assert_eq!(pending(&mut inbox), [100, 103, 0].map(reading));
    }
}
