//! The one stream of observations that the display, the demo's result and scenarios all read.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::sync::watch;

/// Something that was seen, and when.
#[derive(Debug, Clone, Serialize)]
pub struct Observation {
    /// Seconds since the stack began to start.
    pub time: f64,
    pub lane: Lane,
    #[serde(flatten)]
    pub seen: Seen,
}

/// Who saw it. Only the unit's lane holds what the daemon says of itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lane {
    Lab,
    Vehicle,
    Unit,
    Module,
    AnsweringPoint,
    Platform,
}

impl Lane {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lab => "lab",
            Self::Vehicle => "vehicle",
            Self::Unit => "unit",
            Self::Module => "module",
            Self::AnsweringPoint => "answering point",
            Self::Platform => "platform",
        }
    }
}

/// The kinds and their fields are the vocabulary of scenarios: see docs/scenarios.md.
#[derive(
    Debug, Clone, PartialEq, Serialize, Deserialize, strum::EnumIter, strum::IntoStaticStr,
)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Seen {
    /// What the lab did in a part's name.
    Note {
        text: String,
    },
    /// A step of a scenario is over.
    Step {
        line: usize,
        text: String,
        error: Option<String>,
    },
    Started {
        service: Service,
    },
    Exited {
        service: Service,
        status: String,
    },
    /// The sample that crosses the detector's threshold was measured.
    Impact {
        source: String,
    },
    /// A line of the vehicle is being set.
    Input {
        line: String,
        on: bool,
    },
    /// An entry of the daemon's event log.
    Event {
        name: String,
        detail: Value,
    },
    Radio {
        on: bool,
    },
    Registered {
        on: bool,
    },
    Pin {
        accepted: bool,
    },
    /// The APN of the data context while it is up.
    Data {
        apn: Option<String>,
    },
    /// A call has reached the network.
    Dial {
        number: String,
        category: Category,
    },
    /// Nothing has reached the far end.
    DialRefused {
        number: String,
        category: Category,
    },
    Connected {
        incoming: bool,
    },
    /// Once for each dial and each ring.
    Ended {
        by_unit: bool,
    },
    Dtmf {
        digit: String,
    },
    /// A whole message from the unit.
    Sms {
        number: String,
        hex: String,
    },
    SmsDeleted,
    /// The progress of the answering point's modem.
    Inband {
        message: String,
    },
    /// `version` and `fields` are null, and `error` says why, if it cannot be decoded.
    Msd {
        via: Via,
        hex: String,
        version: Option<u8>,
        fields: Value,
        error: Option<String>,
    },
    /// The other side's sound came through.
    Heard {
        at: Listener,
    },
    /// Both sides have heard each other on this call.
    Voice,
    /// The in-band modem can be heard in the cabin, which should never be.
    ModemTones,
    Platform {
        event: String,
        subrecords: Vec<String>,
        detail: Value,
    },
}

/// A part of the stack, in the order in which they are stopped.
#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
)]
#[serde(rename_all = "snake_case")]
pub enum Service {
    #[default]
    #[strum(to_string = "eracalld")]
    Daemon,
    #[strum(to_string = "the external engine")]
    Engine,
    #[strum(to_string = "ModemManager")]
    Modemmanager,
    #[strum(to_string = "gpsd")]
    Gpsd,
    #[strum(to_string = "pulseaudio")]
    Sound,
    #[strum(to_string = "dbus-daemon")]
    Dbus,
    #[strum(to_string = "the accelerometer")]
    Accelerometer,
}

/// The eCall bits of the emergency service category.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Category {
    Automatic,
    Manual,
    #[default]
    None,
}

/// How an MSD arrived.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Via {
    #[default]
    Inband,
    Sms,
    Tcp,
}

/// An end of the voice path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Listener {
    #[default]
    AnsweringPoint,
    Cabin,
}

impl Seen {
    pub fn kind(&self) -> &'static str {
        self.into()
    }

    pub fn msd(via: Via, bytes: &[u8]) -> Self {
        // The in-band modem fills every message up to 140 bytes.
        let length = eracall_msd::Msd::decode_prefix(bytes).map_or(bytes.len(), |(_, end)| end);
        let (mut decoded, error) = match crate::msd::to_json(bytes) {
            Ok(decoded) => (decoded, None),
            Err(error) => (Value::Null, Some(format!("{error:#}"))),
        };
        Self::Msd {
            via,
            hex: hex::encode(&bytes[..length]),
            version: decoded["version"].as_u64().and_then(|v| v.try_into().ok()),
            fields: decoded["fields"].take(),
            error,
        }
    }
}

/// Everything observed so far, in the order in which it was recorded. Clones share it.
#[derive(Clone)]
pub struct Timeline {
    start: Instant,
    observations: Arc<watch::Sender<Vec<Observation>>>,
}

impl Timeline {
    pub fn new() -> Self {
        Self {
            start: Instant::now(),
            observations: Arc::default(),
        }
    }

    /// The time that an observation would get now.
    pub fn now(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn record(&self, lane: Lane, seen: Seen) {
        self.record_at(Instant::now(), lane, seen);
    }

    pub fn record_at(&self, at: Instant, lane: Lane, seen: Seen) {
        let time = at.saturating_duration_since(self.start).as_micros() as f64 / 1e6;
        let observation = Observation { time, lane, seen };
        self.observations.send_modify(|all| all.push(observation));
    }

    pub fn note(&self, lane: Lane, text: impl Into<String>) {
        self.record(lane, Seen::Note { text: text.into() });
    }

    /// The index that the next observation will get.
    pub fn end(&self) -> usize {
        self.observations.borrow().len()
    }

    pub fn since(&self, index: usize) -> Vec<Observation> {
        self.observations.borrow()[index..].to_vec()
    }

    /// The observation with this index, once there is one.
    pub async fn get(&self, index: usize) -> Observation {
        let mut observations = self.observations.subscribe();
        let all = observations.wait_for(|all| all.len() > index).await;
        all.expect("`self` holds the sender")[index].clone()
    }

    /// The first observation from `from` on that is `wanted`, if it comes `within` that time.
    pub async fn find(
        &self,
        from: usize,
        within: Duration,
        mut wanted: impl FnMut(usize, &Seen) -> bool,
    ) -> Option<(usize, Observation)> {
        let search = async {
            let mut index = from;
            loop {
                let observation = self.get(index).await;
                if wanted(index, &observation.seen) {
                    return (index, observation);
                }
                index += 1;
            }
        };
        // Unconstrained, so that even no time at all is enough to look through what is there.
        let search = tokio::task::unconstrained(search);
        tokio::time::timeout(within, search).await.ok()
    }
}
