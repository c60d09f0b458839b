//! The `run` command: a scenario's steps, played against the stack.

mod action;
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
use crate::report::{self, Grade, Plan, Report};
use crate::stack::{self, Screen};
use file::{Placed, Scenario};
use play::Verdict;

/// Plays a scenario against the real eracalld on a private stack, and checks its expectations.
///
/// The status is 0 if every step passed. Either way it writes a report.html, and prints its path.
/// docs/scenarios.md describes the format.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracall-lab run scenarios/call-in-trouble.toml
  eracall-lab run mine.toml --check --json
  eracall-lab run mine.toml --out run --junit result.xml")]
pub struct Command {
    /// The scenario, or - for standard input
    file: PathBuf,
    /// Only reads the scenario and the files that it names
    #[arg(long, conflicts_with_all = ["out", "junit"])]
    check: bool,
    /// Keeps the report, the logs, the configuration, the line's audio and the timeline in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Prints {"title", "passed", "steps", "report"}; the timeline goes to standard error
    #[arg(long)]
    json: bool,
    /// Writes the result as JUnit XML, with a test case for each step
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        if self.check {
            return self.check();
        }
        let Scenario {
            title,
            setup,
            steps,
        } = Scenario::read(&self.file)?;
        let screen = if self.json {
            Screen::Errors
        } else {
            Screen::Output
        };
        // Emptied first, so that a bad path shows at once and an earlier result cannot linger.
        self.write_junit(|_| Ok(()))?;
        screen.print(format_args!("{title}\n"));
        let (plan, out, mut verdicts) = (Plan::of(&setup), self.out.as_deref(), Vec::new());
        let (played, evidence) = stack::run_for_report(setup, out, screen, async |stack| {
            play::play(stack, &steps, &mut verdicts).await;
            Ok(stack.daemon_log())
        });
        let played = played.and_then(|played| played.context("interrupted"));
        let failure = verdicts
            .iter()
            .find_map(|verdict| Some((verdict.line, verdict.error.as_ref()?)));
        let verdict = match (&played, failure) {
            (Err(error), _) => report::Verdict::unfinished(error),
            (_, Some((line, error))) => {
                report::Verdict::new(Grade::Bad, format!("Failed at line {line}"), error)
            }
            _ => {
                screen.print(format_args!("\nPassed: all {} steps", steps.len()));
                report::Verdict::new(Grade::Good, "Passed", "Every step went as it should.")
            }
        };
        let name = input::name(&self.file);
        let mut report = Report {
            title: title.clone(),
            verdict,
            steps: reported(&steps, &verdicts),
            ..plan.report(evidence)
        };
        report.conditions.insert(0, ("Scenario", name.clone()));
        let path = report::publish(&report, out, screen);
        self.write_junit(|file| match &played {
            Ok(_) => junit::write(file, &title, &steps, Ok(&verdicts)),
            Err(error) => junit::write(file, &title, &steps, Err(&format!("{error:#}"))),
        })?;
        let daemon_log = played.context(name.clone())?;

        if self.json {
            let passed = failure.is_none();
            let result =
                json!({ "title": title, "passed": passed, "steps": verdicts, "report": path });
            writeln!(io::stdout(), "{result}")?;
        }
        if let Some((line, error)) = failure {
            bail!("{name}: line {line}: {error}\nThe daemon's log ends:{daemon_log}");
        }
        Ok(ExitCode::SUCCESS)
    }

    fn check(&self) -> Result<ExitCode> {
        let read = Scenario::read(&self.file);
        match (&read, self.json) {
            (Ok(Scenario { title, steps, .. }), false) => {
                writeln!(io::stdout(), "{title}: {} steps", steps.len())?;
            }
            (Ok(Scenario { title, steps, .. }), true) => {
                let steps = steps
                    .iter()
                    .map(|step| json!({ "line": step.line, "step": step.text }));
                let result = json!({ "title": title, "steps": Vec::from_iter(steps) });
                writeln!(io::stdout(), "{result}")?;
            }
            (Err(error), true) => {
                writeln!(io::stdout(), "{}", json!({ "error": format!("{error:#}") }))?
            }
            (Err(_), false) => {}
        }
        read.map(|_| ExitCode::SUCCESS)
    }

    fn write_junit(&self, write: impl FnOnce(File) -> io::Result<()>) -> Result<()> {
        let Some(path) = &self.junit else {
            return Ok(());
        };
        let written = File::create(path).and_then(write);
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}

fn reported(steps: &[Placed], verdicts: &[Verdict]) -> Vec<report::Step> {
    let step = |(index, step): (usize, &Placed)| report::Step {
        line: step.line,
        text: step.text.clone(),
        grade: match verdicts.get(index) {
            Some(Verdict { error: None, .. }) => Grade::Good,
            Some(_) => Grade::Bad,
            None => Grade::Open,
        },
        seconds: verdicts.get(index).map(|verdict| verdict.seconds),
    };
    steps.iter().enumerate().map(step).collect()
}
