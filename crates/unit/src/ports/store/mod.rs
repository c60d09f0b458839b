//! What the unit keeps on disk, apart from the outbox.
//!
//! The serialised form of these types is the stored format. A new field needs a default.

pub mod terminal;

use serde::{Deserialize, Serialize};

pub use crate::call_back::Checkpoint;
pub use crate::incident::Incident;
pub use crate::inputs::Latches;
pub use crate::msd_queue::QueuedMsd;
pub use crate::navigation::Location;
use crate::parameters::{Change, Setting};
use crate::ports::motion::Mounting;
pub use crate::recorder::{CrashRecord, Track};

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
    /// The last known place (S19).
    Location(Box<Location>),
    /// What was learnt of the mounting.
    Mounting(Mounting),
    /// What a restart has to resume (C35).
    Emergency(Option<Box<Emergency>>),
    /// Q5.
    MsdQueue(Vec<QueuedMsd>),
    /// Lines that are still active and have been acted on.
    Latches(Latches),
    /// The terminal's own.
    Terminal(terminal::State),
}

/// An emergency, from its trigger until the unit leaves the network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Emergency {
    pub(crate) incident: Incident,
    pub(crate) stage: Stage,
}

impl Emergency {
    /// Its first MSD has been neither acknowledged nor queued.
    pub fn has_unsent_msd(&self) -> bool {
        !self.incident.first_is_settled()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stage {
    /// Since this time of the system's clock.
    Calling(Option<jiff::Timestamp>),
    AwaitingCallBack(Checkpoint),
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
