//! A Modbus value and the teledata sensor that it feeds: one of `[[rs485.registers]]`. Pure.

use std::fmt;

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};
use tokio_modbus::{Request, Response, Slave};

use crate::validate::{checked_table, finite, within};
use crate::vehicle::sensor::{SensorName, unscaled};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub struct Register {
    pub sensor: SensorName,
    #[serde(deserialize_with = "within::<_, 1, 247>")]
    device: u32,
    #[serde(default)]
    table: Table,
    /// As on the wire, from 0.
    #[serde(deserialize_with = "within::<_, 0, 65_535>")]
    address: u32,
    #[serde(default)]
    format: Format,
    #[serde(default)]
    low_word_first: bool,
    #[serde(default = "unscaled", deserialize_with = "finite")]
    scale: f64,
    #[serde(default, deserialize_with = "finite")]
    offset: f64,
    #[serde(default)]
    pub deadband: u32,
}

checked_table!(Register);

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Table {
    #[default]
    Holding,
    Input,
    Coil,
    Discrete,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    U16,
    I16,
    U32,
    I32,
    F32,
}

impl Register {
    pub fn device(&self) -> Slave {
        Slave(self.device as u8)
    }

    pub fn request(&self) -> Request<'static> {
        let address = self.address as u16;
        match self.table {
            Table::Holding => Request::ReadHoldingRegisters(address, self.words()),
            Table::Input => Request::ReadInputRegisters(address, self.words()),
            Table::Coil => Request::ReadCoils(address, 1),
            Table::Discrete => Request::ReadDiscreteInputs(address, 1),
        }
    }

    /// The scaled value in the answer to [`Self::request`].
    pub fn value(&self, response: Response) -> Result<f64> {
        let mut words = match response {
            Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words) => words,
            Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => {
                bits.into_iter().take(1).map(u16::from).collect()
            }
            _ => bail!("it answers another question"),
        };
        let count = words.len();
        ensure!(
            count == usize::from(self.words()),
            "it answers with {count} values"
        );
        if self.low_word_first {
            words.reverse();
        }
        let bits = (words.iter()).fold(0, |bits, &word| bits << 16 | u32::from(word));
        let value = match self.format {
            Format::U16 | Format::U32 => f64::from(bits),
            Format::I16 => f64::from(bits as i16),
            Format::I32 => f64::from(bits as i32),
            Format::F32 => f64::from(f32::from_bits(bits)),
        };
        ensure!(value.is_finite(), "it reads {value}");
        Ok(value * self.scale + self.offset)
    }

    fn words(&self) -> u16 {
        match self.format {
            Format::U16 | Format::I16 => 1,
            Format::U32 | Format::I32 | Format::F32 => 2,
        }
    }

    fn check(&self) -> Result<(), &'static str> {
        match (self.table, self.format) {
            (Table::Coil | Table::Discrete, format) if format != Format::default() => {
                Err("coils and discrete inputs are single bits: leave format out")
            }
            _ if self.words() == 2 && self.address == u32::from(u16::MAX) => {
                Err("this format takes two registers, and 65535 is the last")
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            sensor,
            device,
            address,
            ..
        } = self;
        write!(f, "{sensor} (Modbus device {device}, address {address})")
    }
}
