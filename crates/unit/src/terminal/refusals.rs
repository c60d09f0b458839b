//! A stranger can cause refusals at will, and must neither flush the event log nor run up a bill.

use std::time::Duration;

use super::rate_limiter::{Limit, RateLimiter};
use crate::context::Context;

const LOGGED: Limit = Limit(30, Duration::from_secs(600));

#[derive(Clone, Default)]
pub(super) struct RefusalLog(RateLimiter);

impl RefusalLog {
    /// Logs a refusal and returns true, unless there has been a flood of them.
    pub fn log(&mut self, mut text: String, context: &mut Context) -> bool {
        let now = context.now.uptime;
        let Some(left) = self.0.take(LOGGED, now) else {
            return false;
        };
        if left == 0 {
            let seconds = self.0.renewed_at.since(now).as_secs();
            text += &format!("; further refusals are not logged for {seconds} s");
        }
        context.log("command_refused", text);
        true
    }
}
