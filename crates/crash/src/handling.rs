//! Tells a unit that is swung by hand from a vehicle that is struck.
//!
//! Muscles make no force that rises and falls within a tenth of a second; metal that buckles and
//! ground that is struck make little else. And a swing pulls first along its arc and then towards
//! its pivot, while a collision pushes along one line.

use glam::Vec3A;

use crate::rest::{Rest, could_be_gravity};
use crate::window::{CHANGE_TICKS, Window};
use crate::{BLOCK, GRAVITY, Millis, exceeds};

/// More than a swung arm gives, in m/s².
const STRONGEST_SWING: f32 = 10.0 * GRAVITY;
/// No hand changes its force by this much from one block to the next, in m/s².
const SUDDEN: f32 = 6.0 * GRAVITY;
/// A peak stands this far above both of its sides, in m/s².
const PROMINENCE: f32 = GRAVITY;
/// The milliseconds over which a peak is averaged, and those to each side of it.
const RINGING: (u8, u8) = (15, 20);
const PULSE: (u8, u8) = (50, 60);
/// The blocks of the path, and those of them that are in the window.
const POINTS: usize = 24;
const IN_WINDOW: usize = 10;
/// Tyres do not change the acceleration by this much, in m/s², in the third of a second before it.
const BEYOND_DRIVING: f32 = 1.2 * GRAVITY;
/// The acceleration has left a straight line by this share of its extent.
const CURVED: f32 = 0.1;
/// A push that is over within this many blocks (300 ms) is too short for a swing,
const LONGEST_PULSE: usize = 12;
/// if this many before it and after it agree to within this share of its height.
const STEADY: (usize, f32) = (4, 0.22);
/// In rad/s. A swing of any force turns the unit several times as fast.
const TURNING: f32 = 1.0;
/// A gyroscope's word holds for this long. It comes in batches.
const GYROSCOPE_STALE: Millis = 150;
/// A swing turns the unit within this time of any moment of it.
const TURN_MEMORY: Millis = 500;

/// Whether the window ends with something that no hand does.
pub(crate) fn is_jolt(window: &Window, rest: &Rest) -> bool {
    let block = BLOCK as u8;
    let newest = window.mean_at(0, block);
    let around =
        |(length, apart): (u8, u8)| [0, apart, 2 * apart].map(|ago| window.mean_at(ago, length));
    let rises_and_falls = |[after, peak, before]: [Vec3A; 3], base: Vec3A, share: f32| {
        let (direction, height) = (peak - base).normalize_and_length();
        let drop = (peak - after)
            .dot(direction)
            .min((peak - before).dot(direction));
        // Where a swing turns back its force dips, which is no peak.
        let force = |mean: Vec3A| rest.excess(rest.level + mean);
        drop > PROMINENCE.max(share * height)
            && force(peak) > force(after).max(force(before)) + share * PROMINENCE
    };
    let (ringing, pulse) = (around(RINGING), around(PULSE));
    let before_pulse = window.mean_at(CHANGE_TICKS - PULSE.0, PULSE.0);
    exceeds(newest, STRONGEST_SWING)
        || exceeds(newest - window.mean_at(block, block), SUDDEN)
        || rises_and_falls(ringing, ringing[0].midpoint(ringing[2]), 0.0)
        || rises_and_falls(pulse, before_pulse, 0.5)
}

/// The mean readings of the last blocks.
pub(crate) struct Path {
    points: [Vec3A; POINTS],
    next: usize,
}

impl Path {
    pub fn at(reading: Vec3A) -> Self {
        Self {
            points: [reading; POINTS],
            next: 0,
        }
    }

    pub fn push(&mut self, reading: Vec3A) {
        self.points[self.next] = reading;
        self.next = (self.next + 1) % POINTS;
    }

    fn newest_first(&self) -> [Vec3A; POINTS] {
        core::array::from_fn(|age| self.points[(self.next + POINTS - 1 - age) % POINTS])
    }
}

/// The distance between the two points that are about farthest apart, and whether the others stray
/// from the line through them.
fn survey(points: &[Vec3A]) -> (f32, bool) {
    let farthest = |from: Vec3A| {
        let distance = |point: &Vec3A| point.distance_squared(from);
        let by_distance = |one: &Vec3A, other: &Vec3A| distance(one).total_cmp(&distance(other));
        points.iter().copied().max_by(by_distance).unwrap_or(from)
    };
    let end = farthest(points[0]);
    let (line, extent) = (farthest(end) - end).normalize_and_length();
    let strays = |&point: &Vec3A| exceeds((point - end).cross(line), CURVED * extent);
    (extent, points.iter().any(strays))
}

/// For a smooth push: whether the acceleration has taken a curved path, in the window or since a
/// start before it that was no driving. Or it points down by more than a fall would, as turned
/// gravity does.
pub(crate) fn is_swing(path: &Path, window: &Window, rest: &Rest) -> bool {
    let block = BLOCK as u8;
    let recent: [Vec3A; IN_WINDOW] =
        core::array::from_fn(|age| window.mean_at(age as u8 * block, block));
    let path = path.newest_first();
    let began_earlier = survey(&path[IN_WINDOW - 2..]).0 > BEYOND_DRIVING && survey(&path).1;
    let downwards = -window
        .mean_at(0, CHANGE_TICKS)
        .dot(rest.level.normalize_or_zero());
    let is_turned = could_be_gravity(rest.level) && downwards > BEYOND_DRIVING;
    survey(&recent).1 || began_earlier || is_turned
}

/// Whether the path ends with a short push between two stretches of like driving. That is a soft
/// collision, however much it looked like the start of a swing.
pub(crate) fn was_pulse(path: &Path, rest: &Rest) -> bool {
    let (path, (steady, share)) = (path.newest_first(), STEADY);
    let (after, earlier) = path.split_at(steady);
    let is_framed = |length: usize| {
        let (pulse, before) = (&earlier[..length], &earlier[length..length + steady]);
        let distance = |point: &Vec3A| point.distance(after[0]);
        let height = pulse.iter().map(distance).fold(0.0, f32::max);
        let is_steady = |point| distance(point) < share * height;
        height > BEYOND_DRIVING && before.iter().chain(after).all(is_steady)
    };
    !exceeds(after[0] - rest.level, BEYOND_DRIVING) && (1..=LONGEST_PULSE).any(is_framed)
}

/// What a gyroscope knows. It only ever speaks for a crash: vehicles spin and roll too.
#[derive(Default)]
pub(crate) struct Turning {
    last_heard: Option<Millis>,
    last_turned: Option<Millis>,
}

impl Turning {
    /// `rate` is in rad/s.
    pub fn note(&mut self, rate: Vec3A, now: Millis) {
        self.last_heard = Some(now);
        if exceeds(rate, TURNING) {
            self.last_turned = Some(now);
        }
    }

    pub fn rules_out_a_swing(&self, now: Millis) -> bool {
        let within = |time: Option<Millis>, limit| time.is_some_and(|time| now - time <= limit);
        within(self.last_heard, GYROSCOPE_STALE) && !within(self.last_turned, TURN_MEMORY)
    }
}
