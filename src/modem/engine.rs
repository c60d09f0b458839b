//! The in-band engine `module`: the module's own eCall modem, driven by the profile.

use std::sync::Arc;

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::CallId;
use eracall_unit::ports::transfer::{TransferCommand, TransferError, TransferEvent};
use tokio::sync::{mpsc, oneshot};

use super::Settings;
use super::at::{AtPort, Listener, Pace};
use super::profile::{Argument, Profile, Report};
use crate::events::Events;

/// Why the module cannot send the MSD with these settings.
pub fn obstacle(settings: &Settings, profile: &Profile) -> Option<String> {
    let need = if profile.msd.load.is_empty() {
        format!("a profile with msd.load, which {} lacks", settings.profile)
    } else if settings.at_port.is_none() {
        "modem.at_port".into()
    } else {
        return None;
    };
    Some(format!("the in-band engine \"module\" needs {need}"))
}

enum Order {
    Unit(TransferCommand),
    /// Whether the MSD is to be pushed.
    Prepare(bool, oneshot::Sender<()>),
    Connected(CallId, Listener),
}

pub struct Engine(mpsc::UnboundedSender<Order>);

impl Engine {
    pub fn spawn(settings: &Settings, profile: Arc<Profile>, port: AtPort, events: Events) -> Self {
        let health = obstacle(settings, &profile).map_or(Health::Sound, |cause| {
            Health::fault(cause, "mend [modem], or choose another inband.engine")
        });
        events.health(Component::Inband, health);
        let (orders, queue) = mpsc::unbounded_channel();
        let driver = Driver {
            profile,
            port,
            events,
            call: None,
            connected: None,
            wanted: None,
            loaded: Err(NO_MSD.into()),
            loaded_in: None,
            progress: Progress::Listening,
        };
        tokio::spawn(driver.run(queue));
        Self(orders)
    }

    pub fn command(&self, command: TransferCommand) {
        // The task ends only with the runtime.
        let _ = self.0.send(Order::Unit(command));
    }

    /// Returns when the module has the MSD and is ready for the call, or has refused.
    pub async fn prepare_to_dial(&self, pushes: bool) {
        let (done, prepared) = oneshot::channel();
        let _ = self.0.send(Order::Prepare(pushes, done));
        let _ = prepared.await;
    }

    /// The module's reports name no call, so only `lines` from the answer on are taken for its.
    pub fn connected(&self, id: CallId, lines: Listener) {
        let _ = self.0.send(Order::Connected(id, lines));
    }
}

const NO_MSD: &str = "it was given none";

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Listening,
    Sending,
    Received,
    Acknowledged { clear_down: bool },
}

struct Driver {
    profile: Arc<Profile>,
    port: AtPort,
    events: Events,
    /// The call that the unit has given an MSD for.
    call: Option<CallId>,
    /// The call that was answered last.
    connected: Option<CallId>,
    /// An MSD that the module has yet to get.
    wanted: Option<Vec<u8>>,
    /// The one that it has, or why it has none.
    loaded: Result<Vec<u8>, String>,
    /// The session of the port in which it got that one.
    loaded_in: Option<u64>,
    progress: Progress,
}

impl Driver {
    async fn run(mut self, mut orders: mpsc::UnboundedReceiver<Order>) {
        let (mut lines, mut session) = (self.port.listen(), self.port.session());
        loop {
            tokio::select! {
                biased;
                order = orders.recv() => match order {
                    Some(Order::Unit(command)) => self.obey(command).await,
                    Some(Order::Prepare(pushes, _done)) => self.prepare(pushes).await,
                    Some(Order::Connected(id, from_now)) => (self.connected, lines) = (Some(id), from_now),
                    None => return,
                },
                line = lines.next() => if let Some(report) = self.profile.reports.recognise(&line) {
                    self.follow(report, &line);
                    self.load().await;
                },
                Ok(()) = session.changed() => if *session.borrow() != self.loaded_in {
                    // A module that has restarted has forgotten its MSD.
                    self.wanted = self.wanted.take().or(self.loaded.clone().ok());
                    self.load().await;
                },
            }
        }
    }

    async fn obey(&mut self, command: TransferCommand) {
        let msd = &self.profile.msd;
        match command {
            TransferCommand::Load(id, msd) => (self.call, self.wanted) = (Some(id), Some(msd)),
            TransferCommand::Invite => {
                return match &self.loaded {
                    Ok(_) => self.port.run_or_log("msd.invite", &msd.invite).await,
                    Err(cause) => {
                        tracing::warn!("the module has no MSD: {cause}");
                        self.send(TransferEvent::Failed(TransferError::NotLoaded));
                    }
                };
            }
            // The module has a timer of its own for that.
            TransferCommand::StopInviting => return,
            TransferCommand::Abort => {
                self.port.run_or_log("msd.abort", &msd.abort).await;
                self.progress = Progress::Listening;
            }
            TransferCommand::Reset => {
                (self.call, self.wanted, self.loaded) = (None, None, Err(NO_MSD.into()));
                self.progress = Progress::Listening;
            }
        }
        self.load().await;
    }

    async fn prepare(&mut self, pushes: bool) {
        self.progress = Progress::Listening;
        self.load().await;
        let commands = &self.profile.msd.before_dial;
        self.port.run_or_log("msd.before_dial", commands).await;
        if pushes {
            self.port
                .run_or_log("msd.push", &self.profile.msd.push)
                .await;
        }
    }

    /// A transfer under way keeps its MSD.
    async fn load(&mut self) {
        let is_free = self.progress != Progress::Sending;
        let Some(msd) = self.wanted.as_ref().filter(|_| is_free) else {
            return;
        };
        let commands = &self.profile.msd.load;
        let outcome = self.port.run(commands, Argument::Msd(msd), Pace::Quick);
        match outcome.await {
            Ok(()) => {
                (self.loaded, self.wanted) = (Ok(msd.clone()), None);
                self.loaded_in = *self.port.session().borrow();
            }
            Err(failure) if self.loaded.is_err() => self.loaded = Err(failure.to_string()),
            // Some modules take none during a call, and send the one that they have.
            Err(failure) => tracing::debug!("the module keeps its earlier MSD: {failure}"),
        }
    }

    /// The unit hears each step once and in order, whichever of them the module reports.
    fn follow(&mut self, report: Report, line: &str) {
        if self.call != self.connected {
            return tracing::debug!("{line} is not of this call");
        }
        let Ok(msd) = &self.loaded else {
            return;
        };
        let (before, clear_down) = (self.progress, report == Report::ClearDown);
        let started = TransferEvent::Started(msd.clone());
        let acknowledged = TransferEvent::Acknowledged { clear_down };
        let steps = [started, TransferEvent::Received, acknowledged];
        let (told, now) = match (before, report) {
            (Progress::Listening | Progress::Acknowledged { .. }, Report::Released) => return,
            (_, Report::Failed | Report::Released) => {
                self.progress = Progress::Listening;
                tracing::warn!("the module has given the transfer up: {line}");
                return self.send(TransferEvent::Failed(TransferError::ModuleGaveUp));
            }
            (Progress::Sending, Report::Started) => return,
            (_, Report::Started) => (0..1, Progress::Sending),
            (Progress::Listening, Report::Received) => (0..2, Progress::Received),
            (Progress::Sending, Report::Received) => (1..2, Progress::Received),
            (_, Report::Received) => return,
            (Progress::Acknowledged { clear_down: had }, _) if had || !clear_down => return,
            (Progress::Listening, _) => (0..3, Progress::Acknowledged { clear_down }),
            (Progress::Sending, _) => (1..3, Progress::Acknowledged { clear_down }),
            (_, _) => (2..3, Progress::Acknowledged { clear_down }),
        };
        self.progress = now;
        for step in &steps[told] {
            self.send(step.clone());
        }
    }

    fn send(&self, event: TransferEvent) {
        if let Some(id) = self.call {
            self.events.send(Event::Transfer(id, event));
        }
    }
}
