//! Why a call has ended, from the answer to `+CEER`, whose form is the vendor's own.

use std::fmt;

use eracall_unit::ports::modem::{NetworkFailure, Release};
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

/// Of 3GPP TS 24.008, 10.5.4.11.
const MAX_CAUSE: u8 = 127;

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Causes {
    hang_up: Vec<Cause>,
    busy: Vec<Cause>,
    no_answer: Vec<Cause>,
    lost: Vec<Cause>,
    pub unknown_is_hang_up: bool,
    /// From the end of the call until `+CEER` tells of it.
    pub delay_ms: u64,
}

#[derive(Debug, PartialEq)]
enum Cause {
    Number(u8),
    /// As [`normalise`] leaves them.
    Words(String),
}

/// The first of `tables` that knows a line decides on it, and of several lines the last.
pub fn release(tables: &[&Causes], answer: &[String]) -> Option<Release> {
    let report = answer.iter().skip_while(|line| !line.starts_with("+CEER:"));
    // A further line may come without the prefix. One with another prefix is unsolicited.
    let lines = report.filter_map(|line| match line.strip_prefix("+CEER:") {
        None if !line.starts_with(char::is_alphabetic) => None,
        text => Some(normalise(text.unwrap_or(line))),
    });
    let understood = lines.filter_map(|line| {
        // A number comes alone or after its origin.
        let number = line
            .split(',')
            .take(2)
            .last()
            .and_then(|it| it.parse().ok());
        let number = number.filter(|number| (1..=MAX_CAUSE).contains(number));
        let mut known = tables.iter().filter_map(|table| table.find(number, &line));
        known
            .next()
            .or(number.map(|number| Release::Lost(NetworkFailure::Cause(number))))
    });
    understood.last()
}

impl Causes {
    /// In doubt it is not a hang-up, so that list comes last.
    fn find(&self, number: Option<u8>, line: &str) -> Option<Release> {
        let failure = number.map_or(NetworkFailure::Unnumbered, NetworkFailure::Cause);
        let lists = [
            (&self.busy, Release::Busy),
            (&self.no_answer, Release::Lost(NetworkFailure::NoAnswer)),
            (&self.lost, Release::Lost(failure)),
            (&self.hang_up, Release::Normal),
        ];
        let fits = |cause: &Cause| match cause {
            Cause::Number(own) => number == Some(*own),
            // At the start of a word, or "abnormal" would be "normal".
            Cause::Words(words) => {
                number.is_none()
                    && (line.match_indices(words.as_str()))
                        .any(|(at, _)| !line[..at].ends_with(char::is_alphanumeric))
            }
        };
        let found = lists.into_iter().find(|(list, _)| list.iter().any(fits));
        found.map(|(_, release)| release)
    }
}

/// In lower case, without quotes and without spaces around commas.
fn normalise(text: &str) -> String {
    let fields = text.split(',').map(|field| field.trim_matches([' ', '"']));
    Vec::from_iter(fields).join(",").to_ascii_lowercase()
}

impl<'de> Deserialize<'de> for Cause {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberOrWords)
    }
}

struct NumberOrWords;

impl Visitor<'_> for NumberOrWords {
    type Value = Cause;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "a cause from 1 to {MAX_CAUSE}, or words of the module in ASCII"
        )
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Cause, E> {
        match u8::try_from(number) {
            Ok(number @ 1..=MAX_CAUSE) => Ok(Cause::Number(number)),
            _ => Err(E::invalid_value(de::Unexpected::Signed(number), &self)),
        }
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Cause, E> {
        let words = normalise(text.trim().trim_start_matches("+CEER:"));
        match words.is_empty() || !words.is_ascii() {
            true => Err(E::invalid_value(de::Unexpected::Str(text), &self)),
            false => Ok(Cause::Words(words)),
        }
    }
}
