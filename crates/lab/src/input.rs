//! The one place where the lab reads the files that users name.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::IgnoredAny;

/// The file as messages name it.
pub fn name(path: &Path) -> String {
    if path == "-" {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// A file, or standard input for `-`.
pub fn open(path: &Path) -> Result<Box<dyn Read>> {
    if path == "-" {
        return Ok(Box::new(std::io::stdin()));
    }
    Ok(Box::new(
        File::open(path).with_context(|| unreadable(path))?,
    ))
}

pub fn unreadable(path: &Path) -> String {
    format!("cannot read {}", name(path))
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    (open(path)?.read_to_end(&mut bytes)).with_context(|| unreadable(path))?;
    Ok(bytes)
}

/// The text of a file, however it was saved.
pub fn read_text(path: &Path) -> Result<String> {
    eracall_text::decode(&read_bytes(path)?).with_context(|| name(path))
}

/// JSON with one value a line, also where it was indented, as `jq` and editors write it.
pub fn read_json_lines(path: &Path) -> Result<String> {
    let text = read_text(path)?;
    Ok(one_value_a_line(&text).unwrap_or(text))
}

/// Each value keeps the line on which it starts. `None` unless all of the text is JSON.
fn one_value_a_line(text: &str) -> Option<String> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>();
    let (mut joined, mut done) = (String::new(), 0);
    while let Some(value) = values.next() {
        value.ok()?;
        let spaced = &text[done..values.byte_offset()];
        let (space, value) = spaced.split_at(spaced.len() - spaced.trim_start().len());
        joined.extend([space, &value.replace(['\r', '\n'], " ")]);
        joined.extend(value.matches('\n'));
        done = values.byte_offset();
    }
    Some(joined)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn indented_json_is_joined_and_keeps_its_line_numbers() {
        let joined = one_value_a_line("\n{\n\"a\": 1\n}\n{}\n");
        assert_eq!(joined.unwrap(), "\n{ \"a\": 1 }\n\n\n{}");
        assert_eq!(one_value_a_line("{}\n{\n{}\n"), None);
    }
}
