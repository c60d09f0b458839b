//! The `demo` command: one emergency call, from the drive to the platform's questions after it.

mod outcome;
mod summary;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_unit::parameters::{
    ECALL_DIAL_DURATION, ECALL_SOS_BUTTON_TIME, SERVER_ADDRESS, TRACK_RECORD_TIME,
};
use serde_json::json;
use tokio::time::{Instant, sleep, sleep_until};

use crate::crash::generated::Accident;
use crate::stack::setup::Flags;
use crate::stack::{self, Behaviour, Lane, Motion, Screen, Seen, Stack, Via};
use outcome::Outcome;

const TIME_TO_DRIVE: Duration = Duration::from_secs(3);
/// For a daemon that has every sample, or the button, to act on them.
const TIME_TO_REACT: Duration = Duration::from_secs(2);
const TIME_TO_TALK: Duration = Duration::from_millis(1500);
/// Longer than the unit's and the answering point's longest wait for each other.
const PATIENCE: Duration = Duration::from_secs(30);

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
            play(stack, self.trigger).await?;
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

async fn play(stack: &Stack, trigger: Trigger) -> Result<()> {
    stack.drive(TIME_TO_DRIVE).await;
    if let Some(motion) = &stack.setup.motion {
        stack.shake(motion);
        tokio::select! {
            () = stack.motion_played() => {}
            _ = seen(stack, Duration::MAX, |seen| matches!(seen, Seen::Impact { .. })) => {
                stack.services.receiver.set_speed(0.0).await;
            }
        }
    }
    let triggered = Instant::now();
    if trigger == Trigger::Sos {
        stack.press_sos().await?;
    }
    if !call_begins(stack).await? {
        return Ok(());
    }
    let has_ended = follow_call(stack).await;
    let crashed = seen(stack, Duration::ZERO, |seen| {
        matches!(seen, Seen::Impact { .. })
    })
    .await;
    if crashed && has_ended && !stack.setup.sets(SERVER_ADDRESS.parameter()) {
        fetch(stack, "ACCEL_DATA").await?;
        // The track goes on for a while after the crash.
        sleep_until(
            triggered + stack.setup.factory().get(TRACK_RECORD_TIME) + Duration::from_secs(1),
        )
        .await;
        fetch(stack, "TRACK_DATA").await?;
    }
    Ok(())
}

/// Whether such a thing has been seen, or is `within` that time.
async fn seen(stack: &Stack, within: Duration, wanted: impl Fn(&Seen) -> bool) -> bool {
    stack
        .timeline
        .find(0, within, |_, seen| wanted(seen))
        .await
        .is_some()
}

async fn call_begins(stack: &Stack) -> Result<bool> {
    let is_dial = |seen: &Seen| matches!(seen, Seen::Dial { .. });
    let no_dial_soon = async {
        stack.motion_played().await;
        sleep(TIME_TO_REACT).await;
    };
    tokio::select! {
        _ = seen(stack, Duration::MAX, is_dial) => return Ok(true),
        () = no_dial_soon => {}
    }
    // What the daemon says of itself decides only how long to wait.
    let is_trying = stack.eracallctl.ask(&["status"]).await?["mode"] == "emergency_call";
    Ok(seen(
        stack,
        if is_trying { PATIENCE } else { Duration::ZERO },
        is_dial,
    )
    .await)
}

/// Waits for the MSD and the voice, and hangs up. False if no call was ever answered.
async fn follow_call(stack: &Stack) -> bool {
    let is_msd = |seen: &Seen| matches!(seen, Seen::Msd { .. });
    let psap = stack.setup.psap;
    if matches!(psap, Behaviour::Busy | Behaviour::Rings) {
        seen(
            stack,
            stack.setup.factory().get(ECALL_DIAL_DURATION) + PATIENCE,
            is_msd,
        )
        .await;
        return false;
    }
    if psap == Behaviour::Drops {
        seen(stack, 2 * PATIENCE, |seen| {
            matches!(
                seen,
                Seen::Msd {
                    via: Via::Inband,
                    ..
                } | Seen::Voice
            )
        })
        .await;
    }
    seen(stack, 2 * PATIENCE, is_msd).await;
    if seen(stack, PATIENCE, |seen| {
        matches!(seen, Seen::Voice | Seen::Ended { by_unit: true })
    })
    .await
    {
        sleep(TIME_TO_TALK).await;
    }
    if !seen(stack, Duration::ZERO, |seen| {
        matches!(seen, Seen::Ended { by_unit: true })
    })
    .await
    {
        stack.far_end.hang_up();
    }
    let at_rest = stack.eracallctl.ask_until(&["status"], PATIENCE, |status| {
        ensure!(status["mode"] != "emergency_call");
        Ok(())
    });
    at_rest.await.is_ok()
}

/// The platform asks for a crash record by SMS, and waits until it has all of it.
async fn fetch(stack: &Stack, record: &str) -> Result<()> {
    stack
        .timeline
        .note(Lane::Platform, format!("asks by SMS for {record}"));
    let identifier = stack
        .far_end
        .command_by_sms(&serde_json::from_value(json!({ "command": record }))?)?;
    let answered = seen(stack, PATIENCE, |seen| {
        let Seen::Platform {
            subrecords, detail, ..
        } = seen
        else {
            return false;
        };
        let refused = detail["command_id"] == identifier
            && !matches!(detail["confirmation"].as_str(), Some("OK" | "INPROG"));
        refused || subrecords.iter().any(|name| name == record)
    });
    if !answered.await {
        stack
            .timeline
            .note(Lane::Platform, format!("has not received {record}"));
        return Ok(());
    }
    let sent = stack.eracallctl.ask_until(&["status"], PATIENCE, |status| {
        ensure!(status["platform"]["queued_emergency_records"] == 0);
        Ok(())
    });
    if sent.await.is_err() {
        stack
            .timeline
            .note(Lane::Platform, format!("has not received all of {record}"));
    }
    Ok(())
}
