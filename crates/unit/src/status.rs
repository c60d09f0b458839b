//! What the unit says of itself. The serialised form is that of `eracallctl status --json`.

use std::fmt::Display;

use serde::{Serialize, Serializer};

use crate::navigation::Doubt;
use crate::ports::gnss::Fix;
use crate::ports::health::{Component, Health};
use crate::ports::modem::{Activation, ModuleDetails, Network};
use crate::ports::motion::Mounting;
use crate::ports::store::Driving;
use crate::ports::vehicle::{Indication, Power};
use crate::{CallPhase, Mode, terminal};

/// What a screen shows, and anybody may know: neither the position nor the vehicle.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Summary {
    /// What the unit is doing.
    #[serde(serialize_with = "name")]
    pub mode: Mode,
    /// Which triggers would lead to a dial now.
    pub armed: Armed,
    /// The parts that do not work.
    pub faults: Vec<&'static str>,
    /// The parts that work, but not as they should in service.
    pub warnings: Vec<&'static str>,
    /// The call under way.
    pub call: Option<CallSummary>,
    /// The unit stays registered after an emergency call.
    pub awaiting_call_back: bool,
    /// The test under way.
    pub test_step: Option<&'static str>,
    /// What the indicator shows.
    #[serde(serialize_with = "name")]
    pub indication: Indication,
    /// The module's standing with the network.
    #[serde(serialize_with = "name")]
    pub network: Network,
    /// True also where nothing reports it.
    pub ignition: bool,
    /// The seconds until a manual call is dialled.
    pub countdown: Option<u32>,
    /// Of the latest emergency's first MSD: `pending`, `queued`, `delivered` or `failed`.
    pub msd_delivery: Option<&'static str>,
    /// How the latest emergency call since the start ended: `completed`, `cancelled` or `impossible`.
    pub last_call: Option<&'static str>,
    /// Of the latest test since the start, once it is over.
    pub last_test: Option<TestResult>,
    /// The version of software that is installed, and not yet proven or given up.
    pub pending_update: Option<String>,
}

/// Whether a trigger would lead to a dial (O9).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Armed {
    /// SOS.
    pub manual: bool,
    /// A crash.
    pub automatic: bool,
}

/// The verdict of a test.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct TestResult {
    /// `passed`, `failed` or `stopped`.
    pub result: &'static str,
    /// Why it did not pass.
    pub causes: Vec<&'static str>,
}

/// What tells this unit from all others. `None` is unknown.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Identity {
    /// Of the module.
    pub imei: Option<String>,
    /// Of the SIM.
    pub imsi: Option<String>,
    /// The rest of what the module tells.
    #[serde(flatten)]
    pub module: ModuleDetails,
    /// `UNIT_SERIAL_NUMBER`.
    pub serial_number: Option<String>,
    /// Of the daemon.
    pub version: &'static str,
    /// `VEHICLE_VIN`.
    pub vin: Option<String>,
}

impl Summary {
    /// The system must neither sleep nor restart.
    pub fn is_in_emergency(&self) -> bool {
        self.mode == Mode::EmergencyCall || self.awaiting_call_back
    }
}

/// A call, from its trigger to its end.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct CallSummary {
    /// `emergency`, `call_back` or `test`.
    pub purpose: &'static str,
    /// Who started it.
    pub activation: Activation,
    /// How far it has come.
    #[serde(serialize_with = "name")]
    pub phase: CallPhase,
    /// An occupant may still cancel it.
    pub can_cancel: bool,
    /// The dialling attempt that is under way or next, from 1. `None` once it is answered.
    pub attempt: Option<u32>,
}

/// All of it, for those who may act on the unit.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Status {
    /// The public part.
    #[serde(flatten)]
    pub summary: Summary,
    /// `VEHICLE_VIN`.
    pub vin: Option<String>,
    /// The last known position.
    pub position: Option<Position>,
    /// As the head unit last gave it.
    pub passengers: Option<u8>,
    /// The supply and the backup battery.
    pub power: Power,
    /// How the sensor sits in the vehicle.
    pub mounting: Mounting,
    /// MSDs that wait to go by SMS.
    pub queued_msds: usize,
    /// Crash records on disk.
    pub crash_records: usize,
    /// The hours of driving and the near misses.
    pub driving: Driving,
    /// The EGTS terminal.
    pub platform: terminal::Status,
    /// Each part that has been checked.
    pub checks: Vec<Check>,
}

/// The last known position.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Position {
    /// As the receiver gave it.
    #[serde(flatten)]
    pub fix: Fix,
    /// It is current, and within 150 m (D2).
    pub trusted: bool,
    /// Why the receiver's latest report is not believed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub doubt: Option<Doubt>,
}

/// The health of one part.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Check {
    /// Its name, as in `faults`.
    pub component: &'static str,
    /// `sound`, `warning` or `fault`.
    pub level: &'static str,
    /// What was seen.
    pub cause: Option<String>,
    /// How to mend it.
    pub advice: Option<String>,
}

impl Check {
    /// The entry for a part in this health.
    pub fn new(component: Component, health: &Health) -> Self {
        let (level, finding) = match health {
            Health::Sound => ("sound", None),
            Health::Warning(finding) => ("warning", Some(finding.clone())),
            Health::Fault(finding) => ("fault", Some(finding.clone())),
        };
        let (cause, advice) = finding.map(|f| (f.cause, f.advice)).unzip();
        Self {
            component: component.into(),
            level,
            cause,
            advice,
        }
    }
}

fn name<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
