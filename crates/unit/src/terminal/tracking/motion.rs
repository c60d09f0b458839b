//! The odometer, and the reasons for a point that lie in the fixes themselves.

use eracall_egts::wire::Source;

use crate::context::Context;
use crate::parameters as key;
use crate::policy;
use crate::ports::gnss::Fix;

/// Metres. A shorter step without a speed to vouch for it is wander.
const WANDER: f64 = 50.0;

pub fn is_moving(fix: &Fix) -> bool {
    fix.speed
        .is_some_and(|speed| speed >= policy::STANDSTILL_SPEED)
}

#[derive(Clone, Default)]
pub struct Motion {
    pub odometer_m: f64,
    previous: Option<Fix>,
    /// Where the odometer last counted.
    anchor: Option<Fix>,
    since_point_m: f64,
    course_at_point: Option<f32>,
    /// It has been reported since the ignition went off.
    is_towed: bool,
}

impl Motion {
    pub fn new(odometer_m: f64) -> Self {
        Self {
            odometer_m,
            ..Self::default()
        }
    }

    /// Takes the next epoch, and returns the weightiest reason that it gives for a point.
    pub fn advance(&mut self, fix: &Fix, context: &Context) -> Option<Source> {
        self.count(fix);
        let by_speed =
            (self.previous.replace(*fix)).and_then(|previous| by_speed(&previous, fix, context));
        let was_towed = self.is_towed;
        self.is_towed = !context.ignition && (was_towed || is_moving(fix));
        let distance = f64::from(context.parameters.get(key::FLEET_DIST_THRESHOLD)) * 100.0;
        let has_turned = self.has_turned(fix, context);
        ((self.is_towed && !was_towed).then_some(Source::MOVED_IGNITION_OFF))
            .or(by_speed)
            .or(has_turned.then_some(Source::COURSE))
            .or((distance > 0.0 && self.since_point_m >= distance).then_some(Source::DISTANCE))
    }

    /// Distance and course count from the latest point, whatever its reason.
    pub fn note_point(&mut self, fix: &Fix) {
        self.since_point_m = 0.0;
        self.course_at_point = fix
            .course
            .filter(|_| is_moving(fix))
            .or(self.course_at_point);
    }

    fn count(&mut self, fix: &Fix) {
        let anchor = self.anchor.get_or_insert(*fix);
        let step = anchor.distance_to(fix);
        if !is_moving(fix) && step < WANDER {
            // Parked, the anchor follows the wander; with no speed known, it waits for a real step.
            if fix.speed.is_some() {
                *anchor = *fix;
            }
            return;
        }
        if step.is_finite()
            && seconds(anchor, fix).is_none_or(|seconds| step <= seconds * policy::MAX_SPEED)
        {
            self.odometer_m += step;
            self.since_point_m += step;
        }
        *anchor = *fix;
    }

    fn has_turned(&mut self, fix: &Fix, context: &Context) -> bool {
        let threshold = context.parameters.get(key::FLEET_COURSE_THRESHOLD) as f32;
        fix.course.filter(|_| is_moving(fix)).is_some_and(|course| {
            let turn = (course - *self.course_at_point.get_or_insert(course)).rem_euclid(360.0);
            threshold > 0.0 && turn.min(360.0 - turn) >= threshold
        })
    }
}

fn by_speed(previous: &Fix, fix: &Fix, context: &Context) -> Option<Source> {
    let parameters = &context.parameters;
    let (before, after) = (previous.speed?, fix.speed?);
    let interval = seconds(previous, fix).filter(|seconds| *seconds > 0.0);
    let tenths = interval.map_or(0.0, |seconds| f64::from(after - before) / seconds * 10.0);
    let reaches = |tenths: f64, threshold: u32| threshold > 0 && tenths >= threshold.into();
    let thresholds = |kmh: [u32; 4]| {
        kmh.into_iter()
            .filter(|kmh| *kmh > 0)
            .map(|kmh| kmh as f32 / 3.6)
    };
    if reaches(tenths, parameters.get(key::FLEET_POS_ACCEL_THRESHOLD)) {
        Some(Source::HARSH_ACCELERATION)
    } else if reaches(-tenths, parameters.get(key::FLEET_NEG_ACCEL_THRESHOLD)) {
        Some(Source::HARSH_BRAKING)
    } else if thresholds(parameters.get(key::FLEET_MAX_SPEED_THRESHOLD))
        .any(|limit| before <= limit && after > limit)
    {
        Some(Source::SPEED_ABOVE)
    } else if thresholds(parameters.get(key::FLEET_MIN_SPEED_THRESHOLDS))
        .any(|limit| before >= limit && after < limit)
    {
        Some(Source::SPEED_BELOW)
    } else {
        None
    }
}

fn seconds(from: &Fix, to: &Fix) -> Option<f64> {
    Some(to.time?.duration_since(from.time?).as_secs_f64())
}
