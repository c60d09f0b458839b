//! Staying within reach of the answering point after the last outgoing call (C30 to C32).

use std::time::Duration;

use crate::context::Context;
use crate::parameters::ECALL_NAD_DEREGISTRATION_TIMER;
use crate::ports::store::{self, Moment};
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
}

impl Registration {
    /// `None` if it would be over already.
    pub fn open(context: &Context, since: Moment) -> Option<Self> {
        let record = store::Registration {
            since,
            counted: Duration::ZERO,
            answers_for: policy::CALL_AUTO_ANSWER_TIME,
        };
        Self::restore(context, &record)
    }

    pub fn restore(context: &Context, record: &store::Registration) -> Option<Self> {
        let registration = Self {
            since: record.since,
            counted: record.counted,
            checked: context.now.uptime,
            answers_for: record.answers_for,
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

    /// The same at a new checkpoint, or `None` once it is over.
    pub fn advance(self, context: &Context) -> Option<Self> {
        (!self.is_over(context)).then(|| Self {
            counted: self.elapsed(context),
            checked: context.now.uptime,
            ..self
        })
    }

    /// When it has to be advanced. That follows the time of day and the parameter as they change.
    pub fn deadline(&mut self, context: &Context) -> Uptime {
        context.date(&mut self.since);
        (context.now.uptime + self.left(context)).min(self.checked + CHECKPOINT_INTERVAL)
    }

    pub fn is_over(&self, context: &Context) -> bool {
        self.left(context).is_zero()
    }

    pub fn answers_calls(&self, context: &Context) -> bool {
        self.elapsed(context) < self.answers_for
    }

    /// An answering point that has rung may have to ring again. The registration is no longer for it.
    pub fn go_on_answering(&mut self, context: &Context) {
        self.answers_for = self.elapsed(context) + policy::CALL_AUTO_ANSWER_TIME;
    }

    fn left(&self, context: &Context) -> Duration {
        let length = context.parameters.get(ECALL_NAD_DEREGISTRATION_TIMER);
        length.saturating_sub(self.elapsed(context))
    }

    fn elapsed(&self, context: &Context) -> Duration {
        let counted = self.counted + context.now.uptime.since(self.checked);
        counted.max(context.least_age(&self.since))
    }
}
