//! What the terminal keeps across a restart, apart from the outbox.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::access::StoredCode;
use super::firmware;

/// The terminal's saved state. A field that is missing takes its default.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    version: u32,
    /// Fingerprints of the latest messages, oldest first.
    pub(super) handled_sms: VecDeque<u64>,
    /// Since the last right one.
    pub(super) wrong_codes: u32,
    pub(super) odometer_m: u64,
    pub(super) commanded: Commanded,
    pub(super) firmware: Box<firmware::Saved>,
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

impl fmt::Debug for State {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("State").finish_non_exhaustive()
    }
}

/// What commands change. A change that cannot be saved is undone.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Commanded {
    pub code: Option<StoredCode>,
    /// Parameters that the platform added, by their code. The unit only keeps them.
    pub added: BTreeMap<u16, Added>,
    /// Bit 0 is output 1.
    pub outputs: u8,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Added {
    /// In bytes.
    pub capacity: usize,
    pub value: Vec<u8>,
}
