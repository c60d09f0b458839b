//! Teledata from what is wired to the unit. Table numbers are those of order 285, appendix 7.

use super::Error;
use super::bytes::{Reader, Writer, bit, flags, within};

fn presence<T>(fields: [Option<T>; 8]) -> u8 {
    flags(fields.map(|field| field.is_some()))
}

/// Inputs and outputs (table 5). Further subrecords in the same record number further inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sensors {
    /// `ADIO1` to `ADIO8`: eight more inputs each.
    pub digital_inputs: [Option<u8>; 8],
    /// `DOUT`.
    pub digital_outputs: u8,
    /// `ANS1` to `ANS8`; 24 bits.
    pub analogue: [Option<u32>; 8],
}

impl Sensors {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let &[digital, digital_outputs, analogue] = reader.array()?;
        Some(Self {
            digital_inputs: reader.masked(digital, Reader::u8)?,
            digital_outputs,
            analogue: reader.masked(analogue, Reader::u24)?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.extend([
            presence(self.digital_inputs),
            self.digital_outputs,
            presence(self.analogue),
        ]);
        out.extend(self.digital_inputs.iter().flatten());
        (self.analogue.iter()).try_for_each(|&value| out.u24("an analogue value", value))
    }
}

/// Counting inputs (table 6).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters {
    /// `CN1` to `CN8`; 24 bits.
    pub values: [Option<u32>; 8],
}

impl Counters {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let present = reader.u8()?;
        Some(Self {
            values: reader.masked(present, Reader::u24)?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(presence(self.values));
        self.values
            .iter()
            .try_for_each(|&value| out.u24("a counter", value))
    }
}

/// Loop inputs (table 11): 0 normal, 1 alarm, 2 broken, 4 shorted to ground, 8 shorted to power.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LoopInputs {
    present: u8,
    /// Kept as received, because peers pack the states in more than one way.
    packed: [Option<u8>; 4],
}

impl LoopInputs {
    /// From the states of inputs 1 to 8. Only four bits of each are kept.
    pub fn new(states: [Option<u8>; 8]) -> Self {
        let mut packed = [None; 4];
        for (index, state) in states.iter().flatten().enumerate() {
            *packed[index / 2].get_or_insert(0) |= (state & 0xf) << (index % 2 * 4);
        }
        Self {
            present: presence(states),
            packed,
        }
    }

    /// The states of inputs 1 to 8, taking those present to be packed two a byte, low half first.
    pub fn states(&self) -> [Option<u8>; 8] {
        let mut halves = self
            .packed
            .iter()
            .flatten()
            .flat_map(|byte| [byte & 0xf, byte >> 4]);
        std::array::from_fn(|input| bit(self.present, input as u8).then(|| halves.next())?)
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let present = reader.u8()?;
        (reader.0.len() >= present.count_ones().div_ceil(2) as usize).then(|| Self {
            present,
            packed: std::array::from_fn(|_| reader.u8()),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(self.present);
        out.extend(self.packed.iter().flatten());
        Ok(())
    }
}

/// Defines a subrecord with the 12-bit number and 4-bit state of one input.
macro_rules! input_state {
    ($(#[$doc:meta])* $type:ident, $state:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        pub struct $type {
            /// The number of the input; 12 bits.
            pub number: u16,
            #[doc = $state]
            pub state: u8,
        }

        impl $type {
            pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
                reader.u16().map(|both| Self { number: both >> 4, state: both as u8 & 0xf })
            }

            pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
                let number = within("the number of an input", self.number, 0xfff)?;
                let state = within("the state of an input", self.state, 0xf)?;
                out.u16(number << 4 | u16::from(state));
                Ok(())
            }
        }
    };
}

input_state! {
    /// One digital input (table 12).
    DigitalSensor, "`DSST`, 4 bits: active unless 0."
}

input_state! {
    /// One loop input (table 15).
    LoopInput, "`LIS`, as in [`LoopInputs`]."
}

/// Defines a subrecord with the number and 24-bit value of one input.
macro_rules! input_value {
    ($(#[$doc:meta])* $type:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        pub struct $type {
            /// The number of the input.
            pub number: u8,
            /// Its reading; 24 bits.
            pub value: u32,
        }

        impl $type {
            pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
                Some(Self { number: reader.u8()?, value: reader.u24()? })
            }

            pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
                out.u8(self.number);
                out.u24("the value of an input", self.value)
            }
        }
    };
}

input_value! {
    /// One analogue input (table 13).
    AnalogueSensor
}

input_value! {
    /// One counting input (table 14).
    Counter
}

codes! {
    /// The unit of a liquid level (`LLSVU`).
    LevelUnit {
        UNCALIBRATED = 0: "The sensor's own.",
        PERCENT = 1: "Per cent of the tank.",
        DECILITRES = 2: "0.1 l.",
    }
}

/// What a liquid level sensor gave (`RDF` and `LLSD`).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LevelReading<'a> {
    /// A level.
    Value(u32),
    /// The bytes from the sensor's port.
    Raw(&'a [u8]),
}

/// One liquid level sensor (table 16).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LiquidLevel<'a> {
    /// `LLSN`, 3 bits.
    pub number: u8,
    /// `LLSEF`.
    pub failed: bool,
    /// `LLSVU`.
    pub unit: LevelUnit,
    /// `MADDR`.
    pub module_address: u16,
    /// `LLSD`.
    pub reading: LevelReading<'a>,
}

impl<'a> LiquidLevel<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let flags = reader.u8()?;
        Some(Self {
            number: flags & 7,
            unit: LevelUnit(flags >> 4 & 3),
            failed: bit(flags, 6),
            module_address: reader.u16()?,
            reading: if bit(flags, 3) {
                LevelReading::Raw(reader.rest())
            } else {
                LevelReading::Value(reader.u32()?)
            },
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let raw = matches!(self.reading, LevelReading::Raw(_));
        out.u8(u8::from(self.failed) << 6
            | within("the unit of a level", self.unit.0, 3)? << 4
            | u8::from(raw) << 3
            | within("the number of a level sensor", self.number, 7)?);
        out.u16(self.module_address);
        match self.reading {
            LevelReading::Value(value) => out.u32(value),
            LevelReading::Raw(bytes) => out.bytes(bytes),
        }
        Ok(())
    }
}

/// Passengers counted at the doors (table 17).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PassengerCounters<'a> {
    /// `RDF`: `data` is the bytes from the counter's port.
    pub raw: bool,
    /// `DPR`: the doors that have a counter, from bit 0.
    pub doors_present: u8,
    /// `DRL`: the doors that opened.
    pub doors_released: u8,
    /// `MADDR`.
    pub module_address: u16,
    /// `PCD`.
    pub data: &'a [u8],
}

impl<'a> PassengerCounters<'a> {
    /// How many came in and went out at doors 1 to 8 (table 18), unless the data is raw or short.
    pub fn doors(&self) -> Option<[Option<(u8, u8)>; 8]> {
        let door = |reader: &mut Reader<'_>| reader.u8().zip(reader.u8());
        Reader(self.data)
            .masked(self.doors_present, door)
            .filter(|_| !self.raw)
    }

    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            raw: bit(reader.u8()?, 0),
            doors_present: reader.u8()?,
            doors_released: reader.u8()?,
            module_address: reader.u16()?,
            data: reader.rest(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.extend([self.raw.into(), self.doors_present, self.doors_released]);
        out.u16(self.module_address);
        out.bytes(self.data);
        Ok(())
    }
}
