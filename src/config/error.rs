//! What is wrong with a configuration, and where.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

/// One mistake. It never quotes a secret.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Error {
    /// The main file or a drop-in.
    pub file: PathBuf,
    /// Counted from 1. `None` if the mistake concerns the whole file.
    pub line: Option<usize>,
    /// With its table, as in `modem.baud_rate`.
    pub key: Option<String>,
    /// The cause, and what is allowed.
    pub message: String,
}

impl Error {
    pub(super) fn in_file(file: impl Into<PathBuf>, message: impl ToString) -> Self {
        Self {
            file: file.into(),
            line: None,
            key: None,
            message: message.to_string(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(formatter, ", line {line}")?;
        }
        if let Some(key) = &self.key {
            write!(formatter, ": {}", key.escape_debug())?;
        }
        write!(formatter, ": {}", self.message)
    }
}

/// Every mistake, by file and line. Prints one a line.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Errors(pub Vec<Error>);

impl fmt::Display for Errors {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines: Vec<_> = self.0.iter().map(Error::to_string).collect();
        formatter.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Errors {}

/// Says one of serde's messages in the words of a TOML file, with a suggestion where there is one.
pub(super) fn reword(message: &str) -> String {
    if let Some((typed, known)) = unknown("field", message) {
        return unknown_key(typed, &known);
    }
    if let Some((typed, known)) = unknown("variant", message) {
        let allowed: Vec<_> = known.iter().map(|name| format!("{name:?}")).collect();
        return format!("{typed:?} is not allowed: use {}", allowed.join(" or "));
    }
    if let Some(key) = message.strip_prefix("missing field ") {
        return format!("the key {} is missing", key.trim_matches('`'));
    }
    let mismatch = (message.strip_prefix("invalid type: "))
        .or(message.strip_prefix("invalid value: "))
        .and_then(|rest| rest.rsplit_once(", expected "));
    let Some((found, expected)) = mismatch else {
        return message.into();
    };
    let allowed = match expected {
        "a boolean" => "true or false, without quotes",
        "a string" | "path string" | "string or table" | "string only" => "text in quotes",
        "u8" => "a whole number of 0 to 255",
        "u16" => "a whole number of 0 to 65535",
        "u32" | "u64" | "usize" => "a whole number that is not negative",
        "i32" | "i64" => "a whole number",
        "f32" | "f64" => "a number",
        "a sequence" => "a list in square brackets",
        "a map" => "a table",
        _ if expected.starts_with("struct ") => "a table",
        _ => expected,
    };
    // Only the kind of the value: it may be a secret under the wrong key.
    let found = match found.split([' ', '`']).next() {
        Some("string") => "text",
        Some("boolean") => "true or false",
        Some("integer" | "floating") => "this number",
        Some("sequence") => "a list",
        Some("map") => "a table",
        _ => "this value",
    };
    format!("{found} is not allowed: use {allowed}")
}

pub(super) fn unknown_key(typed: &str, known: &[&str]) -> String {
    match eracall_text::misspelt(typed, known.iter().copied()) {
        Some(meant) => format!("unknown key; did you mean {meant}?"),
        None => format!("unknown key; the keys here are {}", known.join(", ")),
    }
}

/// What was typed and what is known, from ``unknown field `x`, expected `a` or `b` ``.
pub(super) fn unknown<'a>(what: &str, message: &'a str) -> Option<(&'a str, Vec<&'a str>)> {
    let rest = message.strip_prefix(&format!("unknown {what} `"))?;
    let (typed, known) = rest.rsplit_once("`, expected ")?;
    Some((typed, known.split('`').skip(1).step_by(2).collect()))
}
