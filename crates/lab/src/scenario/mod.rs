//! The `run` command: a scenario's steps, played against the stack.

mod file;
mod junit;
mod pattern;
mod play;
mod step;
mod vocabulary;

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::input;
use crate::stack::{self, Screen};
use file::Scenario;

/// Plays a scenario against the real eracalld on a private stack, and checks its expectations.
///
/// The status is 0 if every step passed. docs/lab.md describes the format.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracall-lab run scenarios/call-in-trouble.toml
  eracall-lab run mine.toml --out run --junit result.xml")]
pub struct Command {
    /// The scenario, or - for standard input
    file: PathBuf,
    /// Only reads the scenario and the files that it names
    #[arg(long, conflicts_with_all = ["out", "json", "junit"])]
    check: bool,
    /// Keeps the logs, the configuration, the line's audio and the timeline in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Prints {"title", "passed", "steps"}; the timeline goes to standard error
    #[arg(long)]
    json: bool,
    /// Writes the result as JUnit XML, with a test case for each step
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let Scenario {
            title,
            setup,
            steps,
        } = Scenario::read(&self.file)?;
        if self.check {
            writeln!(io::stdout(), "{title}: {} steps", steps.len())?;
            return Ok(ExitCode::SUCCESS);
        }
        let screen = if self.json {
            Screen::Errors
        } else {
            Screen::Output
        };
        // Emptied first, so that a bad path shows at once and an earlier result cannot linger.
        self.write_junit(|_| Ok(()))?;
        screen.print(format_args!("{title}\n"));
        let played = stack::run(setup, self.out.as_deref(), screen, async |stack| {
            Ok((play::play(stack, &steps).await, stack.daemon_log()))
        });
        let name = input::name(&self.file);
        let played = played.and_then(|played| played.context("interrupted"));
        self.write_junit(|file| match &played {
            Ok((verdicts, _)) => junit::write(file, &title, &steps, Ok(verdicts)),
            Err(error) => junit::write(file, &title, &steps, Err(&format!("{error:#}"))),
        })?;
        let (verdicts, daemon_log) = played.context(name.clone())?;

        let failure = verdicts
            .iter()
            .find_map(|verdict| Some((verdict.line, verdict.error.as_ref()?)));
        if self.json {
            let result = json!({ "title": title, "passed": failure.is_none(), "steps": verdicts });
            writeln!(io::stdout(), "{result}")?;
        }
        if let Some((line, error)) = failure {
            bail!("{name}: line {line}: {error}\nThe daemon's log ends:{daemon_log}");
        }
        screen.print(format_args!("\nPassed: all {} steps", steps.len()));
        Ok(ExitCode::SUCCESS)
    }

    fn write_junit(&self, write: impl FnOnce(File) -> io::Result<()>) -> Result<()> {
        let Some(path) = &self.junit else {
            return Ok(());
        };
        let written = File::create(path).and_then(write);
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}
