//! Gives the module its settings, and asks whether it can make an eCall.

use eracall_unit::ports::health::Health;
use eracall_unit::ports::modem::ModuleTimers;

use super::wire::Wire;
use super::{Answer, Failure, Pace, reply};
use crate::modem::profile::{Argument, Command, Profile};

const ADVICE: &str = "set modem.profile to one that fits this module";

/// Fails if the port can no longer be used.
pub async fn run(
    wire: &mut Wire,
    profile: &Profile,
    timers: Option<ModuleTimers>,
) -> Result<Health, Failure> {
    let mut commands = [&profile.port.setup[..], &profile.audio.setup].concat();
    if let Some(timers) = timers.map(Argument::Timers) {
        commands.extend(profile.port.timers.iter().map(|it| it.with(timers)));
    }
    let mut causes = Vec::from_iter(
        why_no_category(wire, profile)
            .await?
            .map(|why| format!("{why}, so 112 will be dialled without the eCall category")),
    );
    for command in &commands {
        if let (Err(failure), false) = (execute(wire, command).await?, command.optional) {
            causes.push(format!("{}: {failure}", command.send));
        }
    }
    Ok(match causes.is_empty() {
        true => Health::Sound,
        false => Health::warning(causes.join("; "), ADVICE),
    })
}

async fn why_no_category(wire: &mut Wire, profile: &Profile) -> Result<Option<String>, Failure> {
    let call = &profile.call;
    if call.automatic.is_empty() || call.manual.is_empty() {
        return Ok(Some("the profile has no eCall command".into()));
    }
    for command in &call.check {
        let is_denied = match execute(wire, command).await? {
            Ok(lines) => (lines.iter()).any(|line| reply::lists_ecalls(line) == Some(false)),
            Err(Failure::Refused(line)) => reply::is_unsupported(&line),
            Err(_) => false,
        };
        if is_denied {
            return Ok(Some(format!(
                "{} shows that the module has no eCall",
                command.send
            )));
        }
    }
    Ok(None)
}

/// The outer error is that of a port which can no longer be used.
async fn execute(wire: &mut Wire, command: &Command) -> Result<Answer, Failure> {
    let answer = wire.execute(command, Pace::Quick).await;
    if !matches!(answer, Ok(_) | Err(Failure::Refused(_))) {
        wire.synchronise().await?;
    }
    Ok(answer)
}
