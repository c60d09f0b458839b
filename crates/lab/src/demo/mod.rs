//! The `demo` command: one emergency call, from the drive to the platform's questions after it.

mod story;
mod summary;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use eracall_unit::parameters::ECALL_SOS_BUTTON_TIME;
use serde_json::json;

use crate::crash::generated::Accident;
use crate::report::{self, Grade, Plan, Report, Verdict};
use crate::stack::outcome::Outcome;
use crate::stack::setup::Flags;
use crate::stack::{self, Motion, Screen};

/// Shows one emergency call by the real eracalld, on a private stack with emulated hardware.
///
/// A car drives and crashes. The unit dials 112, sends the MSD and opens the voice path; then the
/// platform asks for the crash records. The status is 0 if an MSD reached the answering point.
/// It writes a report.html, and prints its path.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracall-lab demo
  eracall-lab demo --nmea drive.log --acceleration crash.csv --out call
  eracall-lab demo --trigger sos --codec amr-4.75 --erasures 0.03 --json")]
pub struct Command {
    #[command(flatten)]
    flags: Flags,
    /// What starts the call
    #[arg(long, value_enum, default_value_t)]
    trigger: Trigger,
    /// Keeps the report, the logs, the configuration, the line's audio and the timeline in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Prints what the far end observed as JSON; the timeline goes to standard error
    #[arg(long)]
    json: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Trigger {
    /// The acceleration: a generated frontal impact, unless a file is given
    #[default]
    Crash,
    /// The SOS button
    Sos,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let mut setup = self.flags.load()?;
        let generated_pulse = setup.motion.is_none() && self.trigger == Trigger::Crash;
        let screen = if self.json {
            Screen::Errors
        } else {
            Screen::Output
        };
        summary::introduce(&setup, generated_pulse, screen);
        if generated_pulse {
            setup.motion = Some(Motion::generated(Accident::Frontal, setup.seed));
        }
        let button_time = setup.factory().get(ECALL_SOS_BUTTON_TIME);
        let (plan, out) = (Plan::of(&setup), self.out.as_deref());

        let (played, evidence) = stack::run_for_report(setup, out, screen, async |stack| {
            story::play(stack, self.trigger).await
        });
        let played = played.and_then(|played| played.context("interrupted"));
        let outcome = Outcome::new(&evidence.observations, button_time);
        if played.is_ok() && !self.json {
            summary::conclude(&outcome, out, screen);
        }
        let report = Report {
            title: self.trigger.title().into(),
            verdict: verdict(&played, &outcome),
            ..plan.report(evidence)
        };
        let path = report::publish(&report, out, screen);
        played?;
        if self.json {
            let mut result = json!(outcome);
            result["report"] = json!(path);
            writeln!(std::io::stdout(), "{result}")?;
        }
        check(&outcome).map(|()| ExitCode::SUCCESS)
    }
}

impl Trigger {
    fn title(self) -> &'static str {
        match self {
            Self::Crash => "An emergency call after a crash",
            Self::Sos => "An emergency call by the SOS button",
        }
    }
}

fn check(outcome: &Outcome) -> Result<()> {
    let has_msd = !outcome.msd.is_empty();
    ensure!(has_msd || !outcome.calls.is_empty(), "no call was made");
    ensure!(has_msd, "no MSD reached the answering point");
    Ok(())
}

fn verdict(played: &Result<()>, outcome: &Outcome) -> Verdict {
    let via = outcome.msd.first().map_or("", |msd| msd.via.in_words());
    let voice = match outcome.voice_connected {
        true => "and the two sides heard each other",
        false => "but no voice path was opened",
    };
    match (played, check(outcome)) {
        (Err(error), _) => Verdict::unfinished(error),
        (_, Err(cause)) => Verdict::new(
            Grade::Bad,
            "MSD not delivered",
            format!("In this run {cause}."),
        ),
        _ => {
            let detail = format!("The answering point received it {via}, {voice}.");
            Verdict::new(Grade::Good, "MSD delivered", detail)
        }
    }
}
