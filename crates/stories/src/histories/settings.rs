//! A setting that was confirmed is on disk and in force, and one that was refused is neither.

use std::collections::BTreeMap;

use eracall_unit::parameters::Setting;

use crate::disk::Condition;
use crate::setting;
use crate::unit::rig::Rig;

#[derive(Default)]
pub struct Settings {
    /// What the disk must hold, by name.
    expected: BTreeMap<&'static str, Setting>,
    /// These may reach the disk later, or never.
    unanswered: Vec<Setting>,
    /// The unit has started on a disk that it could not read.
    is_blind: bool,
}

impl Settings {
    pub fn note(&mut self, setting: Setting, confirmed: Option<bool>) {
        match confirmed {
            Some(true) => _ = self.expected.insert(setting.parameter().name, setting),
            Some(false) => {}
            None => self.unanswered.push(setting),
        }
    }

    pub fn check(&mut self, rig: &Rig) {
        if rig.restarts > 0 {
            self.is_blind = rig.disk.condition == Condition::Gone;
        }
        let rows: Vec<String> = rig
            .disk
            .select("SELECT name || '=' || value FROM parameters");
        let mut stored = BTreeMap::new();
        for setting in rows.iter().map(|row| setting(row)) {
            let row = setting.parameter();
            let in_force = rig.unit.parameters().setting(row);
            assert!(self.is_blind || *in_force == setting, "{row:?} is in force");
            if self.unanswered.contains(&setting) {
                self.expected.insert(row.name, setting.clone());
            }
            stored.insert(row.name, setting);
        }
        assert_eq!(stored, self.expected, "the disk holds what was confirmed");
        if rig.restarts > 0 {
            self.unanswered.clear();
        }
    }
}
