//! Whether the vehicle is moving, as far as satellite positioning can tell.

use crate::Millis;

/// In m/s. A receiver at rest, or lying under a car, wanders by less.
const MOVING: f32 = 10.0 / 3.6;
/// A speed older than this says nothing.
pub(crate) const STALE: Millis = 3000;

#[derive(Default)]
pub(crate) struct Travel {
    latest: Option<(Millis, f32)>,
    last_moved: Option<Millis>,
}

impl Travel {
    pub fn note(&mut self, speed: Option<f32>, now: Millis) {
        self.latest = speed.map(|speed| (now, speed));
        if self.is_moving(now) == Some(true) {
            self.last_moved = Some(now);
        }
    }

    /// `None` without a fix.
    pub fn is_moving(&self, now: Millis) -> Option<bool> {
        let (_, speed) = self.latest.filter(|&(time, _)| now - time <= STALE)?;
        Some(speed > MOVING)
    }

    pub fn was_just_moving(&self, now: Millis) -> bool {
        self.last_moved.is_some_and(|time| now - time <= STALE)
    }
}
