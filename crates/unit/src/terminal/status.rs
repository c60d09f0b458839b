//! What the terminal says of itself.

use super::Terminal;
use crate::context::Context;

/// The terminal's part of `eracallctl status`.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Status {
    /// `stopped`, `waiting`, `connecting`, `authorising` or `online`.
    pub connection: &'static str,
    /// Where it connects to, unless it is stopped.
    pub server: Option<String>,
    /// Why it is not online.
    pub last_error: Option<String>,
    /// Points are being made.
    pub tracking: bool,
    /// At the period of an emergency.
    pub emergency_tracking: bool,
    /// Guarded commands need a code.
    pub authorisation_code_set: bool,
    /// In the outbox.
    pub queued_points: u32,
    /// In the outbox.
    pub queued_emergency_records: u32,
    /// Driven while tracking was on.
    pub odometer_m: u64,
}

impl Terminal {
    pub fn status(&self, context: &Context) -> Status {
        let backlog = self.delivery.backlog();
        Status {
            connection: self.connection.session.status().name(),
            server: self.connection.server().map(ToString::to_string),
            last_error: self.connection.last_error.clone(),
            tracking: self.tracker.is_on(),
            emergency_tracking: self.tracker.is_emergency(context),
            authorisation_code_set: self.guard.has_code(&self.state),
            queued_points: backlog.tracking,
            queued_emergency_records: backlog.emergency,
            odometer_m: self.tracker.odometer_m(),
        }
    }
}
