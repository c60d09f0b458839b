//! The one place where the lab reads the files that users name.

use std::io::{Read, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};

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
pub fn convert_lines(
    path: &Path,
    mut convert: impl FnMut(&str) -> Result<String>,
) -> Result<ExitCode> {
    let text = read_text(path)?;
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
