//! How long a unit that is otherwise silent tries to deliver emergency data (Q2).
//!
//! A platform that is out of reach must not keep the radio on until the battery is flat.

use std::time::Duration;

use super::Context;
use crate::parameters::{INT_MEM_TRANSMIT_ATTEMPTS, INT_MEM_TRANSMIT_INTERVAL};
use crate::{Mode, Uptime};

const ATTEMPT_LASTS: Duration = Duration::from_secs(600);

#[derive(Default)]
pub(super) struct Effort {
    phase: Phase,
    attempts: u32,
}

#[derive(Default, Clone, Copy)]
enum Phase {
    #[default]
    Idle,
    /// A 2G module has no data during a call, so that time does not count.
    DuringCall,
    Trying(Uptime),
    Resting(Uptime),
}

impl Effort {
    /// Returns true when an attempt begins.
    pub fn advance(&mut self, has_data: bool, context: &Context) -> bool {
        let Context {
            now, parameters, ..
        } = *context;
        let may_try = self.attempts <= parameters.get(INT_MEM_TRANSMIT_ATTEMPTS);
        let before = self.attempts;
        self.phase = match self.phase {
            _ if !has_data => Phase::Idle,
            _ if context.mode == Mode::EmergencyCall => {
                self.attempts = 0;
                Phase::DuringCall
            }
            Phase::Trying(until) | Phase::Resting(until) if now < until => self.phase,
            Phase::Trying(_) => Phase::Resting(now + parameters.get(INT_MEM_TRANSMIT_INTERVAL)),
            _ if may_try => {
                self.attempts += 1;
                Phase::Trying(now + ATTEMPT_LASTS)
            }
            _ => Phase::Idle,
        };
        self.attempts > before
    }

    pub fn is_trying(&self) -> bool {
        matches!(self.phase, Phase::Trying(_) | Phase::DuringCall)
    }

    pub fn deadline(&self) -> Option<Uptime> {
        match self.phase {
            Phase::Trying(until) | Phase::Resting(until) => Some(until),
            Phase::Idle | Phase::DuringCall => None,
        }
    }
}
