//! The stored form of an emergency and of the MSDs that wait.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Location;
use crate::ports::modem::Activation;
use crate::ports::motion::Crash;
use crate::time::BootId;

/// An emergency, from its trigger until the unit leaves the network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Emergency {
    /// What it was doing.
    pub stage: Stage,
    /// The latest cause.
    pub incident: Incident,
    /// The one that a cancelled call goes back to.
    pub earlier: Option<Incident>,
    /// Since the last outgoing call.
    pub registration: Option<Registration>,
    /// The latest trigger.
    pub triggered: Moment,
    /// An outgoing call has been answered.
    pub was_answered: bool,
    /// Of answered calls.
    pub losses: u32,
    /// Those that sent a DTMF digit.
    pub sos_presses: usize,
    /// The latest trigger, answer, end of a call or resumption.
    pub active: Moment,
    /// It has been dialled again after a start although its age was unknown.
    pub was_resumed_undated: bool,
}

/// The state of an emergency.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// Nobody is on the line.
    Dialling {
        /// Attempts of this round.
        failed: u32,
        /// The attempt under way is from before the trigger, and the round begins when it ends.
        is_to_come: bool,
    },
    /// 112 has answered.
    Outgoing {
        /// That call.
        connection: Connection,
        /// A crash came during it.
        has_new_crash: bool,
        /// A trigger waited to learn whether the line is alive.
        is_probing: bool,
    },
    /// Somebody has rung.
    Incoming {
        /// `None` until the module had answered.
        connection: Option<Connection>,
        /// The failed attempts of the round that the call has interrupted, if it has.
        failed: Option<u32>,
    },
    /// The calling is over.
    AwaitingCallBack {
        /// A restart ended it, and it is dialled again if it turns out to be recent.
        is_cut_off: bool,
    },
}

/// An answered call.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Connection {
    /// The answer.
    pub since: Moment,
    /// The first transfer has ended, or there was none to make.
    pub is_concluded: bool,
    /// The far end has given an AL-ACK.
    pub has_acknowledged: bool,
}

/// One cause for a call, with its MSDs.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    /// Whether a crash caused it.
    pub activation: Activation,
    /// When it happened.
    pub time: Moment,
    /// Where it happened.
    pub location: Location,
    /// As the head unit gave it.
    pub passengers: Option<u8>,
    /// The accidents of the call, oldest first.
    pub crashes: Vec<Crash>,
    /// How far the sensor has measured this one.
    pub measurement: Measurement,
    /// Of the first MSD.
    pub delivery: Delivery,
    /// The first MSD as it was handed to the SMS queue.
    pub queued: Option<Vec<u8>>,
    /// The first MSD is offered in-band as soon as a call is answered.
    pub is_pushed: bool,
    /// 0 before the first MSD.
    pub last_identifier: u8,
    /// By identifier.
    pub sent: BTreeMap<u8, Vec<u8>>,
}

/// What is known of the severity of an incident.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Measurement {
    /// An occupant or the operator asked for the call.
    NoCrash,
    /// Only the vehicle has signalled the crash.
    Unmeasured,
    /// The sensor has not reported the end of the impact.
    Partial,
    /// It has.
    Complete,
}

/// How far the first MSD of an incident has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Delivery {
    /// It is to go in the call.
    Owed,
    /// It goes by SMS as soon as the impact has been measured.
    DueBySms,
    /// The SMS queue has it.
    Queued,
    /// An MSD of the incident was acknowledged, or the network has taken the first one's SMS.
    Delivered,
    /// The call was cancelled, or a crash's MSD has taken its place.
    Withdrawn,
}

/// The time from the end of the last outgoing call until deregistration.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Registration {
    /// Its start.
    pub since: Moment,
    /// How much of it had passed when this was written.
    pub counted: Duration,
    /// For how long after its start calls are answered.
    pub answers_for: Duration,
}

/// A point in time, by each clock that knew it. The default is wholly unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    /// The time of day.
    pub utc: Option<Timestamp>,
    /// That came from the satellites, not from the system's clock.
    pub by_satellites: bool,
    /// The boot that `uptime` counts from.
    pub boot: Option<BootId>,
    /// Suspend included.
    pub uptime: Duration,
}

/// An MSD that the network has not taken yet.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct QueuedMsd {
    /// Encoded.
    pub msd: Vec<u8>,
    /// How often the network has refused it.
    pub failures: u32,
}
