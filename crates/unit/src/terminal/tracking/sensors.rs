//! The latest readings of the vehicle, and the subrecords that carry them (order 285, 2.5 to 2.14).

use std::collections::BTreeMap;

use eracall_egts::wire::{
    self, AnalogueSensor, Counter, Counters, DigitalSensor, LevelReading, LiquidLevel, LoopInput,
    LoopInputs, Subrecord,
};

use super::Extras;
use crate::parameters::{self as key, Parameters};
use crate::ports::vehicle::{LevelUnit, Power, Sensor};

/// Analogue values and counters have three bytes.
const MAX_VALUE: u32 = 0xFF_FFFF;

/// The bits of `FLEET_USE_ABS_SENS_DATA`.
#[derive(Clone, Copy)]
enum Single {
    Digital = 1,
    Analogue = 2,
    Counter = 4,
    Loop = 8,
}

#[derive(Clone, Default)]
pub struct Readings {
    /// Inputs 1 to 8.
    pub pins: u8,
    pub power: Power,
    pub sensors: BTreeMap<Sensor, u32>,
}

impl Readings {
    /// `DIN`.
    pub fn reported_pins(&self, parameters: &Parameters) -> u8 {
        if has_bit(parameters.get(key::FLEET_DIN_MASK), 1) {
            self.pins
        } else {
            0
        }
    }

    /// A subrecord with nothing to tell is left out, unless it was `requested`.
    pub fn subrecords(
        &self,
        wanted: Extras,
        requested: Extras,
        outputs: u8,
        parameters: &Parameters,
    ) -> Vec<Subrecord<'static>> {
        let singles = parameters.get(key::FLEET_USE_ABS_SENS_DATA);
        // An input that has no place among the eight of a group goes singly in any case.
        let place = |kind: Single, number: u16| {
            let index = usize::from(number).checked_sub(1)?;
            (singles & kind as u8 == 0 && index < 8).then_some(index)
        };
        let mut sensors = wire::Sensors {
            digital_outputs: outputs,
            ..Default::default()
        };
        let (mut counters, mut loops) = ([None; 8], [None; 8]);
        let mut subrecords = Vec::new();
        for (&sensor, &value) in &self.sensors {
            if !is_reported(sensor, parameters) || !wanted.contains(carrier(sensor)) {
                continue;
            }
            match sensor {
                Sensor::Analogue(number) => {
                    let value = value.min(MAX_VALUE);
                    match place(Single::Analogue, number.into()) {
                        Some(index) => sensors.analogue[index] = Some(value),
                        None => subrecords
                            .push(Subrecord::AnalogueSensor(AnalogueSensor { number, value })),
                    }
                }
                Sensor::Counter(number) => {
                    let value = value & MAX_VALUE;
                    match place(Single::Counter, number.into()) {
                        Some(index) => counters[index] = Some(value),
                        None => subrecords.push(Subrecord::Counter(Counter { number, value })),
                    }
                }
                Sensor::Loop(number) => {
                    let state = value.min(0xF) as u8;
                    match place(Single::Loop, number) {
                        Some(index) => loops[index] = Some(state),
                        None => subrecords.push(Subrecord::LoopInput(LoopInput { number, state })),
                    }
                }
                Sensor::Digital(number) => {
                    let state = u8::from(value != 0);
                    match place(Single::Digital, number.div_ceil(8)) {
                        Some(index) => {
                            *sensors.digital_inputs[index].get_or_insert(0) |=
                                state << ((number - 1) % 8);
                        }
                        None => subrecords
                            .push(Subrecord::DigitalSensor(DigitalSensor { number, state })),
                    }
                }
                Sensor::LiquidLevel(number, unit) => subrecords.push(level(number, unit, value)),
            }
        }
        let groups = [
            (
                Extras::SENSORS,
                sensors != Default::default(),
                Subrecord::Sensors(sensors),
            ),
            (
                Extras::COUNTERS,
                counters != [None; 8],
                Subrecord::Counters(Counters { values: counters }),
            ),
            (
                Extras::LOOPS,
                loops != [None; 8],
                Subrecord::LoopInputs(LoopInputs::new(loops)),
            ),
        ];
        let groups = groups
            .into_iter()
            .filter_map(|(extra, has_news, subrecord)| {
                (has_news && wanted.contains(extra) || requested.contains(extra))
                    .then_some(subrecord)
            });
        groups.chain(subrecords).collect()
    }
}

/// Whether the masks let this input through.
pub fn is_reported(sensor: Sensor, parameters: &Parameters) -> bool {
    match sensor {
        Sensor::Analogue(number) => has_bit(parameters.get(key::FLEET_AIN_MASK), number.into()),
        Sensor::Counter(number) => has_bit(parameters.get(key::FLEET_CIN_MASK), number.into()),
        Sensor::Loop(number) => has_bit(parameters.get(key::FLEET_LIN_MASK), number),
        // Additional input 1 is the mask's input 9.
        Sensor::Digital(number) => {
            has_bit(parameters.get(key::FLEET_DIN_MASK), number.div_ceil(8) + 1)
        }
        Sensor::LiquidLevel(..) => true,
    }
}

/// Bits count from 1. What is beyond the mask cannot be masked.
fn has_bit(mask: u32, number: u16) -> bool {
    let shifted = number
        .checked_sub(1)
        .and_then(|bit| mask.checked_shr(bit.into()));
    shifted.is_none_or(|shifted| shifted & 1 == 1)
}

fn carrier(sensor: Sensor) -> Extras {
    match sensor {
        Sensor::Counter(_) => Extras::COUNTERS,
        Sensor::Loop(_) => Extras::LOOPS,
        Sensor::Analogue(_) | Sensor::Digital(_) | Sensor::LiquidLevel(..) => Extras::SENSORS,
    }
}

fn level(number: u8, unit: LevelUnit, value: u32) -> Subrecord<'static> {
    Subrecord::LiquidLevel(LiquidLevel {
        number,
        failed: false,
        unit: match unit {
            LevelUnit::Uncalibrated => wire::LevelUnit::UNCALIBRATED,
            LevelUnit::Percent => wire::LevelUnit::PERCENT,
            LevelUnit::Decilitres => wire::LevelUnit::DECILITRES,
        },
        module_address: 0,
        reading: LevelReading::Value(value),
    })
}
