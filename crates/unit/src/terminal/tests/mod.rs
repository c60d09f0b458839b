//! Stories in virtual time. The terminal and its EGTS session are real; [`rig::Rig`] plays the
//! unit, the disk, the module and the platform.

mod access;
pub(crate) mod ask;
mod commands;
mod configuration;
mod connection;
pub(crate) mod disk;
pub(crate) mod firmware;
mod limits;
mod outbox;
mod parameters;
pub(crate) mod platform;
mod rig;
mod sensors;
mod sms;
mod tracking;
mod updates;
mod uploads;

use eracall_egts::wire::{Position, Record, ResultCode, Service, Source, Subrecord};

use self::ask::Answer::{self, *};
use self::ask::*;
use self::disk::Condition;
use self::rig::*;
use super::{Order, Output, Settings};
use crate::parameters::{self as key, Parameter};
use crate::ports::modem::{Activation, ModemCommand, ModemEvent};
use crate::ports::vehicle::{OutputLine, VehicleCommand, VehicleEvent};
use crate::{Event, Mode};
