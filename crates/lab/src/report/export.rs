//! What `eracallctl events export` wrote, and the incidents in it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use eracall_unit::LogEntry;
use eracall_unit::ports::store::CrashRecord;
use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::crash::Recording;
use crate::crash::read::Hints;
use crate::input;

const TRIGGERS: [&str; 4] = ["sos", "crash", "crash_signal", "test_started"];
/// Seconds between the start of an impact and the entry of its trigger, at most.
const SAME_CRASH: f64 = 15.0;

pub struct Export {
    folder: PathBuf,
    pub events: Vec<LogEntry>,
    pub crashes: Vec<CrashRecord>,
    /// Null in the export of an earlier release.
    pub parameters: Value,
    pub status: Value,
    /// Null but in a support bundle.
    pub identity: Value,
}

/// A trigger and all that followed it, or a crash record whose entries are no longer in the log.
#[derive(Default)]
pub struct Incident<'a> {
    /// In the export's events, from the trigger to the next incident.
    pub events: Range<usize>,
    pub time: Option<Timestamp>,
    pub name: &'static str,
    pub crashes: Vec<&'a CrashRecord>,
}

impl Export {
    pub fn read(folder: &Path) -> Result<Self> {
        let files = std::fs::read_dir(folder);
        let files =
            files.with_context(|| format!("cannot read the folder {}", folder.display()))?;
        let names = Vec::from_iter(
            files
                .flatten()
                .filter_map(|it| it.file_name().into_string().ok()),
        );
        let has = |name: &str| names.iter().any(|own| own == name);
        ensure!(
            has("events.json"),
            "{} has no events.json; `eracallctl events export DIR` writes what this command reads",
            folder.display()
        );
        let is_crash = |name: &&String| {
            let id = name
                .strip_prefix("crash-")
                .and_then(|rest| rest.strip_suffix(".json"));
            id.is_some_and(|id| id.parse::<u32>().is_ok())
        };
        let crashes = (names.iter().filter(is_crash)).map(|name| read_json(&folder.join(name)));
        let mut crashes: Vec<CrashRecord> = crashes.collect::<Result<_>>()?;
        crashes.sort_by_key(|record| record.id);
        let optional = |name| match has(name) {
            true => read_json(&folder.join(name)),
            false => Ok(Value::Null),
        };
        Ok(Self {
            folder: folder.into(),
            events: read_json(&folder.join("events.json"))?,
            crashes,
            parameters: optional("parameters.json")?,
            status: optional("status.json")?,
            identity: optional("identity.json")?,
        })
    }

    pub fn acceleration(&self, record: &CrashRecord) -> Result<Option<Recording>> {
        let path = self.folder.join(format!("crash-{}.csv", record.id));
        let hints = Hints {
            acceleration_unit: Some(1.0),
            time_unit: Some(1.0),
            is_in_vehicle_axes: true,
            ..Hints::default()
        };
        path.exists()
            .then(|| Recording::read(&path, &hints))
            .transpose()
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        let mut rows = self.parameters.as_array()?.iter();
        rows.find(|row| row["name"] == name)?["value"].as_str()
    }

    /// Oldest first.
    pub fn incidents(&self) -> Vec<Incident<'_>> {
        let starts = self.starts();
        let ends = starts.iter().skip(1).copied().chain([self.events.len()]);
        let logged = starts.iter().zip(ends).map(|(&start, end)| Incident {
            events: start..end,
            time: self.events[start].time,
            name: match self.events[start].kind.as_ref() {
                "sos" => "Manual call",
                "test_started" => "Test",
                "crash_signal" => "Crash signal",
                _ => "Crash",
            },
            crashes: Vec::new(),
        });
        let (mut unlogged, mut logged) = (Vec::new(), Vec::from_iter(logged));
        // Newest first, because the log forgets its oldest entries.
        for record in self.crashes.iter().rev() {
            let gaps = (logged.iter().enumerate())
                .filter_map(|(index, it)| Some((self.gap(it, record)?, index)));
            let nearest = gaps.min_by(|one, other| one.0.total_cmp(&other.0));
            let by_time = nearest.filter(|(gap, _)| *gap < SAME_CRASH);
            let by_order = || logged.iter().rposition(|it| self.lacks_undated(it, record));
            match by_time.map(|(_, index)| index).or_else(by_order) {
                Some(index) => logged[index].crashes.insert(0, record),
                None => unlogged.push(Incident {
                    time: record.time,
                    name: "Crash record",
                    crashes: vec![record],
                    ..Incident::default()
                }),
            }
        }
        unlogged.reverse();
        unlogged.into_iter().chain(logged).collect()
    }

    /// A trigger during an emergency call belongs to that call.
    fn starts(&self) -> Vec<usize> {
        let (mut starts, mut is_calling) = (Vec::new(), false);
        for (index, entry) in self.events.iter().enumerate() {
            match entry.kind.as_ref() {
                "mode" => is_calling = entry.detail == "emergency_call",
                "started" | "call_over" => is_calling = false,
                kind if TRIGGERS.contains(&kind) && !is_calling => starts.push(index),
                _ => {}
            }
        }
        starts
    }

    /// Whether the record has no time, and the incident a crash without a time or a record.
    fn lacks_undated(&self, incident: &Incident<'_>, record: &CrashRecord) -> bool {
        let entries = &self.events[incident.events.clone()];
        let count = |kind| {
            let is_undated = |entry: &&LogEntry| entry.kind == kind && entry.time.is_none();
            entries.iter().filter(is_undated).count()
        };
        let records = incident.crashes.iter().filter(|it| it.time.is_none());
        // The sensor and the crash signal may both tell of one crash.
        record.time.is_none() && records.count() < count("crash").max(count("crash_signal"))
    }

    /// Seconds between the record and the nearest crash that was logged in the incident.
    fn gap(&self, incident: &Incident<'_>, record: &CrashRecord) -> Option<f64> {
        let entries = self.events[incident.events.clone()].iter();
        let crashes = entries.filter(|entry| matches!(&*entry.kind, "crash" | "crash_signal"));
        let gaps = crashes.filter_map(|entry| Some(entry.time?.duration_since(record.time?)));
        Some(gaps.map(|gap| gap.abs()).min()?.as_secs_f64())
    }
}

fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_str(&input::read_text(path)?)
        .with_context(|| format!("{} is not as eracallctl writes it", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_joins_the_incident_of_its_crash_or_stands_alone() {
        let time = |second| Timestamp::from_second(second).ok();
        let events = [
            (100, "sos", ""),
            (100, "mode", "emergency_call"),
            (130, "crash", ""),
            (160, "call_over", "completed"),
            (900, "crash_signal", ""),
        ];
        let export = Export {
            folder: PathBuf::new(),
            events: Vec::from(events.map(|(second, kind, detail)| LogEntry {
                time: time(second),
                kind: kind.into(),
                detail: detail.into(),
            })),
            crashes: Vec::from(
                [(1, 5), (2, 129), (3, 900)].map(|(id, second)| CrashRecord {
                    id,
                    time: time(second),
                    ..CrashRecord::default()
                }),
            ),
            parameters: Value::Null,
            status: Value::Null,
            identity: Value::Null,
        };
        let incidents = export.incidents().into_iter();
        let found = Vec::from_iter(incidents.map(|it| (it.name, it.events, it.crashes[0].id)));
        let expected = [
            ("Crash record", 0..0, 1),
            ("Manual call", 0..4, 2),
            ("Crash signal", 4..5, 3),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn records_from_before_the_time_was_known_join_their_incidents_in_order() {
        let export = Export {
            folder: PathBuf::new(),
            events: Vec::from(["crash", "sos", "crash_signal"].map(|kind| LogEntry {
                time: None,
                kind: kind.into(),
                detail: String::new(),
            })),
            crashes: Vec::from([1, 2, 3].map(|id| CrashRecord {
                id,
                ..CrashRecord::default()
            })),
            parameters: Value::Null,
            status: Value::Null,
            identity: Value::Null,
        };
        let incidents = export.incidents().into_iter();
        let found =
            Vec::from_iter(incidents.map(|it| (it.name, it.crashes.first().map(|it| it.id))));
        let expected = [
            ("Crash record", Some(1)),
            ("Crash", Some(2)),
            ("Manual call", None),
            ("Crash signal", Some(3)),
        ];
        assert_eq!(found, expected);
    }
}
