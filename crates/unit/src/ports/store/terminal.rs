//! What the terminal keeps across a restart, apart from the outbox.
//!
//! The serialised form of these records is the stored format. A new field needs a default.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ports::update::{ObjectId, Version};

/// The terminal's saved state. A field that is missing takes its default.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    version: u32,
    /// Fingerprints of the latest messages, oldest first.
    pub(crate) handled_sms: VecDeque<u64>,
    /// Since the last right one.
    pub(crate) wrong_codes: u32,
    pub(crate) odometer_m: u64,
    /// The platform's settings.
    pub commanded: Commanded,
    pub(crate) firmware: Box<Firmware>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            version: 1,
            handled_sms: VecDeque::new(),
            wrong_codes: 0,
            odometer_m: 0,
            commanded: Commanded::default(),
            firmware: Box::default(),
        }
    }
}

/// Shows nothing, since the digest of a short code can be reversed.
impl fmt::Debug for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("State").finish_non_exhaustive()
    }
}

/// What commands change. A change that cannot be saved is undone.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Commanded {
    pub(crate) code: Option<StoredCode>,
    /// Parameters that the platform added, by their code. The unit only keeps them.
    pub(crate) added: BTreeMap<u16, Added>,
    /// Bit 0 is output 1.
    pub(crate) outputs: u8,
}

/// An authorisation code. The database never holds the code itself.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredCode {
    pub salt: u64,
    pub digest: [u8; 32],
    /// The factory code of that time. A new one takes over, which is how a lost code is replaced.
    pub replaces: Option<[u8; 32]>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Added {
    /// In bytes.
    pub capacity: usize,
    pub value: Vec<u8>,
}

/// The firmware service's part, which also outlives an update.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Firmware {
    pub verdicts: Verdicts,
    pub history: History,
}

/// The results of the latest objects, newest first.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Verdicts(pub VecDeque<Verdict>);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub object: ObjectId,
    /// The number and the checksum of the part that it answered.
    pub part: (u16, u16),
    pub result: u8,
}

/// Which slot is good, and how far an update has come.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct History {
    /// Any other slot is on trial.
    pub good_slot: Option<String>,
    /// Those under the good software, which are not held against the new.
    pub known_faults: Option<BTreeSet<String>>,
    /// What the good software could do for a call, and the new must too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub abilities: Option<BTreeSet<String>>,
    pub update: Option<Update>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Update {
    pub version: Version,
    pub old_slot: String,
    pub stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stage {
    Installed,
    Rebooted,
    MarkedBad,
    RebootedBack,
    /// Until the platform has been told.
    Over(Outcome),
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Running,
    NotStarted,
    FailedSelfTest,
}
