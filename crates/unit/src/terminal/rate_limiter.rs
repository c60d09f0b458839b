//! How often something may happen.

use std::fmt;
use std::time::Duration;

use crate::Uptime;

/// So many in a window of time, which opens with the first of them.
#[derive(Clone, Copy)]
pub(super) struct Limit(pub u32, pub Duration);

/// Why the next is refused.
impl fmt::Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "more than {} have come in {} s",
            self.0,
            self.1.as_secs()
        )
    }
}

/// What has been used of a [`Limit`].
#[derive(Clone, Default)]
pub(super) struct RateLimiter {
    used: u32,
    pub renewed_at: Uptime,
}

impl RateLimiter {
    /// Uses one, and returns how many are left; `None` if there was none.
    pub fn take(&mut self, Limit(max, window): Limit, now: Uptime) -> Option<u32> {
        if now >= self.renewed_at {
            (self.used, self.renewed_at) = (0, now + window);
        }
        self.used = self.used.saturating_add(1);
        max.checked_sub(self.used)
    }
}
