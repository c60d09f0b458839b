//! Dating a moment and telling its age, also across a restart.
//!
//! Within one boot the uptime tells. Across boots only the time of day can, and it may be unknown.

use std::time::Duration;

use crate::Uptime;
use crate::context::Context;
use crate::ports::store::Moment;

impl Context {
    pub fn moment(&self) -> Moment {
        self.moment_at(self.now.uptime)
    }

    pub fn moment_at(&self, uptime: Uptime) -> Moment {
        let mut moment = Moment {
            boot: Some(self.boot),
            uptime: uptime.0,
            ..Moment::default()
        };
        self.date(&mut moment);
        moment
    }

    /// Gives a moment of this boot its time of day, once that is known. The satellites correct
    /// what the system's clock gave.
    pub fn date(&self, moment: &mut Moment) {
        let by_satellites = self.navigation.utc(self.now.uptime).is_some();
        let is_better = moment.utc.is_none() || (by_satellites && !moment.by_satellites);
        if is_better && self.is_of_this_boot(moment) {
            let age = self.now.uptime.since(Uptime(moment.uptime));
            moment.utc = self.utc().and_then(|now| now.checked_sub(age).ok());
            moment.by_satellites = by_satellites;
        }
    }

    pub fn is_of_this_boot(&self, moment: &Moment) -> bool {
        moment.boot == Some(self.boot)
    }

    /// `None` if it cannot be known. A moment that seems to lie ahead shows a wrong clock.
    pub fn age(&self, moment: &Moment) -> Option<Duration> {
        match self.is_of_this_boot(moment) {
            true => Some(self.now.uptime.since(Uptime(moment.uptime))),
            false => self.utc()?.duration_since(moment.utc?).try_into().ok(),
        }
    }

    /// A moment of an earlier boot is at least as old as this boot.
    pub fn least_age(&self, moment: &Moment) -> Duration {
        let since_boot = moment.boot.map(|_| self.now.uptime.0);
        self.age(moment).or(since_boot).unwrap_or_default()
    }
}
