//! The report of a real unit's incident, from the unit's own account of it.

use std::ops::Range;

use anyhow::Result;
use eracall_crash::Settings;
use eracall_unit::LogEntry;
use eracall_unit::parameters::ASI15_TRESHOLD;
use eracall_unit::ports::store::CrashRecord;
use jiff::Timestamp;
use serde_json::Value;

use super::content::{Grade, Impact, Report, Rows, Verdict};
use super::event;
use super::export::{Export, Incident};
use super::log::{Log, PRELUDE};
use crate::crash::plot::Pulse;

/// A capture's clock is not the unit's.
const CAPTURE_LEAD: f64 = 60.0;
const MOST_INCIDENTS_LISTED: usize = 50;

/// `chosen` is an index of `incidents`. With none, the whole log is shown.
pub fn report(
    export: &Export,
    incidents: &[Incident<'_>],
    chosen: Option<usize>,
) -> Result<Report> {
    let whole_log = Incident {
        events: 0..export.events.len(),
        time: export.events.iter().find_map(|entry| entry.time),
        name: "Event log",
        crashes: Vec::new(),
    };
    let incident = chosen.map_or(&whole_log, |index| &incidents[index]);
    let log = Log {
        entries: &export.events[incident.events.clone()],
        zero: incident.time,
    };
    let earlier = export.events[..incident.events.start].iter().rev();
    let is_recent = |entry: &&LogEntry| log.time(entry).is_some_and(|time| time.abs() < PRELUDE);
    let prelude = incident.events.start - earlier.take_while(is_recent).count();
    let told = Log {
        entries: &export.events[prelude..incident.events.end],
        ..log
    };
    let impacts = incident.crashes.iter().map(|record| impact(export, record));
    let tracks = incident.crashes.iter().flat_map(|record| {
        let points = record.track.points.iter();
        points
            .map(|fix| fix.map(|fix| (fix.latitude, fix.longitude)))
            .chain([None])
    });
    let place = chosen.map(|index| format!(" · incident {} of {}", index + 1, incidents.len()));
    Ok(Report {
        title: title(incident),
        origin: format!("a unit's own log and records{}", place.unwrap_or_default()),
        verdict: match chosen {
            Some(_) => log.verdict(),
            None => Verdict::new(
                Grade::Open,
                "No incident",
                "The log has no call, crash or test.",
            ),
        },
        figures: log.figures(),
        timeline: told.timeline(if chosen.is_some() {
            "the trigger"
        } else {
            "the first entry"
        }),
        impacts: impacts.collect::<Result<_>>()?,
        track: tracks.collect(),
        msds: log.messages(),
        conditions: conditions(export, incidents),
        ..Report::default()
    })
}

/// The time of an incident's trigger, and the seconds from it that belong to the incident.
pub fn period(
    incidents: &[Incident<'_>],
    chosen: Option<usize>,
) -> (Option<Timestamp>, Range<f64>) {
    let time = |later: usize| incidents.get(chosen? + later)?.time;
    let length = time(0)
        .zip(time(1))
        .map(|(own, next)| next.duration_since(own).as_secs_f64());
    (time(0), -CAPTURE_LEAD..length.unwrap_or(f64::MAX))
}

pub fn title(incident: &Incident<'_>) -> String {
    let time = incident.time.map_or("an unknown time".into(), event::utc);
    format!("{} at {time}", incident.name)
}

fn impact(export: &Export, record: &CrashRecord) -> Result<Impact> {
    let mut settings = Settings::default();
    let threshold = export.parameter(ASI15_TRESHOLD.parameter().name);
    settings.asi15 = threshold
        .and_then(|text| text.parse().ok())
        .or(settings.asi15);
    let before = (record.profile.as_ref()).map_or(0.0, |it| {
        it.step_before.as_secs_f64() * it.before.len() as f64
    });
    let pulse = export.acceleration(record)?;
    let pulse = pulse.map(|it| Pulse::new(&it.resampled(1000.0), settings, f32::INFINITY, -before));

    let measured = record.crash.as_ref().map(|crash| {
        let (asi15, change) = (crash.asi15, crash.delta_v_kmh);
        let saturated = if crash.saturated { " Its sensor saturated, so these are too low." } else { "" };
        format!("The unit measured ASI15 {asi15:.2} and a velocity change of {change:.1} km/h.{saturated}")
    });
    let signalled = record
        .signalled
        .then(|| "The vehicle gave its crash signal.".into());
    let curves = pulse.as_ref().map(|_| {
        let asi15 = if threshold.is_some() {
            "the unit's at the export"
        } else {
            "the default"
        };
        format!(
            "The curves are worked out again from the record. The threshold of ASI15 is {asi15}, \
             and that of the velocity change is the default."
        )
    });
    let sentences = [
        Some(format!("Record {}.", record.id)),
        measured,
        signalled,
        curves,
    ];
    Ok(Impact {
        caption: Vec::from_iter(sentences.into_iter().flatten()).join(" "),
        pulse,
    })
}

fn conditions(export: &Export, incidents: &[Incident<'_>]) -> Rows {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let items = |list: &Value| list.as_array().cloned().unwrap_or_default();
    let lines = |lines: &mut dyn Iterator<Item = String>| Vec::from_iter(lines).join("\n");
    let mut ailing = (items(&export.status["checks"]).into_iter())
        .filter(|check| check["level"] != "sound")
        .map(|check| {
            ["level", "component", "cause"]
                .map(|key| text(&check[key]))
                .join(": ")
        });
    let mut changed = (items(&export.parameters).into_iter())
        .filter(|row| row["origin"] != "default")
        .map(|row| format!("{} = {}", text(&row["name"]), text(&row["value"])));
    let mut listed = (1..)
        .zip(incidents)
        .skip(incidents.len().saturating_sub(MOST_INCIDENTS_LISTED))
        .map(|(number, incident)| format!("{number}. {}", title(incident)));
    let identity = export.identity.as_object().into_iter().flatten();
    let mut identity = identity.filter_map(|(key, value)| match value {
        Value::Null => None,
        Value::String(value) => Some(format!("{key}: {value}")),
        value => Some(format!("{key}: {value}")),
    });
    let version = export.events.iter().rfind(|entry| entry.kind == "started");
    let mut rows = vec![
        (
            "Source",
            "What the unit says of itself; nothing here was observed from outside.".into(),
        ),
        (
            "Latest version",
            version
                .map(|entry| entry.detail.clone())
                .unwrap_or_default(),
        ),
        ("Mode at export", text(&export.status["mode"])),
        ("Unit and module", lines(&mut identity)),
        ("Checks at export", lines(&mut ailing)),
        ("Parameters at export", lines(&mut changed)),
        ("Incidents", lines(&mut listed)),
    ];
    rows.retain(|(_, value)| !value.is_empty());
    rows
}
