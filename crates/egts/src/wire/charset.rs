//! The character sets of 6.7.3.1 and appendix F.

use encoding_rs::{EUC_JP, Encoding, ISO_8859_5, ISO_8859_8, WINDOWS_1251};

codes! {
    /// How a text is encoded (`CHS`). Text with no such field is CP-1251.
    Charset {
        CP1251 = 0: "Windows-1251.",
        ASCII = 1: "IA5.",
        BINARY = 2: "Not text.",
        LATIN1 = 3: "ISO 8859-1.",
        BINARY_2 = 4: "Not text either.",
        JIS = 5: "JIS X 0208, as row and cell from 0x21 to 0x7e.",
        CYRILLIC = 6: "ISO 8859-5.",
        HEBREW = 7: "ISO 8859-8.",
        UCS2 = 8: "UCS-2, little-endian unless it starts with a byte-order mark.",
    }
}

/// EUC-JP is JIS X 0208 with this bit set in both bytes.
const EUC_BIT: u8 = 0x80;

impl Charset {
    /// The text, or `None` if the bytes are not text in this character set.
    pub fn decode(self, bytes: &[u8]) -> Option<String> {
        let decode = |encoding: &'static Encoding, bytes: &[u8]| {
            let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
            text.map(String::from)
        };
        match self {
            Self::ASCII if !bytes.is_ascii() => None,
            Self::ASCII | Self::LATIN1 => Some(bytes.iter().copied().map(char::from).collect()),
            Self::JIS => decode(
                EUC_JP,
                &Vec::from_iter(bytes.iter().map(|byte| byte | EUC_BIT)),
            ),
            Self::UCS2 => match bytes {
                [0xfe, 0xff, text @ ..] => decode(encoding_rs::UTF_16BE, text),
                [0xff, 0xfe, text @ ..] | text => decode(encoding_rs::UTF_16LE, text),
            },
            _ => decode(self.single_byte_encoding()?, bytes),
        }
    }

    /// The bytes, or `None` if this character set lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let encode = |encoding: &'static Encoding| {
            let (bytes, _, lossy) = encoding.encode(text);
            (!lossy).then(|| bytes.into_owned())
        };
        match self {
            Self::ASCII => text.is_ascii().then(|| text.into()),
            Self::LATIN1 => text
                .chars()
                .map(|character| u8::try_from(character).ok())
                .collect(),
            Self::JIS => encode(EUC_JP)?
                .into_iter()
                .map(|byte| (byte > 0xa0).then_some(byte & !EUC_BIT))
                .collect(),
            Self::UCS2 => text
                .chars()
                .map(|character| u16::try_from(character).ok().map(u16::to_le_bytes))
                .collect::<Option<Vec<_>>>()
                .map(Vec::into_flattened),
            _ => encode(self.single_byte_encoding()?),
        }
    }

    fn single_byte_encoding(self) -> Option<&'static Encoding> {
        match self {
            Self::CP1251 => Some(WINDOWS_1251),
            Self::CYRILLIC => Some(ISO_8859_5),
            Self::HEBREW => Some(ISO_8859_8),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_character_set_goes_both_ways() {
        for (charset, text, bytes) in [
            (Charset::CP1251, "ЭРА", &b"\xdd\xd0\xc0"[..]),
            (Charset::ASCII, "ERA", b"ERA"),
            (Charset::LATIN1, "é\u{80}", b"\xe9\x80"),
            (Charset::JIS, "あ亜", b"\x24\x22\x30\x21"),
            (Charset::CYRILLIC, "ЭРА", b"\xcd\xc0\xb0"),
            (Charset::HEBREW, "א", b"\xe0"),
            (Charset::UCS2, "Э1", b"\x2d\x04\x31\x00"),
        ] {
            assert_eq!(charset.encode(text).as_deref(), Some(bytes), "{charset}");
            assert_eq!(charset.decode(bytes).as_deref(), Some(text), "{charset}");
        }
        assert_eq!(Charset::UCS2.decode(b"\xfe\xff\x04\x2d").unwrap(), "Э");
    }

    #[test]
    fn nothing_is_replaced_silently() {
        assert_eq!(Charset::CP1251.encode("é"), None);
        assert_eq!(Charset::JIS.encode("a"), None);
        assert_eq!(Charset::UCS2.encode("🚗"), None);
        assert_eq!(Charset::ASCII.decode(b"\xe9"), None);
        assert_eq!(Charset::UCS2.decode(b"odd"), None);
        assert_eq!(Charset::BINARY.decode(b"text"), None);
    }
}
