//! The one place where the lab reads the files that users name.

use std::io::{Read, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde::de::IgnoredAny;

/// The file as messages name it.
pub fn name(path: &Path) -> String {
    if path == "-" {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// The bytes of a file, or of standard input for `-`.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = if path == "-" {
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(path)
    };
    bytes.with_context(|| format!("cannot read {}", name(path)))
}

/// The text of a file, however it was saved.
pub fn read_text(path: &Path) -> Result<String> {
    eracall_text::decode(&read_bytes(path)?).with_context(|| name(path))
}

/// Prints what `convert` makes of each line, skipping blank lines and `#` comments.
///
/// A bad line gives `{"error": ...}` in its place and a failing exit status.
pub fn convert_lines(path: &Path, convert: impl FnMut(&str) -> Result<String>) -> Result<ExitCode> {
    convert_text(path, &read_text(path)?, convert)
}

/// Like [`convert_lines`], and also takes indented JSON, as `jq` and editors write it.
pub fn convert_json(path: &Path, convert: impl FnMut(&str) -> Result<String>) -> Result<ExitCode> {
    let text = read_text(path)?;
    convert_text(path, &one_value_a_line(&text).unwrap_or(text), convert)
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

fn convert_text(
    path: &Path,
    text: &str,
    mut convert: impl FnMut(&str) -> Result<String>,
) -> Result<ExitCode> {
    let mut items = (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
        .peekable();
    ensure!(items.peek().is_some(), "{} is empty", name(path));

    let mut output = std::io::stdout().lock();
    let mut status = ExitCode::SUCCESS;
    for (number, line) in items {
        let result = convert(line).unwrap_or_else(|error| {
            status = ExitCode::FAILURE;
            let message = format!("line {number}: {error:#}");
            eprintln!("eracall-lab: {}: {message}", name(path));
            serde_json::json!({ "error": message }).to_string()
        });
        writeln!(output, "{result}")?;
    }
    Ok(status)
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
