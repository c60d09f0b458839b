//! The report of a run in the lab, from what the lab observed.

use clap::ValueEnum;
use eracall_crash::Settings;
use eracall_unit::parameters::ECALL_SOS_BUTTON_TIME;

use super::content::{Entry, Impact, Message, Packet, Report, Rows, Span, Timeline, Traffic};
use super::{event, traffic};
use crate::crash::plot::Pulse;
use crate::observation::{Category, Lane, Observation, Seen, Service, Via};
use crate::progress;
use crate::stack::Evidence;
use crate::stack::outcome::Outcome;
use crate::stack::setup::{STAND_INS, Setup};
use crate::stack::wording::Narrator;

/// What the report needs of a set-up, which the stack uses up.
pub struct Plan {
    button_time: std::time::Duration,
    settings: Settings,
    conditions: Rows,
}

impl Plan {
    pub fn of(setup: &Setup) -> Self {
        Self {
            button_time: setup.factory().get(ECALL_SOS_BUTTON_TIME),
            settings: setup.crash_settings(),
            conditions: conditions(setup),
        }
    }

    /// All but the title, the verdict and the steps.
    pub fn report(mut self, evidence: Evidence) -> Report {
        let _spinner = progress::spinner("making the report".into());
        let left_out = Vec::from_iter(evidence.left_out.iter().copied()).join(", ");
        if !left_out.is_empty() {
            self.conditions.push(("Left out for size", left_out));
        }
        let observations = &evidence.observations;
        let impacts = evidence.motions.iter().map(|(source, recording)| Impact {
            caption: format!("What the sensor was given: {source}."),
            pulse: Some(Pulse::new(recording, self.settings, f32::INFINITY, 0.0)),
        });
        Report {
            origin: format!(
                "a run in the lab, with emulated hardware · {}",
                event::utc(evidence.began)
            ),
            figures: figures(&Outcome::new(observations, self.button_time)),
            timeline: timeline(observations),
            impacts: impacts.collect(),
            msds: observations.iter().filter_map(message).collect(),
            traffic: Some(traffic(&evidence)),
            track: evidence.track.into(),
            calls: Some(evidence.calls),
            conditions: self.conditions,
            ..Report::default()
        }
    }
}

fn conditions(setup: &Setup) -> Rows {
    fn name(choice: &impl ValueEnum) -> String {
        let value = choice.to_possible_value();
        value
            .map(|value| value.get_name().into())
            .unwrap_or_default()
    }
    let drive = setup.log.as_ref().map(|log| log.name.clone());
    let parameters = setup.parameters.iter();
    let parameters = parameters.map(|set| format!("{} = {}", set.parameter().name, set.shown()));
    let configured = Vec::from_iter(setup.configuration.keys().cloned());
    let mut rows = setup.surroundings();
    rows.extend([
        ("Stand-ins", STAND_INS.into()),
        (
            "Drive",
            drive.unwrap_or("generated; it was not measured".into()),
        ),
        ("Answering point", name(&setup.psap)),
        ("In-band engine", name(&setup.engine)),
        (
            "Started without",
            Vec::from_iter(setup.without.iter().map(name)).join(", "),
        ),
        ("Parameters", Vec::from_iter(parameters).join("\n")),
        ("Own configuration", configured.join(", ")),
        ("Seed", setup.seed.to_string()),
    ]);
    rows.retain(|(_, value)| !value.is_empty());
    rows
}

fn figures(outcome: &Outcome) -> Rows {
    let Some(first) = outcome.calls.first() else {
        return vec![];
    };
    let call = match first.category {
        Category::None => first.number.clone(),
        category => format!("{}, {category}", first.number),
    };
    let dials = (outcome.calls.len() > 1).then(|| outcome.calls.len().to_string());
    let arrival = outcome.msd.first().map(|msd| msd.via.in_words());
    let voice = if outcome.voice_connected {
        "both ways"
    } else {
        "not heard"
    };
    let rows = [
        ("Call", Some(call)),
        ("Dials", dials),
        (
            "Trigger to dial",
            outcome.trigger_to_dial_ms.map(|time| format!("{time} ms")),
        ),
        ("MSD", Some(arrival.unwrap_or("not received").into())),
        (
            "Answer to MSD",
            outcome
                .answer_to_msd_ms
                .map(|time| format!("{:.1} s", time as f64 / 1e3)),
        ),
        ("Voice", Some(voice.into())),
    ];
    Vec::from_iter(
        rows.into_iter()
            .filter_map(|(name, value)| Some((name, value?))),
    )
}

fn timeline(observations: &[Observation]) -> Timeline {
    let mut narrator = Narrator::default();
    let entries = observations
        .iter()
        .filter_map(|Observation { time, lane, seen }| {
            let (mark, is_trouble) = mark(seen);
            Some(Entry {
                text: narrator.tell(seen)?,
                time: Some(*time),
                lane: match seen {
                    Seen::Exited {
                        service: Service::Daemon,
                        ..
                    } => Lane::Unit,
                    _ => *lane,
                },
                mark,
                is_trouble,
            })
        });
    let mut entries = Vec::from_iter(entries);
    entries.sort_by(|one, other| {
        one.time
            .unwrap_or_default()
            .total_cmp(&other.time.unwrap_or_default())
    });
    let end = entries
        .last()
        .and_then(|last| last.time)
        .unwrap_or_default();
    // The drive begins when the services are up.
    let first = entries.iter().find(|entry| entry.lane == Lane::Vehicle);
    let start = first.and_then(|first| first.time).unwrap_or_default();
    let edges = observations
        .iter()
        .flat_map(|Observation { time, seen, .. }| {
            edges(seen)
                .into_iter()
                .map(|(lane, begins)| (*time, lane, begins))
        });
    Timeline {
        zero: "the lab's start",
        witness: "Only the unit's lane is the daemon's own account; the lab observed the rest. \
                  The bars are the emergency, the connected call and the in-band transfer.",
        spans: Span::between(edges, end),
        entries,
        drawn: start..end,
    }
}

/// The spans that this begins or ends.
fn edges(seen: &Seen) -> Vec<(Lane, bool)> {
    match seen {
        Seen::Event { name, detail } if name == "mode" => {
            vec![(Lane::Unit, detail == "emergency_call")]
        }
        Seen::Connected { .. } => vec![(Lane::Module, true)],
        Seen::Ended { .. } => vec![(Lane::Module, false), (Lane::AnsweringPoint, false)],
        Seen::Inband { message } => vec![(Lane::AnsweringPoint, message == "request")],
        _ => vec![],
    }
}

/// Its label in the chart, and whether it is trouble.
fn mark(seen: &Seen) -> (Option<String>, bool) {
    let plain = |text: &str| (Some(text.into()), false);
    let trouble = |text: &str| (Some(text.into()), true);
    match seen {
        Seen::Step { error, .. } => (None, error.is_some()),
        Seen::Exited {
            service: Service::Daemon,
            ..
        } => plain("daemon ends"),
        Seen::Impact { .. } => plain("crash"),
        Seen::Input { line, on: true } => plain(&format!("{line} on")),
        Seen::Input { line, .. } if line != "sos" => plain(&format!("{line} off")),
        // The platform's lane shows these at first hand.
        Seen::Event { name, .. } if name == "uploaded" => (None, false),
        Seen::Event { name, detail } => event::mark(name, detail.as_str().unwrap_or_default()),
        Seen::Dial { number, .. } => plain(&format!("dials {number}")),
        Seen::Connected { .. } => plain("connected"),
        Seen::Ended { .. } => plain("ended"),
        Seen::Sms { .. } => plain("SMS"),
        Seen::Inband { message } if message == "request" => plain("asks for the MSD"),
        Seen::Inband { message } if message == "timeout" => trouble("no MSD"),
        Seen::Msd { error: Some(_), .. } => trouble("broken MSD"),
        Seen::Msd { via, .. } => plain(&format!("MSD {}", via.in_words())),
        Seen::Voice => plain("voice"),
        Seen::ModemTones => trouble("modem tones"),
        Seen::Platform {
            event, subrecords, ..
        } => match (event.as_str(), subrecords.first()) {
            ("malformed" | "unread" | "undelivered" | "refused", _) => trouble(event),
            ("record", Some(name)) if name != "VEHICLE_DATA" => plain(name),
            ("authorised" | "uploaded", _) => plain(event),
            _ => (None, false),
        },
        _ => (None, false),
    }
}

fn message(observation: &Observation) -> Option<Message> {
    let Seen::Msd { via, hex, .. } = &observation.seen else {
        return None;
    };
    Some(Message {
        caption: format!("Received {} at {:.2} s", via.in_words(), observation.time),
        bytes: hex::decode(hex).ok()?,
    })
}

fn traffic(evidence: &Evidence) -> Traffic {
    let by_tcp = traffic::read(
        &evidence.capture[..],
        Some(evidence.began),
        f64::MIN..f64::MAX,
    );
    // A stack that did not start has no capture.
    let Traffic {
        mut packets,
        mut remarks,
    } = by_tcp.unwrap_or_default();
    if !evidence.has_whole_capture() {
        remarks = vec!["Only the start of the traffic was read; --out keeps all of it.".into()];
    }
    let sms = |time: f64, from_unit, bytes| Packet {
        time: Some(time),
        from_unit,
        via: Via::Sms,
        bytes,
    };
    let from_unit =
        evidence
            .observations
            .iter()
            .filter_map(|observation| match &observation.seen {
                Seen::Sms { hex, .. } => Some(sms(observation.time, true, hex::decode(hex).ok()?)),
                _ => None,
            });
    let to_unit = (evidence.sms_to_unit.iter()).map(|(time, data)| sms(*time, false, data.clone()));
    packets.extend(from_unit.chain(to_unit));
    packets.sort_by(|one, other| {
        one.time
            .unwrap_or_default()
            .total_cmp(&other.time.unwrap_or_default())
    });
    Traffic { packets, remarks }
}
