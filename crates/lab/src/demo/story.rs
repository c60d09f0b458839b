//! What the vehicle, the operator and the platform do in the demo, and how long each waits.
//!
//! What the daemon says of itself decides only how long to wait, never the result.

use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_unit::parameters::{
    ECALL_AUTO_DIAL_ATTEMPTS, ECALL_DIAL_DURATION, ECALL_MANUAL_DIAL_ATTEMPTS, SERVER_ADDRESS,
    TRACK_RECORD_TIME,
};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until};

use super::Trigger;
use crate::observation::{Lane, Seen};
use crate::stack::{Behaviour, Stack};

const TIME_TO_DRIVE: Duration = Duration::from_secs(3);
/// For a daemon that has every sample, or the button, to act on them.
const TIME_TO_REACT: Duration = Duration::from_secs(2);
const TIME_TO_TALK: Duration = Duration::from_millis(1500);
/// Longer than the unit's and the answering point's longest wait for each other.
const PATIENCE: Duration = Duration::from_secs(30);
const ALREADY: Duration = Duration::ZERO;

/// Whether such a thing has been seen, or is within that time.
macro_rules! seen {
    ($stack:expr, $within:expr, $pattern:pat) => {
        async {
            let wanted = |_, seen: &Seen| matches!(seen, $pattern);
            $stack.timeline.find(0, $within, wanted).await.is_some()
        }
    };
}

pub async fn play(stack: &Stack, trigger: Trigger) -> Result<()> {
    stack.drive(TIME_TO_DRIVE).await;
    if let Some(motion) = &stack.setup.motion {
        stack.shake(motion);
        tokio::select! {
            whole = stack.motion_played() => {
                let text = if whole { "has read all of it" } else { "has stopped reading it" };
                stack.timeline.note(Lane::Lab, format!("the recording ends: the unit {text}"));
            }
            _ = seen!(stack, Duration::MAX, Seen::Impact { .. }) => {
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
    stack.progress.set_message("following the call");
    match stack.setup.psap {
        Behaviour::Busy | Behaviour::Rings => follow_dialling(stack).await,
        _ => follow_call(stack).await,
    }
    let crashed = seen!(stack, ALREADY, Seen::Impact { .. }).await;
    let has_platform = !stack.setup.sets(SERVER_ADDRESS.parameter());
    if crashed && has_platform && call_is_over(stack, ALREADY).await {
        stack.progress.set_message("fetching the crash records");
        fetch(stack, "ACCEL_DATA").await?;
        // The track goes on for a while after the crash.
        let recording = stack.setup.factory().get(TRACK_RECORD_TIME);
        sleep_until(triggered + recording + Duration::from_secs(1)).await;
        fetch(stack, "TRACK_DATA").await?;
    }
    Ok(())
}

async fn call_begins(stack: &Stack) -> Result<bool> {
    let no_dial_soon = async {
        stack.motion_played().await;
        sleep(TIME_TO_REACT).await;
    };
    tokio::select! {
        _ = seen!(stack, Duration::MAX, Seen::Dial { .. }) => return Ok(true),
        () = no_dial_soon => {}
    }
    let is_trying = stack.eracallctl.ask(&["status"]).await?["mode"] == "emergency_call";
    let patience = if is_trying { PATIENCE } else { ALREADY };
    Ok(seen!(stack, patience, Seen::Dial { .. }).await)
}

/// Nobody answers, and the unit would go on for minutes. The demo stays for the MSD and for one
/// redial of a busy number, or to the end if the user has chosen when that is.
async fn follow_dialling(stack: &Stack) {
    let longest = stack.setup.factory().get(ECALL_DIAL_DURATION) + PATIENCE;
    let limits = [
        ECALL_DIAL_DURATION.parameter(),
        ECALL_AUTO_DIAL_ATTEMPTS.parameter(),
        ECALL_MANUAL_DIAL_ATTEMPTS.parameter(),
    ];
    seen!(stack, longest, Seen::Msd { .. }).await;
    if limits.iter().any(|limit| stack.setup.sets(limit)) {
        call_is_over(stack, longest).await;
    } else if stack.setup.psap == Behaviour::Busy {
        (stack.timeline).note(Lane::Lab, "waits for the next attempt");
        let mut dials = 0;
        let redial = stack.timeline.find(0, 2 * PATIENCE, |_, seen| {
            dials += usize::from(matches!(seen, Seen::Dial { .. }));
            dials == 2
        });
        redial.await;
    }
}

/// Waits for the MSD and the voice, and hangs up.
async fn follow_call(stack: &Stack) {
    seen!(stack, 2 * PATIENCE, Seen::Msd { .. }).await;
    if seen!(stack, PATIENCE, Seen::Voice | Seen::Ended { by_unit: true }).await {
        sleep(TIME_TO_TALK).await;
    }
    if !seen!(stack, ALREADY, Seen::Ended { by_unit: true }).await {
        stack.far_end.hang_up();
    }
    call_is_over(stack, PATIENCE).await;
}

async fn call_is_over(stack: &Stack, within: Duration) -> bool {
    status_shows(stack, within, |status| status["mode"] != "emergency_call").await
}

async fn status_shows(stack: &Stack, within: Duration, holds: impl Fn(&Value) -> bool) -> bool {
    let shown = stack.eracallctl.ask_until(&["status"], within, |status| {
        ensure!(holds(status));
        Ok(())
    });
    shown.await.is_ok()
}

/// The platform asks for a crash record by SMS, and waits until it has all of it.
async fn fetch(stack: &Stack, record: &str) -> Result<()> {
    let note = |text| stack.timeline.note(Lane::Platform, text);
    note(format!("asks by SMS for {record}"));
    let order = serde_json::from_value(json!({ "command": record }))?;
    let identifier = stack.far_end.command_by_sms(&order)?;
    let answered = stack.timeline.find(0, PATIENCE, |_, seen| {
        let Seen::Platform {
            subrecords, detail, ..
        } = seen
        else {
            return false;
        };
        let accepted = matches!(detail["confirmation"].as_str(), Some("OK" | "INPROG"));
        let refused = detail["command_id"] == identifier && !accepted;
        refused || subrecords.iter().any(|name| name == record)
    });
    let all_sent = |status: &Value| status["platform"]["queued_emergency_records"] == 0;
    if answered.await.is_none() {
        note(format!("has not received {record}"));
    } else if !status_shows(stack, PATIENCE, all_sent).await {
        note(format!("has not received all of {record}"));
    }
    Ok(())
}
