//! Hex as it is pasted from logs, debuggers and source code.

/// Why a text is not hex.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum HexError {
    /// Neither a digit nor a separator.
    #[error("column {column}: {character:?} is not a hex digit")]
    NotADigit {
        /// Counted in characters from 1.
        column: usize,
        /// The offender.
        character: char,
    },
    /// A run of digits ends in half a byte.
    #[error("column {column}: odd number of hex digits; a byte takes two")]
    HalfByte {
        /// Of the digit left over, counted in characters from 1.
        column: usize,
    },
}

/// Parses hex in either case, with or without `0x`, and with spaces or any of `:;,-` between bytes.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, HexError> {
    let mut bytes = Vec::with_capacity(text.len() / 2);
    let mut high_digit = None;
    let mut group_length = 0;
    // The closing space ends the last group like any other.
    for (character, column) in text.chars().chain([' ']).zip(1..) {
        group_length += 1;
        match (character, character.to_digit(16), high_digit.take()) {
            (_, Some(low), Some(high)) => bytes.push((high << 4 | low) as u8),
            (_, Some(high), None) => high_digit = Some(high),
            ('x' | 'X', _, Some(0)) if group_length == 2 => {}
            (_, None, _) if !is_separator(character) => {
                return Err(HexError::NotADigit { column, character });
            }
            (_, None, Some(_)) => return Err(HexError::HalfByte { column: column - 1 }),
            (_, None, None) => group_length = 0,
        }
    }
    Ok(bytes)
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || matches!(character, ':' | ';' | ',' | '-')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dress_gives_the_same_bytes() {
        for text in ["01aF", " 01 af ", "0x01AF", "0x01, 0XAF", "01:af", "01-AF"] {
            assert_eq!(parse_hex(text), Ok(vec![0x01, 0xaf]), "{text}");
        }
    }

    #[test]
    fn errors_name_the_column() {
        let message = |text| parse_hex(text).unwrap_err().to_string();
        assert_eq!(message("01g2"), "column 3: 'g' is not a hex digit");
        assert_eq!(message("010x02"), "column 4: 'x' is not a hex digit");
        assert_eq!(parse_hex("012"), Err(HexError::HalfByte { column: 3 }));
        assert_eq!(parse_hex("1 2"), Err(HexError::HalfByte { column: 1 }));
    }
}
