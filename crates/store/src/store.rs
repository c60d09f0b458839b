//! The unit's commands, carried out a batch to a transaction.

use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::store::{CrashRecord, Saved, StoreEvent};
use eracall_unit::{Event, LogEntry};
use rusqlite::Connection;

use crate::backlog::Backlog;
use crate::backup::{self, Backup};
use crate::batch::{Awaited, Batch};
use crate::outbox::Outbox;
use crate::unseen::Unseen;
use crate::{Error, Medium, database, tables};

const LATE: &str = "the database opened late, and the daemon is about to restart";

/// The database of one run of the daemon.
pub struct Store<M> {
    medium: M,
    db: Option<Connection>,
    backup: Option<Backup>,
    outbox: Outbox,
    backlog: Backlog,
    /// The unit started from what the database holds. Otherwise its writes would undo that.
    unit_has_it: bool,
    unseen: Option<Unseen>,
    /// What to report while nothing fails.
    health_at_best: Health,
}

impl<M: Medium> Store<M> {
    /// Reads what it can and offers that to `deliver`, which says whether the unit still took it.
    pub fn start(medium: M, deliver: impl FnOnce(Saved) -> bool) -> Self {
        let mut store = Self {
            backup: medium.backup().map(Backup::open),
            medium,
            db: None,
            outbox: Outbox::default(),
            backlog: Backlog::default(),
            unit_has_it: false,
            unseen: None,
            health_at_best: Health::Sound,
        };
        // Opening writes, and a disk that is full or slow must not keep the unit from its state.
        let (mut saved, is_whole) = match database::peek(&store.medium) {
            Some(saved) => (saved, true),
            None => match store.open_and_load() {
                Ok((_, saved)) => (saved, true),
                Err(_) => database::salvage(&store.medium),
            },
        };
        if let Some(backup) = &mut store.backup {
            let db = store.medium.read_only().ok().filter(|_| is_whole);
            backup.correct(&mut saved, db.map_or(0, |db| backup::revision(&db)));
        }
        store.unit_has_it = deliver(saved) && is_whole;
        store
    }

    /// Carries out a batch, and tries again what has failed. Returns what to tell the unit.
    pub fn serve(&mut self, Batch { backlog, awaited }: Batch) -> Vec<Event> {
        self.backlog.append(backlog);
        let mut outcome = self.commit(&awaited);
        if let Err(error) = &outcome
            && error.is_damage()
        {
            self.outbox.forget();
            outcome = self.replace(error).and_then(|()| self.commit(&awaited));
        }
        let (mut events, health) = match outcome {
            Ok(events) => {
                self.backlog = Backlog::default();
                let health = match &self.health_at_best {
                    Health::Sound => self.backup.as_ref().and_then(Backup::health),
                    damage => Some(damage.clone()),
                };
                (events, health.unwrap_or(Health::Sound))
            }
            Err(error) => {
                let cause = format!("{}: {error}", self.medium);
                let events = self.answer_without_writing(awaited, &cause);
                (events, Health::fault(cause, advice(&error)))
            }
        };
        events.push(Event::Health(Component::Store, health));
        events
    }

    /// Writes have failed, so [`Self::serve`] should be called again even with an empty batch.
    pub fn is_behind(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// The database holds more than the unit started from.
    pub fn needs_restart(&self) -> bool {
        self.unseen.is_some()
    }

    /// The latest `limit` entries of the event log, oldest first.
    pub fn events(&self, limit: u32) -> Result<Vec<LogEntry>, Error> {
        self.read(|db| tables::events(db, limit))
    }

    /// The crash records, oldest first.
    pub fn crashes(&self) -> Result<Vec<CrashRecord>, Error> {
        self.read(tables::crashes)
    }

    fn read<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, Error> {
        Ok(match &self.db {
            Some(db) => query(db)?,
            None => query(&self.medium.read_only()?)?,
        })
    }

    fn open_and_load(&mut self) -> Result<(Connection, Saved), Error> {
        let attempt = |medium: &M| {
            let (db, mut saved) = (database::open(medium)?, Saved::default());
            tables::load(&db, &mut saved)?;
            Ok::<_, Error>((db, saved))
        };
        match attempt(&self.medium) {
            Err(error) if error.is_damage() => {
                self.replace(&error)?;
                attempt(&self.medium)
            }
            outcome => outcome,
        }
    }

    fn replace(&mut self, damage: &Error) -> Result<(), Error> {
        let aside = database::replace(&self.medium)?;
        self.health_at_best = Health::warning(
            format!("{damage}; it was set aside as {}", aside.display()),
            match self.backup.as_ref().is_some_and(Backup::exists) {
                true => "check the flash memory; the settings were restored from their backup",
                false => {
                    "check the flash memory, and the parameters: only those that could be read were kept"
                }
            },
        );
        Ok(())
    }

    fn connect(&mut self) -> Result<Connection, Error> {
        if self.unit_has_it || self.unseen.is_some() {
            return database::open(&self.medium);
        }
        let (db, saved) = self.open_and_load()?;
        // The folder may have been mounted only now.
        self.backup = self.medium.backup().map(Backup::open);
        self.unit_has_it =
            saved == Saved::default() && !self.backup.as_ref().is_some_and(Backup::exists);
        self.unseen = (!self.unit_has_it).then(|| Unseen::of(saved));
        Ok(db)
    }

    /// All or nothing. A failure closes the connection: on a read-only disk it would stay so.
    fn commit(&mut self, awaited: &[Awaited]) -> Result<Vec<Event>, Error> {
        let mut db = match self.db.take() {
            Some(db) => db,
            None => self.connect()?,
        };
        let transaction = db.transaction()?;
        let writes = awaited.iter().filter_map(|command| match command {
            Awaited::Write(command, _) => Some(command),
            Awaited::Outbox(_) => None,
        });
        let writes = writes.chain(self.backlog.commands());
        let mut backup = self.backup.as_mut().filter(|it| it.is_concerned(writes));
        if let Some(backup) = &mut backup {
            backup.restore(&transaction)?;
        }
        let mut unseen = self.unseen.clone();
        self.backlog.write(&transaction, &mut unseen)?;
        let mut events = Vec::new();
        for command in awaited {
            match command {
                // Even the outbox: its tags would be taken for those of crashes that the unit lacks.
                _ if unseen.is_some() => events.push(command.clone().fail(LATE)),
                Awaited::Write(command, id) => {
                    tables::execute(&transaction, command)?;
                    events.push(Event::Store(StoreEvent::Written(*id, Ok(()))));
                }
                Awaited::Outbox(command) => {
                    let answers = self.outbox.execute(&transaction, command)?;
                    events.extend(answers.into_iter().map(Event::Outbox));
                }
            }
        }
        let revision = backup.as_ref().map(|backup| backup.count(&transaction));
        let revision = revision.transpose()?.flatten();
        transaction.commit()?;
        if revision.is_some() {
            // Otherwise all that a quiet unit has ever stored would hang on each frame of the log.
            let _ = db.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)");
        }
        if let Some(backup) = backup {
            backup.keep(revision);
        }
        (self.db, self.unseen) = (Some(db), unseen);
        Ok(events)
    }

    /// What is in the outbox can still be sent from a disk that takes no writes.
    fn answer_without_writing(&mut self, awaited: Vec<Awaited>, cause: &str) -> Vec<Event> {
        self.outbox.forget();
        let mut events = Vec::new();
        for command in awaited {
            let answers = match &command {
                Awaited::Outbox(read) if self.unit_has_it && !read.writes() => {
                    let db = self.medium.read_only();
                    db.and_then(|db| self.outbox.execute(&db, read)).ok()
                }
                _ => None,
            };
            match answers {
                Some(answers) => events.extend(answers.into_iter().map(Event::Outbox)),
                None => events.push(command.fail(cause)),
            }
        }
        events
    }
}

fn advice(error: &Error) -> &'static str {
    match error {
        Error::TooNew(_) => "install the later release again, or move the database away",
        _ => "see that store.directory is writable and has room; calls work meanwhile",
    }
}
