//! The output of the commands that give a line for each item of a file.

use std::fmt::Display;
use std::io::{Read, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use crate::{input, progress};

/// A bad item gives `{"error": ...}` in its place, a message, and a failing exit status.
pub struct Lines {
    /// Of the file that is read.
    name: String,
    status: ExitCode,
    progress: ProgressBar,
}

impl Lines {
    pub fn about(path: &Path) -> Self {
        let name = input::name(path);
        // Lines on the screen are their own progress, and a pipe may well lead there.
        let goes_to_file = std::fs::metadata("/dev/stdout").is_ok_and(|output| output.is_file());
        let length = std::fs::metadata(path).map_or(0, |file| file.len());
        Self {
            progress: match goes_to_file && length > 0 {
                true => progress::bar(length, name.clone()),
                false => ProgressBar::hidden(),
            },
            name,
            status: ExitCode::SUCCESS,
        }
    }

    /// Takes what is read of the file for the progress.
    pub fn follow<R: Read>(&self, file: R) -> impl Read + use<R> {
        self.progress.wrap_read(file)
    }

    /// For a file that was read before the work began: the progress now counts up to `length`.
    pub fn restart(&self, length: usize) {
        self.progress.reset();
        self.progress.set_length(length as u64);
    }

    pub fn reach(&self, position: u64) {
        self.progress.set_position(position);
    }

    pub fn print(&mut self, item: Result<impl Display>) -> Result<()> {
        let line = item.map(|item| item.to_string()).unwrap_or_else(|error| {
            self.status = ExitCode::FAILURE;
            (self.progress).suspend(|| eprintln!("eracall-lab: {}: {error:#}", self.name));
            serde_json::json!({ "error": format!("{error:#}") }).to_string()
        });
        Ok(writeln!(std::io::stdout(), "{line}")?)
    }

    /// Prints what `convert` makes of each line, skipping blank lines and `#` comments.
    pub fn convert<T: Display>(
        mut self,
        text: &str,
        mut convert: impl FnMut(&str) -> Result<T>,
    ) -> Result<ExitCode> {
        let mut items = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
            .peekable();
        ensure!(items.peek().is_some(), "{} is empty", self.name);
        self.restart(text.lines().count());
        for (number, line) in items {
            self.print(convert(line).map_err(|error| error.context(format!("line {number}"))))?;
            self.reach(number);
        }
        Ok(self.finish())
    }

    pub fn finish(self) -> ExitCode {
        self.progress.finish_and_clear();
        self.status
    }
}
