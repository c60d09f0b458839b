//! A call's result, from what the module and the far end observed and from nothing else.

use std::time::Duration;

use serde::Serialize;
use serde_json::Value;

use crate::observation::{Category, Observation, Seen, Via};

/// Scripts depend on these names.
#[derive(Debug, Default, Serialize)]
pub struct Outcome {
    pub calls: Vec<Call>,
    pub msd: Vec<Msd>,
    pub voice_connected: bool,
    /// To the first dial command that the module got, whether it had a network by then or not.
    pub trigger_to_dial_ms: Option<u64>,
    /// To the first call that reached the network.
    pub trigger_to_network_ms: Option<u64>,
    /// To the first MSD, from the answer of the call in which it came.
    pub answer_to_msd_ms: Option<u64>,
    pub platform: Records,
}

#[derive(Debug, Serialize)]
pub struct Call {
    pub number: String,
    pub category: Category,
}

#[derive(Debug, Serialize)]
pub struct Msd {
    pub via: Via,
    pub hex: String,
    pub version: Option<u8>,
    pub fields: Value,
}

/// How much of the crash records the platform received.
#[derive(Debug, Default, PartialEq, Serialize)]
pub struct Records {
    pub acceleration_samples: usize,
    pub track_points: usize,
}

impl Outcome {
    /// The SOS button triggers once it has been held for `button_time`.
    pub fn new(observations: &[Observation], button_time: Duration) -> Self {
        let mut outcome = Self::default();
        let (mut triggered, mut answered) = (None, None);
        for Observation { time, seen, .. } in observations {
            let since = |start: f64| ((time - start) * 1000.0).round() as u64;
            match seen.clone() {
                Seen::Impact { .. } if outcome.trigger_to_dial_ms.is_none() => {
                    triggered = Some(*time)
                }
                Seen::Input { line, on } => match (line.as_str(), on) {
                    _ if outcome.trigger_to_dial_ms.is_some() => {}
                    ("sos", true) => triggered = Some(time + button_time.as_secs_f64()),
                    ("sos", false) => _ = triggered.take_if(|due| *due > *time),
                    ("airbag", true) => triggered = Some(*time),
                    _ => {}
                },
                Seen::DialRefused { .. } => {
                    outcome.trigger_to_dial_ms =
                        outcome.trigger_to_dial_ms.or(triggered.map(since));
                }
                Seen::Dial { number, category } => {
                    let time = triggered.map(since);
                    outcome.trigger_to_dial_ms = outcome.trigger_to_dial_ms.or(time);
                    outcome.trigger_to_network_ms = outcome.trigger_to_network_ms.or(time);
                    outcome.calls.push(Call { number, category });
                }
                Seen::Connected { .. } => answered = Some(*time),
                Seen::Msd {
                    via: via @ (Via::Inband | Via::Sms),
                    hex,
                    version,
                    fields,
                    ..
                } => {
                    if outcome.msd.is_empty() {
                        outcome.answer_to_msd_ms = answered.map(since);
                    }
                    outcome.msd.push(Msd {
                        via,
                        hex,
                        version,
                        fields,
                    });
                }
                Seen::Voice => outcome.voice_connected = true,
                Seen::Platform { detail, .. } => outcome.platform.count(&detail),
                _ => {}
            }
        }
        outcome
    }
}

impl Records {
    fn count(&mut self, record: &Value) {
        for subrecord in record["subrecords"].as_array().into_iter().flatten() {
            let length = |key: &str| subrecord[key].as_array().map_or(0, Vec::len);
            match subrecord["name"].as_str() {
                Some("ACCEL_DATA") => self.acceleration_samples += length("samples"),
                Some("TRACK_DATA") => self.track_points += length("points"),
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::observation::Lane;

    #[test]
    fn times_run_to_the_first_dial_and_from_the_call_that_carried_the_msd() {
        let dial = || Seen::Dial {
            number: "112".into(),
            category: Category::Automatic,
        };
        let input = |line: &str, on| Seen::Input {
            line: line.into(),
            on,
        };
        let story = [
            (0.1, input("ignition", true)),
            (
                1.0,
                Seen::Impact {
                    source: String::new(),
                },
            ),
            (1.01, input("pin1", true)),
            (
                1.02,
                Seen::DialRefused {
                    number: "112".into(),
                    category: Category::Automatic,
                },
            ),
            (1.15, dial()),
            (2.0, Seen::Connected { incoming: false }),
            (5.0, dial()),
            (6.0, Seen::Connected { incoming: false }),
            (9.5, Seen::msd(Via::Inband, &[2])),
        ];
        let observations = story.map(|(time, seen)| Observation {
            time,
            lane: Lane::Lab,
            seen,
        });
        let outcome = Outcome::new(&observations, Duration::ZERO);
        assert_eq!(
            (outcome.trigger_to_dial_ms, outcome.answer_to_msd_ms),
            (Some(20), Some(3500))
        );
        assert_eq!(outcome.trigger_to_network_ms, Some(150));
        assert_eq!((outcome.calls.len(), outcome.voice_connected), (2, false));
    }
}
