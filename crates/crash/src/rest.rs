//! What the sensor reads at rest: gravity, and the sensor's own offset.
//!
//! The offset matters: on sensors of 100 g and more it can be several g.

use glam::Vec3A;

use crate::resample::Tick;
use crate::{BLOCK, BLOCK_SECONDS, GRAVITY, Millis, exceeds};

/// The ticks that wait at the start until the reading at rest is known.
pub(crate) const START_TICKS: usize = 500;
const START_PARTS: usize = 10;
/// Long enough for braking, bends and hills to average out.
const MEAN_SECONDS: f32 = 60.0;
const RECENT_SECONDS: f32 = 0.25;
/// Nearer than this to what the mounting predicts, the difference is driving and not an offset.
const AS_PREDICTED: f32 = 0.1 * GRAVITY;
/// A reading this far from rest is the new rest when it lasts longer than any manoeuvre.
const SHIFT: (f32, Millis) = (0.6 * GRAVITY, 8000);
/// Turning the unit over shifts it by 2 g. More than that is a fault that has come or gone.
const JUMP: (f32, Millis) = (2.2 * GRAVITY, 500);
/// Gravity and the tyres together give 1.5 g at most, whichever way the unit is turned.
const VIOLENT: f32 = 1.75 * GRAVITY;
/// An offset hides where gravity is, and turning the unit over moves the reading by 2 g.
const VIOLENT_WITH_OFFSET: f32 = 2.5 * GRAVITY;

pub(crate) fn could_be_gravity(reading: Vec3A) -> bool {
    exceeds(reading, 0.8 * GRAVITY) && !exceeds(reading, 1.2 * GRAVITY)
}

/// Whether a vehicle on its wheels, however it is driven, would give this reading.
pub(crate) fn is_level(reading: Vec3A, up: Vec3A) -> bool {
    let across = reading.reject_from_normalized(up);
    // Driving adds to gravity; tilting only turns it.
    let misfit_if_driven = (reading.dot(up) - GRAVITY).abs();
    let misfit_if_tilted = (reading.length() - GRAVITY).abs();
    let tilted = exceeds(across, 0.35 * GRAVITY) && misfit_if_tilted < misfit_if_driven;
    misfit_if_driven < 0.2 * GRAVITY && !exceeds(across, 1.1 * GRAVITY) && !tilted
}

/// The level that most of the ticks keep to, if there is one. A crash pulse among them is ignored.
fn steady_level(ticks: &[Tick]) -> Option<Vec3A> {
    let parts = ticks.get(..START_TICKS)?.chunks(START_TICKS / START_PARTS);
    let means: heapless::Vec<Vec3A, START_PARTS> = parts
        .map(|part| part.iter().map(|tick| tick.reading).sum::<Vec3A>() / part.len() as f32)
        .collect();
    let median = Vec3A::from_array(core::array::from_fn(|axis| {
        let mut values: [f32; START_PARTS] = core::array::from_fn(|part| means[part][axis]);
        values.sort_unstable_by(f32::total_cmp);
        values[START_PARTS / 2]
    }));
    let near = means
        .iter()
        .filter(|&&mean| !exceeds(mean - median, 0.6 * GRAVITY));
    (near.count() >= START_PARTS * 6 / 10).then_some(median)
}

/// In the sensor's axes.
#[derive(Default)]
pub(crate) struct Rest {
    /// What is subtracted from each reading.
    pub level: Vec3A,
    /// The long-term mean.
    pub mean: Vec3A,
    /// The short-term mean.
    pub recent: Vec3A,
    mean_seconds: f32,
    shifted_for: Millis,
    jumped_for: Millis,
    /// What the sensor would read in free fall, as far as that is known.
    origin: Vec3A,
    /// The square of a distance from `origin`.
    violent_square: f32,
}

impl Rest {
    /// Believes the mounting unless the first ticks steadily say otherwise.
    pub fn from_first(ticks: &[Tick], up: Option<Vec3A>) -> Self {
        match steady_level(ticks) {
            Some(level) if !up.is_some_and(|up| is_level(level, up)) => Self::at(level, 1.0),
            _ => Self::at(up.unwrap_or_default() * GRAVITY, MEAN_SECONDS),
        }
    }

    /// `mean_seconds` says how much the level is worth against what comes next.
    pub fn at(level: Vec3A, mean_seconds: f32) -> Self {
        let mut rest = Self {
            mean: level,
            recent: level,
            mean_seconds,
            ..Self::default()
        };
        rest.set_level(level);
        rest
    }

    fn set_level(&mut self, level: Vec3A) {
        self.level = level;
        (self.origin, self.violent_square) = if could_be_gravity(level) {
            (Vec3A::ZERO, VIOLENT * VIOLENT)
        } else {
            (level, VIOLENT_WITH_OFFSET * VIOLENT_WITH_OFFSET)
        };
    }

    /// More than gravity, tyres or a hand can account for.
    #[inline]
    pub fn is_violent(&self, reading: Vec3A) -> bool {
        reading.distance_squared(self.origin) > self.violent_square
            && exceeds(reading - self.level, GRAVITY)
    }

    /// The part of a reading that gravity cannot account for, in m/s².
    pub fn excess(&self, reading: Vec3A) -> f32 {
        (reading - self.origin).length() - GRAVITY
    }

    /// Takes the mean reading of a block.
    pub fn follow(&mut self, reading: Vec3A, up: Option<Vec3A>) {
        self.recent = self.recent.lerp(reading, BLOCK_SECONDS / RECENT_SECONDS);
        let violent = self.is_violent(reading);
        let jumped = !violent && exceeds(reading - self.level, JUMP.0);
        let shifted = exceeds(self.recent - self.level, SHIFT.0);
        self.jumped_for = if jumped { self.jumped_for + BLOCK } else { 0 };
        self.shifted_for = if shifted { self.shifted_for + BLOCK } else { 0 };
        if self.jumped_for >= JUMP.1 {
            *self = Self::at(reading, BLOCK_SECONDS);
        } else if self.shifted_for >= SHIFT.1 {
            *self = Self::at(self.recent, 1.0);
        } else if !violent && !jumped && !shifted {
            self.mean_seconds = (self.mean_seconds + BLOCK_SECONDS).min(MEAN_SECONDS);
            self.mean = self.mean.lerp(reading, BLOCK_SECONDS / self.mean_seconds);
            let predicted = up.map(|up| up * GRAVITY);
            let fitting = predicted.filter(|&level| !exceeds(level - self.mean, AS_PREDICTED));
            self.set_level(fitting.unwrap_or(self.mean));
        }
    }
}
