//! The `[vehicle]` table.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::analogue::AnalogueInput;
use super::gpio::{InputName, InputWire, OutputName, OutputWire, Patterns};
use super::power::PowerSettings;
use super::sensor::check_distinct;
use crate::validate::{checked_table, within};

/// `[vehicle]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub struct Settings {
    /// The time between readings of the power supplies and the analogue inputs.
    #[serde(deserialize_with = "within::<_, 100, 60_000>")]
    pub(super) interval_ms: u32,
    /// The libiio context of the analogue inputs.
    pub(super) iio_uri: String,
    pub(super) inputs: BTreeMap<InputName, InputWire>,
    pub(super) outputs: BTreeMap<OutputName, OutputWire>,
    pub(super) patterns: Patterns,
    pub(super) power: PowerSettings,
    pub(super) analogue: Vec<AnalogueInput>,
}

checked_table!(Settings);

impl Default for Settings {
    fn default() -> Self {
        Self {
            interval_ms: 2000,
            iio_uri: "local:".into(),
            inputs: BTreeMap::new(),
            outputs: BTreeMap::new(),
            patterns: Patterns::default(),
            power: PowerSettings::default(),
            analogue: Vec::new(),
        }
    }
}

impl Settings {
    pub(super) fn interval(&self) -> Duration {
        Duration::from_millis(self.interval_ms.into())
    }

    fn check(&self) -> Result<(), String> {
        // The kernel would give the line to whichever asked first, and that may not be SOS.
        let inputs = (self.inputs.iter()).map(|(name, wire)| (name.key(), &wire.line));
        let outputs = (self.outputs.iter()).map(|(name, wire)| (name.key(), &wire.line));
        let mut users = BTreeMap::new();
        for (key, line) in inputs.chain(outputs) {
            if let Some(first) = users.insert(line, key.clone()) {
                return Err(format!("{first} and {key} are both on line \"{line}\""));
            }
        }
        check_distinct(self.analogue.iter().map(|input| input.sensor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_setting_is_told_what_is_allowed() {
        let analogue = "{ device = 'adc', channel = 'voltage0', sensor = 'analogue 1' }";
        for (text, advice) in [
            ("interval_ms = 0", "100 to 60000"),
            ("inputs.panic.line = 'A'", "`sos`, `service`"),
            ("inputs.pin9.line = 'A'", "`pin8`"),
            ("inputs.sos.active_low = true", "set line to"),
            ("inputs.sos.line = ''", r#""gpiochip0:17""#),
            ("inputs.sos.line = 17", r#""gpiochip0:17""#),
            ("inputs.sos.line = 'gpiochip0:x'", r#""gpiochip0:17""#),
            ("inputs.sos = { line = 'A', bias = 'up' }", "`pull_up`"),
            ("inputs.sos = { line = 'A', debounce_ms = -1 }", "0 to 5000"),
            (
                "outputs.pin1 = { line = 'A', bias = 'pull_up' }",
                "unknown field",
            ),
            (
                "inputs.sos.line = 'gpiochip0:1'\noutputs.pin1.line = '/dev/gpiochip0:1'",
                "inputs.sos and vehicle.outputs.pin1 are both on",
            ),
            ("patterns.ready = 'blue'", "red, green, both or off"),
            ("patterns.ready = 'red, off'", "red 500, off 500"),
            ("patterns.ready = 'red 0, off 0'", "20 to 60000"),
            ("power.battery_low_percent = 101", "0 to 100"),
            ("power.battery_low_volts = nan", "a finite number"),
            (
                &format!("analogue = [{analogue}, {analogue}]"),
                "two sources",
            ),
        ] {
            let error = toml::from_str::<Settings>(text).unwrap_err().to_string();
            assert!(error.contains(advice), "{text}: {error}");
        }
    }

    #[test]
    fn settings_survive_being_printed() {
        let text = "
            inputs.sos = { line = 'SOS BUTTON', active_low = true, bias = 'pull_up' }
            outputs.indicator_red.line = 'gpiochip1:4'
            patterns.ready = 'green 50, off 2000'
            power = { battery = 'backup', battery_low_volts = 3.4 }
            analogue = [{ device = 'adc', channel = 'voltage0', sensor = 'level 0 percent' }]";
        for settings in [Settings::default(), toml::from_str(text).unwrap()] {
            assert_eq!(
                toml::from_str(&toml::to_string(&settings).unwrap()),
                Ok(settings)
            );
        }
    }
}
