//! Each incident's first MSD is delivered, or still held, or given up with a logged reason.

use eracall_msd::Msd;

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
    pub fn next_mark(&mut self, rig: &Rig) -> u8 {
        if self.owed.is_empty() {
            self.reasons = reasons(rig);
        }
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
        if self.owed.is_empty() {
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
            let reasons = reasons(rig);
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

fn reasons(rig: &Rig) -> u32 {
    let query = "SELECT count(*) FROM events
                 WHERE kind = 'msd_given_up' OR (kind, detail) = ('call_over', 'cancelled')";
    rig.disk.select(query)[0]
}

fn mark(msd: &Msd) -> Option<u8> {
    let is_first = msd.message_identifier == 1 && !msd.test_call;
    msd.number_of_passengers.filter(|_| is_first)
}

/// The mark of the incident whose call is under way, if the disk has it as unsent.
fn unsent_of_call(rig: &Rig) -> Vec<u8> {
    rig.disk.select(
        r#"SELECT json ->> '$.emergency.incident.passengers' AS mark FROM documents
           WHERE kind = 'emergency' AND instr(json, '"first_is_settled":false')
           AND instr(json, '"calling"') AND mark IS NOT NULL"#,
    )
}

fn queue(rig: &Rig) -> Vec<u8> {
    let query = "SELECT entry.value ->> 'msd'
                 FROM documents, json_each(documents.json, '$.msd_queue') entry
                 WHERE kind = 'msd_queue'";
    let entries = rig.disk.select::<String>(query).into_iter();
    let entries = entries.map(|json| serde_json::from_str::<Vec<u8>>(&json).unwrap());
    Vec::from_iter(entries.filter_map(|msd| mark(&Msd::decode(&msd).unwrap())))
}
