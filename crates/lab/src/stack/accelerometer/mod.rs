//! The emulated crash sensor: 1 kHz, three axes, with timestamps.

mod iiod;

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::crash::generated::{self, Accident};
use crate::crash::read::Hints;
use crate::crash::{Recording, Sample};
use crate::observation::Timeline;

const RATE_HZ: usize = 1000;
const GRAVITY: f32 = 9.81;
const UPRIGHT: [f32; 3] = [0.0, 0.0, GRAVITY];
/// Longer recordings would not fit in memory once they are resampled.
const LONGEST_RECORDING: Duration = Duration::from_secs(12 * 3600);
/// Around the trigger the samples come in real time, so that the time to dial is a true one.
const REAL_TIME_BEFORE: usize = RATE_HZ / 4;
const REAL_TIME_AFTER: usize = 3 * RATE_HZ;

/// What the sensor is to feel, at its own rate.
#[derive(Debug, Clone)]
pub struct Motion {
    /// The file's name, or the description of what was generated.
    pub source: String,
    pub recording: Arc<Recording>,
}

impl Motion {
    pub fn read(path: &Path, hints: &Hints) -> Result<Self> {
        let source = crate::input::name(path);
        let recording = Recording::read(path, hints)?;
        ensure!(
            recording.duration() <= LONGEST_RECORDING,
            "{source} lasts {:.0} h, and the lab plays at most 12 h; is its time column in seconds?",
            recording.duration().as_secs_f64() / 3600.0
        );
        let resample = || recording.resampled(RATE_HZ as f64).into();
        Ok(Self {
            recording: crate::progress::during(format!("resampling {source}"), resample),
            source,
        })
    }

    pub fn generated(accident: Accident, seed: u64) -> Self {
        let recording = accident.recording(RATE_HZ as f64, seed).into();
        Self {
            source: accident.description().into(),
            recording,
        }
    }

    /// Generated pieces at the sensor's rate, one after the other.
    pub fn spliced(samples: impl Iterator<Item = Sample>) -> Self {
        let timed = |(sample, index)| Sample {
            time: Duration::from_secs(index) / RATE_HZ as u32,
            ..sample
        };
        let samples = samples.zip(0..).map(timed).collect();
        Self {
            source: "generated motion".into(),
            recording: Recording { samples }.into(),
        }
    }

    fn samples(&self) -> impl DoubleEndedIterator<Item = [f32; 3]> {
        self.recording
            .samples
            .iter()
            .map(|sample| sample.acceleration)
    }
}

/// Gravity as the first second of `samples` shows it, since a recording may be of any mounting.
fn gravity_in(samples: impl Iterator<Item = [f32; 3]>) -> [f32; 3] {
    let second: Vec<_> = samples.take(RATE_HZ).collect();
    let median = [0, 1, 2].map(|axis| {
        let mut values: Vec<_> = second.iter().map(|sample| sample[axis]).collect();
        values.sort_by(f32::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or_default()
    });
    let size = median.iter().map(|value| value * value).sum::<f32>().sqrt();
    if (size / GRAVITY - 1.0).abs() < 0.2 {
        median
    } else {
        UPRIGHT
    }
}

/// Whether the sensor answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Presence {
    Working,
    /// It keeps its connections and says nothing.
    Frozen,
    Gone,
}

/// Between recordings it feels an uneventful drive. Clones are the same sensor.
#[derive(Clone)]
pub struct Accelerometer {
    pub address: SocketAddr,
    feed: Arc<Mutex<Feed>>,
    timeline: Timeline,
}

struct Feed {
    presence: Presence,
    drive: Box<dyn Iterator<Item = Sample> + Send>,
    gravity: [f32; 3],
    queue: VecDeque<Queued>,
    /// What each trigger in the queue comes from.
    sources: VecDeque<String>,
    /// Samples so far, which is the sensor's clock.
    count: u64,
}

#[derive(Clone, Copy)]
struct Queued {
    acceleration: [f32; 3],
    /// To be served without waiting for its time.
    hurried: bool,
    triggers: bool,
}

impl Accelerometer {
    /// The sensor is mounted as in the motion that will be played `first`.
    pub fn start(first: Option<&Motion>, seed: u64, timeline: Timeline) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
        let listener = listener.context("cannot get a loopback port")?;
        let feed = Feed {
            presence: Presence::Gone,
            drive: Box::new(generated::drive(RATE_HZ as f64, seed)),
            gravity: first.map_or(UPRIGHT, |motion| gravity_in(motion.samples())),
            queue: VecDeque::new(),
            sources: VecDeque::new(),
            count: 0,
        };
        let sensor = Self {
            address: listener.local_addr()?,
            feed: Arc::new(feed.into()),
            timeline,
        };
        iiod::serve(listener, sensor.clone());
        Ok(sensor)
    }

    pub fn set_presence(&self, presence: Presence) {
        self.feed().presence = presence;
    }

    /// Queues `motion`, and tells whether the daemon's detector should call on it.
    pub fn play(&self, motion: &Motion, asi15_threshold: f32) -> bool {
        let trigger = motion.recording.first_trigger(asi15_threshold);
        let real_time = trigger.map_or(0..0, |at| {
            at.saturating_sub(REAL_TIME_BEFORE)..at + REAL_TIME_AFTER
        });
        let mut feed = self.feed();
        feed.queue.extend(
            motion
                .samples()
                .enumerate()
                .map(|(index, acceleration)| Queued {
                    acceleration,
                    hurried: !real_time.contains(&index),
                    triggers: trigger == Some(index),
                }),
        );
        feed.sources.extend(trigger.map(|_| motion.source.clone()));
        feed.gravity = gravity_in(motion.samples().rev());
        trigger.is_some()
    }

    /// How many samples of what was played are still to be served.
    pub fn backlog(&self) -> usize {
        self.feed().queue.len()
    }

    pub fn samples_served(&self) -> u64 {
        self.feed().count
    }

    fn feed(&self) -> MutexGuard<'_, Feed> {
        self.feed.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Feed {
    fn next(&mut self) -> Queued {
        self.count += 1;
        self.queue.pop_front().unwrap_or_else(|| {
            let felt = self
                .drive
                .next()
                .map_or(UPRIGHT, |sample| sample.acceleration);
            let acceleration =
                [0, 1, 2].map(|axis| felt[axis] - UPRIGHT[axis] + self.gravity[axis]);
            Queued {
                acceleration,
                hurried: false,
                triggers: false,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gravity_is_taken_from_a_recording_only_where_it_shows_it() {
        let on_its_side = [0.0, -9.8, 0.3];
        assert_eq!(gravity_in([on_its_side; 10].into_iter()), on_its_side);
        assert_eq!(gravity_in([[-200.0, 0.0, 9.8]; 10].into_iter()), UPRIGHT);
    }
}
