//! Follows a call to its end. The module's own list counts; ModemManager's view stands in for it.

use std::time::Duration;

use eracall_unit::ports::modem::{CallProgress, Release};
use tokio::time::{Instant, sleep};

use super::Call;
use super::managed::{self, ManagedCall};
use crate::modem::at::reply::{self, Kind, Stage};
use crate::modem::at::{Failure, Listener};
use crate::modem::manager::{Absence, CallState, Status};

/// The invitation to ask for the MSD waits for the answer to be seen.
const POLL_UNTIL_ANSWERED: Duration = Duration::from_millis(50);
const POLL_IN_CALL: Duration = Duration::from_millis(250);
/// How long a module may take to list a call that it has accepted.
const LISTING_TIME: Duration = Duration::from_secs(2);
/// How long a call that is not answered yet may be out of sight.
const LONGEST_UNSEEN: Duration = Duration::from_secs(3);
const PROBED: &str = "ModemManager hung up as it probed the module";
const VANISHED: &str = "the module has gone";
const UNMANAGED: &str = "ModemManager has lost the module";
/// The losses that arise on our side of the radio.
pub const OURS: [&str; 3] = [PROBED, VANISHED, UNMANAGED];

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
        let session = || *module.port.session().borrow();
        let mut seen_in = session();
        let release = loop {
            let sight = self.look().await;
            let is_unlisted = matches!(sight, Sight::Unlisted);
            match sight {
                Sight::Up(stage) => {
                    (last_seen, seen_in) = (Some(Instant::now()), session());
                    has_rung |= stage != Stage::Dialling;
                    if stage == Stage::Active && !std::mem::replace(&mut self.connected, true) {
                        self.report(CallProgress::Connected);
                        let commands = &module.profile.audio.connected;
                        module.port.run_or_log("audio.connected", commands).await;
                    }
                }
                // Twice, because a stray OK looks just like an empty list.
                Sight::Unlisted => {
                    if was_unlisted && (last_seen.is_some() || start.elapsed() >= LISTING_TIME) {
                        // After a restart the module knows nothing of the call, nor of its end.
                        break match seen_in.is_some() && seen_in != session() {
                            true => Release::Lost(VANISHED.into()),
                            false => self.ask_why().await,
                        };
                    }
                }
                Sight::Over(release) => break release,
                // A conversation is never ended for want of news of it.
                Sight::Blind if self.connected => {}
                Sight::Blind => {
                    if last_seen.unwrap_or(start).elapsed() >= LONGEST_UNSEEN
                        && let Ok(modem) = module.manager.modem()
                    {
                        managed::hang_up_all(&modem).await;
                        break Release::Lost("the AT port fell silent".into());
                    }
                }
            }
            was_unlisted = is_unlisted;
            let is_settled = self.connected && !is_unlisted;
            tokio::select! {
                () = sleep(if is_settled { POLL_IN_CALL } else { POLL_UNTIL_ANSWERED }) => {}
                () = call_end(&mut lines), if is_settled => {}
            }
        };
        if has_rung || release == Release::Busy {
            self.history.stillborn = 0;
        } else if self.managed.is_none() {
            self.history.stillborn += 1;
        }
        release
    }

    async fn look(&self) -> Sight {
        let failure = match self.module.port.calls().await {
            Ok(calls) => {
                let ours = calls.iter().find(|call| call.outgoing == self.outgoing);
                return match ours {
                    // That is the next caller already.
                    Some(call) if self.connected && call.stage == Stage::Ringing => Sight::Unlisted,
                    Some(call) => Sight::Up(call.stage),
                    None => Sight::Unlisted,
                };
            }
            Err(failure) => failure,
        };
        let status = self.module.manager.modem();
        let rings = |status: &Status| {
            (status.as_ref()).is_ok_and(|modem| modem.call_in(CallState::Ringing).is_some())
        };
        match &self.managed {
            // Beside a call of ours it would be waiting, not ringing.
            _ if self.outgoing && self.connected && rings(&status) => Sight::Over(Release::Normal),
            Some(call) => managed_sight(call, &status, self.connected),
            None if failure == Failure::Gone => Sight::Over(Release::Lost(VANISHED.into())),
            None => Sight::Blind,
        }
    }

    async fn ask_why(&self) -> Release {
        let reports = self.module.port.ask("AT+CEER", reply::release).await;
        match reports.unwrap_or_default().pop() {
            None | Some(Release::Normal) if self.module.manager.may_have_hung_up() => {
                Release::Lost(PROBED.into())
            }
            release => release.unwrap_or(Release::Normal),
        }
    }
}

fn managed_sight(call: &ManagedCall, status: &Status, connected: bool) -> Sight {
    const REFUSED_OR_BUSY: i32 = 5;
    const ERROR: i32 = 6;
    const AUDIO_SETUP_FAILED: i32 = 7;
    let modem = match status {
        Ok(modem) if modem.object == call.modem => modem,
        Ok(_) | Err(Absence::NoModem) => {
            return Sight::Over(Release::Lost(UNMANAGED.into()));
        }
        // A call outlasts ModemManager and the bus.
        Err(_) => return Sight::Blind,
    };
    let listed = modem.calls.iter().find(|it| it.object == call.object);
    match listed.map(|call| call.state) {
        Some(CallState::Active) => Sight::Up(Stage::Active),
        Some(CallState::Terminated(REFUSED_OR_BUSY)) => Sight::Over(Release::Busy),
        Some(CallState::Terminated(ERROR | AUDIO_SETUP_FAILED)) => {
            Sight::Over(Release::Lost("ModemManager reports an error".into()))
        }
        Some(CallState::Terminated(_)) => Sight::Over(Release::Normal),
        Some(_) => Sight::Up(Stage::Dialling),
        // Somebody else has deleted it.
        None if connected => Sight::Over(Release::Normal),
        None => Sight::Blind,
    }
}

async fn call_end(lines: &mut Listener) {
    while reply::kind(&lines.next().await) != Kind::CallEnd {}
}
