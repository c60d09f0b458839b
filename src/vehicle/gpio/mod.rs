//! Inputs, outputs and the indicator, on the GPIO character device.

mod debounce;
mod input;
mod output;
mod pattern;
mod wiring;

use std::time::Duration;

use eracall_unit::ports::health::Health;
pub use output::Outputs;
pub use pattern::Patterns;
use wiring::Line;
pub use wiring::{InputName, InputWire, OutputName, OutputWire};

use super::checks::Checks;
use super::leash::Leash;
use super::settings::Settings;
use crate::events::Events;

/// What `gpioinfo` shows as the user of our lines.
const CONSUMER: &str = "eracall";
/// A quiet line is read or set this often all the same: edges are lost while the system sleeps,
/// and levels when a chip is reset.
const RECHECK: Duration = Duration::from_secs(2);
/// A line that cannot be had is asked for again this often.
const RETRY: Duration = Duration::from_secs(1);

pub fn spawn(settings: Settings, leash: &Leash, events: &Events) -> Outputs {
    let checks = Checks::new(events);
    let inputs: Vec<_> = (settings.inputs.into_iter())
        .map(|(name, wire)| input::Input::new(name, wire, &checks, events))
        .collect();
    let outputs = Outputs::spawn(settings.outputs, settings.patterns, &checks);
    for input in inputs {
        input.spawn(leash.collar());
    }
    outputs
}

fn fault(key: &str, line: &Line, error: &anyhow::Error) -> Health {
    Health::fault(
        format!("GPIO line \"{line}\": {error}"),
        format!(
            "check {key} against what `gpioinfo` lists, that nothing else holds the line, and \
             that the service may open the chip"
        ),
    )
}
