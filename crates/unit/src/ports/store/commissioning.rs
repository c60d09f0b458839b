//! What arms a unit, identifies it and guards its commands.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::terminal::StoredCode;
use crate::PhoneNumber;

/// As far as one source has given it. A field that is missing takes its default.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Commissioning {
    /// The unit is out of Passive mode.
    pub configured: bool,
    /// Factory values by name, as they would be typed.
    pub(crate) parameters: BTreeMap<String, String>,
    pub(crate) code: Option<StoredCode>,
    pub(crate) operator_numbers: Option<Vec<PhoneNumber>>,
    pub(crate) restrict_sms: bool,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<String>,
}

/// Shows nothing, since it holds secrets.
impl fmt::Debug for Commissioning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Commissioning")).finish_non_exhaustive()
    }
}
