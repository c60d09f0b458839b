//! Writing to a database that opened too late for the unit, without undoing what it holds.

use eracall_unit::ports::store::{Delivery, Document, Incident, QueuedMsd, Saved, StoreCommand};
use rusqlite::{Connection, Result};

use crate::tables;

/// What the database holds that the unit does not know of, and would overwrite.
#[derive(Clone, Default)]
pub struct Unseen {
    last_crash: u32,
    queue: Vec<QueuedMsd>,
    displaced: Vec<Incident>,
    /// That of the stored emergency, if its MSD is still to be sent.
    unsent: Option<Incident>,
}

impl Unseen {
    pub fn of(saved: Saved) -> Self {
        let mut unseen = Self {
            last_crash: saved.crashes.last().map_or(0, |record| record.id),
            ..Self::default()
        };
        for document in saved.documents {
            match document {
                Document::MsdQueue(queue) => unseen.queue = queue,
                Document::Emergency(Some(emergency)) => {
                    let is_unsent =
                        |it: &Incident| matches!(it.delivery, Delivery::Owed | Delivery::DueBySms);
                    unseen.unsent = Some(emergency.incident).filter(is_unsent);
                }
                Document::Displaced(incidents) => unseen.displaced = incidents,
                _ => {}
            }
        }
        unseen
    }

    pub fn execute(&mut self, db: &Connection, mut command: StoreCommand) -> Result<()> {
        match &mut command {
            StoreCommand::SaveCrash(record) => record.id = record.id.wrapping_add(self.last_crash),
            StoreCommand::DeleteCrash(id) => *id = id.wrapping_add(self.last_crash),
            StoreCommand::Save(Document::MsdQueue(queue), _) => {
                queue.splice(..0, self.queue.iter().cloned());
            }
            // The next start adds the configuration to what the database remembers.
            StoreCommand::Save(Document::Remembered(_), _) => return Ok(()),
            // There is one call to resume, so the next start only sends the other's MSD.
            StoreCommand::Save(Document::Emergency(_), _) if self.unsent.is_some() => {
                self.displaced.extend(self.unsent.take());
                let displaced = Document::Displaced(self.displaced.clone());
                tables::execute(db, &StoreCommand::Save(displaced, None))?;
            }
            _ => {}
        }
        tables::execute(db, &command)
    }
}
