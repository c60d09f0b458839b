//! The outbox table. No command's cost grows with the number of points that are waiting.

use eracall_unit::ports::outbox::{Backlog, Batch, Class, EntryId, OutboxCommand, OutboxEvent};
use rusqlite::{Connection, OptionalExtension, Result};

/// What is remembered between commands.
#[derive(Debug, Default)]
pub struct Outbox {
    /// `None` until it has been counted, and again after a rollback.
    backlog: Option<Backlog>,
    /// SQLite would use the id of a removed record again, behind the terminal's cursor.
    newest: EntryId,
}

impl Outbox {
    /// Carries out a command. The events hold once the transaction is committed.
    pub fn execute(
        &mut self,
        db: &Connection,
        command: &OutboxCommand,
    ) -> Result<Vec<OutboxEvent>> {
        let mut backlog = match self.backlog.take() {
            Some(backlog) => backlog,
            None => self.count(db)?,
        };
        let mut events = match command {
            OutboxCommand::Count => Vec::new(),
            OutboxCommand::Push(batch) => Vec::from_iter(self.push(db, batch, &mut backlog)?),
            OutboxCommand::Remove(ids) => remove(db, ids, &mut backlog)?,
            &OutboxCommand::Load {
                class,
                after,
                limit,
            } => vec![load(db, class, after, limit)?],
        };
        if !matches!(command, OutboxCommand::Load { .. }) {
            events.push(OutboxEvent::Held(backlog));
        }
        self.backlog = Some(backlog);
        Ok(events)
    }

    /// Has the records counted anew, because the table is not as it was left.
    pub fn forget(&mut self) {
        self.backlog = None;
    }

    fn count(&mut self, db: &Connection) -> Result<Backlog> {
        let query = "SELECT count(*), count(upload), coalesce(max(id), 0) FROM outbox";
        let (all, emergency, newest): (u32, u32, EntryId) =
            db.query_row(query, [], |row| row.try_into())?;
        self.newest = self.newest.max(newest);
        Ok(Backlog {
            emergency,
            tracking: all - emergency,
        })
    }

    fn push(
        &mut self,
        db: &Connection,
        batch: &Batch,
        backlog: &mut Backlog,
    ) -> Result<Option<OutboxEvent>> {
        let upload = batch.upload.map(u64::cast_signed);
        if let Some(upload) = upload
            && holds(db, upload)?
        {
            return Ok(None);
        }
        let mut insert = db.prepare_cached("INSERT INTO outbox VALUES (?, ?, ?)")?;
        for record in &batch.records {
            self.newest += 1;
            insert.execute((self.newest, upload, record))?;
        }
        let class = batch.class();
        let held = match class {
            Class::Emergency => &mut backlog.emergency,
            Class::Tracking => &mut backlog.tracking,
        };
        *held += batch.records.len() as u32;
        let dropped = match class {
            Class::Emergency => drop_old_uploads(db, batch.bound)?,
            Class::Tracking => drop_old_points(db, held.saturating_sub(batch.bound))?,
        } as u32;
        *held = held.saturating_sub(dropped);
        Ok(Some(OutboxEvent::Stored {
            class,
            newest: self.newest,
            dropped,
        }))
    }
}

fn holds(db: &Connection, upload: i64) -> Result<bool> {
    db.prepare_cached("SELECT 1 FROM outbox INDEXED BY outbox_emergency WHERE upload = ?")?
        .exists([upload])
}

/// Half a profile is of no use, so uploads go whole.
fn drop_old_uploads(db: &Connection, kept: u32) -> Result<usize> {
    db.execute(
        "DELETE FROM outbox INDEXED BY outbox_emergency WHERE upload IS NOT NULL AND upload NOT IN (
             SELECT upload FROM outbox INDEXED BY outbox_emergency WHERE upload IS NOT NULL
             GROUP BY upload ORDER BY max(id) DESC LIMIT ?)",
        [kept],
    )
}

fn drop_old_points(db: &Connection, excess: u32) -> Result<usize> {
    if excess == 0 {
        return Ok(0);
    }
    db.prepare_cached(
        "DELETE FROM outbox WHERE id IN (
             SELECT id FROM outbox WHERE upload IS NULL ORDER BY id LIMIT ?)",
    )?
    .execute([excess])
}

fn load(db: &Connection, class: Class, after: EntryId, limit: usize) -> Result<OutboxEvent> {
    let rows = match class {
        Class::Emergency => "outbox INDEXED BY outbox_emergency WHERE upload IS NOT NULL",
        Class::Tracking => "outbox WHERE upload IS NULL",
    };
    let query = format!("SELECT id, record FROM {rows} AND id > ? ORDER BY id LIMIT ?");
    let entries = db
        .prepare_cached(&query)?
        .query_map((after, limit as u32), |row| row.try_into())?
        .collect::<Result<_>>()?;
    Ok(OutboxEvent::Loaded(class, entries))
}

fn remove(db: &Connection, ids: &[EntryId], backlog: &mut Backlog) -> Result<Vec<OutboxEvent>> {
    let mut delete = db.prepare_cached("DELETE FROM outbox WHERE id = ? RETURNING upload")?;
    let mut finished = Vec::new();
    for id in ids {
        let deleted: Option<Option<i64>> = delete.query_row([id], |row| row.get(0)).optional()?;
        match deleted {
            // It was dropped for room while it was on its way.
            None => {}
            Some(None) => backlog.tracking = backlog.tracking.saturating_sub(1),
            Some(Some(upload)) => {
                backlog.emergency = backlog.emergency.saturating_sub(1);
                if !holds(db, upload)? {
                    finished.push(OutboxEvent::Finished(upload.cast_unsigned()));
                }
            }
        }
    }
    Ok(finished)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Disk(Connection, Outbox);

    impl Disk {
        fn new() -> Self {
            let db = Connection::open_in_memory().unwrap();
            db.execute_batch(include_str!("outbox.sql")).unwrap();
            Self(db, Outbox::default())
        }

        fn run(&mut self, command: OutboxCommand) -> Vec<OutboxEvent> {
            self.1.execute(&self.0, &command).unwrap()
        }

        fn push(&mut self, upload: Option<u64>, records: &[u8], bound: u32) -> Vec<OutboxEvent> {
            self.run(push(upload, records, bound))
        }

        fn load(&mut self, class: Class, after: EntryId) -> Vec<(EntryId, u8)> {
            let limit = 10;
            match &self.run(OutboxCommand::Load {
                class,
                after,
                limit,
            })[..]
            {
                [OutboxEvent::Loaded(_, entries)] => entries
                    .iter()
                    .map(|(id, record)| (*id, record[0]))
                    .collect(),
                other => panic!("{other:?}"),
            }
        }
    }

    fn push(upload: Option<u64>, records: &[u8], bound: u32) -> OutboxCommand {
        OutboxCommand::Push(Batch {
            upload,
            records: records.iter().map(|byte| vec![*byte]).collect(),
            bound,
        })
    }

    fn held(emergency: u32, tracking: u32) -> OutboxEvent {
        OutboxEvent::Held(Backlog {
            emergency,
            tracking,
        })
    }

    #[test]
    fn tracking_displaces_only_the_oldest_tracking() {
        let mut disk = Disk::new();
        disk.push(Some(7), &[1, 2], 5);
        let events = disk.push(None, &[3, 4, 5, 6, 7], 2);
        let stored = OutboxEvent::Stored {
            class: Class::Tracking,
            newest: 7,
            dropped: 3,
        };
        assert_eq!(events, [stored, held(2, 2)]);
        assert_eq!(disk.load(Class::Emergency, 0), [(1, 1), (2, 2)]);
        assert_eq!(disk.load(Class::Tracking, 0), [(6, 6), (7, 7)]);
    }

    #[test]
    fn uploads_are_stored_once_and_dropped_whole() {
        let mut disk = Disk::new();
        disk.push(None, &[9], 2);
        disk.push(Some(u64::MAX), &[1, 2], 2);
        assert_eq!(disk.push(Some(u64::MAX), &[1, 2], 2), [held(2, 1)]);
        disk.push(Some(2), &[3], 2);
        assert_eq!(disk.push(Some(1), &[4], 2)[1], held(2, 1));
        assert_eq!(disk.load(Class::Emergency, 0), [(4, 3), (5, 4)]);
    }

    #[test]
    fn an_upload_finishes_with_its_last_record_also_after_a_restart() {
        let mut disk = Disk::new();
        disk.push(Some(7), &[1, 2], 5);
        assert_eq!(disk.run(OutboxCommand::Remove(vec![1])), [held(1, 0)]);
        disk.1 = Outbox::default();
        let events = disk.run(OutboxCommand::Remove(vec![1, 2]));
        assert_eq!(events, [OutboxEvent::Finished(7), held(0, 0)]);
    }

    #[test]
    fn an_id_is_not_used_again_when_the_table_has_been_empty() {
        let mut disk = Disk::new();
        disk.push(None, &[1], 5);
        disk.run(OutboxCommand::Remove(vec![1]));
        disk.push(None, &[2], 5);
        assert_eq!(disk.load(Class::Tracking, 1), [(2, 2)]);
    }

    #[test]
    fn a_rollback_leaves_the_count_right() {
        let Disk(mut db, mut outbox) = Disk::new();
        let transaction = db.transaction().unwrap();
        outbox.execute(&transaction, &push(None, &[1], 5)).unwrap();
        transaction.rollback().unwrap();
        outbox.forget();
        assert_eq!(Disk(db, outbox).run(OutboxCommand::Count), [held(0, 0)]);
    }
}
