//! The first configuration, in either way of GOST 33465 6.7.2.9.

use std::time::Duration;

use super::Terminal;
use crate::context::Context;
use crate::parameters::{SERVER_ADDRESS, UNIT_ID};
use crate::timer::TerminalTimer;

const CONFIGURATION_TIMEOUT: Duration = Duration::from_secs(300);

impl Terminal {
    /// It ends in [`Self::take_configuration_result`].
    pub fn start_configuration(&mut self, context: &mut Context) {
        self.is_configuring = true;
        context.start(TerminalTimer::Configuration, CONFIGURATION_TIMEOUT);
    }

    /// How a first configuration has just ended. The error is for the event log.
    pub fn take_configuration_result(&mut self) -> Option<Result<(), String>> {
        self.configuration_result.take()
    }

    /// A unit is configured once a platform has authorised it under an identifier (6.7.2.2).
    pub(super) fn advance_configuration(&mut self, context: &mut Context) {
        if !self.is_configuring {
            return;
        }
        let unit_id = context.parameters.get(UNIT_ID);
        let result = if self.connection.is_online_as(unit_id) && unit_id != 0 {
            Ok(())
        } else if context.timers.is_running(TerminalTimer::Configuration) {
            return;
        } else if context.parameters.get(SERVER_ADDRESS).is_none() {
            Err("no SERVER_ADDRESS was given".into())
        } else {
            let why = self.connection.last_error.clone();
            Err(why.unwrap_or_else(|| "no UNIT_ID was given".into()))
        };
        context.timers.stop(TerminalTimer::Configuration);
        (self.is_configuring, self.configuration_result) = (false, Some(result));
    }
}
