//! The time between samples, from timestamps that may be missing, bunched or stepped.

use std::time::Duration;

/// The rate is measured over this long.
const SPAN: Duration = Duration::from_secs(2);
/// A measurement is believed when the next one agrees to this share. A stall spoils only one.
const AGREEMENT: f64 = 0.03;

pub struct Pace {
    period: Duration,
    /// In nanoseconds.
    last_stamp: Option<i64>,
    span_start: Option<Duration>,
    span_samples: u32,
    last_measured: Duration,
}

impl Pace {
    /// Oscillators are off by several per cent, so `rate_hz` is only a start.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            period: Duration::from_secs_f64(1.0 / rate_hz.clamp(0.1, 1e5)),
            last_stamp: None,
            span_start: None,
            span_samples: 0,
            last_measured: Duration::ZERO,
        }
    }

    pub fn period(&self) -> Duration {
        self.period
    }

    /// The time between this sample and the one before it.
    pub fn interval(&mut self, stamp: Option<i64>) -> Duration {
        self.span_samples = self.span_samples.saturating_add(1);
        let stamp = stamp.filter(|&stamp| stamp > 0);
        let last = std::mem::replace(&mut self.last_stamp, stamp);
        let step = stamp
            .zip(last)
            .and_then(|(stamp, last)| u64::try_from(stamp - last).ok());
        // A driver that empties a FIFO may stamp all of it at once.
        let step = step
            .map(Duration::from_nanos)
            .filter(|&step| step > self.period / 4);
        step.unwrap_or(self.period)
    }

    /// `arrival` is on any steady clock; it stands in for missing timestamps.
    pub fn end_batch(&mut self, arrival: Duration) {
        let stamp = self
            .last_stamp
            .map(|stamp| Duration::from_nanos(stamp.unsigned_abs()));
        let now = stamp.unwrap_or(arrival);
        match self.span_start.and_then(|start| now.checked_sub(start)) {
            Some(span) if span < SPAN => return,
            Some(span) => {
                let measured = span / self.span_samples.max(1);
                if measured.abs_diff(self.last_measured) < measured.mul_f64(AGREEMENT) {
                    self.period = (measured + self.last_measured) / 2;
                }
                self.last_measured = measured;
            }
            None => {}
        }
        (self.span_start, self.span_samples) = (Some(now), 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLISECOND: Duration = Duration::from_millis(1);

    /// Batches of 20 from a sensor that claims 1 kHz. Returns the intervals of the last.
    fn play(
        pace: &mut Pace,
        batches: u32,
        arrival: impl Fn(u32) -> Duration,
        stamp: impl Fn(u32) -> Option<i64>,
    ) -> Vec<Duration> {
        let mut intervals = Vec::new();
        for batch in 1..=batches {
            intervals = (0..20)
                .map(|index| pace.interval(stamp(batch * 20 + index)))
                .collect();
            pace.end_batch(arrival(batch));
        }
        intervals
    }

    #[test]
    fn without_timestamps_the_true_rate_is_measured() {
        for stamp in [None, Some(0)] {
            let mut pace = Pace::new(1000.0);
            let intervals = play(&mut pace, 300, |batch| batch * 22 * MILLISECOND, |_| stamp);
            assert_eq!(intervals, [Duration::from_micros(1100); 20]);
        }
    }

    #[test]
    fn a_stall_is_not_taken_for_a_slower_sensor() {
        for batches in (100..600).step_by(50) {
            let mut pace = Pace::new(1000.0);
            let arrival = |batch| (batch * 20 + if batch > 150 { 900 } else { 0 }) * MILLISECOND;
            play(&mut pace, batches, arrival, |_| None);
            assert_eq!(pace.period(), MILLISECOND);
        }
    }

    #[test]
    fn samples_that_share_a_timestamp_are_spread_out() {
        let stamp = |index| Some(i64::from(index / 20) * 20_000_000);
        let intervals = play(&mut Pace::new(1000.0), 300, |_| Duration::ZERO, stamp);
        assert_eq!(intervals[1..], [MILLISECOND; 19]);
    }

    #[test]
    fn a_clock_that_steps_back_costs_nothing() {
        let mut pace = Pace::new(1000.0);
        let intervals =
            [i64::MAX - 900_000, i64::MAX, 5, 1_200_005].map(|stamp| pace.interval(Some(stamp)));
        assert_eq!(
            intervals,
            [1000, 900, 1000, 1200].map(Duration::from_micros)
        );
    }
}
