//! Keeps the AT port open, set up and in step, and says when it is not.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{Liveness, ModuleTimers};
use tokio::sync::{broadcast, mpsc, watch};
use tokio::time::{Instant, sleep, sleep_until};

use super::wire::Wire;
use super::{Contact, Failure, Pace, Request, set_up};
use crate::events::Events;
use crate::modem::profile::Profile;

const REOPEN_PAUSE: Duration = Duration::from_secs(2);
/// So that a dead port is known before a call needs it.
const IDLE_CHECK: Duration = Duration::from_secs(60);

pub struct Port {
    pub path: PathBuf,
    pub baud_rate: u32,
    pub profile: Arc<Profile>,
    pub profile_error: Option<String>,
    pub queue: mpsc::UnboundedReceiver<Request>,
    pub lines: broadcast::Sender<String>,
    pub session: watch::Sender<Option<u64>>,
    pub sessions: u64,
    pub contact: watch::Sender<Contact>,
    pub timers: watch::Receiver<Option<ModuleTimers>>,
    pub events: Events,
}

impl Port {
    pub async fn run(mut self) {
        let mut waiting = None;
        loop {
            let (cause, advice) =
                match Wire::open(&self.path, self.baud_rate, self.lines.clone()).await {
                    Ok(mut wire) => {
                        self.use_until_gone(&mut wire, waiting.take()).await;
                        // Closing a terminal waits for its output to drain.
                        tokio::task::spawn_blocking(|| drop(wire));
                        self.contact.send_modify(|contact| contact.removals += 1);
                        ("has gone".into(), "check the module's power and its cable")
                    }
                    Err(error) => (format!("cannot be opened: {error}"), advice_on(&error)),
                };
            self.fault(&cause, advice, Liveness::Missing);
            drop(waiting);
            // A command does not wait for the next try: it is the next try.
            waiting = tokio::select! {
                Some(request) = self.queue.recv() => Some(request),
                () = sleep(REOPEN_PAUSE) => None,
            };
        }
    }

    async fn use_until_gone(&mut self, wire: &mut Wire, mut waiting: Option<Request>) {
        let mut contact = wire.synchronise().await;
        loop {
            let failure = match contact {
                Ok(()) => self.serve(wire, waiting.take()).await,
                Err(failure) => failure,
            };
            if failure == Failure::Gone {
                return;
            }
            let advice = "check that modem.at_port is an AT port which nothing else has open, \
                          and modem.baud_rate";
            self.fault("does not answer", advice, Liveness::Silent);
            let refuse_all = async {
                while let Some(request) = match waiting.take() {
                    None => self.queue.recv().await,
                    request => request,
                } {
                    if request.is_forced {
                        return Some(request);
                    }
                    let _ = request.answer.send(Err(Failure::Silent));
                }
                None
            };
            contact = tokio::select! {
                biased;
                forced = refuse_all => match forced {
                    Some(request) => {
                        // The answer that it waits for would hold up the refusal of a dial.
                        let sent = wire.send_blind(&request.command).await;
                        let _ = request.answer.send(Err(Failure::Unanswered));
                        sent.and(Err(Failure::Silent))
                    }
                    None => Err(Failure::Gone),
                },
                contact = wire.synchronise() => contact,
            };
        }
    }

    async fn serve(&mut self, wire: &mut Wire, mut waiting: Option<Request>) -> Failure {
        let mut step = self.set_up(wire).await;
        if step.is_ok() {
            self.sessions += 1;
            self.session.send_replace(Some(self.sessions));
            self.note(Liveness::Answering);
        }
        loop {
            if let Err(failure) = step {
                return failure;
            }
            let check = Instant::now() + IDLE_CHECK;
            step = loop {
                if let Some(request) = waiting.take() {
                    break carry_out(wire, request).await;
                }
                tokio::select! {
                    biased;
                    Some(request) = self.queue.recv() => waiting = Some(request),
                    Ok(()) = self.timers.changed() => break self.set_up(wire).await,
                    () = sleep_until(check) => break wire.synchronise().await,
                    line = wire.line() => if let Err(failure) = line {
                        break Err(failure);
                    },
                }
            };
        }
    }

    async fn set_up(&mut self, wire: &mut Wire) -> Result<(), Failure> {
        let timers = *self.timers.borrow_and_update();
        let mut health = set_up::run(wire, &self.profile, timers).await?;
        if let Some(error) = &self.profile_error {
            let advice = "mend the file and restart; until then the generic profile is used";
            health = Health::fault(error, advice);
        }
        self.events.health(Component::AtPort, health);
        Ok(())
    }

    fn note(&self, liveness: Liveness) {
        (self.contact)
            .send_if_modified(|it| std::mem::replace(&mut it.liveness, liveness) != liveness);
    }

    fn fault(&self, cause: &str, advice: &str, liveness: Liveness) {
        if self.sessions > 0 {
            self.note(liveness);
        }
        let cause = format!("{} {cause}", self.path.display());
        let health = Health::fault(cause, advice);
        self.events.health(Component::AtPort, health);
        self.session
            .send_if_modified(|session| session.take().is_some());
    }
}

/// Fails if the port can no longer be used.
async fn carry_out(wire: &mut Wire, request: Request) -> Result<(), Failure> {
    // A dial must not wait behind a slow command on a port that is dead.
    if request.pace == Pace::Slow
        && let Err(failure) = wire.synchronise().await
    {
        let _ = request.answer.send(Err(failure.clone()));
        return Err(failure);
    }
    if request.answer.is_closed() {
        return Ok(());
    }
    let answer = wire.execute(&request.command, request.pace).await;
    let failure = answer.as_ref().err().cloned();
    let _ = request.answer.send(answer);
    match failure {
        Some(Failure::Gone) => Err(Failure::Gone),
        Some(Failure::Unanswered) => wire.synchronise().await,
        _ => Ok(()),
    }
}

fn advice_on(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::PermissionDenied => "add the daemon's user to the group of the device",
        _ => {
            "check the module's power, modem.at_port, and that the port has ID_MM_PORT_IGNORE=1 \
             in udev"
        }
    }
}
