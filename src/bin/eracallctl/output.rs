//! Each result as JSON or as text.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::Result;
use eracall::config;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub struct Output {
    pub json: bool,
}

/// A failure whose result has been printed already.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Verdict(pub String);

impl Output {
    pub fn print(self, json: &Value, text: impl Display) -> Result<()> {
        let text: &dyn Display = if self.json { json } else { &text };
        Ok(writeln!(io::stdout(), "{text}")?)
    }

    /// For a command that has no result.
    pub fn done(self) -> Result<()> {
        match self.json {
            true => self.print(&json!({ "done": true }), ""),
            false => Ok(()),
        }
    }

    pub fn failure(self, error: &anyhow::Error) {
        let message = crate::daemon::explain(error);
        // With nowhere left to write, the exit status still tells.
        for line in message.lines() {
            let _ = writeln!(io::stderr(), "eracallctl: {line}");
        }
        if self.json && !error.is::<Verdict>() {
            let mut failure = json!({ "error": message });
            if let Some(errors) = error.downcast_ref::<config::Errors>() {
                failure["errors"] = json!(errors);
            }
            let _ = self.print(&failure, "");
        }
    }
}

pub fn warn(message: impl Display) {
    let _ = writeln!(io::stderr(), "eracallctl: warning: {message}");
}

/// A value without JSON's quotes. Text from outside cannot steer the terminal or forge a line.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => "unknown".into(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
        Value::String(text) => eracall_text::one_line(text),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(", "),
        Value::Number(_) | Value::Object(_) => value.to_string(),
    }
}

/// Lines up the cells. The last of a row may be of any length.
pub fn columns<const WIDTH: usize>(rows: &[[String; WIDTH]]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [usize; WIDTH] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; WIDTH]| {
        let cells = row.iter().zip(widths);
        let line: String = cells
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect();
        line.trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_outside_stays_on_its_line() {
        assert_eq!(plain(&json!("да\n\u{1b}[2J")), r"да\n\u{1b}[2J");
    }
}
