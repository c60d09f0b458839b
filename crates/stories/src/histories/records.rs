//! A record that the disk has taken stays there until the platform has confirmed it.

use std::collections::BTreeSet;

use eracall_egts::wire::{Record, ResultCode};
use eracall_unit::Action;
use eracall_unit::ports::outbox::OutboxCommand;

use crate::unit::rig::Rig;

const CRASH_RECORDS_KEPT: usize = 10;

#[derive(Default)]
pub struct Records {
    owed: BTreeSet<Vec<u8>>,
    confirmed: BTreeSet<Vec<u8>>,
    crashes: Vec<u32>,
}

impl Records {
    pub fn check(&mut self, rig: &Rig) {
        self.check_outbox(rig);
        let crashes = rig.disk.crash_ids();
        let lost = self.crashes.iter().filter(|id| !crashes.contains(id));
        // A kill may come between making room and using it.
        let needed_room = crashes.len() + 1 >= CRASH_RECORDS_KEPT;
        assert!(needed_room || lost.count() == 0, "a crash record is kept");
        self.crashes = crashes;
    }

    pub fn check_none_is_owed(&self) {
        assert_eq!(self.owed.len(), 0, "every record reaches the platform");
    }

    fn check_outbox(&mut self, rig: &Rig) {
        let is_confirmed =
            |record: &&Record| (rig.platform.verdict)(record) == Some(ResultCode::OK);
        let confirmed = rig.platform.records.iter().filter(is_confirmed);
        self.confirmed.extend(confirmed.cloned().map(content));

        let stored = |bytes: &Vec<u8>| content(Record::parse(bytes).unwrap().into_owned());
        let held = BTreeSet::from_iter(rig.disk.outbox().iter().map(stored));
        let was_sound = rig.disk.is_up_to_date() && rig.restarts == 0;
        for action in &rig.actions {
            if let (Action::Outbox(OutboxCommand::Push(batch)), true) = (action, was_sound) {
                self.owed.extend(batch.records.iter().map(stored));
            }
        }
        let is_safe = |record| held.contains(record) || self.confirmed.contains(record);
        assert!(self.owed.iter().all(is_safe), "no record is lost");
        self.owed = held;
    }
}

/// What does not change on the way.
fn content(mut record: Record<'static>) -> Vec<u8> {
    record.mark_from_memory();
    record.data.into()
}
