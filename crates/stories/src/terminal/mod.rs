//! Stories in virtual time. The terminal, its EGTS session and the outbox are real; [`rig::Rig`]
//! plays the unit, the module and the platform.

mod access;
mod commands;
mod configuration;
mod connection;
pub mod firmware;
mod limits;
mod outbox;
mod parameters;
mod rig;
mod sensors;
mod sms;
mod tracking;
mod updates;
mod uploads;

use eracall_egts::wire::{Position, Record, ResultCode, Service, Source, Subrecord};

use self::rig::*;
use crate::ask::Answer::{self, *};
use crate::ask::*;
use crate::disk::{self, Condition};
use crate::{HOUR, MINUTE};
use eracall_unit::parameters::{self as key, Parameter};
use eracall_unit::ports::modem::{Activation, ModemCommand, ModemEvent};
use eracall_unit::ports::vehicle::{OutputLine, VehicleCommand, VehicleEvent};
use eracall_unit::terminal::{Order, Output, Settings};
use eracall_unit::{Event, Mode};
