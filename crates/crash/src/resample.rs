//! From samples at any rate, with jitter, gaps and glitches, to one tick a millisecond.

use core::time::Duration;

use glam::Vec3A;

use crate::{GRAVITY, TICK_SECONDS, exceeds};

/// Beyond any sensor in a vehicle; it keeps the arithmetic finite.
const LARGEST_READING: f32 = 2000.0 * GRAVITY;
/// A sample is wild if it alone changes the velocity by more than this, in mm/s (4 km/h),
const WILD_IMPULSE: f32 = 1100.0;
/// and is this many times as large as both of its neighbours.
const WILD_RATIO: f32 = 6.0;
/// In milliseconds. A crash could pass unseen between slower samples.
const LONGEST_PERIOD: f32 = 100.0;

/// The reading of one millisecond, in the sensor's axes.
#[derive(Clone, Copy)]
pub(crate) struct Tick {
    pub reading: Vec3A,
    /// What the jumps between samples would add to the variance of the velocity, in (m/s)², if
    /// they were noise.
    pub roughness: f32,
}

/// Times are in milliseconds.
pub(crate) struct Resampler {
    period: f32,
    last: Option<Vec3A>,
    /// A sample that may be wild, and its interval, until the next one tells.
    suspect: Option<(f32, Vec3A)>,
    /// From the last sample to the next tick.
    due: f32,
    sum: Vec3A,
    count: u32,
    roughness: f32,
}

impl Resampler {
    pub fn new(period: Duration) -> Self {
        Self {
            period: milliseconds(period).min(LONGEST_PERIOD),
            last: None,
            suspect: None,
            due: 1.0,
            sum: Vec3A::ZERO,
            count: 0,
            roughness: 0.0,
        }
    }

    /// The time between samples lately.
    pub fn period(&self) -> f32 {
        self.period
    }

    pub fn last(&self) -> Option<Vec3A> {
        self.last
    }

    #[inline]
    pub fn push(&mut self, interval: Duration, sample: Vec3A, emit: impl FnMut(Tick, f32)) {
        let mut interval = milliseconds(interval);
        if interval > 3.0 * self.period + 2.0 {
            // A gap is cut out: a line across it would stretch a knock into a crash.
            interval = (1.5 * self.period + 0.01).min(LONGEST_PERIOD);
        }
        self.period += (interval - self.period) / 8.0;
        // Written so that a NaN is not ordinary.
        let ordinary = sample.length_squared() < (WILD_RATIO * GRAVITY) * (WILD_RATIO * GRAVITY);
        match self.last {
            Some(last) if ordinary && self.suspect.is_none() => {
                self.advance(interval, last, sample, emit);
            }
            _ => self.push_with_care(interval, sample, emit),
        }
    }

    #[cold]
    fn push_with_care(&mut self, interval: f32, sample: Vec3A, mut emit: impl FnMut(Tick, f32)) {
        let limit = Vec3A::splat(LARGEST_READING);
        let sample = (!sample.is_nan()).then(|| sample.clamp(-limit, limit));
        let Some(sample) = sample.or(self.last) else {
            return;
        };
        let Some(mut last) = self.last else {
            // With no neighbour to vouch for it, a large first sample is left out.
            if sample.length() * self.period <= WILD_IMPULSE || self.suspect.is_some() {
                self.suspect = None;
                self.advance(1.0, sample, sample, emit);
            } else {
                self.suspect = Some((interval, sample));
            }
            return;
        };
        if let Some((interval, suspect)) = self.suspect.take() {
            let wild = exceeds(suspect, WILD_RATIO * sample.length());
            let believed = if wild { last.midpoint(sample) } else { suspect };
            self.advance(interval, last, believed, &mut emit);
            last = believed;
        }
        let stands_out = exceeds(sample, WILD_RATIO * last.length());
        if stands_out && sample.length() * self.period > WILD_IMPULSE {
            self.suspect = Some((interval, sample));
        } else {
            self.advance(interval, last, sample, emit);
        }
    }

    /// Interpolates between slow samples and averages fast ones.
    #[inline(always)]
    fn advance(
        &mut self,
        interval: f32,
        last: Vec3A,
        next: Vec3A,
        mut emit: impl FnMut(Tick, f32),
    ) {
        let jump = next - last;
        self.last = Some(next);
        self.roughness += (jump * interval).length_squared();
        self.sum += next;
        self.count += 1;
        while self.due <= interval {
            let reading = if self.count > 1 {
                self.sum / self.count as f32
            } else {
                last + jump * (self.due / interval)
            };
            // The jumps of white noise have twice the variance of its samples.
            let roughness = self.roughness * (TICK_SECONDS * TICK_SECONDS / 2.0);
            emit(Tick { reading, roughness }, self.period);
            (self.sum, self.count, self.roughness) = (Vec3A::ZERO, 0, 0.0);
            self.due += 1.0;
        }
        self.due -= interval;
    }
}

/// Anything from a second on is a gap, and its length does not matter.
fn milliseconds(duration: Duration) -> f32 {
    match duration.as_secs() {
        0 => duration.subsec_nanos() as f32 / 1e6,
        _ => 1000.0,
    }
}
