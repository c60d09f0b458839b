//! Writes that nobody waits for, from when they are asked for until they are on disk.

use std::collections::VecDeque;
use std::mem::discriminant;

use eracall_unit::LogEntry;
use eracall_unit::ports::store::StoreCommand;
use rusqlite::{Connection, Result};

use crate::tables;
use crate::unseen::Unseen;

/// How many entries of the event log wait in memory for a disk that fails.
const MOST_ENTRIES: usize = 1000;

/// Only the latest write of each row is kept, so it does not grow while the disk fails.
#[derive(Default)]
pub struct Backlog {
    commands: Vec<StoreCommand>,
    entries: VecDeque<LogEntry>,
}

impl Backlog {
    pub fn push(&mut self, command: StoreCommand) {
        self.commands.retain(|old| !is_same_row(old, &command));
        self.commands.push(command);
    }

    pub fn log(&mut self, entry: LogEntry) {
        if self.entries.len() == MOST_ENTRIES {
            self.entries.pop_front();
        }
        self.entries.push_back(entry);
    }

    pub fn append(&mut self, later: Self) {
        (later.commands.into_iter()).for_each(|command| self.push(command));
        later.entries.into_iter().for_each(|entry| self.log(entry));
    }

    pub fn commands(&self) -> impl Iterator<Item = &StoreCommand> {
        self.commands.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.entries.is_empty()
    }

    pub fn write(&self, db: &Connection, unseen: &mut Option<Unseen>) -> Result<()> {
        for command in &self.commands {
            match unseen {
                None => tables::execute(db, command)?,
                Some(unseen) => unseen.execute(db, command.clone())?,
            }
        }
        (self.entries.iter()).try_for_each(|entry| tables::log(db, entry))
    }
}

fn is_same_row(one: &StoreCommand, other: &StoreCommand) -> bool {
    let crash = |command: &StoreCommand| match command {
        StoreCommand::SaveCrash(record) => Some(record.id),
        StoreCommand::DeleteCrash(id) => Some(*id),
        _ => None,
    };
    match (one, other) {
        (StoreCommand::Save(one, _), StoreCommand::Save(other, _)) => {
            discriminant(one) == discriminant(other)
        }
        _ => crash(one).is_some() && crash(one) == crash(other),
    }
}
