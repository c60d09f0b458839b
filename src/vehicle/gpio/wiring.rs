//! Which GPIO line is which: `[vehicle.inputs]` and `[vehicle.outputs]`.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use eracall_unit::ports::health::Component;
use eracall_unit::ports::vehicle::{InputLine, OutputLine};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::validate::within;

const LINE_FORMS: &str =
    r#"set line to a line's name, or to a chip and offset like "gpiochip0:17""#;

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum InputName {
    Pin1 = 1,
    Pin2,
    Pin3,
    Pin4,
    Pin5,
    Pin6,
    Pin7,
    Pin8,
    Sos,
    Service,
    Ignition,
    Airbag,
}

impl InputName {
    pub fn key(self) -> String {
        format!("vehicle.inputs.{self}")
    }

    pub(super) fn role(self) -> (InputLine, Component) {
        match self {
            Self::Sos => (InputLine::Sos, Component::Buttons),
            Self::Service => (InputLine::Service, Component::Buttons),
            Self::Ignition => (InputLine::Ignition, Component::Ignition),
            Self::Airbag => (InputLine::Airbag, Component::Gpio),
            pin => (InputLine::Pin(pin as u8), Component::Gpio),
        }
    }
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::Display,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum OutputName {
    Pin1 = 1,
    Pin2,
    Pin3,
    Pin4,
    Pin5,
    Pin6,
    Pin7,
    Pin8,
    RadioMute,
    GnssPower,
    ModemReset,
    ModemPower,
    IndicatorRed,
    IndicatorGreen,
}

impl OutputName {
    pub fn key(self) -> String {
        format!("vehicle.outputs.{self}")
    }

    /// `None` for a lamp of the indicator.
    pub(super) fn line(self) -> Option<OutputLine> {
        match self {
            Self::IndicatorRed | Self::IndicatorGreen => None,
            Self::RadioMute => Some(OutputLine::RadioMute),
            Self::GnssPower => Some(OutputLine::GnssPower),
            Self::ModemReset => Some(OutputLine::ModemReset),
            Self::ModemPower => Some(OutputLine::ModemPower),
            pin => Some(OutputLine::Pin(pin as u8)),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InputWire {
    pub line: Line,
    #[serde(default)]
    pub active_low: bool,
    #[serde(default)]
    pub bias: Bias,
    /// How long a level has to last.
    #[serde(default = "usual_debounce", deserialize_with = "within::<_, 0, 5000>")]
    pub debounce_ms: u32,
}

fn usual_debounce() -> u32 {
    20
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Bias {
    #[default]
    AsIs,
    PullUp,
    PullDown,
    Disabled,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputWire {
    pub line: Line,
    #[serde(default)]
    pub active_low: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Line {
    /// As the device tree's `gpio-line-names` has it.
    Named(String),
    At(PathBuf, u32),
}

impl Line {
    /// The chip and the offset.
    pub(super) fn locate(&self) -> Result<(PathBuf, u32)> {
        let name = match self {
            Self::At(chip, offset) => return Ok((chip.clone(), *offset)),
            Self::Named(name) => name,
        };
        let mut found = gpiocdev::lines()?.filter(|line| line.info.name == *name);
        match (found.next(), found.next()) {
            (Some(line), None) => Ok((line.chip, line.info.offset)),
            (None, _) => bail!("no chip has a line of that name"),
            (Some(_), Some(_)) => bail!("several lines have that name"),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        match text.rsplit_once(':') {
            None if text.is_empty() => None,
            None => Some(Self::Named(text.into())),
            Some(("", _)) => None,
            Some((chip, offset)) => Some(Self::At(
                Path::new("/dev").join(chip.trim()),
                offset.trim().parse().ok()?,
            )),
        }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Named(name) => name.fmt(f),
            Self::At(chip, offset) => write!(f, "{}:{offset}", chip.display()),
        }
    }
}

impl Serialize for Line {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        output.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Line {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        // A bare offset is the likely slip, so whatever is not a line gets the same advice.
        let text = String::deserialize(input).ok();
        let text = text.filter(|text| text.parse::<u32>().is_err());
        text.and_then(|text| Self::parse(text.trim()))
            .ok_or_else(|| de::Error::custom(LINE_FORMS))
    }
}
