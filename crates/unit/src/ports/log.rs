//! The event log.

use std::borrow::Cow;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// A line of the event log.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogEntry {
    /// UTC, if it was known.
    pub time: Option<Timestamp>,
    /// What scripts match on.
    pub kind: Cow<'static, str>,
    /// For people. Its wording may change.
    pub detail: String,
}

impl LogEntry {
    /// Those that this release writes. Each keeps its name.
    pub const KINDS: &[&str] = &[
        "started",
        "stopped",
        "mode",
        "ignition",
        "power",
        "network",
        "module_reset",
        "mounting",
        "configuration",
        "fault",
        "warning",
        "recovered",
        "sos",
        "countdown",
        "crash",
        "crash_update",
        "crash_signal",
        "call_refused",
        "cancel_refused",
        "dialling",
        "attempt_failed",
        "connected",
        "dtmf",
        "call_ended",
        "call_over",
        "call_resumed",
        "call_back_over",
        "msd_sending",
        "msd_received",
        "msd_acknowledged",
        "msd_failed",
        "msd_queued",
        "msd_sent",
        "msd_given_up",
        "msd",
        "test_started",
        "test_step",
        "test_over",
        "test_refused",
        "uploaded",
        "record_lost",
        "platform",
        "command",
        "command_refused",
        "parameter",
        "message",
        "outbox",
        "update",
    ];
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_manual_lists_every_kind_and_no_other() {
        let page = include_str!("../../../../docs/behaviour.md");
        let (_, table) = page.split_once("| About | Kinds |").unwrap();
        let listed = BTreeSet::from_iter(table.split('`').skip(1).step_by(2));
        assert_eq!(listed, LogEntry::KINDS.iter().copied().collect());
    }
}
