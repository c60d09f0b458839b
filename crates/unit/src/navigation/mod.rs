//! Where the vehicle is, where it came from, and what time the satellites say it is.

mod plausibility;
mod week;

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;

pub use self::plausibility::Doubt;
use self::plausibility::{Continuity, Plausibility};
use crate::ports::gnss::{Fix, GnssEvent};
use crate::ports::store::Location;
use crate::{Now, Uptime, policy};

/// Enough to reach back two steps of [`policy::RECENT_LOCATION_STEP`].
const TRAIL_LENGTH: usize = 12;
const TRAIL_SPACING: Duration = Duration::from_millis(950);

#[derive(Debug, Clone, Default)]
pub(crate) struct Navigation {
    plausibility: Plausibility,
    doubt: Option<Doubt>,
    position: Option<Fix>,
    /// When the epoch of `position` arrived; `None` if the fix has been lost since.
    received: Option<Uptime>,
    heading: Option<Fix>,
    /// Fixes in motion, oldest first. It stops growing at a standstill, so it shows the approach.
    trail: VecDeque<Fix>,
    clock: Option<(Timestamp, Uptime)>,
    /// What the receiver's own clock said while it had no fix.
    receiver_clock: Option<(Timestamp, Uptime)>,
    last_moved: Option<Uptime>,
    /// The first of an unbroken run of fixes that show a standstill.
    standing_since: Option<Uptime>,
    metres_driven: f64,
}

impl Navigation {
    /// Starts from the last known place, which is not trusted (S19).
    pub fn restored(location: Location) -> Self {
        Self {
            position: location.position.filter(|fix| !plausibility::is_zero(fix)),
            heading: location.heading,
            ..Self::default()
        }
    }

    /// Returns what the rest of the unit is to believe: `Fix`, `NoFix` or nothing new.
    pub fn handle(&mut self, now: Now, report: &GnssEvent) -> Option<GnssEvent> {
        let last_fix = self.position.and_then(|fix| fix.time);
        let correct = |time| week::correct(time, now.wall, last_fix);
        let dated = |fix: Fix| Fix {
            time: fix.time.map(correct),
            ..fix
        };
        let now = now.uptime;
        self.doubt = None;
        match *report {
            GnssEvent::Fix(fix) => {
                let fix = dated(fix);
                match self.plausibility.judge(now, fix) {
                    Ok(continuity) => {
                        self.take_fix(now, fix, continuity);
                        return Some(GnssEvent::Fix(fix));
                    }
                    Err(doubt) => self.doubt = Some(doubt),
                }
                if self.plausibility.is_current_at(now, &fix) {
                    return None;
                }
                // Nobody knows since when a receiver hangs that has never been seen to run.
                if self.doubt == Some(Doubt::Frozen) && !self.plausibility.has_seen_time_pass() {
                    self.clock = None;
                }
            }
            GnssEvent::Estimate(fix) => self.take_estimate(now, dated(fix)),
            GnssEvent::TimeOnly(time) => self.take_receiver_time(now, correct(time)),
            GnssEvent::NoFix => {}
        }
        self.received = None;
        Some(GnssEvent::NoFix)
    }

    /// In a tunnel, dead reckoning is nearer the truth than the last fix before it.
    fn take_estimate(&mut self, now: Uptime, fix: Fix) {
        self.doubt = Some(Doubt::Unmeasured);
        if self.plausibility.admits_estimate(now, &fix) {
            if let Some(time) = fix.time {
                self.take_receiver_time(now, time);
            }
            if is_in_motion(&fix) {
                self.moved_to(now, fix);
            }
            self.position = Some(fix);
        }
    }

    fn take_receiver_time(&mut self, now: Uptime, time: Timestamp) {
        if week::is_credible(time, self.position.and_then(|fix| fix.time)) {
            set_clock(&mut self.receiver_clock, now, time);
        }
    }

    fn take_fix(&mut self, now: Uptime, fix: Fix, continuity: Continuity) {
        if continuity == Continuity::Jumped {
            self.position = None;
            self.trail.clear();
        }
        // An epoch gets no younger by being reported again.
        let now = (fix.time).map_or(now, |time| set_clock(&mut self.clock, now, time));
        let in_motion = is_in_motion(&fix);
        if in_motion {
            self.moved_to(now, fix);
        }
        let run = self.standing_since.filter(|_| self.is_current(now));
        self.standing_since = (!in_motion && fix.speed.is_some()).then(|| run.unwrap_or(now));
        self.position = Some(fix);
        self.received = Some(now);
    }

    fn moved_to(&mut self, now: Uptime, fix: Fix) {
        self.last_moved = Some(now);
        self.metres_driven += self.position.map_or(0.0, |from| from.distance_to(&fix));
        if fix.course.is_some() {
            self.heading = Some(fix);
        }
        if (self.trail.back()).is_none_or(|last| !is_within(last, &fix, TRAIL_SPACING)) {
            if self.trail.len() == TRAIL_LENGTH {
                self.trail.pop_front();
            }
            self.trail.push_back(fix);
        }
    }

    pub fn utc(&self, now: Uptime) -> Option<Timestamp> {
        read_clock(self.clock, now)
    }

    /// By the receiver's own clock, which no satellite has confirmed.
    pub fn unconfirmed_utc(&self, now: Uptime) -> Option<Timestamp> {
        read_clock(self.receiver_clock, now)
    }

    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }

    /// The last known position, however old.
    pub fn position(&self) -> Option<&Fix> {
        self.position.as_ref()
    }

    pub fn is_current(&self, now: Uptime) -> bool {
        (self.received).is_some_and(|received| now.since(received) <= policy::FIX_LIFETIME)
    }

    /// A receiver that gives no estimate of its error cannot vouch for 150 m (D2).
    pub fn is_trusted(&self, now: Uptime) -> bool {
        let error = self.position.and_then(|fix| fix.error);
        self.is_current(now) && error.is_some_and(|error| error <= policy::TRUSTED_ERROR)
    }

    /// No fix is not a standstill.
    pub fn has_stood_for(&self, now: Uptime, time: Duration) -> bool {
        self.is_current(now) && (self.standing_since).is_some_and(|since| now.since(since) >= time)
    }

    pub fn is_moving(&self, now: Uptime) -> bool {
        self.is_current(now) && self.last_moved == self.received
    }

    /// True also with no fix, as in a workshop.
    pub fn has_seen_no_motion_for(&self, now: Uptime, time: Duration) -> bool {
        self.last_moved.is_none_or(|moved| now.since(moved) >= time)
    }

    /// Since start. The wander of a standing receiver does not count.
    pub fn metres_driven(&self) -> f64 {
        self.metres_driven
    }

    pub fn location(&self, now: Uptime) -> Location {
        let step_back = |later: &Fix| {
            (self.trail.iter().rev().copied()).find(|fix| {
                fix.time < later.time && !is_within(fix, later, policy::RECENT_LOCATION_STEP)
            })
        };
        Location {
            position: self.position,
            trusted: self.is_trusted(now),
            heading: self.heading,
            recent: (std::iter::successors(self.position, step_back)
                .skip(1)
                .take(2))
            .collect(),
        }
    }
}

fn is_in_motion(fix: &Fix) -> bool {
    (fix.speed).map_or(fix.course.is_some(), |speed| {
        speed >= policy::STANDSTILL_SPEED
    })
}

/// Returns when `time` was first heard, since the first report of an epoch is the nearest to it.
fn set_clock(clock: &mut Option<(Timestamp, Uptime)>, now: Uptime, time: Timestamp) -> Uptime {
    clock.take_if(|(known, _)| *known != time);
    clock.get_or_insert((time, now)).1
}

fn read_clock(clock: Option<(Timestamp, Uptime)>, now: Uptime) -> Option<Timestamp> {
    let (time, heard) = clock?;
    time.checked_add(now.since(heard)).ok()
}

/// Fixes of unknown time cannot be spaced, so they count as simultaneous.
fn is_within(earlier: &Fix, later: &Fix, time: Duration) -> bool {
    match (earlier.time, later.time) {
        (Some(earlier), Some(later)) => later.duration_since(earlier).unsigned_abs() < time,
        (earlier, later) => earlier.is_some() || later.is_none(),
    }
}
