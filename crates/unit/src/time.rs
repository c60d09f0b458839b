//! The clock that all timers run on.

use std::ops::{Add, AddAssign};
use std::time::Duration;

/// Time since boot, suspend included. It never steps, whatever happens to the wall clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Uptime(pub Duration);

impl Uptime {
    /// The time that has passed since `earlier`, or zero if that is still to come.
    pub fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

impl Add<Duration> for Uptime {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }
}

impl AddAssign<Duration> for Uptime {
    fn add_assign(&mut self, duration: Duration) {
        *self = *self + duration;
    }
}
