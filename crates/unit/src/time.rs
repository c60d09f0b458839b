//! Time, which the unit is told and never reads.

use std::ops::{Add, AddAssign};
use std::time::Duration;

use jiff::Timestamp;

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

/// Tells one boot of the system from every other, so that a stored [`Uptime`] can be compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct BootId(pub u64);

/// The clocks, as the shell read them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Now {
    /// What timers run on.
    pub uptime: Uptime,
    /// The system's clock, only if it is synchronised or comes from a real-time clock.
    pub wall: Option<Timestamp>,
}
