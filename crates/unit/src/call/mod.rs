//! What an emergency call and a test call have in common.

mod connection;
mod line;

pub(crate) use connection::{Connection, End, Input, abort_transfer};
pub(crate) use line::Line;

use crate::ports::audio::Prompt;

/// How far a call has come, as the occupants see it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum CallPhase {
    /// Not connected yet, or again.
    Dialling,
    /// The in-band modem has the line.
    SendingData,
    /// The occupants can speak.
    Voice,
}

impl CallPhase {
    pub(crate) fn prompt(self) -> Prompt {
        match self {
            Self::Dialling => Prompt::Dialling,
            Self::SendingData => Prompt::SendingData,
            Self::Voice => Prompt::Connected,
        }
    }
}
