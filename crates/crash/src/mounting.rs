//! How the unit sits in the vehicle, and learning it.

use glam::{Mat3A, Vec3A};

use crate::rest::{could_be_gravity, is_level};
use crate::travel::STALE;
use crate::window::ASI_LIMITS;
use crate::{Millis, TICK_SECONDS, exceeds};

/// The cosine of 25 degrees. No road is that steep, so the unit has been moved.
const SAME_MOUNTING: f32 = 0.906;
/// The cosine of 5 degrees. Smaller changes are not worth a write to flash.
const UNCHANGED: f32 = 0.996;
/// Speeds closer together than this differ mostly by noise.
const SHORTEST_LEG: Millis = 900;
/// In m/s²; a change of speed beyond this is a fault of the receiver, or a crash.
const HARDEST_DRIVING: f32 = 8.0;
/// The sum of squared accelerations that makes an estimate: a few starts and stops.
const ENOUGH_DRIVING: f32 = 40.0;
/// About how many legs an estimate remembers.
const MEMORY: f32 = 600.0;
/// How far each new estimate moves a known mounting.
const REFINEMENT: f32 = 0.25;

/// The vehicle's axes as vectors in the sensor's axes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Mounting {
    /// `None` until it is known.
    pub up: Option<[f32; 3]>,
    /// `None` until it is known; it means nothing without `up`.
    pub forward: Option<[f32; 3]>,
}

impl Mounting {
    /// The sensor's x is forward, its y left and its z up.
    pub const ALIGNED: Self = Self {
        up: Some([0.0, 0.0, 1.0]),
        forward: Some([1.0, 0.0, 0.0]),
    };
}

/// A mounting in the form in which it is used: unit vectors at right angles.
#[derive(Clone, Copy)]
pub(crate) struct Axes {
    pub up: Option<Vec3A>,
    pub forward: Option<Vec3A>,
    pub to_vehicle: Mat3A,
    /// The reciprocals of ASI15's limits; the strictest for all axes until they are known.
    pub index_weights: Vec3A,
}

impl Axes {
    fn new(up: Option<Vec3A>, forward: Option<Vec3A>) -> Self {
        let up = up.and_then(Vec3A::try_normalize);
        let level = |direction: Vec3A| direction.reject_from_normalized(up?).try_normalize();
        let forward = forward.and_then(level);
        let z = up.unwrap_or(Vec3A::Z);
        let x = forward
            .or(level(Vec3A::X))
            .or(level(Vec3A::Y))
            .unwrap_or(Vec3A::X);
        let strictest = Vec3A::splat(ASI_LIMITS.min_element());
        Self {
            up,
            forward,
            to_vehicle: Mat3A::from_cols(x, z.cross(x), z).transpose(),
            index_weights: forward.map_or(strictest, |_| ASI_LIMITS).recip(),
        }
    }

    /// Whether gravity points another way than the mounting says.
    pub fn is_contradicted_by(&self, rest: Vec3A) -> bool {
        could_be_gravity(rest) && self.up.is_some_and(|up| !is_level(rest, up))
    }

    /// Turns a velocity change into the vehicle's axes. Bumps are vertical, so that axis is left out
    /// as far as it is sure which one it is: a sensor's offset tilts an "up" that is learnt.
    pub fn counted(&self, rest: Vec3A, is_learnt: bool) -> Mat3A {
        let vertical = match self.up {
            None => 1.0,
            Some(_) if self.is_contradicted_by(rest) => 1.0,
            Some(_) if is_learnt => 0.5,
            Some(_) => 0.0,
        };
        Mat3A::from_diagonal([1.0, 1.0, vertical].into()) * self.to_vehicle
    }

    fn differs_from(&self, other: &Self) -> bool {
        let differ = |pair: (Option<Vec3A>, Option<Vec3A>)| match pair {
            (Some(one), Some(other)) => one.dot(other) < UNCHANGED,
            (one, other) => one.is_some() != other.is_some(),
        };
        differ((self.up, other.up)) || differ((self.forward, other.forward))
    }
}

impl From<Mounting> for Axes {
    fn from(mounting: Mounting) -> Self {
        Self::new(
            mounting.up.map(Into::into),
            mounting.forward.map(Into::into),
        )
    }
}

impl From<Axes> for Mounting {
    fn from(axes: Axes) -> Self {
        Self {
            up: axes.up.map(Into::into),
            forward: axes.forward.map(Into::into),
        }
    }
}

/// The time between two speeds, and the readings in it.
struct Leg {
    start: Millis,
    speed: f32,
    sum: Vec3A,
    blocks: f32,
}

/// A least-squares fit of `reading = gravity + forward × acceleration` over many legs.
#[derive(Default)]
struct Fit {
    legs: f32,
    accelerations: f32,
    squares: f32,
    readings: Vec3A,
    products: Vec3A,
}

impl Fit {
    fn add(&mut self, acceleration: f32, reading: Vec3A) {
        // Hours of standing would otherwise outweigh the driving, and blunt the sums.
        let kept = 1.0 - 1.0 / MEMORY;
        self.legs = self.legs * kept + 1.0;
        self.accelerations = self.accelerations * kept + acceleration;
        self.squares = self.squares * kept + acceleration * acceleration;
        self.readings = self.readings * kept + reading;
        self.products = self.products * kept + reading * acceleration;
    }

    /// Gravity and forward, once the speed has varied enough.
    fn solve(&self) -> Option<(Vec3A, Vec3A)> {
        let mean = self.accelerations / self.legs;
        let variation = self.squares - self.accelerations * mean;
        (variation >= ENOUGH_DRIVING).then(|| {
            let forward = (self.products - self.readings * mean) / variation;
            (self.readings / self.legs - forward * mean, forward)
        })
    }
}

/// Learns "up" from gravity, and "forward" from how the readings follow the changes of speed.
pub(crate) struct Learner {
    leg: Option<Leg>,
    fit: Fit,
    /// What the caller was last told.
    announced: Axes,
}

impl Learner {
    pub fn new(known: Axes) -> Self {
        Self {
            leg: None,
            fit: Fit::default(),
            announced: known,
        }
    }

    pub fn add_block(&mut self, reading: Vec3A) {
        if let Some(leg) = &mut self.leg {
            leg.sum += reading;
            leg.blocks += 1.0;
        }
    }

    /// Takes the long-term mean of the readings.
    pub fn follow_gravity(&mut self, axes: &mut Axes, gravity: Vec3A) {
        if !could_be_gravity(gravity) {
            return;
        }
        let moved = axes
            .up
            .is_some_and(|up| up.dot(gravity.normalize()) < SAME_MOUNTING);
        if moved {
            (self.leg, self.fit) = Default::default();
        }
        if moved || axes.forward.is_none() {
            *axes = Axes::new(Some(gravity), None);
        }
    }

    pub fn follow_speed(&mut self, axes: &mut Axes, speed: Option<f32>, now: Millis) {
        if speed.is_some()
            && self
                .leg
                .as_ref()
                .is_some_and(|leg| now - leg.start < SHORTEST_LEG)
        {
            return;
        }
        let next = speed.map(|speed| Leg {
            start: now,
            speed,
            sum: Vec3A::ZERO,
            blocks: 0.0,
        });
        let (Some(leg), Some(speed)) = (core::mem::replace(&mut self.leg, next), speed) else {
            return;
        };
        let length = now - leg.start;
        let acceleration = (speed - leg.speed) / (length as f32 * TICK_SECONDS);
        let reading = leg.sum / leg.blocks;
        let driving = speed.max(leg.speed) > 1.0 && acceleration.abs() < HARDEST_DRIVING;
        if driving && length <= STALE && could_be_gravity(reading) {
            self.fit.add(acceleration, reading);
        }
        if let Some((gravity, forward)) = self.fit.solve() {
            self.fit = Fit::default();
            Self::adopt(axes, gravity, forward);
        }
    }

    fn adopt(axes: &mut Axes, gravity: Vec3A, forward: Vec3A) {
        // The sensor has to have felt about as much as the receiver saw.
        let level = forward.reject_from(gravity);
        if !could_be_gravity(gravity) || !exceeds(level, 0.5) || exceeds(forward, 1.5) {
            return;
        }
        let (up, forward) = (gravity.normalize(), level.normalize());
        *axes = match axes.up.zip(axes.forward) {
            Some((known_up, known)) if known.dot(forward) >= SAME_MOUNTING => Axes::new(
                Some(known_up.lerp(up, REFINEMENT)),
                Some(known.lerp(forward, REFINEMENT)),
            ),
            _ => Axes::new(Some(up), Some(forward)),
        };
    }

    /// The mounting, if it is worth telling again.
    pub fn news(&mut self, axes: &Axes) -> Option<Mounting> {
        axes.differs_from(&self.announced).then(|| {
            self.announced = *axes;
            Mounting::from(*axes)
        })
    }
}
