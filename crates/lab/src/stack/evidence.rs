//! What a run leaves for its report: the timeline, and the signals behind it.

use std::collections::{BTreeSet, VecDeque};
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use eracall_inband::{Frame, SAMPLE_RATE};

use crate::crash::Recording;
use crate::observation::{Observation, Timeline};

// `up` may run for days, and a report must stay small enough to mail.
const MOST_POSITIONS: usize = 20_000;
const MOST_MOTIONS: usize = 10;
const MOST_MESSAGES: usize = 1000;
const LONGEST_CAPTURE: u64 = 1 << 20;
/// Of one call's audio, and of all together.
const SECONDS_OF_A_CALL: usize = 45;
const SECONDS_OF_ALL_CALLS: usize = 90;

/// Times are the timeline's.
#[derive(Default)]
pub struct Evidence {
    /// When the timeline began.
    pub began: jiff::Timestamp,
    pub observations: Vec<Observation>,
    /// What the sensor was given, each with its source.
    pub motions: Vec<(String, Arc<Recording>)>,
    /// The receiver's latest latitudes and longitudes; `None` where it had no fix.
    pub track: VecDeque<Option<(f64, f64)>>,
    pub calls: Vec<CallAudio>,
    /// The start of the platform's pcap file.
    pub capture: Vec<u8>,
    /// The user data of each SMS from the platform, and when it was sent.
    pub sms_to_unit: Vec<(f64, Vec<u8>)>,
    /// What there was too much of.
    pub left_out: BTreeSet<&'static str>,
}

impl Evidence {
    pub fn has_whole_capture(&self) -> bool {
        (self.capture.len() as u64) < LONGEST_CAPTURE
    }
}

/// The line after the codec, from the answer on.
#[derive(Default)]
pub struct CallAudio {
    pub start: f64,
    /// As the answering point heard it.
    pub uplink: Vec<i16>,
    /// As the unit heard it.
    pub downlink: Vec<i16>,
    /// The call went on after these samples.
    pub is_cut_short: bool,
}

/// Clones add to the same timeline and evidence.
#[derive(Clone)]
pub struct Collector {
    pub timeline: Timeline,
    evidence: Arc<Mutex<Evidence>>,
}

impl Collector {
    /// For a timeline that has just begun.
    pub fn new(timeline: Timeline) -> Self {
        let evidence = Evidence {
            began: jiff::Timestamp::now(),
            ..Evidence::default()
        };
        Self {
            timeline,
            evidence: Arc::new(evidence.into()),
        }
    }

    pub fn position(&self, position: Option<(f64, f64)>) {
        self.with(
            |Evidence {
                 track, left_out, ..
             }| {
                if track.back() != Some(&position) {
                    track.push_back(position);
                }
                if track.len() > MOST_POSITIONS {
                    track.pop_front();
                    left_out.insert("the start of the track");
                }
            },
        );
    }

    pub fn motion(&self, source: &str, recording: &Arc<Recording>) {
        self.with(
            |Evidence {
                 motions, left_out, ..
             }| {
                if motions.len() < MOST_MOTIONS {
                    motions.push((source.into(), recording.clone()));
                } else {
                    left_out.insert("the later pulses");
                }
            },
        );
    }

    pub fn sms_to_unit(&self, data: &[u8]) {
        self.with(
            |Evidence {
                 sms_to_unit,
                 left_out,
                 ..
             }| {
                if sms_to_unit.len() < MOST_MESSAGES {
                    sms_to_unit.push((self.timeline.now(), data.into()));
                } else {
                    left_out.insert("the later SMS");
                }
            },
        );
    }

    pub fn call_begins(&self) {
        let call = CallAudio {
            start: self.timeline.now(),
            ..CallAudio::default()
        };
        self.with(|evidence| evidence.calls.push(call));
    }

    pub fn frames(&self, [uplink, downlink]: &[Frame; 2]) {
        self.with(|Evidence { calls, .. }| {
            let all: usize = calls.iter().map(|call| call.uplink.len()).sum();
            let Some(call) = calls.last_mut() else { return };
            call.is_cut_short = call.uplink.len() >= SECONDS_OF_A_CALL * SAMPLE_RATE as usize
                || all >= SECONDS_OF_ALL_CALLS * SAMPLE_RATE as usize;
            if !call.is_cut_short {
                call.uplink.extend(uplink);
                call.downlink.extend(downlink);
            }
        });
    }

    /// What happens after this is only the lab taking the stack down.
    pub fn close(&self, capture: Option<&Path>) {
        let mut start = Vec::new();
        if let Some(Ok(file)) = capture.map(File::open) {
            // What could be read is still worth showing.
            let _ = file.take(LONGEST_CAPTURE).read_to_end(&mut start);
        }
        self.with(|evidence| {
            evidence.observations = self.timeline.since(0);
            evidence.capture = start;
        });
    }

    pub fn finish(self) -> Evidence {
        self.with(std::mem::take)
    }

    fn with<T>(&self, act: impl FnOnce(&mut Evidence) -> T) -> T {
        act(&mut self.evidence.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_calls_are_cut_short_and_say_so() {
        let collector = Collector::new(Timeline::new());
        for seconds in [10, 60, 60, 1] {
            collector.call_begins();
            (0..50 * seconds).for_each(|_| collector.frames(&[[0; 160]; 2]));
        }
        let calls = collector.finish().calls.into_iter();
        let kept = Vec::from_iter(calls.map(|call| (call.uplink.len() / 8000, call.is_cut_short)));
        assert_eq!(kept, [(10, false), (45, true), (35, true), (0, true)]);
    }
}
