//! What the unit keeps on disk, apart from the outbox.
//!
//! The serialised form of these types is the stored format. A new field needs a default.

mod commissioning;
mod crash;
mod emergency;
pub mod terminal;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::commissioning::Commissioning;
pub use self::crash::{CrashRecord, Track};
pub use self::emergency::{
    Connection, Delivery, Emergency, Incident, Measurement, Moment, QueuedMsd, Registration, Stage,
};
use crate::parameters::{Change, Setting};
use crate::ports::gnss::Fix;
use crate::ports::motion::Mounting;

/// Chosen by the unit for a write whose result it waits for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct WriteId(pub u64);

/// What the database is to do. A write with no [`WriteId`] is retried until it succeeds.
#[derive(Debug, Clone, PartialEq)]
pub enum StoreCommand {
    /// Replace the document of this kind.
    Save(Document, Option<WriteId>),
    /// Change the parameters that are set at run time.
    ChangeParameters(Change, WriteId),
    /// Set these parameters and replace [`Document::Provisioned`], in one transaction.
    Provision(Vec<Setting>, Box<Commissioning>, WriteId),
    /// Add the record, or replace the one with its id.
    SaveCrash(Box<CrashRecord>),
    /// Delete the record with this id.
    DeleteCrash(u32),
}

/// What the database did.
#[derive(Debug, Clone, PartialEq)]
pub enum StoreEvent {
    /// The write would survive a power cut, or it had no effect, and why.
    Written(WriteId, Result<(), String>),
}

/// A piece of state that is saved whole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Document {
    /// The first configuration has succeeded (M7).
    Configured(bool),
    /// What `eracallctl provision` has given. It wins over the configuration.
    Provisioned(Box<Commissioning>),
    /// What the configuration has said. It stands in where that no longer says anything.
    Remembered(Box<Commissioning>),
    /// When the countdown to a manual call began, for as long as it runs.
    Countdown(Option<Moment>),
    /// The last known place (S19).
    Location(Box<Location>),
    /// What was learnt of the mounting.
    Mounting(Mounting),
    /// What a restart has to resume (C35).
    Emergency(Option<Box<Emergency>>),
    /// Incidents whose MSD was unsent when a run that could not read them saved its own emergency.
    Displaced(Vec<Incident>),
    /// The MSDs that wait to go by SMS, oldest first.
    MsdQueue(Vec<QueuedMsd>),
    /// Lines that are still active and have been acted on.
    Latches(Latches),
    /// The terminal's own.
    Terminal(terminal::State),
    /// The hours of driving and the near misses.
    Driving(Driving),
}

/// All that an MSD says of the vehicle's place, at one moment.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Location {
    /// The last known, however old.
    pub position: Option<Fix>,
    /// It was current and precise.
    pub trusted: bool,
    /// The last fix in motion, whose course stands while the vehicle does (D5).
    pub heading: Option<Fix>,
    /// N1 and N2, as far as they are known.
    pub recent: Vec<Fix>,
}

/// What crash detection has been through, in the unit's life.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Driving {
    /// In motion by the satellites, with no fault of the sensor.
    pub hours: f64,
    /// Accidents that the sensor has reported, whether they were called or refused.
    pub crashes: u32,
    /// Impacts that reached two thirds of a threshold and no more.
    pub near_misses: u32,
    /// The same by their velocity change, rounded down.
    pub near_misses_by_kmh: BTreeMap<u8, u32>,
    /// The largest severity index among them.
    pub nearest_asi15: f32,
}

/// A fired airbag or a jammed button stays active, and must not call again at each start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Latches {
    /// The button has been acted on, and not released since.
    pub sos: bool,
    /// Likewise the crash signal.
    pub airbag: bool,
}

/// What the database held at start.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Saved {
    /// At most one of each kind.
    pub documents: Vec<Document>,
    /// The parameters that were set at run time.
    pub parameters: Vec<Setting>,
    /// Oldest first.
    pub crashes: Vec<CrashRecord>,
}
