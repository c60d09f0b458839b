//! What outlives a restart: the terminal's state and the outbox.

use std::collections::BTreeMap;

use crate::ports::outbox::{Backlog, Batch, Class, EntryId, OutboxCommand, OutboxEvent};
use crate::terminal::State;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Condition {
    #[default]
    Sound,
    /// Every write fails.
    Full,
    /// Saving does not end until the disk is sound again.
    Hung,
}

#[derive(Default)]
pub struct Disk {
    pub condition: Condition,
    /// As JSON.
    pub state: Option<String>,
    /// Each record with the tag of its upload.
    pub outbox: BTreeMap<EntryId, (Option<u64>, Vec<u8>)>,
    newest: EntryId,
    /// The read after this entry fails, once.
    pub unreadable_after: Option<EntryId>,
    /// The most records that were read at once.
    pub largest_load: usize,
}

impl Disk {
    pub fn saved_state(&self) -> State {
        let json = self.state.as_deref().unwrap_or("{}");
        serde_json::from_str(json).unwrap()
    }

    pub fn check_room(&self) -> Result<(), String> {
        match self.condition {
            Condition::Full => Err("the disk is full".into()),
            Condition::Sound | Condition::Hung => Ok(()),
        }
    }

    pub fn execute(&mut self, command: OutboxCommand) -> Vec<OutboxEvent> {
        if let (true, Err(why)) = (command.writes(), self.check_room()) {
            return vec![OutboxEvent::Failed(command, why)];
        }
        let mut events = match command {
            OutboxCommand::Count => Vec::new(),
            OutboxCommand::Push(batch) => Vec::from_iter(self.push(batch)),
            OutboxCommand::Remove(ids) => ids.iter().filter_map(|id| self.remove(id)).collect(),
            OutboxCommand::Load { after, .. }
                if self.unreadable_after.take_if(|id| *id <= after).is_some() =>
            {
                return vec![OutboxEvent::Failed(command, "I/O error".into())];
            }
            OutboxCommand::Load {
                class,
                after,
                limit,
            } => {
                let entries = Vec::from_iter(self.entries(class, after).take(limit));
                self.largest_load = self.largest_load.max(entries.len());
                return vec![OutboxEvent::Loaded(class, entries)];
            }
        };
        let emergency = self.outbox.values().filter(|row| row.0.is_some()).count() as u32;
        let tracking = self.outbox.len() as u32 - emergency;
        events.push(OutboxEvent::Held(Backlog {
            emergency,
            tracking,
        }));
        events
    }

    fn entries(&self, class: Class, after: EntryId) -> impl Iterator<Item = (EntryId, Vec<u8>)> {
        (self.outbox.range(after + 1..))
            .filter(move |(_, (upload, _))| upload.is_some() == (class == Class::Emergency))
            .map(|(id, (_, record))| (*id, record.clone()))
    }

    fn holds(&self, tag: u64) -> bool {
        self.outbox.values().any(|(upload, _)| *upload == Some(tag))
    }

    fn push(&mut self, batch: Batch) -> Option<OutboxEvent> {
        let class = batch.class();
        if batch.upload.is_some_and(|tag| self.holds(tag)) {
            return None;
        }
        for record in batch.records {
            self.newest += 1;
            self.outbox.insert(self.newest, (batch.upload, record));
        }
        let points = self.outbox.iter().rev().filter(|(_, row)| row.0.is_none());
        let excess = points
            .skip(batch.bound as usize)
            .filter(|_| class == Class::Tracking);
        let excess = Vec::from_iter(excess.map(|(id, _)| *id));
        excess.iter().for_each(|id| drop(self.outbox.remove(id)));
        Some(OutboxEvent::Stored {
            class,
            newest: self.newest,
            dropped: excess.len() as u32,
        })
    }

    fn remove(&mut self, id: &EntryId) -> Option<OutboxEvent> {
        let tag = self.outbox.remove(id)?.0?;
        (!self.holds(tag)).then_some(OutboxEvent::Finished(tag))
    }
}
