//! Commands that wait for the store, in bounded memory however long the disk hangs.

use eracall_unit::ports::outbox::{OutboxCommand, OutboxEvent};
use eracall_unit::ports::store::{StoreCommand, StoreEvent, WriteId};
use eracall_unit::{Event, LogEntry};

use crate::backlog::Backlog;

/// Why a command is refused when too many wait.
pub const NO_ANSWER: &str = "the disk does not answer";
const MOST_AWAITED: usize = 256;

/// The unit's actions that are for the database.
#[derive(Debug)]
#[expect(missing_docs, reason = "they are those of `Action`")]
pub enum Command {
    Store(StoreCommand),
    Outbox(OutboxCommand),
    Log(LogEntry),
}

/// A command whose result somebody waits for.
#[derive(Clone)]
pub(crate) enum Awaited {
    Write(StoreCommand, WriteId),
    Outbox(OutboxCommand),
}

impl Awaited {
    pub fn fail(self, cause: &str) -> Event {
        match self {
            Self::Write(_, id) => Event::Store(StoreEvent::Written(id, Err(cause.into()))),
            Self::Outbox(command) => Event::Outbox(OutboxEvent::Failed(command, cause.into())),
        }
    }
}

/// What will share a transaction, and so one wait for the disk.
#[derive(Default)]
pub struct Batch {
    pub(crate) backlog: Backlog,
    pub(crate) awaited: Vec<Awaited>,
}

impl Batch {
    /// Returns the answer to a command that there is no room for.
    #[must_use]
    pub fn add(&mut self, command: Command) -> Option<Event> {
        let awaited = match command {
            Command::Outbox(command) => Awaited::Outbox(command),
            Command::Store(
                command @ (StoreCommand::Save(_, Some(id))
                | StoreCommand::ChangeParameters(_, id)
                | StoreCommand::Provision(_, _, id)),
            ) => Awaited::Write(command, id),
            Command::Store(command) => {
                self.backlog.push(command);
                return None;
            }
            Command::Log(entry) => {
                self.backlog.log(entry);
                return None;
            }
        };
        if self.awaited.len() == MOST_AWAITED {
            return Some(awaited.fail(NO_ANSWER));
        }
        self.awaited.push(awaited);
        None
    }

    /// It holds no command.
    pub fn is_empty(&self) -> bool {
        self.backlog.is_empty() && self.awaited.is_empty()
    }
}
