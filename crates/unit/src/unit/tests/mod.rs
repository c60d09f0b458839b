//! Stories in virtual time. The unit and its terminal are real; [`rig::Rig`] plays all else.

mod aftermath;
mod cabin;
mod call;
mod modes;
mod msd;
mod records;
mod rig;
mod self_test;
mod simulation;
mod stored_msds;
mod story;
mod triggers;
mod updates;

use std::time::Duration;

use eracall_msd::{CrashKind, Diagnostic, EraData, Msd};

use self::rig::Rig;
use self::story::*;
use crate::ports::audio::{AudioCommand, AudioEvent, Prompt, Route};
use crate::ports::health::{Component, Health};
use crate::ports::modem::Activation::{Automatic, Manual};
use crate::ports::modem::{Destination, ModemCommand, Network, Release};
use crate::ports::motion::{Crash, Criterion, MotionCommand, MotionEvent, Side};
use crate::ports::transfer::{TransferCommand, TransferEvent};
use crate::ports::vehicle::{Indication, InputLine, OutputLine, Power, VehicleEvent};
use crate::terminal::tests::ask::{self, Answer};
use crate::terminal::tests::disk::Condition;
use crate::{Action, CallPhase, Event, Mode, Refusal, Request, parameters as key};
