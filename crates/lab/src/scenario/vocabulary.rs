//! Checks an expectation against the observations that exist, since a misspelt `never` would pass.

use anyhow::{Context, Result, anyhow};
use eracall_msd::{
    CoordinateSystem, CrashKind, CrashSeverity, Diagnostic, EraData, Flag, Flags, LocationDelta,
    Msd,
};
use eracall_unit::LogEntry;
use serde_json::{Map, Value};
use strum::IntoEnumIterator;

use crate::observation::Seen;

/// `others` are the step's own keys, for the message.
pub fn check(kind: &str, fields: &Map<String, Value>, others: &[&str]) -> Result<()> {
    let kinds = Seen::iter().map(|seen| seen.kind());
    let example = Seen::iter()
        .find(|seen| seen.kind() == kind)
        .ok_or_else(|| unknown("observation", kind, kinds))?;
    let example = serde_json::to_value(example)?;
    check_keys(fields, &example, others)?;
    for (key, value) in fields
        .iter()
        .filter(|(_, value)| !value.is_object() && !value.is_array())
    {
        let mut trial = example.clone();
        trial[key] = value.clone();
        serde_json::from_value::<Seen>(trial).with_context(|| format!("`{key}`"))?;
    }
    match (kind, fields.get("fields"), fields.get("name")) {
        ("msd", Some(Value::Object(fields)), _) => {
            check_keys(fields, &fullest_msd()?["fields"], &[])
        }
        ("event", _, Some(Value::String(name))) if !LogEntry::KINDS.contains(&name.as_str()) => {
            Err(unknown("event", name, LogEntry::KINDS.iter().copied()))
        }
        _ => Ok(()),
    }
}

fn check_keys(fields: &Map<String, Value>, example: &Value, others: &[&str]) -> Result<()> {
    let known = example
        .as_object()
        .into_iter()
        .flat_map(Map::keys)
        .map(String::as_str);
    let known: Vec<_> = known
        .filter(|key| *key != "kind")
        .chain(others.iter().copied())
        .collect();
    match fields.keys().find(|key| !known.contains(&key.as_str())) {
        Some(key) => Err(unknown("field", key, known)),
        None => Ok(()),
    }
}

/// Worded as serde words it, so that one place can add the suggestion to both.
pub fn unknown<'a>(
    what: &str,
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> anyhow::Error {
    match known.into_iter().collect::<Vec<_>>().join("`, `") {
        known if known.is_empty() => anyhow!("unknown {what} `{name}`, there are none"),
        known => anyhow!("unknown {what} `{name}`, expected one of `{known}`"),
    }
}

/// An MSD that has every optional field.
fn fullest_msd() -> Result<Value> {
    fn all<F: Flag>() -> Flags<F> {
        F::ALL.iter().map(|flag| (*flag, true)).collect()
    }
    let era = EraData {
        crash_severity: Some(CrashSeverity::SEVERE),
        diagnostics: all::<Diagnostic>(),
        crash: all::<CrashKind>(),
        coordinate_system: CoordinateSystem::Pz90,
    };
    let delta = Some(LocationDelta {
        latitude: 0,
        longitude: 0,
    });
    let mut msd = Msd {
        recent_location_n1: delta,
        recent_location_n2: delta,
        number_of_passengers: Some(1),
        ..Msd::default()
    };
    msd.additional_data = Some(era.to_additional_data(msd.version));
    crate::msd::to_json(&msd.encode_best_effort())
}
