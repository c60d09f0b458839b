//! How the entries of a unit's event log are shown.

use crate::observation::Lane;

/// Whom an entry is about.
pub fn lane(kind: &str) -> Lane {
    match kind {
        "sos" | "crash_signal" | "ignition" | "power" | "crash" | "crash_update" => Lane::Vehicle,
        "network" | "dialling" | "attempt_failed" | "connected" | "dtmf" | "call_ended"
        | "msd_sent" => Lane::Module,
        "msd_received" | "msd_acknowledged" => Lane::AnsweringPoint,
        "platform" | "command" | "command_refused" | "message" | "uploaded" => Lane::Platform,
        _ => Lane::Unit,
    }
}

/// Its label in the chart, and whether it is trouble.
pub fn mark(kind: &str, detail: &str) -> (Option<String>, bool) {
    let (text, is_trouble) = match kind {
        "sos" => ("SOS", false),
        "crash" => ("crash detected", false),
        "crash_signal" => ("crash signal", false),
        "mode" if detail != "emergency_call" => return (None, false),
        "mode" => ("emergency", false),
        "started" => ("started", false),
        "test_started" => ("test", false),
        "dialling" => ("dials", false),
        "connected" => ("connected", false),
        "call_ended" => ("ended", false),
        "call_resumed" => ("resumes", false),
        "msd_sending" => ("sends MSD", false),
        "msd_received" => ("ACK", false),
        "msd_acknowledged" => ("AL-ACK", false),
        "msd_queued" => ("queues MSD", false),
        "msd_sent" => ("MSD by SMS", false),
        "command" => ("command", false),
        "uploaded" => ("uploaded", false),
        "fault" => ("fault", true),
        "attempt_failed" => ("attempt fails", true),
        "call_refused" | "test_refused" | "command_refused" => ("refused", true),
        "msd_failed" => ("MSD fails", true),
        "msd_given_up" => ("MSD given up", true),
        "record_lost" => ("record lost", true),
        _ => return (None, false),
    };
    (Some(text.into()), is_trouble)
}

pub fn utc(time: jiff::Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
}
