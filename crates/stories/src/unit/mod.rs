//! Stories in virtual time. The unit, its terminal and the store are real; [`rig::Rig`] plays all else.

mod cabin;
mod call;
mod call_back;
mod callers;
mod commissioning;
mod dialling;
mod exposure;
mod further_impacts;
mod modes;
mod module_reset;
mod msd;
mod new_crashes;
mod positions;
mod readiness;
mod records;
mod released;
mod restarts;
pub mod rig;
mod screen;
mod self_test;
mod stored_msds;
pub mod story;
mod triggers;
mod updates;

use std::time::Duration;

use eracall_msd::{CrashKind, Diagnostic, EraData, Msd};

use self::rig::Rig;
use self::story::*;
use crate::ask::{self, Answer};
use crate::disk::{self, Condition};
use crate::{HOUR, MINUTE, setting};
use eracall_unit::ports::audio::{AudioCommand, AudioEvent, Prompt, Route};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::Activation::{Automatic, Manual};
use eracall_unit::ports::modem::{
    Destination, DialError, LocalFailure, ModemCommand, Network, NetworkFailure, Release, SmsError,
};
use eracall_unit::ports::motion::{Crash, Criterion, MotionCommand, MotionEvent, Side};
use eracall_unit::ports::transfer::{TransferCommand, TransferError, TransferEvent};
use eracall_unit::ports::vehicle::{Indication, InputLine, OutputLine, Power, VehicleEvent};
use eracall_unit::{Action, CallPhase, Event, Mode, Refusal, Request, parameters as key};
