//! Tells a level that has settled from a contact that bounces. Pure.

use std::time::Duration;

/// Times are those of one monotonic clock.
pub struct Debouncer {
    period: Duration,
    settled: Option<bool>,
    /// The line's level, and since when it has had it.
    current: Option<(bool, Duration)>,
}

impl Debouncer {
    pub fn new(period: Duration) -> Self {
        Self {
            period,
            settled: None,
            current: None,
        }
    }

    /// The line has this level at this time. Gives the level that had settled by then, if it is new.
    ///
    /// Edges carry the kernel's times, so a pulse counts even if it is over before it is read.
    pub fn observe(&mut self, level: bool, at: Duration) -> Option<bool> {
        let is_due = self.deadline().is_some_and(|deadline| deadline <= at);
        let held = self.current.map(|(held, _)| held);
        if held != Some(level) {
            self.current = Some((level, at));
        }
        held.filter(|_| is_due).inspect(|_| self.settled = held)
    }

    /// When the line will have settled at a new level, if it stays as it is.
    pub fn deadline(&self) -> Option<Duration> {
        let (level, since) = self.current?;
        (self.settled != Some(level)).then_some(since + self.period)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The levels that settle, and when that was noticed.
    fn settle(observations: &[(bool, u64)]) -> Vec<(bool, u64)> {
        let mut debouncer = Debouncer::new(Duration::from_millis(20));
        let observe =
            |&(level, at)| Some((debouncer.observe(level, Duration::from_millis(at))?, at));
        observations.iter().filter_map(observe).collect()
    }

    #[test]
    fn a_bouncing_press_is_one_press() {
        let press = [
            (true, 100),
            (false, 102),
            (true, 105),
            (true, 124),
            (true, 125),
        ];
        let seen = settle(&[&[(false, 0), (false, 20)], &press[..], &[(true, 900)]].concat());
        assert_eq!(seen, [(false, 20), (true, 125)]);
    }

    #[test]
    fn a_spike_is_nothing() {
        let seen = settle(&[
            (false, 0),
            (false, 20),
            (true, 50),
            (false, 69),
            (false, 500),
        ]);
        assert_eq!(seen, [(false, 20)]);
    }

    #[test]
    fn a_pulse_that_is_read_late_still_counts() {
        let seen = settle(&[(false, 0), (true, 50), (false, 70), (false, 500)]);
        assert_eq!(seen, [(false, 50), (true, 70), (false, 500)]);
    }
}
