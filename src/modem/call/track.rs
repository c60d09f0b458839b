//! Follows a call to its end. The module's own list counts; ModemManager's view stands in for it.

use std::mem::replace;
use std::time::Duration;

use eracall_unit::ports::modem::{CallProgress, Direction, LocalFailure, NetworkFailure, Release};
use tokio::time::{Instant, sleep};

use super::Call;
use super::managed::{self, ManagedCall};
use crate::modem::at::reply::{self, Kind, Stage, VoiceCall};
use crate::modem::at::{Failure, Listener};
use crate::modem::manager::{Absence, CallState, Status};

/// The invitation to ask for the MSD waits for the answer to be seen.
const POLL_UNTIL_ANSWERED: Duration = Duration::from_millis(50);
const POLL_IN_CALL: Duration = Duration::from_millis(250);
/// How long a module may take to list a call that it has accepted.
const LISTING_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a call that is not answered yet may be out of sight.
const UNSEEN_TIMEOUT: Duration = Duration::from_secs(3);
/// A call that nothing can follow is taken as answered after this long, so that the occupants are heard.
const ASSUMED_ANSWER_TIME: Duration = Duration::from_secs(10);
const MODULE_GONE: Release = Release::Interrupted(LocalFailure::ModuleGone);

/// What one look at the call shows.
enum Sight {
    Up(Stage),
    /// The module answers, and does not list it.
    Unlisted,
    Over(Release),
    /// Nothing tells us, and it may well be up.
    Blind,
}

impl Call<'_> {
    pub(super) async fn track(&mut self) -> Release {
        let module = self.module;
        let mut lines = module.port.listen();
        let start = Instant::now();
        let (mut last_seen, mut has_rung, mut was_unlisted) = (None, false, false);
        let mut was_readable = true;
        let session = || *module.port.session().borrow();
        let mut seen_in = session();
        loop {
            let listed = module.port.calls().await;
            let sight = match &listed {
                Ok(calls) => self.sight_in_list(calls),
                Err(failure) => self.sight_without_list(failure, start),
            };
            let is_unlisted = matches!(sight, Sight::Unlisted);
            match sight {
                Sight::Up(stage) => {
                    (last_seen, seen_in) = (Some(Instant::now()), session());
                    match stage {
                        _ if self.connected => {}
                        Stage::Active => self.connect().await,
                        Stage::Alerting if !replace(&mut has_rung, true) => {
                            self.report(CallProgress::Alerting);
                        }
                        _ => {}
                    }
                }
                // Twice, because a stray OK looks just like an empty list.
                Sight::Unlisted => {
                    if was_unlisted && (last_seen.is_some() || start.elapsed() >= LISTING_TIMEOUT) {
                        // After a restart the module knows nothing of the call, nor of its end.
                        return match seen_in.is_some() && seen_in != session() {
                            true => MODULE_GONE,
                            false => self.ask_why().await,
                        };
                    }
                }
                Sight::Over(release) => return release,
                // A conversation is never ended for want of news of it.
                Sight::Blind if self.connected => {}
                Sight::Blind => {
                    if last_seen.unwrap_or(start).elapsed() >= UNSEEN_TIMEOUT
                        && let Ok(modem) = module.manager.modem()
                    {
                        self.history.is_releasing = true;
                        managed::hang_up_all(&modem).await;
                        return Release::Interrupted(LocalFailure::PortSilent);
                    }
                }
            }
            if self.connected && replace(&mut was_readable, listed.is_ok()) != listed.is_ok() {
                self.report(CallProgress::Readable(listed.is_ok()));
            }
            was_unlisted = is_unlisted;
            let is_steady = self.connected && !is_unlisted;
            tokio::select! {
                () = sleep(if is_steady { POLL_IN_CALL } else { POLL_UNTIL_ANSWERED }) => {}
                () = call_end(&mut lines), if is_steady => {}
            }
        }
    }

    async fn connect(&mut self) {
        let module = self.module;
        self.connected = true;
        if let Some(engine) = &module.engine {
            engine.connected(self.id, module.port.listen());
        }
        self.report(CallProgress::Connected);
        let commands = &module.profile.audio.connected;
        module.port.run_or_log("audio.connected", commands).await;
    }

    /// This call in the module's list.
    pub(super) fn find_own(&mut self, calls: &[VoiceCall]) -> Option<VoiceCall> {
        // Once it has gone, its index may be given to ours.
        self.leftover.take_if(|leftover| !calls.contains(leftover));
        let outgoing = self.direction == Direction::Outgoing;
        let mut calls = calls.iter().copied();
        calls.find(|call| call.outgoing == outgoing && Some(*call) != self.leftover)
    }

    fn sight_in_list(&mut self, calls: &[VoiceCall]) -> Sight {
        match self.find_own(calls) {
            // That is the next caller already.
            Some(call) if self.connected && call.stage == Stage::Ringing => Sight::Unlisted,
            Some(call) => Sight::Up(call.stage),
            None => Sight::Unlisted,
        }
    }

    fn sight_without_list(&self, failure: &Failure, start: Instant) -> Sight {
        let status = self.module.manager.modem();
        let rings = (status.as_ref()).is_ok_and(|it| it.call_in(CallState::Ringing).is_some());
        match &self.managed {
            // Beside a call of ours it would be waiting, not ringing.
            _ if self.direction == Direction::Outgoing && self.connected && rings => {
                Sight::Over(Release::Unreported)
            }
            Some(call) => {
                let is_followed = !status.as_ref().is_ok_and(|modem| !modem.follows_calls());
                match managed_sight(call, &status, self.connected) {
                    Sight::Up(_) if !is_followed && start.elapsed() >= ASSUMED_ANSWER_TIME => {
                        Sight::Up(Stage::Active)
                    }
                    sight => sight,
                }
            }
            None if *failure == Failure::Gone => Sight::Over(MODULE_GONE),
            None => Sight::Blind,
        }
    }

    async fn ask_why(&self) -> Release {
        let was_probing = self.module.manager.may_have_hung_up();
        let delay = Duration::from_millis(self.module.profile.causes.delay_ms);
        if !delay.is_zero() {
            sleep(delay).await;
        }
        match self.module.port.last_release().await {
            Release::Normal | Release::Unknown | Release::Unreported
                if was_probing || self.module.manager.may_have_hung_up() =>
            {
                Release::Interrupted(LocalFailure::ManagerHungUp)
            }
            release => release,
        }
    }
}

fn managed_sight(call: &ManagedCall, status: &Status, connected: bool) -> Sight {
    let modem = match status {
        Ok(modem) if modem.object == call.modem => modem,
        Ok(_) | Err(Absence::NoModem) => {
            return Sight::Over(Release::Interrupted(LocalFailure::ManagerLostModule));
        }
        // A call outlasts ModemManager and the bus.
        Err(_) => return Sight::Blind,
    };
    let listed = modem.calls.iter().find(|it| it.object == call.object);
    match listed.map(|call| call.state) {
        Some(CallState::Active) => Sight::Up(Stage::Active),
        Some(CallState::Alerting) => Sight::Up(Stage::Alerting),
        Some(CallState::Terminated(reason)) => Sight::Over(managed_release(reason)),
        Some(_) => Sight::Up(Stage::Dialling),
        // Somebody else has deleted it.
        None if connected => Sight::Over(Release::Unreported),
        None => Sight::Blind,
    }
}

/// From `MMCallStateReason`. For an end that it sees in the module's list ModemManager gives none.
fn managed_release(reason: i32) -> Release {
    /// One of its clients has hung up.
    const TERMINATED: i32 = 4;
    const REFUSED_OR_BUSY: i32 = 5;
    const ERROR: i32 = 6;
    const AUDIO_SETUP_FAILED: i32 = 7;
    match reason {
        TERMINATED => Release::Normal,
        REFUSED_OR_BUSY => Release::Busy,
        ERROR | AUDIO_SETUP_FAILED => Release::Lost(NetworkFailure::Unnumbered),
        _ => Release::Unreported,
    }
}

async fn call_end(lines: &mut Listener) {
    while reply::kind(&lines.next().await) != Kind::CallEnd {}
}
