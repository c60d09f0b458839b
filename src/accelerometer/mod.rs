//! The IIO accelerometer, and crash detection on its thread.

mod axes;
mod condition;
mod device;
mod gravity;
mod gyroscope;
mod matrix;
mod monitor;
mod pace;
mod settings;
mod stream;
#[cfg(test)]
mod tests;
mod watch;

use std::sync::mpsc;
use std::thread;

use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::motion::MotionCommand;

use crate::events::Events;
pub use settings::{CrashSettings, Settings};
use watch::Watch;

/// The way to the accelerometer's thread, which ends when this is dropped.
pub struct Handle(mpsc::Sender<MotionCommand>);

impl Handle {
    /// Never blocks.
    pub fn command(&self, command: MotionCommand) {
        // Nobody listens in a unit that has no accelerometer.
        let _ = self.0.send(command);
    }
}

/// Watches the sensor, and opens it again whenever it fails.
pub fn spawn(settings: Settings, crash: CrashSettings, events: Events) -> Handle {
    let (commands, inbox) = mpsc::channel();
    if settings.enabled {
        let watch = Watch::new(settings, &crash, inbox, events.clone());
        let thread = thread::Builder::new().name("accelerometer".into());
        if let Err(error) = thread.spawn(move || watch.run()) {
            let cause = format!("cannot start a thread: {error}");
            let fault = Health::fault(cause, "raise TasksMax or MemoryMax of the service");
            events.health(Component::Accelerometer, fault);
        }
    }
    Handle(commands)
}
