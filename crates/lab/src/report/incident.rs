//! The report of a real unit's incident, from the unit's own account of it.

use std::ops::Range;

use anyhow::Result;
use eracall_crash::Settings;
use eracall_unit::LogEntry;
use eracall_unit::parameters::ASI15_TRESHOLD;
use eracall_unit::ports::store::CrashRecord;
use jiff::Timestamp;
use serde_json::Value;

use super::content::{Entry, Grade, Impact, Message, Report, Rows, Span, Timeline, Verdict};
use super::event;
use super::export::{Export, Incident};
use crate::crash::plot::Pulse;
use crate::stack::Lane;

/// Seconds before the trigger that are told.
const PRELUDE: f64 = 10.0;
/// After the call, the chart ends at the first silence of this many seconds.
const SILENCE: f64 = 60.0;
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
    (time(0), -PRELUDE..length.unwrap_or(f64::MAX))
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
        .map(|check| format!("{}: {}", text(&check["component"]), text(&check["cause"])));
    let mut changed = (items(&export.parameters).into_iter())
        .filter(|row| row["origin"] != "default")
        .map(|row| format!("{} = {}", text(&row["name"]), text(&row["value"])));
    let mut listed = (1..)
        .zip(incidents)
        .skip(incidents.len().saturating_sub(MOST_INCIDENTS_LISTED))
        .map(|(number, incident)| format!("{number}. {}", title(incident)));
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
        ("Faults at export", lines(&mut ailing)),
        ("Parameters at export", lines(&mut changed)),
        ("Incidents", lines(&mut listed)),
    ];
    rows.retain(|(_, value)| !value.is_empty());
    rows
}

/// A stretch of the event log.
#[derive(Clone, Copy)]
struct Log<'a> {
    entries: &'a [LogEntry],
    zero: Option<Timestamp>,
}

impl Log<'_> {
    fn time(&self, entry: &LogEntry) -> Option<f64> {
        Some(entry.time?.duration_since(self.zero?).as_secs_f64())
    }

    fn first(&self, kind: &str) -> Option<&LogEntry> {
        self.entries.iter().find(|entry| entry.kind == kind)
    }

    fn verdict(&self) -> Verdict {
        let detail = |kind| self.first(kind).map(|entry| entry.detail.as_str());
        let has = |kind| self.first(kind).is_some();
        let answered = match has("connected") {
            true => "The call was answered.",
            false => "No call was answered.",
        };
        let (grade, headline, more) = if self.entries.is_empty() {
            (
                Grade::Open,
                "Only the record is left",
                "The log has no entry at its time.".into(),
            )
        } else if let Some(result) = detail("test_over") {
            let grade = if result == "passed" {
                Grade::Good
            } else {
                Grade::Bad
            };
            (grade, "Test over", format!("The unit's result: {result}."))
        } else if has("msd_acknowledged") {
            let more = "The answering point acknowledged the MSD in-band.";
            (
                Grade::Good,
                "MSD acknowledged",
                format!("{answered} {more}"),
            )
        } else if detail("call_over") == Some("cancelled") {
            (
                Grade::Open,
                "Cancelled",
                "The call was cancelled before an answer.".into(),
            )
        } else if has("msd_sent") {
            let more = "The network took the MSD. The unit cannot know whether it arrived.";
            (Grade::Open, "MSD sent by SMS", format!("{answered} {more}"))
        } else if let Some(cause) = detail("call_refused").filter(|_| !has("dialling")) {
            (
                Grade::Bad,
                "No call was made",
                format!("The unit refused: {cause}."),
            )
        } else if has("call_over") {
            let more = "The log has neither an AL-ACK nor a sent SMS.";
            (
                Grade::Bad,
                "MSD not confirmed",
                format!("{answered} {more}"),
            )
        } else {
            let more = "The log ends before the call does.";
            (Grade::Open, "Unfinished", format!("{answered} {more}"))
        };
        Verdict::new(grade, headline, more)
    }

    fn figures(&self) -> Rows {
        let time = |kind| self.time(self.first(kind)?).filter(|time| *time >= 0.0);
        let dials = self
            .entries
            .iter()
            .filter(|entry| entry.kind == "dialling")
            .count();
        let seconds = |time: f64| format!("{time:.1} s");
        let rows = [
            ("Dials", (dials > 0).then(|| dials.to_string())),
            (
                "Trigger to dial",
                time("dialling").map(|it| format!("{:.0} ms", it * 1e3)),
            ),
            ("Trigger to answer", time("connected").map(seconds)),
            ("Trigger to AL-ACK", time("msd_acknowledged").map(seconds)),
            ("Trigger to SMS", time("msd_sent").map(seconds)),
        ];
        Vec::from_iter(
            rows.into_iter()
                .filter_map(|(name, value)| Some((name, value?))),
        )
    }

    /// Each MSD's bytes follow the entry that says how it goes.
    fn messages(&self) -> Vec<Message> {
        let pairs = self.entries.windows(2).filter(|pair| pair[1].kind == "msd");
        let messages = pairs.map(|pair| {
            let way = match pair[0].kind.as_ref() {
                "msd_queued" => "Queued for SMS",
                _ => "Sent in-band",
            };
            let time = self.time(&pair[1]).map(|time| format!(" at {time:.2} s"));
            Message {
                caption: format!("{way}{}", time.unwrap_or_default()),
                bytes: hex::decode(&pair[1].detail).unwrap_or_default(),
            }
        });
        messages.collect()
    }

    fn timeline(&self, zero: &'static str) -> Timeline {
        let told = self.entries.iter().filter(|entry| entry.kind != "msd");
        let entries = told.map(|entry| {
            let LogEntry { kind, detail, .. } = entry;
            let (mark, is_trouble) = event::mark(kind, detail);
            let separator = if detail.is_empty() { "" } else { ": " };
            Entry {
                time: self.time(entry),
                lane: event::lane(kind),
                text: eracall_text::one_line(&format!("{kind}{separator}{detail}")),
                mark,
                is_trouble,
            }
        });
        let drawn = self.drawn();
        let edges = self.entries.iter().filter_map(|entry| {
            let (lane, begins) = match entry.kind.as_ref() {
                "mode" => (Lane::Unit, entry.detail == "emergency_call"),
                "connected" => (Lane::Module, true),
                "call_ended" | "call_over" | "started" => (Lane::Module, false),
                _ => return None,
            };
            Some((
                self.time(entry)?.clamp(drawn.start, drawn.end),
                lane,
                begins,
            ))
        });
        Timeline {
            zero,
            witness: "Every lane is the unit's own account. The bars are the emergency and the \
                      connected call. What came much later is only in the list.",
            entries: entries.collect(),
            spans: Span::between(edges, drawn.end),
            drawn,
        }
    }

    /// Hours of driving may follow a call, and a clock may jump.
    fn drawn(&self) -> Range<f64> {
        let over = self.first("call_over").and_then(|entry| self.time(entry));
        let (mut start, mut end) = (0.0_f64, over.unwrap_or_default().clamp(0.0, 3600.0));
        for time in self.entries.iter().filter_map(|entry| self.time(entry)) {
            if (-PRELUDE..end + SILENCE).contains(&time) {
                (start, end) = (start.min(time), end.max(time));
            }
        }
        start..end
    }
}
