//! A text in each of the ways in which editors save it.

use encoding_rs::WINDOWS_1251;

/// Each form has a name. All have a Cyrillic `#` comment and blank lines, and mean what `text` does.
pub fn saved_forms(text: &str) -> [(&'static str, Vec<u8>); 8] {
    let text = format!("# Лада, заезд № 3\n\n{}\n \t\n", text.replace('\n', "\n\n"));
    let windows = text.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    [
        ("CR", text.replace('\n', "\r").into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(&windows, u16::to_le_bytes)),
        ("Windows-1251", WINDOWS_1251.encode(&windows).0.into()),
        ("a byte-order mark", marked.into()),
        ("CRLF", windows.into()),
        ("UTF-8", text.into()),
    ]
}
