//! Tells a vehicle that has turned over from a unit that has been turned over.
//!
//! Gravity alone cannot. A vehicle was moving or was struck hard, and does not drive on.

use glam::{Quat, Vec3A};

use crate::rest::{Rest, could_be_gravity};
use crate::travel::Travel;
use crate::{BLOCK, BLOCK_SECONDS, GRAVITY, Millis, RolloverCriterion, exceeds};

/// The blows, in m/s, that show a vehicle striking the ground and not a unit being put down.
const GROUND_STRIKE: f32 = 1.5;
/// For a vehicle that is known to be standing, which only a collision turns over.
const COLLISION: f32 = 4.0;
const BLOW_MEMORY_SECONDS: f32 = 8.0;
/// How long a vehicle may go on rolling and sliding, and its receiver take to notice the stop.
const LONGEST_ROLL: Millis = 10_000;
/// How slowly gravity corrects the gyroscope's drift.
const DRIFT_SECONDS: f32 = 2.0;
/// In rad/s about a level axis. Slower than this, the vehicle is not rolling.
const ROLLING: f32 = 0.5;
/// Having stopped rolling for this long, it has come to rest.
const AT_REST: Millis = 500;

/// What had happened when the vehicle was first seen to tip.
#[derive(Clone, Copy)]
struct Tip {
    time: Millis,
    was_moving: bool,
    was_standing: bool,
    /// The attitude before it: the reading at rest, and "up".
    level: Vec3A,
    up: Vec3A,
    tilted_for: Millis,
    past_its_side: bool,
    strongest_blows: f32,
    reported: bool,
}

/// Vectors are in the sensor's axes.
#[derive(Default)]
pub(crate) struct Rollover {
    /// The recent blows, fading.
    blows: f32,
    /// "Up" as the gyroscope has it.
    gyroscope_up: Option<Vec3A>,
    last_rolling: Millis,
    rolling_since: Millis,
    tip: Option<Tip>,
}

/// What the detector knows at the end of a block.
pub(crate) struct Situation<'a> {
    pub now: Millis,
    pub rest: &'a Rest,
    pub mounted_up: Option<Vec3A>,
    pub travel: &'a Travel,
    pub frozen: bool,
}

impl Rollover {
    pub fn add_blow(&mut self, blow: f32) {
        self.blows += blow;
    }

    /// Whether an accident may still be going on.
    pub fn is_pending(&self) -> bool {
        self.tip.is_some()
    }

    /// Turns by `rate` in rad/s for `seconds`.
    pub fn rotate(&mut self, rate: Vec3A, seconds: f32, rest: &Rest, now: Millis) {
        let Some(up) = self.gyroscope_up.or(rest.recent.try_normalize()) else {
            return;
        };
        let turned = Quat::from_scaled_axis((-rate * seconds).into()) * up;
        self.gyroscope_up = turned.try_normalize().or(Some(up));
        if exceeds(rate.cross(up), ROLLING) {
            if now - self.last_rolling >= AT_REST {
                self.rolling_since = now;
            }
            self.last_rolling = now;
        }
    }

    /// Returns true once for each rollover.
    pub fn follow(&mut self, criterion: &RolloverCriterion, seen: &Situation) -> bool {
        let Situation { now, rest, .. } = *seen;
        self.blows *= 1.0 - BLOCK_SECONDS / BLOW_MEMORY_SECONDS;
        self.tip.take_if(|tip| now - tip.time > LONGEST_ROLL);
        let (level, up) = match (self.tip, seen.mounted_up) {
            (Some(tip), _) => (tip.level, tip.up),
            _ if could_be_gravity(rest.level) => (rest.level, rest.level.normalize()),
            (None, Some(up)) => (rest.level, up),
            (None, None) => return false,
        };
        let gravity = rest.recent - level + up * GRAVITY;
        let steady = could_be_gravity(gravity);
        if let Some(gyroscope_up) = self.gyroscope_up.as_mut().filter(|_| steady) {
            let corrected = gyroscope_up.lerp(gravity / GRAVITY, BLOCK_SECONDS / DRIFT_SECONDS);
            *gyroscope_up = corrected.normalize_or(up);
        }
        // Within 45 degrees, the cosine of the limit is not worth working out.
        let upright = gravity.dot(up) > 0.71 * gravity.length()
            || gravity.angle_between(up) < criterion.tilt_degrees.to_radians();
        let tilted = steady && !upright;
        // A gyroscope that has been spinning for longer than a roll lasts is broken.
        let sound = now - self.rolling_since < LONGEST_ROLL;
        let past_its_side = sound && self.gyroscope_up.is_some_and(|own| own.dot(up) < 0.0);
        if !tilted && !past_its_side && self.tip.is_none() {
            return false;
        }

        let was_moving = seen.travel.was_just_moving(now);
        let tip = self.tip.get_or_insert(Tip {
            time: now,
            was_moving,
            was_standing: !was_moving && seen.travel.is_moving(now) == Some(false),
            level,
            up,
            tilted_for: 0,
            past_its_side,
            strongest_blows: 0.0,
            reported: false,
        });
        tip.past_its_side |= past_its_side;
        tip.strongest_blows = tip.strongest_blows.max(self.blows);
        if tilted {
            tip.tilted_for += BLOCK;
        } else if steady {
            tip.tilted_for = 0;
        }
        let struck = tip.strongest_blows
            >= if tip.was_standing {
                COLLISION
            } else {
                GROUND_STRIKE
            };
        let lying = tilted && u128::from(tip.tilted_for) >= criterion.held_for.as_millis();
        // A vehicle that rolls right round and lands on its wheels always strikes the ground.
        let rolled = tip.past_its_side && struck && now - self.last_rolling >= AT_REST;
        let turned_over = rolled || lying && (struck || tip.was_moving && !seen.frozen);
        let report = turned_over && !tip.reported && seen.travel.is_moving(now) != Some(true);
        tip.reported |= report;
        report
    }
}
