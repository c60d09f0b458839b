//! Staying within reach of the answering point after an emergency call (C30 to C32).

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::parameters::ECALL_NAD_DEREGISTRATION_TIMER;
use crate::timer::Timer;
use crate::world::World;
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
#[derive(Debug)]
pub(crate) struct CallBackWindow {
    checkpoint: Checkpoint,
    checked: Uptime,
}

impl CallBackWindow {
    pub fn open(world: &mut World) -> Option<Self> {
        Self::at(world, Duration::ZERO)
    }

    /// C35. Time that cannot be accounted for is not counted, so the window only ever grows.
    pub fn resume(world: &mut World, checkpoint: Checkpoint) -> Option<Self> {
        let away = world.now.age_of(checkpoint.wall);
        Self::at(world, checkpoint.elapsed.saturating_add(away))
    }

    /// The same window at a new checkpoint, or `None` once it is over.
    pub fn advance(&self, world: &mut World) -> Option<Self> {
        Self::at(world, self.elapsed(world))
    }

    fn at(world: &mut World, elapsed: Duration) -> Option<Self> {
        let length = world.parameters.get(ECALL_NAD_DEREGISTRATION_TIMER);
        let left = length.checked_sub(elapsed).filter(|left| !left.is_zero())?;
        world.start(Timer::CallBack, left.min(CHECKPOINT_INTERVAL));
        Some(Self {
            checkpoint: Checkpoint {
                elapsed,
                wall: world.now.wall,
            },
            checked: world.now.uptime,
        })
    }

    fn elapsed(&self, world: &World) -> Duration {
        self.checkpoint.elapsed + world.now.uptime.since(self.checked)
    }

    pub fn answers_calls(&self, world: &World) -> bool {
        self.elapsed(world) < policy::CALL_AUTO_ANSWER_TIME
    }

    pub fn checkpoint(&self) -> Checkpoint {
        self.checkpoint
    }
}
