//! The `demo` command: one emergency call, from the drive to the platform's questions after it.

mod outcome;
mod story;
mod summary;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use eracall_unit::parameters::ECALL_SOS_BUTTON_TIME;

use crate::crash::generated::Accident;
use crate::stack::setup::Flags;
use crate::stack::{self, Motion, Screen};
use outcome::Outcome;

/// Shows one emergency call by the real eracalld, on a private stack with emulated hardware.
///
/// A car drives and crashes. The unit dials 112, sends the MSD and opens the voice path; then the
/// platform asks for the crash records. The status is 0 if an MSD reached the answering point.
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
    /// Keeps the logs, the configuration, the line's audio and the timeline in this folder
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

        let observations = stack::run(setup, self.out.as_deref(), screen, async |stack| {
            story::play(stack, self.trigger).await?;
            Ok(stack.timeline.since(0))
        })?;
        let outcome = Outcome::new(&observations.context("interrupted")?, button_time);
        if self.json {
            writeln!(std::io::stdout(), "{}", serde_json::to_string(&outcome)?)?;
        } else {
            summary::conclude(&outcome, self.out.as_deref(), screen);
        }
        ensure!(
            !outcome.calls.is_empty() || !outcome.msd.is_empty(),
            "no call was made"
        );
        ensure!(
            !outcome.msd.is_empty(),
            "no MSD reached the answering point"
        );
        Ok(ExitCode::SUCCESS)
    }
}
