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
    /// The squares of the jumps between samples times their intervals, in (mm/s)².
    pub jumps: Vec3A,
}

/// What jumps would add to the variance of the velocity, in (m/s)², if they were noise.
pub(crate) fn roughness(jumps: Vec3A) -> f32 {
    // The jumps of white noise have twice the variance of its samples.
    jumps.element_sum() * (TICK_SECONDS * TICK_SECONDS / 2.0)
}

#[derive(Clone, Copy)]
enum State {
    Empty,
    /// The first sample was large, and has been left out.
    Wary,
    Running,
    /// A sample that may be wild, and its interval, until the next one tells.
    Suspecting(f32, [f32; 3]),
}

/// Times are in milliseconds.
pub(crate) struct Resampler {
    period: f32,
    nominal_period: f32,
    state: State,
    last: Vec3A,
    /// From the last sample to the next tick.
    due: f32,
    sum: Vec3A,
    count: u32,
    jumps: Vec3A,
}

impl Resampler {
    pub fn new(period: Duration) -> Self {
        let period = milliseconds(period).min(LONGEST_PERIOD);
        Self {
            period,
            nominal_period: period,
            state: State::Empty,
            last: Vec3A::ZERO,
            due: 1.0,
            sum: Vec3A::ZERO,
            count: 0,
            jumps: Vec3A::ZERO,
        }
    }

    /// The time between samples lately.
    pub fn period(&self) -> f32 {
        self.period
    }

    pub fn last(&self) -> Option<Vec3A> {
        (!matches!(self.state, State::Empty | State::Wary)).then_some(self.last)
    }

    #[inline(always)]
    pub fn push(&mut self, interval: Duration, sample: Vec3A, emit: impl FnMut(Tick, f32)) {
        let mut interval = milliseconds(interval);
        // Samples that are stamped in bursts pull the period down, which must not make all a gap.
        if interval > 3.0 * self.period + 2.0 && interval > 3.0 * self.nominal_period + 2.0 {
            // A gap is cut out: a line across it would stretch a knock into a crash.
            interval = (1.5 * self.period.max(self.nominal_period) + 0.01).min(LONGEST_PERIOD);
        }
        self.period += (interval - self.period) / 8.0;
        // Written so that a NaN is not ordinary.
        let ordinary = || sample.abs().cmplt(Vec3A::splat(WILD_RATIO * GRAVITY)).all();
        if matches!(self.state, State::Running) && ordinary() {
            self.advance(interval, sample, emit);
        } else {
            self.push_with_care(interval, sample, emit);
        }
    }

    #[cold]
    fn push_with_care(&mut self, interval: f32, sample: Vec3A, mut emit: impl FnMut(Tick, f32)) {
        let limit = Vec3A::splat(LARGEST_READING);
        let sample = (!sample.is_nan()).then(|| sample.clamp(-limit, limit));
        let Some(sample) = sample.or(self.last()) else {
            return;
        };
        let is_large = sample.length() * self.period > WILD_IMPULSE;
        match core::mem::replace(&mut self.state, State::Running) {
            // No neighbour vouches for it.
            State::Empty if is_large => {
                self.state = State::Wary;
                return;
            }
            State::Empty | State::Wary => {
                self.last = sample;
                return self.advance(1.0, sample, emit);
            }
            State::Suspecting(interval, suspect) => {
                let suspect = Vec3A::from(suspect);
                let wild = exceeds(suspect, WILD_RATIO * sample.length());
                let believed = if wild {
                    self.last.midpoint(sample)
                } else {
                    suspect
                };
                self.advance(interval, believed, &mut emit);
            }
            State::Running => {}
        }
        if is_large && exceeds(sample, WILD_RATIO * self.last.length()) {
            self.state = State::Suspecting(interval, sample.into());
        } else {
            self.advance(interval, sample, emit);
        }
    }

    /// Interpolates between slow samples and averages fast ones.
    #[inline(always)]
    fn advance(&mut self, interval: f32, next: Vec3A, mut emit: impl FnMut(Tick, f32)) {
        let last = core::mem::replace(&mut self.last, next);
        let jump = next - last;
        self.jumps += (jump * interval) * (jump * interval);
        self.sum += next;
        self.count += 1;
        while self.due <= interval {
            let reading = if self.count > 1 {
                self.sum / self.count as f32
            } else {
                last + jump * (self.due / interval)
            };
            let jumps = self.jumps;
            (self.sum, self.count, self.jumps) = (Vec3A::ZERO, 0, Vec3A::ZERO);
            emit(Tick { reading, jumps }, self.period);
            self.due += 1.0;
        }
        self.due -= interval;
    }
}

/// Anything from a second on is a gap, and its length does not matter.
#[inline]
fn milliseconds(duration: Duration) -> f32 {
    match duration.as_secs() {
        0 => duration.subsec_nanos() as f32 / 1e6,
        _ => 1000.0,
    }
}
