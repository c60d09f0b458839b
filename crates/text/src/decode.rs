//! From the bytes of a file to text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1251};

/// Why a file is not text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The file announces an encoding and then breaks it.
    #[error("the file is marked as {0} but is not valid {0}; save it again as UTF-8")]
    Malformed(&'static str),
    /// The file holds NUL characters.
    #[error("line {line} holds a NUL byte: this is not a text file; save it as UTF-8")]
    Binary {
        /// Counted from 1.
        line: usize,
    },
}

/// Decodes UTF-8, UTF-16 or Windows-1251, drops a byte-order mark and ends every line in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let text = match marked_encoding(bytes) {
        Some((encoding, mark_length)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
            .ok_or(DecodeError::Malformed(encoding.name()))?,
        // What is not UTF-8 most likely comes from a Russian Windows.
        None => str::from_utf8(bytes).map_or_else(
            |_| WINDOWS_1251.decode_without_bom_handling(bytes).0,
            Into::into,
        ),
    };
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    match text.split('\n').position(|line| line.contains('\0')) {
        Some(index) => Err(DecodeError::Binary { line: index + 1 }),
        None => Ok(text),
    }
}

/// UTF-16 without a mark gives itself away by the zero halves of its first ASCII characters.
fn marked_encoding(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(bytes).or(match bytes {
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# Лада\nkey = 1\n";

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let windows = TEXT.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        let forms: [Vec<u8>; 7] = [
            TEXT.into(),
            TEXT.replace('\n', "\r").into(),
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            WINDOWS_1251.encode(&windows).0.into(),
        ];
        for form in forms {
            assert_eq!(decode(&form).as_deref(), Ok(TEXT));
        }
    }

    #[test]
    fn what_is_not_text_is_named() {
        assert_eq!(decode(b"ab\ncd\0"), Err(DecodeError::Binary { line: 2 }));
        assert_eq!(
            decode(b"\xff\xfea\0b"),
            Err(DecodeError::Malformed("UTF-16LE"))
        );
    }
}
