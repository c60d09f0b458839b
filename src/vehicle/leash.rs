//! Ends the threads that take no commands.

use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

/// The owner's end.
#[derive(Default)]
pub struct Leash(Arc<()>);

/// A thread's end.
pub struct Collar(Weak<()>);

impl Leash {
    pub fn collar(&self) -> Collar {
        Collar(Arc::downgrade(&self.0))
    }
}

impl Collar {
    pub fn is_held(&self) -> bool {
        self.0.strong_count() > 0
    }

    /// Does `work` now and after each pause, until the leash is dropped.
    pub fn repeat(&self, pause: Duration, mut work: impl FnMut()) {
        while self.is_held() {
            work();
            thread::sleep(pause);
        }
    }
}
