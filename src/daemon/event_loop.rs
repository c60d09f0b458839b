//! The loop that joins the adapters to the unit: event in, actions out.

use std::collections::BTreeMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use eracall_store::Command;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::{Action, CallPhase, Event, LogEntry, Now, Refusal, RequestId, Setup, Unit};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::devices::Devices;
use super::panics::Panics;
use super::systemd::{Notice, Systemd, Watchdog};
use super::{Ending, paging};
use crate::clock::{self, Alarm};
use crate::config::{self, Config};
use crate::remote::{self, Desk, Errand};
use crate::{api, events, factory_reset, inhibitor, store};

/// After a panic a call may be without its audio, and the dead part may be the store itself.
const PANIC_FLUSH_TIMEOUT: Duration = Duration::from_millis(500);
/// For the answer to a factory reset to reach the bus.
const RESET_LINGER: Duration = Duration::from_millis(50);

struct Daemon {
    unit: Unit,
    config: Arc<Config>,
    devices: Devices,
    store: store::Handle,
    desk: Desk,
    systemd: Systemd,
    waiting: BTreeMap<RequestId, oneshot::Sender<Result<(), Refusal>>>,
    last_request: u64,
    ending: Option<Ending>,
}

pub async fn run(path: &Path, mut panics: Panics) -> io::Result<Ending> {
    // So that the real-time clock has been read by the time that the saved state has.
    clock::now();
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    let mut alarm = Alarm::new()?;
    let mut watchdog = Watchdog::new();
    let (events, mut inbox) = events::channel();
    let (reloaded, mut reloads) = tokio::sync::mpsc::unbounded_channel();

    let (config, health) = config::load(path);
    let (config, is_broken) = (Arc::new(config), health != Health::Sound);
    events.health(Component::Configuration, health);
    let devices = Devices::start(&config, &events);
    let mark = config.clone();
    let was_reset = tokio::task::spawn_blocking(move || factory_reset::is_recent(&mark));
    let (mut store, was_reset) = tokio::join!(
        store::start(&config.store.directory, events.clone()),
        timeout(store::LONGEST_START, was_reset),
    );
    let setup = Setup {
        settings: config.unit.clone(),
        platform: config.platform.clone(),
        factory: config.parameters.settings(),
        absent: config.absent_parts(),
        is_provisional: is_broken || !matches!(was_reset, Ok(Ok(false))),
        seed: fastrand::u64(..),
        boot: clock::boot_id(),
    };
    let unit = Unit::new(setup, store.saved, clock::now());
    let (remote, desk) = remote::channel(unit.summary(), store.handle.clone(), config.clone());
    let systemd = Systemd::start();
    systemd.show(&unit.summary());
    let mut daemon = Daemon {
        unit,
        config,
        devices,
        store: store.handle,
        desk,
        systemd,
        waiting: BTreeMap::new(),
        last_request: 0,
        ending: None,
    };
    daemon.step(|_, _| {});
    inhibitor::spawn(remote.summary.clone());
    api::spawn(remote);
    daemon.systemd.tell(Notice::Ready);
    paging::lock_code();

    let ending = loop {
        if let Some(ending) = daemon.ending {
            break ending;
        }
        let call = daemon.desk.summary.borrow().call;
        let is_connected = call.is_some_and(|call| call.phase != CallPhase::Dialling);
        tokio::select! {
            Some(event) = inbox.next() => daemon.step(|unit, now| unit.handle_event(now, &event)),
            () = alarm.wait(daemon.unit.poll_timeout()) => daemon.step(Unit::handle_timeout),
            Some(errand) = daemon.desk.errands.recv() => daemon.run_errand(errand),
            () = watchdog.due() => daemon.systemd.tell(Notice::Alive),
            Ok(()) = &mut store.needs_restart, if !store.needs_restart.is_terminated() => {
                daemon.step(Unit::restart_when_idle);
            }
            _ = hang_up.recv() => {
                daemon.systemd.tell(Notice::Reloading);
                let (path, reloaded) = (path.to_owned(), reloaded.clone());
                tokio::task::spawn_blocking(move || reloaded.send(config::load(&path)).is_ok());
            }
            Some((config, health)) = reloads.recv() => daemon.reload(&config, health),
            streak = panics.call_for_restart(is_connected) => break Ending::Panic(streak),
            _ = terminate.recv() => break Ending::Stop,
            _ = interrupt.recv() => break Ending::Stop,
        }
    };
    daemon.systemd.tell(match ending {
        Ending::Stop => Notice::Stopping,
        Ending::Restart | Ending::Reset | Ending::Panic(_) => Notice::Reloading,
    });
    daemon.step(Unit::stop);
    // A read comes after every write.
    let written = daemon.store.read(|_| Ok(()));
    match ending {
        Ending::Panic(_) => _ = timeout(PANIC_FLUSH_TIMEOUT, written).await,
        Ending::Reset => tokio::time::sleep(RESET_LINGER).await,
        Ending::Stop | Ending::Restart => _ = written.await,
    }
    Ok(ending)
}

impl Daemon {
    fn step(&mut self, input: impl FnOnce(&mut Unit, Now)) {
        // What the unit decided before a panic, such as to dial, is still carried out.
        let _ = catch_unwind(AssertUnwindSafe(|| input(&mut self.unit, clock::now())));
        while let Some(action) = self.unit.poll_action() {
            self.carry_out(action);
        }
        let summary = self.unit.summary();
        if *self.desk.summary.borrow() != summary {
            self.systemd.show(&summary);
            self.desk.summary.send_replace(summary);
        }
    }

    fn carry_out(&mut self, action: Action) {
        match action {
            Action::Motion(command) => self.devices.accelerometer.command(command),
            Action::Vehicle(command) => self.devices.vehicle.command(command),
            Action::Modem(command) => self.devices.modem.command(command),
            Action::Audio(command) => self.devices.audio.command(command),
            Action::Transfer(command) => self.devices.transfer(command),
            Action::Link(command) => self.devices.link.command(command),
            Action::Update(command) => self.devices.update.command(command),
            Action::Outbox(command) => self.store.command(Command::Outbox(command)),
            Action::Store(command) => self.store.command(Command::Store(command)),
            Action::Log(entry) => self.log(entry),
            Action::Answer(id, result) => _ = self.waiting.remove(&id).map(|to| to.send(result)),
            Action::Restart => self.ending = Some(Ending::Restart),
        }
    }

    fn log(&self, entry: LogEntry) {
        let LogEntry { kind, detail, .. } = &entry;
        let separator = if detail.is_empty() { "" } else { ": " };
        match kind.as_ref() {
            // It holds the position and the VIN, and more users may read the journal.
            "msd" => {}
            "fault" => tracing::error!("{kind}{separator}{detail}"),
            "warning" => tracing::warn!("{kind}{separator}{detail}"),
            _ => tracing::info!("{kind}{separator}{detail}"),
        }
        let _ = self.desk.log.send(entry.clone());
        self.store.command(Command::Log(entry));
    }

    fn run_errand(&mut self, errand: Errand) {
        match errand {
            Errand::Inspect(look) => look(&self.unit),
            Errand::RestartForReset(reply) => {
                let permit = self.unit.permit_factory_reset();
                if permit.is_ok() {
                    tracing::info!("factory reset: restarting to erase all that is stored");
                    self.ending = Some(Ending::Reset);
                }
                let _ = reply.send(permit);
            }
            Errand::Request(request, reply) => {
                self.last_request += 1;
                let id = RequestId(self.last_request);
                self.waiting.insert(id, reply);
                self.step(|unit, now| unit.handle_request(now, id, request));
            }
        }
    }

    /// A new configuration takes effect by a restart, which a call or its aftermath puts off.
    fn reload(&mut self, config: &Config, health: Health) {
        let is_new = health == Health::Sound && *config != *self.config;
        let event = Event::Health(Component::Configuration, health);
        self.step(|unit, now| unit.handle_event(now, &event));
        if is_new {
            tracing::info!("the configuration has changed: restarting as soon as the unit is idle");
            self.step(Unit::restart_when_idle);
        }
        if self.ending.is_none() {
            self.systemd.tell(Notice::Ready);
        }
    }
}
