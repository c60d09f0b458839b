//! The types and ranges of parameters, and their values as text.

use std::fmt;
use std::time::Duration;

use super::Vin;
use super::address::{ServerAddress, is_dotted_name};
use crate::PhoneNumber;

/// How many thresholds an `ARRAY OF INT` holds.
pub(super) const SPEEDS: usize = 4;
const FASTEST_KMH: u32 = 500;
const MOST_NETWORKS: usize = 20;
const LONGEST_APN: usize = 100;
const LONGEST_TEXT: usize = 64;

/// A parameter's type and range.
#[derive(Debug, PartialEq)]
pub(super) enum Kind {
    Boolean,
    /// The least, the most, and the unit.
    Integer(u32, u32, Unit),
    OneOf(&'static [u32], Unit),
    /// A general line, or 0 for none.
    Line,
    Float(f32, f32),
    Speeds,
    SimPin,
    Text,
    Apn,
    Address,
    Number,
    TestNumber,
    Imei,
    Vin,
    Networks,
}

/// What an integer counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unit {
    Plain,
    Milliseconds,
    Deciseconds,
    Seconds,
    Minutes,
    Hours,
    Other(&'static str),
}

impl Unit {
    /// The length of one, or zero for what is not a time.
    pub(super) fn duration(self) -> Duration {
        Duration::from_millis(match self {
            Self::Milliseconds => 1,
            Self::Deciseconds => 100,
            Self::Seconds => 1000,
            Self::Minutes => 60_000,
            Self::Hours => 3_600_000,
            Self::Plain | Self::Other(_) => 0,
        })
    }

    fn suffix(self) -> String {
        let name = match self {
            Self::Plain => return String::new(),
            Self::Milliseconds => "ms",
            Self::Deciseconds => "0.1 s",
            Self::Seconds => "s",
            Self::Minutes => "min",
            Self::Hours => "h",
            Self::Other(name) => name,
        };
        format!(" ({name})")
    }
}

/// A checked value. It prints as the text that [`Kind::parse`] reads back.
#[derive(Clone, PartialEq)]
pub(super) enum Value {
    Boolean(bool),
    Integer(u32),
    Float(f32),
    Speeds([u32; SPEEDS]),
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => value.fmt(formatter),
            Self::Integer(value) => value.fmt(formatter),
            Self::Float(value) => value.fmt(formatter),
            Self::Speeds([a, b, c, d]) => write!(formatter, "{a},{b},{c},{d}"),
            Self::Text(value) => value.fmt(formatter),
        }
    }
}

impl Kind {
    pub(super) fn parse(&self, text: &str) -> Option<Value> {
        let text_if = |valid: bool| valid.then(|| Value::Text(text.into()));
        let integer_if = |valid: &dyn Fn(&u32) -> bool| integer(text).filter(valid);
        match *self {
            Self::Boolean => boolean(text).map(Value::Boolean),
            Self::Integer(least, most, _) => {
                integer_if(&|value| (least..=most).contains(value)).map(Value::Integer)
            }
            Self::OneOf(values, _) => {
                integer_if(&|value| values.contains(value)).map(Value::Integer)
            }
            Self::Line if text.eq_ignore_ascii_case("none") => Some(Value::Integer(0)),
            Self::Line => integer_if(&|line| *line <= 8).map(Value::Integer),
            Self::Float(least, most) => (text.replace(',', ".").parse().ok())
                .filter(|value| (least..=most).contains(value))
                .map(Value::Float),
            Self::Speeds => speeds(text).map(Value::Speeds),
            Self::SimPin => text_if(text == "0" || is_digits(text, 4, 8)),
            Self::Number => text_if(text.parse::<PhoneNumber>().is_ok()),
            // Every other kind may be left empty.
            _ if text.is_empty() => text_if(true),
            Self::Text => text_if(
                text.len() <= LONGEST_TEXT && text.bytes().all(|b| (b' '..=b'~').contains(&b)),
            ),
            Self::Apn => text_if(is_dotted_name(text, LONGEST_APN)),
            Self::Address => text_if(ServerAddress::parse(text).is_some()),
            Self::TestNumber => {
                text_if((text.parse::<PhoneNumber>()).is_ok_and(|number| !number.is_emergency()))
            }
            Self::Imei => text_if(is_digits(text, 15, 15)),
            Self::Vin => (text.parse::<Vin>().ok()).map(|vin| Value::Text(vin.to_string())),
            Self::Networks => {
                let networks: Vec<_> = list(text).collect();
                (networks.len() <= MOST_NETWORKS && networks.iter().all(|n| is_digits(n, 5, 6)))
                    .then(|| Value::Text(networks.join(",")))
            }
        }
    }

    pub(super) fn allowed(&self) -> String {
        match self {
            Self::Boolean => "true or false".into(),
            Self::Integer(least, most, unit) => format!("{least} to {most}{}", unit.suffix()),
            Self::OneOf(values, unit) => {
                let values: Vec<_> = values.iter().map(u32::to_string).collect();
                format!("one of {}{}", values.join(", "), unit.suffix())
            }
            Self::Line => "1 to 8, or 0 for none".into(),
            Self::Float(least, most) => format!("{least} to {most}"),
            Self::Speeds => {
                format!("up to {SPEEDS} values of 0 to {FASTEST_KMH} (km/h), with commas between")
            }
            Self::SimPin => "4 to 8 digits, or 0 for none".into(),
            Self::Text => format!("up to {LONGEST_TEXT} printable ASCII characters"),
            Self::Apn => format!(
                "up to {LONGEST_APN} letters, digits, hyphens and underscores, with dots between, \
                 or nothing"
            ),
            Self::Address => "host:port, [IPv6 address]:port, or nothing".into(),
            Self::Number => "1 to 20 digits, with an optional + first".into(),
            Self::TestNumber => "1 to 20 digits that are no emergency number, with an optional + \
                                 first, or nothing"
                .into(),
            Self::Imei => "15 digits, or nothing".into(),
            Self::Vin => "17 letters and digits without I, O or Q, or nothing".into(),
            Self::Networks => {
                format!(
                    "up to {MOST_NETWORKS} networks (MCC and MNC, as 25001), with commas between"
                )
            }
        }
    }
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" | "on" | "yes" => Some(true),
        "false" | "0" | "off" | "no" => Some(false),
        _ => None,
    }
}

fn integer(text: &str) -> Option<u32> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => text.parse().ok(),
    }
}

fn speeds(text: &str) -> Option<[u32; SPEEDS]> {
    let mut speeds = [0; SPEEDS];
    for (index, item) in list(text).enumerate() {
        *speeds.get_mut(index)? = integer(item).filter(|speed| *speed <= FASTEST_KMH)?;
    }
    Some(speeds)
}

/// The items of `a,b`, `a b` or `["a", "b"]`.
fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split([',', ' ', '[', ']', '"'])
        .filter(|item| !item.is_empty())
}

fn is_digits(text: &str, least: usize, most: usize) -> bool {
    (least..=most).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_digit())
}
