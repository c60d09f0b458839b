//! One AT command of a profile, and the values that may be put into it.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use eracall_unit::PhoneNumber;
use eracall_unit::ports::modem::ModuleTimers;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

const WAITS_MS: RangeInclusive<u64> = 100..=60_000;

pub const NUMBER: &str = "{number}";
pub const DIGIT: &str = "{digit}";
pub const MSD: &str = "{msd}";
pub const TIMERS: [&str; 7] = [
    "{invitation_ms}",
    "{send_msd_ms}",
    "{al_ack_ms}",
    "{transfer_s}",
    "{clear_down_min}",
    "{registration_min}",
    "{test_registration_min}",
];

/// In the order of [`TIMERS`]. Rounded up and never 0, so that the module does not end a wait early.
fn timer_values(timers: &ModuleTimers) -> [u128; 7] {
    const SECOND: u128 = 1000;
    const MINUTE: u128 = 60 * SECOND;
    let times = [
        (timers.invitation, 1),
        (timers.send_msd, 1),
        (timers.al_ack, 1),
        (timers.transfer, SECOND),
        (timers.clear_down, MINUTE),
        (timers.registration, MINUTE),
        (timers.test_registration, MINUTE),
    ];
    times.map(|(time, unit)| time.as_millis().div_ceil(unit).max(1))
}

/// Written as its text alone, or as a table.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub struct Command {
    pub send: String,
    /// Sent after the module's `>` prompt, and ended by Ctrl-Z.
    pub data: Option<String>,
    wait_ms: Option<u64>,
    /// A refusal does not stop the commands that follow.
    #[serde(default)]
    pub optional: bool,
}

/// All that can be put into a command. No variant can hold a quote, a semicolon or a line end.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    None,
    Number(&'a PhoneNumber),
    Digit(Digit),
    Msd(&'a [u8]),
    Timers(ModuleTimers),
}

/// A key of the DTMF pad.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Digit(char);

impl Digit {
    pub fn new(key: char) -> Option<Self> {
        matches!(key, '0'..='9' | 'A'..='D' | '*' | '#').then_some(Self(key))
    }
}

impl fmt::Display for Digit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Command {
    pub fn new(send: &str) -> Self {
        Self {
            send: send.into(),
            ..Self::default()
        }
    }

    /// How long the answer may take, if the profile says.
    pub fn wait(&self) -> Option<Duration> {
        self.wait_ms.map(Duration::from_millis)
    }

    pub fn with(&self, argument: Argument) -> Self {
        let values = match argument {
            Argument::None => Vec::new(),
            Argument::Number(number) => vec![(NUMBER, number.to_string())],
            Argument::Digit(digit) => vec![(DIGIT, digit.to_string())],
            Argument::Msd(msd) => vec![(MSD, hex::encode_upper(msd))],
            Argument::Timers(timers) => {
                let values = timer_values(&timers).map(|value| value.to_string());
                TIMERS.into_iter().zip(values).collect()
            }
        };
        let fill = |text: &String| {
            (values.iter()).fold(text.clone(), |text, (name, value)| {
                text.replace(name, value)
            })
        };
        Self {
            send: fill(&self.send),
            data: self.data.as_ref().map(fill),
            ..*self
        }
    }

    /// Each `{...}`, and whatever follows a brace that is not closed.
    pub fn placeholders(&self) -> impl Iterator<Item = &str> {
        self.texts().flat_map(|text| {
            text.match_indices('{').map(|(start, _)| {
                let rest = &text[start..];
                rest.find('}').map_or(rest, |end| &rest[..=end])
            })
        })
    }

    fn texts(&self) -> impl Iterator<Item = &String> {
        std::iter::once(&self.send).chain(&self.data)
    }

    fn checked<E: de::Error>(self) -> Result<Self, E> {
        let mut characters = self.texts().flat_map(|text| text.chars());
        let problem = if let Some(odd) = characters.find(|c| !matches!(c, ' '..='~')) {
            let code = u32::from(odd);
            format!("holds {odd:?} (U+{code:04X}): use printable ASCII, and no line end")
        } else if !self.send.to_ascii_uppercase().starts_with("AT") {
            "does not begin with AT".into()
        } else if self.wait_ms.is_some_and(|wait| !WAITS_MS.contains(&wait)) {
            let (least, most) = WAITS_MS.into_inner();
            format!("needs a wait_ms from {least} to {most}")
        } else {
            drop(characters);
            return Ok(self);
        };
        Err(E::custom(format!("the command {:?} {problem}", self.send)))
    }
}

impl<'de> Deserialize<'de> for Command {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(TextOrTable)
    }
}

struct TextOrTable;

impl<'de> Visitor<'de> for TextOrTable {
    type Value = Command;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(r#"a command, as "AT..." or { send = "AT..." }"#)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Command, E> {
        Command::new(text).checked()
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Command, A::Error> {
        Command::deserialize(MapAccessDeserializer::new(table))?.checked()
    }
}
