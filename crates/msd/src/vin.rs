//! The vehicle identification number (ISO 3779).

use core::fmt;
use core::str::FromStr;

use crate::DecodeError;
use crate::uper::{Reader, Writer};

const LENGTH: usize = 17;
/// A character is sent as its index in here.
const ALPHABET: &[u8] = b"0123456789ABCDEFGHJKLMNPRSTUVWXYZ";
const CHARACTER_BITS: u32 = 6;

/// Cyrillic capitals, and what each is mistaken for in a VIN.
const LOOK_ALIKES: [(char, char); 14] = [
    ('А', 'A'),
    ('В', 'B'),
    ('Е', 'E'),
    ('З', '3'),
    ('К', 'K'),
    ('М', 'M'),
    ('Н', 'H'),
    ('О', '0'),
    ('Р', 'P'),
    ('С', 'C'),
    ('Т', 'T'),
    ('У', 'Y'),
    ('Х', 'X'),
    ('І', '1'),
];

/// 17 digits and capital letters, without I, O and Q.
///
/// Parsing trims the text and takes lower case. The check digit is not verified, since only some
/// markets use one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Vin([u8; LENGTH]);

/// Why a text is not a VIN. Positions count characters from 1.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum VinError {
    /// Too many or too few characters.
    #[error("a VIN has {LENGTH} characters, but this one has {0}")]
    Length(usize),
    /// Typed with a Russian keyboard layout.
    #[error(
        "character {position} of the VIN is the Cyrillic letter '{typed}', which only looks like \
         '{meant}'; type the VIN in Latin letters and digits"
    )]
    CyrillicLookAlike {
        position: usize,
        typed: char,
        meant: char,
    },
    /// I, O or Q.
    #[error(
        "character {position} of the VIN is '{typed}', but a VIN never has I, O or Q; \
         is it the digit {meant}?"
    )]
    ExcludedLetter {
        position: usize,
        typed: char,
        meant: char,
    },
    /// Anything else.
    #[error(
        "character {position} of the VIN is {typed:?}, but a VIN has only digits and \
         Latin letters other than I, O and Q"
    )]
    Character { position: usize, typed: char },
}

impl Vin {
    /// All zeros, for a unit that has not been told its vehicle's.
    pub const UNKNOWN: Self = Self([b'0'; LENGTH]);

    /// The 17 characters.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        for character in &self.0 {
            let index = ALPHABET.partition_point(|other| other < character);
            writer.unsigned(CHARACTER_BITS, index as u32);
        }
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        let mut vin = Self::UNKNOWN;
        for (character, position) in vin.0.iter_mut().zip(1..) {
            let code = reader.unsigned(CHARACTER_BITS, "VIN")? as u8;
            let known = ALPHABET.get(usize::from(code));
            *character = *known.ok_or(DecodeError::VinCharacter { position, code })?;
        }
        Ok(vin)
    }
}

fn check(typed: char, position: usize) -> Result<u8, VinError> {
    let excluded = |meant| VinError::ExcludedLetter {
        position,
        typed,
        meant,
    };
    match typed.to_ascii_uppercase() {
        'I' => Err(excluded('1')),
        'O' | 'Q' => Err(excluded('0')),
        capital @ ('0'..='9' | 'A'..='Z') => Ok(capital as u8),
        _ => Err(LOOK_ALIKES
            .into_iter()
            .find(|&(cyrillic, _)| typed.to_uppercase().eq([cyrillic]))
            .map_or(VinError::Character { position, typed }, |(_, meant)| {
                VinError::CyrillicLookAlike {
                    position,
                    typed,
                    meant,
                }
            })),
    }
}

impl FromStr for Vin {
    type Err = VinError;

    fn from_str(text: &str) -> Result<Self, VinError> {
        let mut vin = Self::UNKNOWN;
        let mut length = 0;
        for typed in text.trim().chars() {
            let character = check(typed, length + 1)?;
            if let Some(slot) = vin.0.get_mut(length) {
                *slot = character;
            }
            length += 1;
        }
        if length != LENGTH {
            return Err(VinError::Length(length));
        }
        Ok(vin)
    }
}

impl Default for Vin {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

impl fmt::Display for Vin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.as_str())
    }
}

impl fmt::Debug for Vin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Vin({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_surrounding_space_do_not_matter() {
        let vin: Vin = " xta210990y2765432\n".parse().unwrap();
        assert_eq!(vin.as_str(), "XTA210990Y2765432");
    }

    #[test]
    fn errors_name_the_position_and_the_cause() {
        for (text, expected) in [
            (
                "XТA210990Y2765432",
                "2 of the VIN is the Cyrillic letter 'Т'",
            ),
            ("XTA210990у2765432", "'у', which only looks like 'Y'"),
            ("XTA21О990Y2765432", "which only looks like '0'"),
            ("XTA21O990Y2765432", "6 of the VIN is 'O', but a VIN never"),
            ("XTA 210990Y2765432", "character 4 of the VIN is ' '"),
            ("XTA210990Y276543Ж", "character 17 of the VIN is 'Ж'"),
            ("XTA210990Y276543", "this one has 16"),
            ("XTA210990Y27654321", "this one has 18"),
            ("", "this one has 0"),
        ] {
            let message = text.parse::<Vin>().unwrap_err().to_string();
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
