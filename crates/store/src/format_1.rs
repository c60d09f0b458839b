//! The stored emergency as the first release wrote it, and its migration.
//!
//! It is converted when it is read, and replaced at the next change.

use std::collections::BTreeMap;
use std::time::Duration;

use eracall_unit::ports::modem::Activation;
use eracall_unit::ports::motion::Crash;
use eracall_unit::ports::store::{self, Delivery, Document, Location, Measurement, Moment};
use jiff::Timestamp;
use serde::Deserialize;

const AUTO_ANSWER_TIME: Duration = Duration::from_mins(20);

#[derive(Deserialize)]
struct Row {
    emergency: Emergency,
}

#[derive(Deserialize)]
struct Emergency {
    incident: Incident,
    stage: Stage,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stage {
    /// Dialling or connected, since this time of the system's clock.
    Calling(Option<Timestamp>),
    AwaitingCallBack {
        elapsed: Duration,
        /// When that much had passed.
        wall: Option<Timestamp>,
    },
}

#[derive(Deserialize)]
struct Incident {
    activation: Activation,
    time: Option<Timestamp>,
    location: Location,
    passengers: Option<u8>,
    crashes: Vec<Crash>,
    signalled: bool,
    pushing: bool,
    /// The first MSD was acknowledged or queued.
    first_is_settled: bool,
    last_identifier: u8,
    sent: BTreeMap<u8, Vec<u8>>,
}

pub fn document(json: &str) -> Option<Document> {
    let Emergency { incident, stage } = serde_json::from_str::<Row>(json).ok()?.emergency;
    // A transfer has ended, or an MSD has left that was not queued.
    let was_answered =
        !incident.pushing || (!incident.first_is_settled && !incident.sent.is_empty());
    let (stage, began, registration) = match stage {
        Stage::Calling(began) if was_answered => {
            let stage = store::Stage::Outgoing {
                connection: store::Connection {
                    since: moment(began),
                    is_concluded: !incident.pushing,
                    has_acknowledged: false,
                },
                has_new_crash: false,
                is_probing: false,
            };
            (stage, began, None)
        }
        Stage::Calling(began) => (
            store::Stage::Dialling {
                failed: 0,
                is_to_come: false,
            },
            began,
            None,
        ),
        Stage::AwaitingCallBack { elapsed, wall } => {
            let registration = store::Registration {
                since: moment(wall.and_then(|wall| wall.checked_sub(elapsed).ok())),
                counted: elapsed,
                answers_for: AUTO_ANSWER_TIME,
            };
            let stage = store::Stage::AwaitingCallBack { is_cut_off: false };
            (stage, None, Some(registration))
        }
    };
    Some(Document::Emergency(Some(Box::new(store::Emergency {
        stage,
        registration,
        triggered: moment(incident.time.or(began)),
        incident: incident.into(),
        earlier: None,
        was_answered,
        losses: 0,
        sos_presses: 0,
        active: moment(began),
        was_resumed_undated: false,
    }))))
}

impl From<Incident> for store::Incident {
    fn from(old: Incident) -> Self {
        Self {
            activation: old.activation,
            time: moment(old.time),
            location: old.location,
            passengers: old.passengers,
            measurement: match (old.crashes.is_empty(), old.signalled) {
                (false, _) => Measurement::Complete,
                (true, true) => Measurement::Unmeasured,
                (true, false) => Measurement::NoCrash,
            },
            crashes: old.crashes,
            delivery: match (old.first_is_settled, old.pushing) {
                (true, _) => Delivery::Queued,
                (false, true) => Delivery::Owed,
                (false, false) => Delivery::DueBySms,
            },
            queued: None,
            is_pushed: old.pushing,
            last_identifier: old.last_identifier,
            sent: old.sent,
        }
    }
}

fn moment(utc: Option<Timestamp>) -> Moment {
    Moment {
        utc,
        ..Moment::default()
    }
}
