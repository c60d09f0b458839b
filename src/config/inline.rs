//! A slip of syntax inside an inline table, which costs one entry and not the whole statement.

use toml::de::{DeTable, DeValue};

use super::key::{Key, Step};
use super::source::assigned_key;

/// No real file has this text as a value.
const PLACEHOLDER: &str = "eracall broken entry";

/// The `key = value` between two of `{`, `,` and `}` that does not parse.
pub(super) struct Entry {
    pub start: usize,
    pub end: usize,
    /// From the top of the file.
    pub key: String,
    /// The file without it, each line where it was.
    pub rest: String,
}

/// `None` unless the error at `offset` is in the value of such an entry, on one line.
pub(super) fn broken_entry(text: &str, offset: usize) -> Option<Entry> {
    let start = text.get(..offset)?.rfind(['{', ',', '\n'])? + 1;
    let end = offset + text[offset..].find([',', '}', '\n'])?;
    let name = assigned_key(&text[start..end])?;
    let has_comma = text[end..].starts_with(',');
    // What follows a decimal comma or a bracket is no entry, and would be told as a second error.
    let next = text[end + 1..].split([',', '}']).next()?.trim();
    if has_comma && !next.is_empty() && !next.contains('=') || text[start..end].contains('[') {
        return None;
    }
    let mended = format!("{}{name} = '{PLACEHOLDER}'{}", &text[..start], &text[end..]);
    let root = DeValue::Table(DeTable::parse_recoverable(&mended).0.into_inner());
    Some(Entry {
        start,
        end,
        key: find(&root, &Key::default(), &mended, false)?.to_string(),
        rest: [&text[..start], &text[end + usize::from(has_comma)..]].concat(),
    })
}

/// The placeholder's key, if it is in an inline table.
fn find(value: &DeValue, key: &Key, text: &str, is_inline: bool) -> Option<Key> {
    let inside = |step, value: &toml::Spanned<DeValue>| {
        let opens = text
            .get(value.span().start..)
            .is_some_and(|it| it.starts_with('{'));
        find(value.get_ref(), &key.join(step), text, is_inline || opens)
    };
    match value {
        DeValue::String(found) => (is_inline && found == PLACEHOLDER).then(|| key.clone()),
        DeValue::Table(table) => (table.iter())
            .find_map(|(name, value)| inside(Step::Name(name.get_ref().to_string()), value)),
        DeValue::Array(items) => {
            (items.iter().enumerate()).find_map(|(index, item)| inside(Step::Index(index), item))
        }
        _ => None,
    }
}
