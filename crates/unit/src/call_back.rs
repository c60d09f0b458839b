//! Staying within reach of the answering point after an emergency call (C30 to C32).

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::parameters::ECALL_NAD_DEREGISTRATION_TIMER;
use crate::timer::Timer;
use crate::{Uptime, policy};

/// A unit whose clock does not survive a restart loses no more of its progress than this.
const CHECKPOINT_INTERVAL: Duration = Duration::from_mins(10);

/// How much of the window had passed, and when.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Checkpoint {
    elapsed: Duration,
    wall: Option<Timestamp>,
}

/// The time from the end of an emergency call until deregistration.
#[derive(Debug, Clone)]
pub(crate) struct CallBackWindow {
    checkpoint: Checkpoint,
    checked: Uptime,
}

impl CallBackWindow {
    pub fn open(context: &mut Context) -> Option<Self> {
        Self::at(context, Duration::ZERO)
    }

    /// C35. Time that cannot be accounted for is not counted, so the window only ever grows.
    pub fn resume(context: &mut Context, checkpoint: Checkpoint) -> Option<Self> {
        let away = context.now.age_of(checkpoint.wall);
        Self::at(context, checkpoint.elapsed.saturating_add(away))
    }

    /// The same window at a new checkpoint, or `None` once it is over.
    pub fn advance(&self, context: &mut Context) -> Option<Self> {
        Self::at(context, self.elapsed(context))
    }

    fn at(context: &mut Context, elapsed: Duration) -> Option<Self> {
        let length = context.parameters.get(ECALL_NAD_DEREGISTRATION_TIMER);
        let left = length.checked_sub(elapsed).filter(|left| !left.is_zero())?;
        context.start(Timer::CallBack, left.min(CHECKPOINT_INTERVAL));
        Some(Self {
            checkpoint: Checkpoint {
                elapsed,
                wall: context.now.wall,
            },
            checked: context.now.uptime,
        })
    }

    fn elapsed(&self, context: &Context) -> Duration {
        self.checkpoint.elapsed + context.now.uptime.since(self.checked)
    }

    pub fn answers_calls(&self, context: &Context) -> bool {
        self.elapsed(context) < policy::CALL_AUTO_ANSWER_TIME
    }

    pub fn checkpoint(&self) -> Checkpoint {
        self.checkpoint
    }
}
