//! Gathers the impacts and the rollover of one accident, and says when there is news.

use crate::impact::Impact;
use crate::{Crash, Criterion, Event, Millis};

/// What follows within this time belongs to the same accident.
const SAME_ACCIDENT: Millis = 10_000;
/// A crash pulse is over by then, and the MSD is waiting for its figures.
const REPORT_WITHIN: Millis = 375;

/// A reason to call.
pub(crate) enum Reason {
    /// It makes the incident a crash.
    First,
    Further,
}

#[derive(Default)]
pub(crate) struct Incident {
    /// The criteria so far, and the impacts that are over.
    tally: Crash,
    /// The impact under way has met a criterion, so it counts whatever else it does.
    impact_called: bool,
    last_activity: Millis,
    last_report: Millis,
    /// What the last [`Event::CrashGrew`] said.
    reported: Crash,
}

impl Incident {
    /// The accident so far, if it has met a criterion.
    pub fn crash(&self, impact: Option<&Impact>, knows_forward: bool) -> Option<Crash> {
        (!self.tally.criteria.is_empty()).then(|| self.including(impact, knows_forward))
    }

    pub fn counts(&self, impact: &Impact) -> bool {
        self.impact_called || impact.is_worth_counting()
    }

    fn including(&self, impact: Option<&Impact>, knows_forward: bool) -> Crash {
        let mut crash = self.tally.clone();
        if let Some(impact) = impact.filter(|impact| self.counts(impact)) {
            let peaks = impact.settled().peaks(knows_forward);
            crash.asi15 = crash.asi15.max(peaks.asi15);
            crash.delta_v_kmh = crash.delta_v_kmh.max(peaks.delta_v_kmh);
            crash.impacts = crash.impacts.saturating_add(1);
            crash.saturated |= impact.saturated;
            crash
                .sides
                .extend(peaks.side.filter(|side| !crash.sides.contains(side)));
        }
        crash
    }

    /// Each impact is a reason to call once, and so is the accident's first rollover.
    pub fn meet(&mut self, criterion: Criterion, now: Millis) -> Option<Reason> {
        let criteria = &mut self.tally.criteria;
        let reason = match criteria.is_empty() {
            true => Reason::First,
            false => Reason::Further,
        };
        let is_new_criterion = !criteria.contains(&criterion);
        criteria.extend(is_new_criterion.then_some(criterion));
        let is_news = match criterion {
            Criterion::Rollover => is_new_criterion,
            _ => !core::mem::replace(&mut self.impact_called, true),
        };
        self.last_activity = now;
        if is_news {
            // The figures follow each reason to call, even if they turn out the same.
            (self.reported, self.last_report) = (Crash::default(), now);
        }
        is_news.then_some(reason)
    }

    pub fn end_impact(&mut self, impact: &Impact, knows_forward: bool, now: Millis) {
        if self.counts(impact) {
            self.tally = self.including(Some(impact), knows_forward);
            self.last_activity = now;
        }
        self.impact_called = false;
    }

    /// For an impact that has turned into a fault of the sensor.
    pub fn drop_impact(&mut self, impact: &Impact, knows_forward: bool, now: Millis) {
        if self.impact_called {
            self.end_impact(impact, knows_forward, now);
        }
    }

    /// Waits for the impact under way to end, but not for long.
    pub fn news(
        &mut self,
        impact: Option<&Impact>,
        knows_forward: bool,
        now: Millis,
    ) -> Option<Event> {
        let waiting = impact.is_some() && now - self.last_report < REPORT_WITHIN;
        if self.tally.criteria.is_empty() || waiting {
            return None;
        }
        let crash = self.including(impact, knows_forward);
        if crash == self.reported {
            self.last_report = now;
            return None;
        }
        (self.reported, self.last_report) = (crash.clone(), now);
        Some(Event::CrashGrew(crash))
    }

    /// Makes room for the next accident once this one has been quiet for long enough.
    pub fn expire(&mut self, now: Millis) {
        if now - self.last_activity > SAME_ACCIDENT {
            *self = Self {
                last_activity: now,
                ..Self::default()
            };
        }
    }
}
