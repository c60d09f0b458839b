//! Telephone numbers that are safe to put in an AT command.

use std::fmt;
use std::str::FromStr;

/// The address field of an SMS holds no more (3GPP TS 23.040, 9.1.2.5).
const MOST_DIGITS: usize = 20;

/// Digits with an optional leading `+`, and nothing else.
///
/// ModemManager pastes a number into `ATD` unchecked, so no other type may reach it.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct PhoneNumber(String);

/// A text that is not a telephone number.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a telephone number: use 1 to {MOST_DIGITS} digits, with an optional + first")]
pub struct InvalidNumber(String);

impl PhoneNumber {
    /// The number that every emergency call goes to (C2).
    pub fn emergency() -> Self {
        Self("112".into())
    }

    /// Whether a module or a Russian network may route this number to the emergency services.
    pub fn is_emergency(&self) -> bool {
        // 3GPP TS 22.101, 10.1.1, then the Russian service numbers.
        const NUMBERS: [&str; 16] = [
            "112", "911", "000", "08", "110", "118", "119", "999", "101", "102", "103", "104",
            "01", "02", "03", "04",
        ];
        NUMBERS.contains(&self.0.trim_start_matches('+'))
    }

    /// The number as it is dialled.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for PhoneNumber {
    type Err = InvalidNumber;

    fn from_str(text: &str) -> Result<Self, InvalidNumber> {
        let digits = text.strip_prefix('+').unwrap_or(text);
        if (1..=MOST_DIGITS).contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit()) {
            Ok(Self(text.into()))
        } else {
            Err(InvalidNumber(text.into()))
        }
    }
}

impl TryFrom<String> for PhoneNumber {
    type Error = InvalidNumber;

    fn try_from(text: String) -> Result<Self, InvalidNumber> {
        text.parse()
    }
}

impl fmt::Display for PhoneNumber {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_but_digits_is_a_number() {
        for text in ["112", "+79001234567"] {
            assert_eq!(text.parse::<PhoneNumber>().unwrap().as_str(), text);
        }
        let too_long = "1".repeat(21);
        for text in ["", "+", "1+2", "112;+CFUN=0", "112\r", "١١٢", &too_long] {
            assert!(text.parse::<PhoneNumber>().is_err(), "{text:?}");
        }
    }
}
