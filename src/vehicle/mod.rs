//! The vehicle's lines, power and peripherals.
//!
//! Any of them may sit behind a slow bus, so each has its own thread. What is not configured has
//! no thread and reports nothing.

mod analogue;
mod checks;
mod gpio;
mod leash;
mod power;
mod rs485;
mod sensor;
mod settings;

use eracall_unit::ports::vehicle::VehicleCommand;
use leash::Leash;
pub use rs485::Rs485Settings;
pub use settings::Settings;

use crate::events::Events;

/// The threads end when this is dropped.
pub struct Handle {
    outputs: gpio::Outputs,
    rs485: rs485::Bus,
    _leash: Leash,
}

/// Starts a thread for each thing that is configured.
pub fn spawn(settings: Settings, rs485: Rs485Settings, events: Events) -> Handle {
    let leash = Leash::default();
    let interval = settings.interval();
    power::spawn(settings.power.clone(), interval, &leash, &events);
    analogue::spawn(&settings, &leash, &events);
    Handle {
        outputs: gpio::spawn(settings, &leash, &events),
        rs485: rs485::Bus::spawn(rs485, events),
        _leash: leash,
    }
}

impl Handle {
    /// Never blocks.
    pub fn command(&self, command: VehicleCommand) {
        match command {
            VehicleCommand::Output(line, active) => self.outputs.drive(line, active),
            VehicleCommand::Indicate(indication) => self.outputs.indicate(indication),
            VehicleCommand::ConfigureRs485(format) => self.rs485.configure(format),
            VehicleCommand::RawData { address, data } => self.rs485.pass_on(address, data),
        }
    }
}

#[cfg(test)]
mod tests {
    use eracall_unit::Event;
    use eracall_unit::ports::health::{Component, Health};
    use eracall_unit::ports::vehicle::{Indication, OutputLine};
    use futures_util::FutureExt as _;

    use super::*;
    use crate::events;
    use crate::testing::{eventually, wait_for};

    #[test]
    fn what_is_not_configured_reports_nothing() {
        let (events, mut inbox) = events::channel();
        let vehicle = spawn(Settings::default(), Rs485Settings::default(), events);
        vehicle.command(VehicleCommand::Output(OutputLine::RadioMute, true));
        vehicle.command(VehicleCommand::Indicate(Indication::Ready));
        drop(vehicle);
        assert_eq!(eventually(|| inbox.next().now_or_never()), None);
    }

    #[test]
    fn a_missing_chip_is_a_fault_that_names_the_key() {
        let directory = tempfile::tempdir().unwrap();
        let line = format!("{}/gpiochip0:1", directory.path().display());
        for (key, component) in [
            ("inputs.sos", Component::Buttons),
            ("inputs.ignition", Component::Ignition),
            ("outputs.indicator_red", Component::Indicator),
            ("outputs.pin8", Component::Gpio),
        ] {
            let (events, mut inbox) = events::channel();
            let settings = toml::from_str(&format!("{key}.line = '{line}'")).unwrap();
            let _vehicle = spawn(settings, Rs485Settings::default(), events);
            let Event::Health(failed, Health::Fault(finding)) = wait_for(&mut inbox, Some) else {
                panic!("{key} is not at fault");
            };
            assert_eq!(failed, component);
            assert!(finding.cause.contains(&line), "{finding:?}");
            assert!(finding.advice.contains(key), "{finding:?}");
        }
    }
}
