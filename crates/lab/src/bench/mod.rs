//! The hidden `bench` command: the daemon's figures for docs/performance.md, taken from outside it.

mod busy;
mod dial;
mod download;
mod drain;
mod idle;
mod machine;
mod start;
mod usage;
mod week;

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::ValueEnum;
use eracall_bench::Table;
use jiff::Timestamp;

use crate::observation::{Observation, Seen};
use crate::stack::setup::Setup;
use crate::stack::{self, Screen, Stack};

const PATIENCE: Duration = Duration::from_secs(60);
const TIME_TO_DRIVE: Duration = Duration::from_millis(300);
/// Few enough to fit the socket between gpsd and the daemon.
const FIXES_AT_ONCE: u32 = 600;

/// Measures the eracalld beside this program. It fails if a target is missed.
#[derive(clap::Args)]
#[command(hide = true, after_help = "Example:\n  eracall-lab bench dial idle")]
pub struct Command {
    /// What to measure [default: all]
    benchmarks: Vec<Benchmark>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Benchmark {
    Machine,
    Size,
    Start,
    Dial,
    Idle,
    Week,
    Drain,
    Download,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let chosen = match &self.benchmarks[..] {
            [] => Benchmark::value_variants(),
            some => some,
        };
        let mut status = ExitCode::SUCCESS;
        for benchmark in chosen {
            eprintln!("Measuring: {benchmark:?}");
            let publish = |table: Table| Ok(table.publish()?);
            match benchmark.measure().and_then(publish) {
                Ok(()) => {}
                Err(error) if error.is::<Interrupted>() => return Err(error),
                Err(error) => {
                    eprintln!("eracall-lab: {error:#}");
                    status = ExitCode::FAILURE;
                }
            }
        }
        Ok(status)
    }
}

impl Benchmark {
    fn measure(self) -> Result<Table> {
        match self {
            Self::Machine => machine::describe(),
            Self::Size => machine::size(),
            Self::Start => start::measure(),
            Self::Dial => dial::measure(),
            Self::Idle => idle::measure(),
            Self::Week => week::measure(),
            Self::Drain => drain::measure(),
            Self::Download => download::measure(),
        }
    }
}

#[derive(Debug, strum::Display)]
enum Interrupted {
    #[strum(to_string = "interrupted by a signal")]
    BySignal,
}

/// Runs `job` on a unit that is armed and has its position.
fn on_stack<T>(setup: Setup, job: impl AsyncFnOnce(&Stack) -> Result<T>) -> Result<T> {
    let outcome = stack::run(setup, None, Screen::None, async |stack| {
        stack.drive(TIME_TO_DRIVE).await;
        let outcome = job(stack).await;
        outcome.map_err(|error| anyhow::anyhow!("{error:#}{}", stack.daemon_log()))
    });
    outcome?.context(Interrupted::BySignal)
}

/// A set-up with these factory values.
fn setup_with(parameters: &[(&str, &str)]) -> Result<Setup> {
    let parse = |&(name, value)| eracall_unit::parameters::Setting::parse(name, value);
    Ok(Setup {
        parameters: parameters.iter().map(parse).collect::<Result<_, _>>()?,
        ..Setup::default()
    })
}

/// The first observation of this kind from the index `from` on.
async fn expect(stack: &Stack, from: usize, kind: &str) -> Result<Observation> {
    let is_it = |_, seen: &Seen| seen.kind() == kind;
    let found = stack.timeline.find(from, PATIENCE, is_it).await;
    Ok(found.with_context(|| format!("no `{kind}` was seen"))?.1)
}

/// Waits until this key of `eracallctl status` has this value.
async fn await_status(stack: &Stack, key: &str, value: &str) -> Result<()> {
    let check = |status: &serde_json::Value| {
        anyhow::ensure!(status[key] == value, "{key} stays {}", status[key]);
        Ok(())
    };
    (stack.eracallctl.ask_until(&["status"], PATIENCE, check)).await
}

/// Gives the daemon this many seconds of fixes as fast as it takes them. gpsd disconnects a
/// client that falls behind, so on a slow machine many would otherwise be missed.
async fn hurry(stack: &Stack, mut seconds: u32) -> Result<()> {
    while seconds > 0 {
        let fixes = seconds.min(FIXES_AT_ONCE);
        let sent = stack.services.receiver.hurry(fixes).await;
        let sent = sent.context("the drive is not a generated one")?;
        let check = |status: &serde_json::Value| {
            let time = status["position"]["time"].as_str();
            let taken: Timestamp = time.context("the daemon has no fix")?.parse()?;
            // The sentences carry whole seconds.
            let has_come = taken.as_second() >= sent.as_second();
            anyhow::ensure!(has_come, "the fix of {sent} has not come");
            Ok(())
        };
        (stack.eracallctl.ask_until(&["status"], PATIENCE, check)).await?;
        seconds -= fixes;
    }
    Ok(())
}

/// Of several runs, in rising order.
struct Times(Vec<Duration>);

impl Times {
    fn new(mut times: Vec<Duration>) -> Self {
        times.sort();
        Self(times)
    }

    /// The least time that this share of the runs has kept to.
    fn percentile(&self, percent: usize) -> Duration {
        self.0[(self.0.len() * percent).div_ceil(100) - 1]
    }

    fn text(&self, percent: usize) -> String {
        format!("{:.1} ms", self.percentile(percent).as_secs_f64() * 1e3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_percentile_is_the_nearest_rank() {
        let times = Times::new((1..=30).rev().map(Duration::from_millis).collect());
        let texts = [50, 95, 100].map(|percent| times.text(percent));
        assert_eq!(texts, ["15.0 ms", "29.0 ms", "30.0 ms"]);
    }
}
