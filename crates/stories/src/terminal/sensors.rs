//! What goes with a point: inputs, sensors and the state of the unit.

use eracall_egts::wire::{
    self, AnalogueSensor, Counter, Counters, DigitalSensor, ExtendedPosition, LevelReading,
    LiquidLevel, LoopInput, LoopInputs, Sensors,
};

use super::*;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::vehicle::{LevelUnit, Power, Sensor};

const MASKS: [&str; 3] = ["FLEET_DIN_MASK=3", "FLEET_CIN_MASK=1", "FLEET_LIN_MASK=1"];

fn read(rig: &mut Rig, sensor: Sensor, value: u32) {
    rig.event(Event::Vehicle(VehicleEvent::Reading(sensor, value)));
}

fn supply(rig: &mut Rig, external: bool, battery_volts: f32) {
    rig.event(Event::Vehicle(VehicleEvent::Power(Power {
        external: Some(external),
        supply_volts: Some(if external { 13.8 } else { 0.0 }),
        battery_volts: Some(battery_volts),
        battery_low: None,
    })));
}

/// A unit that has made a point with one sensor of each kind.
fn with_sensors(factory: &[&str]) -> Rig {
    let mut rig = Rig::tracked(&[&["FLEET_SR_MASK=0x26"], factory].concat());
    read(&mut rig, Sensor::Analogue(2), 1234);
    read(&mut rig, Sensor::Counter(1), 56);
    read(&mut rig, Sensor::Digital(3), 1);
    read(&mut rig, Sensor::Loop(1), 4);
    rig.park(1);
    rig
}

#[test]
fn sensors_go_in_groups() {
    let mut sensors = Sensors::default();
    (sensors.digital_inputs[0], sensors.analogue[1]) = (Some(0b100), Some(1234));
    let (mut values, mut loops) = ([None; 8], [None; 8]);
    (values[0], loops[0]) = (Some(56), Some(4));
    let expected = [
        Subrecord::Sensors(sensors),
        Subrecord::Counters(Counters { values }),
        Subrecord::LoopInputs(LoopInputs::new(loops)),
    ];
    assert_eq!(with_sensors(&MASKS).platform.with_last_point(), expected);
}

#[test]
fn sensors_go_singly_on_request() {
    let rig = with_sensors(&[&MASKS[..], &["FLEET_USE_ABS_SENS_DATA=15"]].concat());
    let expected = [
        Subrecord::AnalogueSensor(AnalogueSensor {
            number: 2,
            value: 1234,
        }),
        Subrecord::Counter(Counter {
            number: 1,
            value: 56,
        }),
        Subrecord::DigitalSensor(DigitalSensor {
            number: 3,
            state: 1,
        }),
        Subrecord::LoopInput(LoopInput {
            number: 1,
            state: 4,
        }),
    ];
    assert_eq!(rig.platform.with_last_point(), expected);
}

#[test]
fn the_masks_leave_sensors_out() {
    assert_eq!(
        with_sensors(&["FLEET_AIN_MASK=1"])
            .platform
            .with_last_point(),
        []
    );
    let no_subrecords = [&MASKS[..], &["FLEET_SR_MASK=0"]].concat();
    assert_eq!(with_sensors(&no_subrecords).platform.with_last_point(), []);
}

#[test]
fn a_fuel_level_goes_with_its_unit() {
    let mut rig = Rig::tracked(&["FLEET_SR_MASK=2"]);
    read(&mut rig, Sensor::LiquidLevel(1, LevelUnit::Decilitres), 425);
    rig.park(1);
    let level = LiquidLevel {
        number: 1,
        failed: false,
        unit: wire::LevelUnit::DECILITRES,
        module_address: 0,
        reading: LevelReading::Value(425),
    };
    assert_eq!(
        rig.platform.with_last_point(),
        [Subrecord::LiquidLevel(level)]
    );
}

#[test]
fn a_sensor_that_has_failed_is_left_out() {
    let mut rig = Rig::tracked(&["FLEET_SR_MASK=2"]);
    let tank = Sensor::LiquidLevel(1, LevelUnit::Decilitres);
    read(&mut rig, tank, 425);
    rig.event(Event::Vehicle(VehicleEvent::Unreadable(tank)));
    rig.park(1);
    assert_eq!(rig.platform.with_last_point(), []);
}

#[test]
fn a_switch_that_changes_gives_a_point_and_a_measurement_does_not() {
    let mut rig = with_sensors(&MASKS);
    rig.take_points();
    read(&mut rig, Sensor::Analogue(2), 99);
    read(&mut rig, Sensor::Counter(1), 57);
    read(&mut rig, Sensor::Digital(3), 1);
    assert_eq!(rig.take_points(), []);
    read(&mut rig, Sensor::Digital(3), 0);
    read(&mut rig, Sensor::Loop(1), 0);
    for (pin, active) in [(1, true), (8, true), (8, true), (1, false)] {
        rig.event(Event::Vehicle(VehicleEvent::Input(
            InputLine::Pin(pin),
            active,
        )));
    }
    let points = rig.platform.points();
    assert!(
        points
            .iter()
            .all(|point| point.source == Source::INPUT_CHANGED)
    );
    let inputs = Vec::from_iter(points.iter().map(|point| point.digital_inputs));
    assert_eq!(inputs, [0, 0, 0x01, 0x81, 0x80]);
}

#[test]
fn losing_the_supply_and_a_low_battery_each_give_a_point_with_the_state() {
    let mut rig = Rig::tracked(&["FLEET_SR_MASK=16", "FLEET_MIN_BATTERY_VOLTAGE=35"]);
    supply(&mut rig, true, 4.1);
    for volts in [4.1, 3.6, 3.5, 3.4] {
        supply(&mut rig, false, volts);
    }
    let [Subrecord::State(state)] = rig.platform.with_last_point()[..] else {
        panic!("no state");
    };
    assert_eq!(
        (state.mode, state.main_voltage, state.backup_voltage),
        (wire::Mode::ACTIVE, 0, 35)
    );
    assert!(state.backup_battery_used);
    assert_eq!(
        rig.take_points(),
        [(0, Source::BACKUP_POWER), (0, Source::BACKUP_LOW)]
    );
}

#[test]
fn the_code_of_the_state_is_a_setting() {
    for state_subrecord in [20, 21] {
        let mut rig = Rig::tracked_with(
            Settings {
                state_subrecord,
                ..Settings::default()
            },
            &[],
        );
        rig.park(1);
        let code = rig.platform.with_last_point()[0].subrecord_type();
        assert_eq!(u32::from(code), state_subrecord);
    }
}

#[test]
fn the_quality_of_the_fix_goes_as_its_flags_say() {
    for (flags, hdop, satellites) in [(255, Some(90), Some(11)), (8, None, Some(11))] {
        let flags = format!("FLEET_EXT_POS_DATA_FLAGS={flags}");
        let mut rig = Rig::tracked(&["FLEET_SR_MASK=1", &flags]);
        rig.report(Fix {
            latitude: 55.0,
            hdop: Some(0.9),
            satellites: Some(11),
            ..Fix::default()
        });
        rig.wait(1);
        let quality = ExtendedPosition {
            hdop,
            satellites,
            ..ExtendedPosition::default()
        };
        assert_eq!(
            rig.platform.with_last_point(),
            [Subrecord::ExtendedPosition(quality)]
        );
    }
}
