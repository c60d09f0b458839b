//! Each incident's first MSD is delivered, or still held, or given up with a logged reason.

use eracall_msd::Msd;
use serde_json::Value;

use crate::disk::Condition;
use crate::unit::rig::Rig;

#[derive(Default)]
pub struct Msds {
    last_mark: u8,
    /// The marks of those that are neither delivered nor given up.
    owed: Vec<u8>,
    /// Those that the disk has held.
    stored: Vec<u8>,
    /// How many reasons for giving up the event log held at the last count.
    reasons: u32,
}

impl Msds {
    pub fn next_mark(&mut self) -> u8 {
        self.last_mark += 1;
        self.last_mark
    }

    pub fn owe(&mut self, mark: Option<u8>) {
        self.owed.extend(mark);
    }

    pub fn deliver(&mut self, msd: &Msd) {
        self.owed.retain(|owed| Some(*owed) != mark(msd));
    }

    pub fn check(&mut self, rig: &Rig) {
        rig.by_sms.iter().for_each(|(_, msd)| self.deliver(msd));
        if self.owed.is_empty() && rig.log.is_empty() {
            return;
        }
        let held = Vec::from_iter(queue(rig).into_iter().chain(unsent_of_call(rig)));
        self.stored.extend(&held);
        if rig.restarts > 0 {
            // The call does not wait for the disk, so what that never took is gone.
            self.owed.retain(|mark| self.stored.contains(mark));
        }
        if rig.disk.condition == Condition::Sound {
            let (kept, missing): (Vec<_>, Vec<_>) =
                self.owed.iter().partition(|mark| held.contains(mark));
            let query = "SELECT count(*) FROM events
                         WHERE kind = 'msd_given_up' OR (kind, detail) = ('call_over', 'cancelled')";
            let reasons = rig.disk.select(query)[0];
            let new_reasons = reasons - std::mem::replace(&mut self.reasons, reasons);
            let is_explained = missing.len() <= new_reasons as usize;
            assert!(is_explained, "MSDs {missing:?} have vanished");
            self.owed = kept;
        }
    }

    pub fn check_none_is_owed(&self) {
        assert_eq!(self.owed, [0_u8; 0], "no MSD is held for ever");
    }
}

fn mark(msd: &Msd) -> Option<u8> {
    let is_first = msd.message_identifier == 1 && !msd.test_call;
    msd.number_of_passengers.filter(|_| is_first)
}

/// The incident whose call is under way, as the disk has it.
pub fn call(rig: &Rig) -> Option<Value> {
    let query =
        "SELECT json FROM documents WHERE kind = 'emergency' AND instr(json, '\"calling\"')";
    let json = rig.disk.select::<String>(query).pop()?;
    Some(serde_json::from_str::<Value>(&json).unwrap()["emergency"]["incident"].take())
}

fn unsent_of_call(rig: &Rig) -> Option<u8> {
    let incident = call(rig).filter(|incident| incident["first_is_settled"] == false)?;
    Some(incident["passengers"].as_u64()? as u8)
}

fn queue(rig: &Rig) -> Vec<u8> {
    let query = "SELECT entry.value ->> 'msd'
                 FROM documents, json_each(documents.json, '$.msd_queue') entry
                 WHERE kind = 'msd_queue'";
    let entries = rig.disk.select::<String>(query).into_iter();
    let entries = entries.map(|json| serde_json::from_str::<Vec<u8>>(&json).unwrap());
    Vec::from_iter(entries.filter_map(|msd| mark(&Msd::decode(&msd).unwrap())))
}
