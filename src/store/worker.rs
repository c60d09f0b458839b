//! The store's thread: the only one that ever waits for the disk.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::outbox::OutboxCommand;
use eracall_unit::ports::store::{Saved, StoreCommand, StoreEvent, WriteId};
use rusqlite::Connection;
use tokio::sync::{oneshot, watch};

use super::backlog::Backlog;
use super::database::{self, Error};
use super::outbox::Outbox;
use super::{Message, Reader, tables};
use crate::events::Events;

const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// The most commands that share a transaction, and so one wait for the disk.
const LONGEST_BATCH: usize = 256;

/// A command whose result somebody waits for.
enum Awaited {
    Write(StoreCommand, WriteId),
    Outbox(OutboxCommand),
}

pub struct Worker {
    path: PathBuf,
    events: Events,
    db: Option<Connection>,
    outbox: Outbox,
    backlog: Backlog,
    /// The unit started from what the database holds. Otherwise its writes would undo that.
    unit_has_it: bool,
    /// What the database held when it opened too late for the unit.
    unseen: Option<Saved>,
    restart: Option<oneshot::Sender<()>>,
    /// What to report while nothing fails.
    health_at_best: Health,
}

impl Worker {
    pub fn new(path: PathBuf, events: Events, restart: oneshot::Sender<()>) -> Self {
        Self {
            path,
            events,
            db: None,
            outbox: Outbox::default(),
            backlog: Backlog::default(),
            unit_has_it: false,
            unseen: None,
            restart: Some(restart),
            health_at_best: Health::Sound,
        }
    }

    pub fn run(
        mut self,
        loaded: oneshot::Sender<Saved>,
        messages: &Receiver<Message>,
        busy: &watch::Sender<bool>,
    ) {
        self.start(loaded);
        loop {
            busy.send_replace(false);
            let first = if self.backlog.is_empty() {
                messages.recv().map_err(Into::into)
            } else {
                messages.recv_timeout(RETRY_INTERVAL)
            };
            if let Err(RecvTimeoutError::Disconnected) = first {
                return;
            }
            busy.send_replace(true);
            self.serve(
                first
                    .into_iter()
                    .chain(messages.try_iter().take(LONGEST_BATCH)),
            );
        }
    }

    fn start(&mut self, loaded: oneshot::Sender<Saved>) {
        // Opening writes, and a disk that is full or slow must not keep the unit from its state.
        if let Some(saved) = database::peek(&self.path) {
            self.unit_has_it = loaded.send(saved).is_ok();
            return;
        }
        let (saved, is_whole) = match self.open() {
            Ok((db, saved)) => {
                self.db = Some(db);
                (saved, true)
            }
            Err(_) => database::salvage(&self.path),
        };
        match loaded.send(saved) {
            Ok(()) => self.unit_has_it = is_whole,
            Err(saved) if self.db.is_some() => self.opened_late(saved),
            Err(_) => {}
        }
    }

    fn open(&mut self) -> Result<(Connection, Saved), Error> {
        let attempt = |path| {
            let (db, mut saved) = (database::open(path)?, Saved::default());
            tables::load(&db, &mut saved)?;
            Ok::<_, Error>((db, saved))
        };
        let path = self.path.clone();
        match attempt(&path) {
            Err(error) if error.is_damage() => {
                self.replace(&error)?;
                attempt(&path)
            }
            outcome => outcome,
        }
    }

    fn replace(&mut self, damage: &Error) -> Result<(), Error> {
        self.db = None;
        let (rescued, _) = database::salvage(&self.path);
        let aside = database::replace(&self.path, &rescued)?;
        self.health_at_best = Health::warning(
            format!("{damage}; it was set aside as {}", aside.display()),
            "check the flash memory, and the parameters: only those that could be read were kept",
        );
        Ok(())
    }

    fn opened_late(&mut self, saved: Saved) {
        if saved == Saved::default() {
            self.unit_has_it = true;
        } else if let Some(restart) = self.restart.take() {
            self.unseen = Some(saved);
            let _ = restart.send(());
        }
    }

    fn serve(&mut self, messages: impl Iterator<Item = Message>) {
        let (mut awaited, mut readers) = (Vec::new(), Vec::<Reader>::new());
        for message in messages {
            match message {
                Message::Log(entry) => self.backlog.log(entry),
                Message::Outbox(command) => awaited.push(Awaited::Outbox(command)),
                Message::Read(reader) => readers.push(reader),
                Message::Store(command) => match command {
                    StoreCommand::Save(_, Some(id)) | StoreCommand::ChangeParameters(_, id) => {
                        awaited.push(Awaited::Write(command, id));
                    }
                    _ => self.backlog.push(command),
                },
            }
        }
        self.write(awaited);
        for reader in readers {
            match &self.db {
                Some(db) => reader(Ok(db)),
                None => reader(database::read_only(&self.path).as_ref()),
            }
        }
    }

    fn write(&mut self, awaited: Vec<Awaited>) {
        let mut outcome = self.commit(&awaited);
        if let Err(error) = &outcome
            && error.is_damage()
        {
            self.outbox.forget();
            outcome = self.replace(error).and_then(|()| self.commit(&awaited));
        }
        let health = match outcome {
            Ok(events) => {
                self.backlog = Backlog::default();
                events.into_iter().for_each(|event| self.events.send(event));
                self.health_at_best.clone()
            }
            Err(error) => {
                // A connection that began on a read-only disk would stay read-only.
                self.db = None;
                let cause = format!("{}: {error}", self.path.display());
                for command in awaited {
                    self.events.send(match command {
                        Awaited::Write(_, id) => written(id, Err(cause.clone())),
                        Awaited::Outbox(command) => {
                            Event::Outbox(self.outbox.failed(command, &cause))
                        }
                    });
                }
                Health::fault(cause, advice(&error))
            }
        };
        self.events.health(Component::Store, health);
    }

    /// All or nothing. Returns what to tell the unit.
    fn commit(&mut self, awaited: &[Awaited]) -> Result<Vec<Event>, Error> {
        let mut db = match self.db.take() {
            Some(db) => db,
            None => {
                let (db, saved) = self.open()?;
                if !self.unit_has_it {
                    self.opened_late(saved);
                }
                db
            }
        };
        let transaction = db.transaction()?;
        self.backlog.write(&transaction, self.unseen.as_ref())?;
        let mut events = Vec::new();
        for command in awaited {
            match command {
                Awaited::Write(_, id) if self.unseen.is_some() => {
                    let cause = "the database opened late, and the daemon is about to restart";
                    events.push(written(*id, Err(cause.into())));
                }
                Awaited::Write(command, id) => {
                    tables::execute(&transaction, command)?;
                    events.push(written(*id, Ok(())));
                }
                Awaited::Outbox(command) => {
                    let answers = self.outbox.execute(&transaction, command)?;
                    events.extend(answers.into_iter().map(Event::Outbox));
                }
            }
        }
        transaction.commit()?;
        self.db = Some(db);
        Ok(events)
    }
}

fn written(id: WriteId, result: Result<(), String>) -> Event {
    Event::Store(StoreEvent::Written(id, result))
}

fn advice(error: &Error) -> &'static str {
    match error {
        Error::TooNew(_) => "install the later release again, or move the database away",
        _ => "see that store.directory is writable and has room; calls work meanwhile",
    }
}
