//! Whether a fix can follow from the ones before it.

use std::time::Duration;

use serde::Serialize;

use crate::ports::gnss::Fix;
use crate::{Uptime, policy};

/// Degrees around 0,0, all of it open sea. Receivers put zeros where they have nothing.
const NEAR_ZERO: f64 = 0.1;
/// A receiver's time that gains this much on the uptime has to be confirmed by a second epoch.
const MAX_TIME_STEP: Duration = Duration::from_hours(24);

/// Why the receiver's latest report is not taken as the vehicle's present position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Doubt {
    /// It is at 0,0.
    Zero,
    /// It is dead-reckoned, simulated or entered by hand.
    Unmeasured,
    /// The receiver keeps repeating one epoch.
    Frozen,
    /// No vehicle gets there so fast.
    Jump,
    /// Its time has gone back, or leapt ahead.
    TimeStep,
}

/// How a fix that is believed relates to the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Continuity {
    Continues,
    Jumped,
}

/// Fixes of which each follows from the one before.
#[derive(Debug, Clone, Copy)]
struct Run {
    last: Fix,
    /// When the epoch of `last` was first reported.
    heard: Uptime,
    length: Duration,
}

impl Run {
    fn new(now: Uptime, fix: Fix) -> Self {
        Self {
            last: fix,
            heard: now,
            length: Duration::ZERO,
        }
    }

    fn is_same_epoch(&self, fix: &Fix) -> bool {
        fix.time.is_some() && fix.time == self.last.time
    }

    /// By whichever clock has gone further, since reports may be delayed and then come in a burst.
    /// `None` if the receiver's time has stepped.
    fn elapsed(&self, now: Uptime, fix: &Fix) -> Option<Duration> {
        let by_uptime = now.since(self.heard);
        let Some((time, last)) = fix.time.zip(self.last.time) else {
            return Some(by_uptime);
        };
        let by_receiver = Duration::try_from(time.duration_since(last)).ok()?;
        (by_receiver <= by_uptime + MAX_TIME_STEP).then_some(by_receiver.max(by_uptime))
    }

    fn reaches(&self, now: Uptime, fix: &Fix) -> bool {
        let elapsed = self.elapsed(now, fix).unwrap_or(now.since(self.heard));
        let errors = self.last.error.unwrap_or(0.0) + fix.error.unwrap_or(0.0);
        let margin = f64::from(errors + policy::TRUSTED_ERROR);
        self.last.distance_to(fix) <= margin + elapsed.as_secs_f64() * policy::MAX_SPEED
    }

    fn followed_by(&self, now: Uptime, fix: Fix) -> Result<Self, Doubt> {
        let elapsed = self.elapsed(now, &fix).ok_or(Doubt::TimeStep)?;
        if self.is_same_epoch(&fix) && elapsed > policy::FIX_LIFETIME {
            Err(Doubt::Frozen)
        } else if !self.reaches(now, &fix) {
            Err(Doubt::Jump)
        } else if self.is_same_epoch(&fix) {
            Ok(Self { last: fix, ..*self })
        } else {
            // A gap confirms nothing.
            let length = self.length + elapsed.min(policy::FIX_LIFETIME);
            Ok(Self {
                length,
                ..Self::new(now, fix)
            })
        }
    }
}

/// It knows nothing from before the start: the vehicle may have been carried anywhere since.
#[derive(Debug, Clone, Default)]
pub struct Plausibility {
    believed: Option<Run>,
    /// The fixes that have contradicted `believed` since it last went on.
    rival: Option<Run>,
}

impl Plausibility {
    pub fn judge(&mut self, now: Uptime, fix: Fix) -> Result<Continuity, Doubt> {
        if is_zero(&fix) {
            return Err(Doubt::Zero);
        }
        let believed = *self.believed.get_or_insert(Run::new(now, fix));
        let doubt = match believed.followed_by(now, fix) {
            Ok(run) => {
                (self.believed, self.rival) = (Some(run), None);
                return Ok(Continuity::Continues);
            }
            Err(Doubt::Frozen) => return Err(Doubt::Frozen),
            Err(doubt) => doubt,
        };
        let rival = match self.rival.map(|rival| rival.followed_by(now, fix)) {
            Some(Ok(rival)) => rival,
            Some(Err(Doubt::Frozen)) => return Err(Doubt::Frozen),
            Some(Err(_)) | None => Run::new(now, fix),
        };
        self.rival = Some(rival);
        // A wrong first fix must not keep the true ones out for longer than it lasted itself.
        let (hold_time, continuity) = match believed.reaches(now, &fix) {
            true => (Duration::ZERO, Continuity::Continues),
            false => (
                believed.length.min(policy::JUMP_HOLD_TIME),
                Continuity::Jumped,
            ),
        };
        if rival.length.is_zero() || rival.length < hold_time {
            return Err(doubt);
        }
        self.believed = self.rival.take();
        Ok(continuity)
    }

    /// An estimate has to fit the last measurement, and never overrules it.
    pub fn admits_estimate(&self, now: Uptime, fix: &Fix) -> bool {
        !is_zero(fix) && self.believed.is_none_or(|run| run.reaches(now, fix))
    }

    /// Whether the last believed fix still tells where the vehicle is when `doubted` comes.
    pub fn is_current_at(&self, now: Uptime, doubted: &Fix) -> bool {
        self.believed.is_some_and(|run| {
            run.elapsed(now, doubted).unwrap_or(now.since(run.heard)) <= policy::FIX_LIFETIME
        })
    }

    pub fn has_seen_time_pass(&self) -> bool {
        self.believed.is_some_and(|run| !run.length.is_zero())
    }
}

pub fn is_zero(fix: &Fix) -> bool {
    fix.latitude.abs() < NEAR_ZERO && fix.longitude.abs() < NEAR_ZERO
}
