//! How long a unit that is otherwise silent tries to deliver emergency data (Q2).
//!
//! A platform that is out of reach must not keep the radio on until the battery is flat.

use std::time::Duration;

use crate::Mode;
use crate::context::Context;
use crate::parameters::{INT_MEM_TRANSMIT_ATTEMPTS, INT_MEM_TRANSMIT_INTERVAL};
use crate::timer::TerminalTimer;

const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(600);

#[derive(Clone, Default)]
pub(super) struct UploadRetry {
    phase: Phase,
    attempts: u32,
}

#[derive(Default, Clone, Copy)]
enum Phase {
    #[default]
    Idle,
    /// A 2G module has no data during a call, so that time does not count.
    DuringCall,
    Trying,
    Pausing,
}

impl UploadRetry {
    /// Returns true when an attempt begins.
    pub fn advance(&mut self, has_data: bool, context: &mut Context) -> bool {
        let timer = TerminalTimer::UploadRetry;
        let may_try = self.attempts <= context.parameters.get(INT_MEM_TRANSMIT_ATTEMPTS);
        let before = self.attempts;
        self.phase = match self.phase {
            _ if !has_data => Phase::Idle,
            _ if context.mode == Mode::EmergencyCall => {
                self.attempts = 0;
                Phase::DuringCall
            }
            Phase::Trying | Phase::Pausing if context.timers.is_running(timer) => self.phase,
            Phase::Trying => {
                context.start(timer, context.parameters.get(INT_MEM_TRANSMIT_INTERVAL));
                Phase::Pausing
            }
            _ if may_try => {
                self.attempts += 1;
                context.start(timer, ATTEMPT_TIMEOUT);
                Phase::Trying
            }
            _ => Phase::Idle,
        };
        if matches!(self.phase, Phase::Idle | Phase::DuringCall) {
            context.timers.stop(timer);
        }
        self.attempts > before
    }

    pub fn is_trying(&self) -> bool {
        matches!(self.phase, Phase::Trying | Phase::DuringCall)
    }
}
