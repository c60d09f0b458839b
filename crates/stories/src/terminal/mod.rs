//! Stories of the terminal, in virtual time. The unit, its EGTS session and the store are real;
//! [`rig::Rig`] plays the vehicle, the module and the platform.

mod access;
mod commands;
mod configuration;
mod connection;
mod firmware;
mod limits;
mod outbox;
mod parameters;
mod rig;
mod sensors;
mod sms;
mod stored_state;
mod story;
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
use eracall_unit::ports::modem::{Activation, Destination, ModemCommand, ModemEvent};
use eracall_unit::ports::vehicle::{InputLine, OutputLine, VehicleCommand, VehicleEvent};
use eracall_unit::terminal::Settings;
use eracall_unit::{Event, Mode};

const MANUAL: Destination = Destination::Emergency(Activation::Manual);
const AUTOMATIC: Destination = Destination::Emergency(Activation::Automatic);
