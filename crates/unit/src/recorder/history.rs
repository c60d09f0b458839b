//! The good fixes of the last minutes, from which a track is cut (P3).

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;

use super::LATE_ARRIVALS;
use crate::Uptime;
use crate::context::Context;
use crate::parameters::{
    Parameters, TRACK_PRE_RECORD_TIME, TRACK_RECORD_RESOLUTION, TRACK_RECORD_TIME,
};
use crate::ports::gnss::Fix;
use crate::ports::store::Track;

/// A fix stands for the points this near to it, so a 1 Hz receiver fills a track of any step.
const REACH_MS: u64 = 600;
/// The finest step of a track is 100 ms.
const LEAST_SPACING_MS: i64 = 90;

/// By the receiver's time in milliseconds, oldest first.
#[derive(Debug, Clone, Default)]
pub(super) struct History(VecDeque<(i64, Fix)>);

impl History {
    pub fn push(&mut self, parameters: &Parameters, fix: &Fix) {
        let Some(time) = fix.time.map(Timestamp::as_millisecond) else {
            return;
        };
        while self.0.pop_back_if(|(last, _)| *last >= time).is_some() {}
        if (self.0.back()).is_none_or(|(last, _)| time - last >= LEAST_SPACING_MS) {
            self.0.push_back((time, *fix));
        }
        let span = parameters.get(TRACK_PRE_RECORD_TIME) + parameters.get(TRACK_RECORD_TIME);
        let oldest = time - milliseconds(span + 2 * LATE_ARRIVALS);
        while self.0.pop_front_if(|(first, _)| *first < oldest).is_some() {}
    }

    /// The points around a crash, as far as they lie in the past.
    pub fn track(&self, context: &Context, crash: Uptime) -> Track {
        let step = context.parameters.get(TRACK_RECORD_RESOLUTION);
        let age = context.now.uptime.since(crash);
        let before = context.parameters.get(TRACK_PRE_RECORD_TIME);
        let after = context.parameters.get(TRACK_RECORD_TIME).min(age);
        let [before, after] = [before, after].map(|time| milliseconds(time) / milliseconds(step));
        // On a whole second, where receivers measure. The last point "before" is at the crash.
        let at_crash = (context.utc()).map(|now| now.as_millisecond() - milliseconds(age));
        let at_crash = at_crash.map(|time| time - time.rem_euclid(1000));
        let time = |index: i64| Some(at_crash? + index * milliseconds(step));
        Track {
            start: time(1 - before).and_then(|time| Timestamp::from_millisecond(time).ok()),
            step,
            points: ((1 - before..=after).map(|index| self.nearest(time(index)?))).collect(),
        }
    }

    fn nearest(&self, time: i64) -> Option<Fix> {
        let next = self.0.partition_point(|(measured, _)| *measured < time);
        ([next.checked_sub(1), Some(next)].into_iter())
            .filter_map(|index| self.0.get(index?))
            .map(|(measured, fix)| (measured.abs_diff(time), *fix))
            .filter(|(distance, _)| *distance <= REACH_MS)
            .min_by_key(|(distance, _)| *distance)
            .map(|(_, fix)| fix)
    }
}

fn milliseconds(duration: Duration) -> i64 {
    duration.as_millis() as i64
}
