//! Finds the call that an earlier run of the daemon has left up.

use std::time::Duration;

use eracall_unit::ports::modem::{CallProgress, Direction, Release};

use super::Call;
use super::managed::ManagedCall;
use crate::modem::at::reply::{Stage, VoiceCall};
use crate::modem::at::{AtPort, Failure};
use crate::modem::manager::Modem;

/// How long ModemManager has to say what it knows, where our port cannot.
const FIRST_STATUS_TIMEOUT: Duration = Duration::from_secs(2);

impl Call<'_> {
    /// Without a call to follow, gives the cause for which the module's last one ended.
    pub(super) async fn take_over(&mut self) -> Result<(), Release> {
        let module = self.module;
        let (direction, managed) = match find_on_port(&module.port).await {
            Ok(None) => {
                return Err(match module.port.last_release().await {
                    Release::Unreported => Release::Unknown,
                    release => release,
                });
            }
            Ok(Some(direction)) => {
                let modem = module.manager.modem().ok();
                let found = modem.and_then(|modem| find_managed(&modem));
                let same = found.filter(|(found, _)| *found == direction);
                (direction, same.map(|(_, call)| call))
            }
            Err(_) => {
                let modem = module.manager.await_first_status(FIRST_STATUS_TIMEOUT);
                let found = modem.await.ok().and_then(|modem| find_managed(&modem));
                let (direction, call) = found.ok_or(Release::Unknown)?;
                (direction, Some(call))
            }
        };
        (self.direction, self.managed) = (direction, managed);
        (self.is_looking, self.begun) = (false, true);
        module.radio.note_call(true);
        module.desired.send_modify(|desired| {
            desired.take_overs -= 1;
            desired.calls += 1;
        });
        self.report(CallProgress::TakenOver(direction));
        Ok(())
    }
}

async fn find_on_port(port: &AtPort) -> Result<Option<Direction>, Failure> {
    let mut calls = port.calls().await?;
    // A stray OK looks just like an empty list.
    if calls.is_empty() {
        calls = port.calls().await?;
    }
    let is_answered = |call: &VoiceCall| !call.outgoing && call.stage == Stage::Active;
    Ok(if calls.iter().any(|call| call.emergency) {
        Some(Direction::Outgoing)
    } else {
        (calls.iter().any(is_answered)).then_some(Direction::Incoming)
    })
}

fn find_managed(modem: &Modem) -> Option<(Direction, ManagedCall)> {
    let (direction, call) = match modem.emergency_call() {
        Some(call) => (Direction::Outgoing, call),
        None => (Direction::Incoming, modem.answered_call()?),
    };
    Some((direction, ManagedCall::new(modem, &call.object)))
}
