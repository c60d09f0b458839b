//! Values as the `DT` field of a command (GOST 33465, table 2).

use super::kind::{Kind, SPEEDS, Value};

pub(super) fn type_name(kind: &Kind) -> &'static str {
    match kind {
        Kind::Boolean => "BOOLEAN",
        Kind::Integer(..) | Kind::OneOf(..) | Kind::Line | Kind::SimPin => "INT",
        Kind::Float(..) => "FLOAT",
        Kind::Speeds => "ARRAY OF INT",
        Kind::Networks => "ARRAY OF STRING",
        _ => "STRING",
    }
}

/// What the bytes say, for the one parser to check. `None` if their length or type is wrong.
///
/// Lengths are exact: an older edition gave 0x0214 eight bytes of another meaning, which, read
/// loosely, would switch automatic calls off.
pub(super) fn to_text(kind: &Kind, data: &[u8]) -> Option<String> {
    let word = <[u8; 4]>::try_from(data).ok();
    Some(match kind {
        Kind::Boolean => match data {
            [flag @ (0 | 1)] => flag.to_string(),
            _ => return None,
        },
        Kind::Integer(..) | Kind::OneOf(..) | Kind::Line => u32::from_le_bytes(word?).to_string(),
        // An INT has lost the PIN's leading zeros.
        Kind::SimPin => match u32::from_le_bytes(word?) {
            0 => "0".into(),
            pin => format!("{pin:04}"),
        },
        Kind::Float(..) => f32::from_le_bytes(word?).to_string(),
        Kind::Speeds => {
            let (words @ [_, ..], []) = data.as_chunks() else {
                return None;
            };
            let speeds = words
                .iter()
                .map(|word| u32::from_le_bytes(*word).to_string());
            (words.len() <= SPEEDS).then(|| speeds.collect::<Vec<_>>().join(","))?
        }
        Kind::Networks => ascii(data)?.replace('\0', ","),
        _ => ascii(data)?.trim_end_matches('\0').into(),
    })
}

/// Every text parameter is ASCII, which the standard's single-byte character sets all extend.
fn ascii(data: &[u8]) -> Option<&str> {
    const LONGEST: usize = 300;
    let text = str::from_utf8(data).ok()?;
    (text.is_ascii() && text.len() <= LONGEST).then_some(text)
}

pub(super) fn encode(kind: &Kind, value: &Value) -> Vec<u8> {
    match (kind, value) {
        (_, Value::Boolean(flag)) => vec![u8::from(*flag)],
        (_, Value::Integer(value)) => value.to_le_bytes().into(),
        (_, Value::Float(value)) => value.to_le_bytes().into(),
        (_, Value::Speeds(speeds)) => speeds.iter().flat_map(|s| s.to_le_bytes()).collect(),
        (Kind::SimPin, Value::Text(pin)) => pin.parse().unwrap_or(0u32).to_le_bytes().into(),
        (Kind::Networks, Value::Text(networks)) => networks.replace(',', "\0").into(),
        (_, Value::Text(text)) => text.as_bytes().into(),
    }
}
