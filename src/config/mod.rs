//! The configuration file and its drop-ins.

mod error;
mod inline;
mod key;
mod last_good;
pub mod provision;
mod reading;
mod schema;
mod source;
#[cfg(test)]
mod tests;
mod typed;
mod warnings;

use std::path::{Path, PathBuf};

use eracall_unit::parameters::{Origin, Parameter, Parameters, Setting, VEHICLE_VIN};
use eracall_unit::ports::health::{Component, Health};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{accelerometer, audio, gnss, link, modem, update, vehicle};
pub use error::{Error, Errors};
use key::Key;
pub(crate) use last_good::erase as erase_last_good;
use reading::Reading;
pub use source::read_text;

/// Where the daemon and `eracallctl doctor` look unless they are told otherwise.
pub const DEFAULT_PATH: &str = "/etc/eracall/eracall.toml";

/// No SMS comes from this number.
const NOBODY: &str = "0";

/// The whole configuration. It serialises as the effective settings, with secrets hidden.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub(crate) unit: eracall_unit::Settings,
    pub(crate) store: StoreSettings,
    pub(crate) modem: modem::Settings,
    pub(crate) gnss: gnss::Settings,
    pub(crate) audio: audio::Settings,
    pub(crate) inband: audio::InbandSettings,
    pub(crate) accelerometer: accelerometer::Settings,
    pub(crate) crash: accelerometer::CrashSettings,
    pub(crate) vehicle: vehicle::Settings,
    pub(crate) rs485: vehicle::Rs485Settings,
    pub(crate) platform: eracall_unit::terminal::Settings,
    pub(crate) update: update::Settings,
    pub(crate) parameters: FactoryValues,
}

/// The `[store]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StoreSettings {
    #[serde(deserialize_with = "absolute")]
    pub directory: PathBuf,
}

impl Default for StoreSettings {
    fn default() -> Self {
        let directory = state_directory().unwrap_or_else(|| "/var/lib/eracall".into());
        Self { directory }
    }
}

/// What systemd made for `StateDirectory=`.
fn state_directory() -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("STATE_DIRECTORY")?).find(|path| path.is_absolute())
}

fn absolute<'de, D: Deserializer<'de>>(input: D) -> Result<PathBuf, D::Error> {
    let path = Some(PathBuf::deserialize(input)?).filter(|path| path.is_absolute());
    path.ok_or_else(|| D::Error::custom("use a path that starts with /"))
}

/// The `[parameters]` table.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct FactoryValues(Vec<Setting>);

impl FactoryValues {
    pub fn settings(&self) -> Vec<Setting> {
        self.0.clone()
    }

    /// The defaults under these values.
    fn parameters(&self) -> Parameters {
        Parameters::new(self.settings())
    }
}

impl Serialize for FactoryValues {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        let values = self.parameters();
        let shown = (Parameter::all().iter())
            .filter(|row| !row.is_secret() || values.origin(row) == Origin::Factory);
        output.collect_map(shown.map(|row| (row.name, values.setting(row).shown())))
    }
}

/// Only refuses what is no table: [`Reading`] takes the values from the text.
impl<'de> Deserialize<'de> for FactoryValues {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        toml::Table::deserialize(input).map(|_| Self::default())
    }
}

/// Reads `path` and `path.d/*.toml` strictly, and tries the files that they name.
pub fn check(path: &Path) -> Result<Config, Errors> {
    check_with_warnings(path).map(|(config, _)| config)
}

/// As [`check`], and also what is allowed but is unlikely to be meant.
pub fn check_with_warnings(path: &Path) -> Result<(Config, Vec<Error>), Errors> {
    let mut reading = Reading::of(path);
    for (key, message) in reading.config.unusable_files() {
        reading.reject(&Key::dotted(key), message);
    }
    if !reading.errors.is_empty() {
        return Err(Errors(reading.errors));
    }
    let warnings = warnings::of(&reading.config).into_iter();
    let warnings = warnings.map(|(key, message)| reading.place(&Key::dotted(key), message));
    let warnings = warnings.collect();
    Ok((reading.config, warnings))
}

impl Config {
    pub(crate) fn vin(&self) -> Option<String> {
        Some(self.parameters.parameters().get(VEHICLE_VIN)?.to_string())
    }

    /// Their adapters have nothing to check, and so report nothing.
    pub(crate) fn absent_parts(&self) -> Vec<Component> {
        let parts = [
            (Component::Microphone, self.audio.microphone.is_some()),
            (Component::Speaker, self.audio.speaker.is_some()),
            (Component::Accelerometer, self.accelerometer.enabled),
        ];
        Vec::from_iter(
            parts
                .into_iter()
                .filter_map(|(part, is)| (!is).then_some(part)),
        )
    }

    /// The daemon leaves these to the adapters, which try again and report their own health.
    fn unusable_files(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let sends_msd = self.inband.engine == audio::Engine::Module;
        let checks = [
            (
                "modem.profile",
                modem::check_profile(&self.modem, sends_msd),
            ),
            (
                "platform.tls",
                link::check_tls(&self.platform).map_err(|error| error.to_string()),
            ),
        ];
        checks
            .into_iter()
            .filter_map(|(key, outcome)| Some((key, outcome.err()?)))
    }
}

/// Gives the daemon something to call with, whatever has become of the file. Blocks on the disk.
pub(crate) fn load(path: &Path) -> (Config, Health) {
    let reading = Reading::of(path);
    let copy = last_good::path(&reading.config);
    let Some(first) = reading.errors.first() else {
        let config = reading.config.clone();
        last_good::keep(copy, reading);
        return (config, Health::Sound);
    };
    let cause = match reading.errors.len() {
        1 => first.to_string(),
        count => format!("{first} (1 of {count} errors)"),
    };
    let says_configured =
        (reading.valid.get("unit")).and_then(|unit| unit.get("configured")?.as_bool());
    let (config, in_use) = match last_good::read(copy) {
        Some(mut config) => {
            config.unit.configured |= says_configured == Some(true);
            (config, "the last good configuration is in use")
        }
        None => {
            let mut config = reading.config;
            config.unit.configured = says_configured != Some(false);
            close_platform(&mut config.platform, &reading.errors);
            (
                config,
                "there is no good copy, so the valid keys are in use",
            )
        }
    };
    let advice = format!(
        "mend what `eracallctl check-config {}` lists, then reload eracalld",
        path.display()
    );
    (config, Health::fault(format!("{cause}; {in_use}"), advice))
}

/// The defaults of `[platform]` are open, and a slip must not fall back on them.
fn close_platform(platform: &mut eracall_unit::terminal::Settings, errors: &[Error]) {
    let table_of = |error: &Error| Some(error.key.as_ref()?.split_once('.')?.0.to_owned());
    if (errors.iter()).all(|error| table_of(error).is_some_and(|table| table != "platform")) {
        return;
    }
    if platform.operator_numbers.is_empty() {
        platform.operator_numbers.extend(NOBODY.parse());
    }
    if !platform.tls {
        platform.password = None;
    }
}
