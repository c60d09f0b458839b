//! Staying within reach of the answering point after the last outgoing call (C30 to C32).

use std::time::Duration;

use crate::context::Context;
use crate::parameters::ECALL_NAD_DEREGISTRATION_TIMER;
use crate::ports::store::{self, Moment};
use crate::timer::Timer;
use crate::{Uptime, policy};

/// A unit that boots with no time of day loses no more of its progress than this.
const CHECKPOINT_INTERVAL: Duration = Duration::from_mins(10);

#[derive(Debug, Clone)]
pub(super) struct Registration {
    since: Moment,
    /// At least this much had passed at `checked`.
    counted: Duration,
    checked: Uptime,
    /// Counted from `since`.
    answers_for: Duration,
    /// The timer was set from the true age.
    is_dated: bool,
}

impl Registration {
    /// `None` if it would be over already.
    pub fn open(context: &mut Context, since: Moment) -> Option<Self> {
        let record = store::Registration {
            since,
            counted: Duration::ZERO,
            answers_for: policy::CALL_AUTO_ANSWER_TIME,
        };
        Self::restore(context, &record)
    }

    pub fn restore(context: &mut Context, record: &store::Registration) -> Option<Self> {
        let registration = Self {
            since: record.since,
            counted: record.counted,
            checked: context.now.uptime,
            answers_for: record.answers_for,
            is_dated: false,
        };
        registration.advance(context)
    }

    pub fn record(&self) -> store::Registration {
        store::Registration {
            since: self.since,
            counted: self.counted,
            answers_for: self.answers_for,
        }
    }

    pub fn stop(context: &mut Context) {
        context.timers.stop(Timer::CallBack);
    }

    /// The same at a new checkpoint, or `None` once it is over.
    pub fn advance(self, context: &mut Context) -> Option<Self> {
        Self::stop(context);
        let counted = self.elapsed(context);
        let length = context.parameters.get(ECALL_NAD_DEREGISTRATION_TIMER);
        let left = length.checked_sub(counted).filter(|left| !left.is_zero())?;
        context.start(Timer::CallBack, left.min(CHECKPOINT_INTERVAL));
        Some(Self {
            counted,
            checked: context.now.uptime,
            is_dated: context.age(&self.since).is_some(),
            ..self
        })
    }

    /// Returns whether its age has just become known, so that it has to be advanced.
    pub fn date(&mut self, context: &Context) -> bool {
        context.date(&mut self.since);
        !self.is_dated && context.age(&self.since).is_some()
    }

    pub fn answers_calls(&self, context: &Context) -> bool {
        self.elapsed(context) < self.answers_for
    }

    /// An answering point that has rung may have to ring again. The registration is no longer for it.
    pub fn go_on_answering(&mut self, context: &Context) {
        self.answers_for = self.elapsed(context) + policy::CALL_AUTO_ANSWER_TIME;
    }

    fn elapsed(&self, context: &Context) -> Duration {
        let counted = self.counted + context.now.uptime.since(self.checked);
        counted.max(context.least_age(&self.since))
    }
}
