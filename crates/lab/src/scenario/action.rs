//! What a scenario can `do`, and the values that those verbs take.

use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

use crate::observation::Service;
use crate::platform;
use crate::stack::Behaviour;
use crate::stack::disk::Disk;

/// No variant is a bare name, because serde would let any key pass beside it.
#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
pub enum Action {
    Sos {},
    Input {
        line: Line,
        on: bool,
    },
    Press {
        line: Line,
        #[serde(rename = "for")]
        time: Option<Seconds>,
    },
    Ctl {
        args: Words,
        #[serde(default)]
        fails: bool,
        says: Option<String>,
    },
    Gnss {
        fix: Option<bool>,
        speed: Option<u8>,
    },
    Psap {
        behaviour: Behaviour,
    },
    PullMsd {},
    ClearDown {},
    HangUp {},
    CallBack {},
    Command {
        order: Value,
        via: Option<platform::Via>,
    },
    CutLink {},
    CapMemory {
        mib: u32,
    },
    Disk {
        state: Disk,
    },
    Damage {
        file: Kept,
    },
    Platform {
        listening: Option<bool>,
        behaviour: Option<platform::Behaviour>,
    },
    Kill {
        service: Service,
    },
    Stop {
        service: Service,
    },
    Start {
        service: Service,
    },
    Restart {
        service: Service,
    },
    Freeze {
        service: Service,
    },
    Thaw {
        service: Service,
    },
}

/// A file that the daemon keeps.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kept {
    Database,
    Configuration,
}

/// An input of `eracallctl input`.
#[derive(Clone, Copy, Deserialize, strum::IntoStaticStr)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "lowercase")]
pub enum Line {
    Sos,
    Service,
    Ignition,
    Airbag,
    Pin1,
    Pin2,
    Pin3,
    Pin4,
    Pin5,
    Pin6,
    Pin7,
    Pin8,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
pub struct Seconds(pub Duration);

impl TryFrom<Value> for Seconds {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let seconds = value
            .as_f64()
            .filter(|seconds| (0.0..=86_400.0).contains(seconds));
        let seconds =
            seconds.ok_or_else(|| format!("{value} is not a number of seconds from 0 to 86400"))?;
        Ok(Self(Duration::from_secs_f64(seconds)))
    }
}

/// The arguments of `eracallctl`: a text that is split at spaces, or a list.
#[derive(Deserialize)]
#[serde(try_from = "Value")]
pub struct Words(pub Vec<String>);

impl TryFrom<Value> for Words {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let words: Vec<String> = match &value {
            Value::String(text) => text.split_whitespace().map(String::from).collect(),
            list => Vec::deserialize(list).unwrap_or_default(),
        };
        match words.is_empty() {
            true => Err(format!(
                "{value} is not a command of eracallctl, such as \"status\""
            )),
            false => Ok(Self(words)),
        }
    }
}
