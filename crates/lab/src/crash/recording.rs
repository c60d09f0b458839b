//! A series of acceleration samples in the vehicle's axes.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;

use super::read::{Hints, Reader};

/// No sensor that is of any use leaves this long between samples.
pub const GAP: Duration = Duration::from_millis(100);

/// One reading of the accelerometer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// From the first sample.
    pub time: Duration,
    /// In m/s²: x forward, y left, z up, gravity included.
    pub acceleration: [f32; 3],
}

/// Samples in order of time.
#[derive(Debug, Clone, PartialEq)]
pub struct Recording {
    pub samples: Vec<Sample>,
}

/// The usual time between samples, whatever gaps there are.
pub fn usual_step(samples: &[Sample]) -> Duration {
    let mut steps = Vec::from_iter(samples.windows(2).map(|pair| pair[1].time - pair[0].time));
    steps.sort_unstable();
    let median = steps.get(steps.len() / 2).copied().unwrap_or(GAP);
    // Of samples that are stamped in bursts, most steps are far shorter than the sensor's.
    steps.retain(|&step| step <= GAP);
    let mean = steps.iter().sum::<Duration>() / steps.len().max(1) as u32;
    if mean > 2 * median { mean } else { median }
}

impl Recording {
    /// Reads all of a recording, in whatever form it is.
    pub fn read(path: &Path, hints: &Hints) -> Result<Self> {
        let samples = Reader::open(path, hints)?.collect::<Result<_>>()?;
        Ok(Self { samples })
    }

    pub fn duration(&self) -> Duration {
        self.samples.last().map_or(Duration::ZERO, |last| last.time)
    }

    pub fn period(&self) -> Duration {
        usual_step(&self.samples)
    }

    pub fn rate_hz(&self) -> f64 {
        1.0 / self.period().as_secs_f64()
    }

    /// Interpolated to even steps. Gaps are cut out, since bridging one would invent motion.
    pub fn resampled(&self, rate_hz: f64) -> Self {
        let mut samples = Vec::new();
        let mut start = Duration::ZERO;
        let period = self.period();
        for pair in self.samples.windows(2) {
            let step = pair[1].time - pair[0].time;
            let step = if step > GAP { period } else { step };
            loop {
                let time = Duration::from_secs_f64(samples.len() as f64 / rate_hz);
                if time > start + step || step.is_zero() {
                    break;
                }
                let share = time.saturating_sub(start).div_duration_f32(step);
                let acceleration = std::array::from_fn(|axis| {
                    pair[0].acceleration[axis] * (1.0 - share) + pair[1].acceleration[axis] * share
                });
                samples.push(Sample { time, acceleration });
            }
            start += step;
        }
        Self { samples }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resampling_interpolates_and_cuts_out_gaps() {
        let samples = [(0, 0.0), (2, 4.0), (4, 0.0), (9000, 2.0)].map(|(milliseconds, x)| Sample {
            time: Duration::from_millis(milliseconds),
            acceleration: [x, 0.0, 0.0],
        });
        let samples = samples.into();
        let even = Recording { samples }.resampled(1000.0);
        let x: Vec<_> = even.samples.iter().map(|s| s.acceleration[0]).collect();
        assert_eq!(x, [0.0, 2.0, 4.0, 2.0, 0.0, 1.0, 2.0]);
        assert_eq!(even.duration(), Duration::from_millis(6));
    }
}
