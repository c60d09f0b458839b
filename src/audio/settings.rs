//! The `[audio]` and `[inband]` tables.

use std::path::PathBuf;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::validate::{checked_table, within};

/// `[audio]`. A device that is left unset is not used.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub struct Settings {
    /// The ALSA PCM towards the far end.
    #[serde(deserialize_with = "pcm_name")]
    pub line_playback: Option<String>,
    /// The ALSA PCM from the far end.
    #[serde(deserialize_with = "pcm_name")]
    pub line_capture: Option<String>,
    /// A tty that carries the line as raw PCM, in place of the two PCMs.
    pub line_tty: Option<PathBuf>,
    /// Samples a second on the line.
    #[serde(deserialize_with = "line_rate")]
    pub line_rate: u32,
    /// The line's devices exist only during a call, so the self-test leaves them out.
    pub line_only_in_call: bool,
    /// The ALSA PCM of the cabin's microphone.
    #[serde(deserialize_with = "pcm_name")]
    pub microphone: Option<String>,
    /// The ALSA PCM of the cabin's speaker.
    #[serde(deserialize_with = "pcm_name")]
    pub speaker: Option<String>,
    /// How far playback runs ahead of the devices.
    #[serde(deserialize_with = "within::<_, 40, 300>")]
    pub buffer_ms: u32,
    /// The `SCHED_FIFO` priority that the audio threads ask for; 0 for none.
    #[serde(deserialize_with = "within::<_, 0, 99>")]
    pub realtime_priority: u32,
    /// Holds a directory of WAV files for each language.
    pub prompts: PathBuf,
    /// The name of a directory in `prompts`.
    #[serde(deserialize_with = "language")]
    pub language: String,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            line_playback: None,
            line_capture: None,
            line_tty: None,
            line_rate: 8000,
            line_only_in_call: false,
            microphone: None,
            speaker: None,
            buffer_ms: 80,
            realtime_priority: 10,
            prompts: "/usr/share/eracall/prompts".into(),
            language: "ru".into(),
        }
    }
}

impl Settings {
    fn check(&self) -> Result<(), &'static str> {
        match (&self.line_tty, &self.line_playback, &self.line_capture) {
            (_, None, None) | (None, Some(_), Some(_)) => Ok(()),
            (Some(_), ..) => Err("set either line_tty, or line_playback and line_capture"),
            (None, ..) => Err("set both line_playback and line_capture, or neither"),
        }
    }

    pub(super) fn has_line(&self) -> bool {
        self.line_tty.is_some() || self.line_capture.is_some()
    }
}

/// `[inband]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub struct InbandSettings {
    /// What sends the MSD in-band.
    pub engine: Engine,
    /// The code tables of the built-in engine. Unset, it has only stand-ins.
    pub tables: Option<PathBuf>,
    /// Lets the built-in engine run on tables that no real answering point has.
    pub allow_stand_in_tables: bool,
    /// The external engine's program and its arguments.
    pub command: Vec<String>,
}

impl InbandSettings {
    fn check(&self) -> Result<(), &'static str> {
        if self.engine == Engine::External && self.command.first().is_none_or(String::is_empty) {
            return Err(r#"the external engine needs command = ["program", "argument", ...]"#);
        }
        Ok(())
    }
}

/// What sends the MSD in-band.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    /// The project's own modem, on the line's audio.
    #[default]
    Builtin,
    /// A program that speaks the frame pipe, on the line's audio.
    External,
    /// The cellular module's own modem.
    Module,
    /// Nothing: the MSD goes by SMS.
    None,
}

checked_table!(Settings);
checked_table!(InbandSettings);

fn line_rate<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    match i64::deserialize(input)? {
        8000 => Ok(8000),
        16000 => Ok(16000),
        rate => Err(D::Error::custom(format!(
            "{rate} is not allowed: use 8000 or 16000"
        ))),
    }
}

fn pcm_name<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let name = String::deserialize(input)?;
    if name.trim().is_empty() || name.contains('\0') {
        return Err(D::Error::custom(format!(
            r#"{name:?} is no ALSA PCM name: use one like "hw:0,0", or leave the key out"#
        )));
    }
    Ok(Some(name.trim().to_owned()))
}

fn language<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let name = String::deserialize(input)?;
    let allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    if name.is_empty() || !name.chars().all(allowed) {
        return Err(D::Error::custom(format!(
            r#"{name:?} is not allowed: use "ru", "en" or another directory's name in prompts"#
        )));
    }
    Ok(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_setting_is_told_what_is_allowed() {
        for (text, advice) in [
            ("line_rate = 44100", "8000 or 16000"),
            ("buffer_ms = -1", "40 to 300"),
            ("realtime_priority = 100", "0 to 99"),
            ("speaker = ''", "leave the key out"),
            ("language = '../ru'", r#""ru", "en""#),
            (
                "line_capture = 'hw:1'",
                "both line_playback and line_capture",
            ),
            (
                "line_tty = '/dev/x'\nline_capture = 'hw:1'",
                "either line_tty",
            ),
            ("speakers = 'hw:0'", "unknown field"),
        ] {
            let error = toml::from_str::<Settings>(text).unwrap_err().to_string();
            assert!(error.contains(advice), "{text}: {error}");
        }
        let error = toml::from_str::<InbandSettings>("engine = 'external'").unwrap_err();
        assert!(error.to_string().contains("needs command"), "{error}");
    }

    #[test]
    fn the_defaults_survive_being_printed() {
        let printed = toml::to_string(&Settings::default()).unwrap();
        assert_eq!(toml::from_str(&printed), Ok(Settings::default()));
    }
}
