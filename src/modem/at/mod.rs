//! Our own AT port on the module.

mod port;
pub mod reply;
mod set_up;
#[cfg(test)]
mod tests;
mod wire;

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{Liveness, ModuleTimers, Release};
use tokio::sync::{broadcast, mpsc, oneshot, watch};

use super::Settings;
use super::profile::{Argument, Command, Profile};
use crate::events::Events;

const UNREAD_LINES: usize = 64;

/// Why a command was not carried out, or is not known to have been.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error("no AT port is set")]
    NoPort,
    #[error("the profile has no such command")]
    NoCommand,
    #[error("the AT port has gone")]
    Gone,
    /// Nothing was sent.
    #[error("the AT port is silent")]
    Silent,
    /// The module may have obeyed all the same.
    #[error("the module did not answer on the AT port")]
    Unanswered,
    #[error("the module said {0}")]
    Refused(String),
}

/// What kind of answer to wait for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// The module answers from what it knows.
    Quick,
    /// It has work to do first.
    Slow,
    /// It sets up a call, and may answer with the end of that call.
    Call,
}

impl Pace {
    fn wait(self) -> Duration {
        Duration::from_secs(match self {
            Self::Quick => 1,
            Self::Call => 3,
            Self::Slow => 10,
        })
    }
}

type Answer = Result<Vec<String>, Failure>;

struct Request {
    command: Command,
    pace: Pace,
    /// It is written even to a port that is silent, where the module may still obey.
    is_forced: bool,
    answer: oneshot::Sender<Answer>,
}

/// What the port has shown of the module since the daemon started.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Contact {
    /// A port that has never answered may be the wrong one, and says nothing of the module.
    pub liveness: Liveness,
    /// How often the device has gone.
    pub removals: u32,
}

/// Commands go out one at a time. While the port is missing or silent they fail at once.
#[derive(Clone)]
pub struct AtPort {
    requests: mpsc::UnboundedSender<Request>,
    lines: broadcast::Sender<String>,
    session: watch::Sender<Option<u64>>,
    contact: watch::Sender<Contact>,
    /// Any change has the port set up again.
    timers: watch::Sender<Option<ModuleTimers>>,
    profile: Arc<Profile>,
}

impl AtPort {
    pub fn spawn(
        settings: &Settings,
        profile: Arc<Profile>,
        profile_error: Option<String>,
        events: Events,
    ) -> Self {
        let (requests, queue) = mpsc::unbounded_channel();
        let handle = Self {
            requests,
            lines: broadcast::Sender::new(UNREAD_LINES),
            session: watch::Sender::default(),
            contact: watch::Sender::default(),
            timers: watch::Sender::default(),
            profile: profile.clone(),
        };
        let Some(path) = settings.at_port.clone() else {
            let cause = "no AT port is set, so 112 is dialled without the eCall category";
            let advice = "keep a port from ModemManager with ID_MM_PORT_IGNORE, \
                          and name it in modem.at_port";
            events.health(Component::AtPort, Health::warning(cause, advice));
            return handle;
        };
        let port = port::Port {
            path,
            baud_rate: settings.baud_rate,
            profile,
            profile_error,
            queue,
            lines: handle.lines.clone(),
            session: handle.session.clone(),
            sessions: 0,
            contact: handle.contact.clone(),
            timers: handle.timers.subscribe(),
            events,
        };
        tokio::spawn(port.run());
        handle
    }

    /// `None` while the port is out of use. A new number means that the module may have restarted.
    pub fn session(&self) -> watch::Receiver<Option<u64>> {
        self.session.subscribe()
    }

    pub fn contact(&self) -> watch::Receiver<Contact> {
        self.contact.subscribe()
    }

    pub fn set_timers(&self, timers: Option<ModuleTimers>) {
        (self.timers).send_if_modified(|old| {
            std::mem::replace(old, timers) != timers && !self.profile.port.timers.is_empty()
        });
    }

    /// For when the module may have lost its settings.
    pub fn set_up_again(&self) {
        self.timers.send_modify(|_| {});
    }

    /// Sends `radio.reset`, whether or not the port answers. Whether the module has confirmed it.
    pub async fn reset(&self) -> bool {
        let mut is_confirmed = false;
        for command in &self.profile.radio.reset {
            is_confirmed = self.send(command.clone(), Pace::Quick, true).await.is_ok();
        }
        is_confirmed
    }

    /// Every line from now on, asked for or not.
    pub fn listen(&self) -> Listener {
        Listener(self.lines.subscribe())
    }

    /// What `parse` makes of the lines of a quick command's answer.
    pub async fn ask<T>(
        &self,
        text: &str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Vec<T>, Failure> {
        let lines = self.execute(Command::new(text), Pace::Quick).await?;
        Ok(lines.iter().filter_map(|line| parse(line)).collect())
    }

    pub async fn calls(&self) -> Result<Vec<reply::VoiceCall>, Failure> {
        self.ask("AT+CLCC", reply::voice_call).await
    }

    /// Why the module's last call ended, as far as it says.
    pub async fn last_release(&self) -> Release {
        let answer = match self.execute(Command::new("AT+CEER"), Pace::Quick).await {
            Ok(answer) => answer,
            Err(Failure::Refused(line)) if reply::is_unsupported(&line) => {
                return Release::Unreported;
            }
            Err(_) => return Release::Unknown,
        };
        let release = self.profile.release(&answer);
        if !answer.is_empty() && !matches!(release, Some(Release::Normal | Release::Busy)) {
            tracing::info!("the module says of its last call: {}", answer.join(" / "));
        }
        release.unwrap_or(match self.profile.causes.unknown_is_hang_up {
            true => Release::Unreported,
            false => Release::Unknown,
        })
    }

    /// Runs commands of the profile, up to the first that fails.
    pub async fn run(
        &self,
        commands: &[Command],
        argument: Argument<'_>,
        pace: Pace,
    ) -> Result<(), Failure> {
        if commands.is_empty() {
            return Err(Failure::NoCommand);
        }
        for command in commands {
            match self.execute(command.with(argument), pace).await {
                Err(Failure::Refused(_)) if command.optional => {}
                answer => drop(answer?),
            }
        }
        Ok(())
    }

    /// As [`Self::run`], for commands that nothing depends on.
    pub async fn run_or_log(&self, key: &str, commands: &[Command]) {
        match self.run(commands, Argument::None, Pace::Quick).await {
            Ok(()) | Err(Failure::NoCommand | Failure::NoPort) => {}
            Err(failure) => tracing::warn!("{key} of the module's profile failed: {failure}"),
        }
    }

    async fn execute(&self, command: Command, pace: Pace) -> Answer {
        self.send(command, pace, false).await
    }

    /// A command that is given up before its turn is not sent.
    async fn send(&self, command: Command, pace: Pace, is_forced: bool) -> Answer {
        let (answer, answered) = oneshot::channel();
        let request = Request {
            command,
            pace,
            is_forced,
            answer,
        };
        self.requests.send(request).map_err(|_| Failure::NoPort)?;
        answered.await.unwrap_or(Err(Failure::Gone))
    }
}

pub struct Listener(broadcast::Receiver<String>);

impl Listener {
    /// Skips what it was too slow for.
    pub async fn next(&mut self) -> String {
        loop {
            match self.0.recv().await {
                Ok(line) => return line,
                Err(broadcast::error::RecvError::Lagged(_)) => {}
                Err(broadcast::error::RecvError::Closed) => std::future::pending().await,
            }
        }
    }
}
