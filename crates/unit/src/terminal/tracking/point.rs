//! One teledata record: a position and what goes with it.

use eracall_egts::wire::{
    self, Coordinates, ExtendedPosition, Position, Record, Service, Source, State, StateCode,
    Subrecord,
};

use super::motion::is_moving;
use super::{Extras, Tracker};
use crate::Mode;
use crate::context::Context;
use crate::parameters as key;
use crate::ports::gnss::Fix;
use crate::terminal::{Settings, upload};

/// A point that is due.
#[derive(Clone)]
pub struct Point {
    pub source: Source,
    /// The last known, if it is not `valid`.
    pub fix: Fix,
    pub valid: bool,
    pub odometer_m: f64,
    pub pins: u8,
    pub requested: Extras,
    /// Of the request that it answers (6.6.2.2).
    pub object_id: Option<u32>,
}

impl Tracker {
    /// `None` while the time is not known, since a platform could not place the point.
    pub(super) fn record(
        &self,
        point: &Point,
        outputs: u8,
        settings: &Settings,
        context: &Context,
    ) -> Option<Vec<u8>> {
        let parameters = &context.parameters;
        let time = point.fix.time.filter(|_| point.valid).or(context.utc());
        let time = match time {
            Some(time) => wire::Timestamp::from_unix(time.as_second()),
            None if point.source == Source::REQUEST => wire::Timestamp(0),
            None => return None,
        };
        let wanted = Extras(parameters.get(key::FLEET_SR_MASK) | point.requested.0);
        let altitude_is_wanted = parameters.get(key::FLEET_POS_USE_ALT);
        let position = Subrecord::Position(position(point, time, altitude_is_wanted));
        let extended = extended(&point.fix, parameters.get(key::FLEET_EXT_POS_DATA_FLAGS))
            .filter(|_| point.valid && wanted.contains(Extras::EXTENDED_POSITION));
        let readings = self
            .readings
            .subrecords(wanted, point.requested, outputs, parameters);
        let state = wanted
            .contains(Extras::STATE)
            .then(|| self.state(point, settings, context));

        let mut record = Record::from_device(Service::TELEDATA)
            .with(&position)
            .ok()?;
        record.object_id = point.object_id;
        for subrecord in extended.into_iter().chain(readings).chain(state) {
            // A sensor with a number that the protocol cannot carry does not cost the position.
            let _ = record.push(&subrecord);
        }
        record.to_bytes().ok()
    }

    fn state(&self, point: &Point, settings: &Settings, context: &Context) -> Subrecord<'static> {
        let tenths = |volts: Option<f32>| (volts.unwrap_or(0.0) * 10.0).round() as u8;
        let power = self.readings.power;
        Subrecord::State(State {
            code: match settings.state_subrecord {
                21 => StateCode::TwentyOne,
                _ => StateCode::Twenty,
            },
            mode: match context.mode {
                Mode::Passive => wire::Mode::PASSIVE,
                Mode::Era if self.is_emergency(context) => wire::Mode::EMERGENCY_TRACKING,
                Mode::Era => wire::Mode::ACTIVE,
                Mode::EmergencyCall => wire::Mode::EMERGENCY_CALL,
                Mode::Test => wire::Mode::TEST,
                Mode::ServiceStation => wire::Mode::SERVICE_STATION,
                Mode::SoftwareDownload => wire::Mode::SOFTWARE_DOWNLOAD,
            },
            main_voltage: tenths(power.supply_volts),
            backup_voltage: tenths(power.battery_volts),
            internal_voltage: 0,
            navigation_on: point.valid || context.ignition,
            internal_battery_used: false,
            backup_battery_used: power.external == Some(false),
            ..State::default()
        })
    }
}

fn position(point: &Point, time: wire::Timestamp, altitude_is_wanted: bool) -> Position {
    const THREE_BYTES: u32 = 0xFF_FFFF;
    let Point { fix, valid, .. } = point;
    let speed = fix.speed.filter(|_| *valid).unwrap_or(0.0);
    let altitude = fix.altitude.filter(|_| altitude_is_wanted);
    Position {
        time,
        coordinates: Coordinates::from_degrees(fix.latitude, fix.longitude),
        valid: *valid,
        three_dimensional: fix.altitude.is_some(),
        moving: *valid && is_moving(fix),
        speed: ((speed * 36.0).round() as u16).min(Position::MAX_SPEED),
        direction: upload::direction(fix),
        odometer: (point.odometer_m / 100.0) as u32 & THREE_BYTES,
        digital_inputs: point.pins,
        source: point.source,
        altitude: altitude.map(|metres| (metres.abs().round() as u32).min(THREE_BYTES)),
        below_sea_level: altitude.is_some_and(|metres| metres.round() < 0.0),
        ..Position::default()
    }
}

fn extended(fix: &Fix, flags: u8) -> Option<Subrecord<'static>> {
    const HDOP: u8 = 2;
    const SATELLITES: u8 = 8;
    let extended = ExtendedPosition {
        hdop: (fix.hdop.filter(|_| flags & HDOP != 0)).map(|hdop| (hdop * 100.0).round() as u16),
        satellites: fix.satellites.filter(|_| flags & SATELLITES != 0),
        ..ExtendedPosition::default()
    };
    (extended != ExtendedPosition::default()).then_some(Subrecord::ExtendedPosition(extended))
}
