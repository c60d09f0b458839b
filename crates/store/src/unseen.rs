//! Writing to a database that opened too late for the unit, without undoing what it holds.

use eracall_unit::LogEntry;
use eracall_unit::ports::store::{Delivery, Document, QueuedMsd, Saved, StoreCommand};
use rusqlite::{Connection, Result};

use crate::tables;

/// What the database holds that the unit does not know of, and would overwrite.
#[derive(Clone, Default)]
pub struct Unseen {
    last_crash: u32,
    queue: Vec<QueuedMsd>,
    has_unsent_msd: bool,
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
                    let delivery = emergency.incident.delivery;
                    unseen.has_unsent_msd = matches!(delivery, Delivery::Owed | Delivery::DueBySms);
                }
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
            // There is one call to resume, and the later one has called 112 too.
            StoreCommand::Save(Document::Emergency(_), _) if self.has_unsent_msd => {
                self.has_unsent_msd = false;
                let entry = LogEntry {
                    time: None,
                    kind: "msd_given_up".into(),
                    detail: "a later emergency began while the database could not be read".into(),
                };
                tables::log(db, &entry)?;
            }
            _ => {}
        }
        tables::execute(db, &command)
    }
}
