//! The `[modem]` table of the configuration file.

use std::path::PathBuf;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::profile::{self, Source};

const BAUD_RATES: [u32; 8] = [
    9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600,
];

/// How the module is reached, beside ModemManager.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A serial port of the module that ModemManager leaves alone.
    #[serde(deserialize_with = "device")]
    pub at_port: Option<PathBuf>,
    /// Of that port. USB ports ignore it.
    #[serde(deserialize_with = "baud_rate")]
    pub baud_rate: u32,
    /// The name of a built-in profile, or the path of a file.
    #[serde(deserialize_with = "profile_name")]
    pub profile: String,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            at_port: None,
            baud_rate: 115_200,
            profile: profile::GENERIC.into(),
        }
    }
}

fn device<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<PathBuf>, D::Error> {
    match Option::<PathBuf>::deserialize(deserializer)? {
        Some(path) if !path.is_absolute() => Err(D::Error::custom(format!(
            "{path:?} is not a device: give its full path, such as \"/dev/ecall-at\", \
             or leave the key out"
        ))),
        path => Ok(path),
    }
}

fn baud_rate<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    let rate = u32::deserialize(deserializer)?;
    if BAUD_RATES.contains(&rate) {
        return Ok(rate);
    }
    let allowed = BAUD_RATES.map(|rate| rate.to_string()).join(", ");
    Err(D::Error::custom(format!(
        "{rate} is not a baud rate: use one of {allowed}"
    )))
}

fn profile_name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let name = String::deserialize(deserializer)?;
    Source::of(&name).map_err(D::Error::custom)?;
    Ok(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_value_is_refused_with_what_is_allowed() {
        for (text, help) in [
            ("at_port = 'ttyUSB3'", "full path"),
            ("at_port = ''", "leave the key out"),
            ("baud_rate = 11520", "115200"),
            ("profile = 'tellit'", "did you mean \"telit\""),
            ("profile = 'mine.toml'", "full path"),
        ] {
            let error = toml::from_str::<Settings>(text).unwrap_err().to_string();
            assert!(error.contains(help), "{text}: {error}");
        }
    }
}
