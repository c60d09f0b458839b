//! Plays a recording to the daemon's detector.

use std::time::Duration;

use eracall_crash::{Crash, Detector, Event, Fault, Manoeuvre, Mounting, Peaks, Sensor, Settings};

use super::read::Axes;
use super::recording::GAP;
use super::{Recording, Sample};

/// What the detector made of a recording.
#[derive(Default)]
pub struct Outcome {
    pub peaks: Peaks,
    /// When the velocity change was at its largest.
    pub peak_time: Duration,
    /// The index and the time of the sample at which it first called.
    pub trigger: Option<(usize, Duration)>,
    /// One for each accident.
    pub calls: usize,
    /// The last that it said of a crash.
    pub crash: Option<Crash>,
    pub near_misses: Vec<(Duration, Peaks)>,
    pub harsh: Vec<Manoeuvre>,
    /// The first fault that it found.
    pub fault: Option<Fault>,
    pub mounting_contradicted: bool,
    /// The time of the last sample.
    pub duration: Duration,
    /// The same without the gaps.
    pub covered: Duration,
}

/// As a sensor that reads `range` m/s² at most would give the samples.
pub struct Replay {
    pub detector: Detector,
    pub outcome: Outcome,
    range: f32,
    count: usize,
}

impl Replay {
    pub fn new(settings: Settings, range: f32, period: Duration, axes: Axes) -> Self {
        let mounting = match axes {
            Axes::Vehicle => Mounting::ALIGNED,
            Axes::Level => Mounting {
                forward: None,
                ..Mounting::ALIGNED
            },
            Axes::Unknown => Mounting::default(),
        };
        let mut detector = Detector::new(settings, mounting);
        detector.connect(Sensor::new(period).with_range(range));
        Self {
            detector,
            outcome: Outcome::default(),
            range,
            count: 0,
        }
    }

    /// A new detector holds back its first half second, which is longer than a laboratory's test.
    pub fn start_at_rest(&mut self, reading: [f32; 3], period: Duration) {
        for _ in 0..Duration::from_secs(1).div_duration_f64(period) as u32 {
            self.detector.push(period, reading);
        }
    }

    pub fn push(&mut self, sample: &Sample) {
        let step = sample.time - std::mem::replace(&mut self.outcome.duration, sample.time);
        if step <= GAP {
            self.outcome.covered += step;
        }
        let clipped = (sample.acceleration).map(|axis| axis.clamp(-self.range, self.range));
        self.detector.push(step, clipped);
        self.count += 1;
        self.gather();
    }

    pub fn finish(&mut self) {
        self.detector.disconnect();
        self.gather();
        self.outcome.mounting_contradicted = self.detector.is_mounting_contradicted();
    }

    fn gather(&mut self) {
        let (now, outcome) = (self.outcome.duration, &mut self.outcome);
        outcome.fault = outcome.fault.or(self.detector.fault());
        let before = std::mem::replace(&mut outcome.peaks, self.detector.peaks());
        if outcome.peaks.delta_v_kmh > before.delta_v_kmh {
            outcome.peak_time = now;
        }
        while let Some(event) = self.detector.poll_event() {
            outcome.calls += usize::from(matches!(event, Event::Crash(_)));
            match event {
                Event::Crash(crash) | Event::CrashGrew(crash) => {
                    outcome
                        .trigger
                        .get_or_insert((self.count.saturating_sub(1), now));
                    outcome.crash = Some(crash);
                }
                Event::NearMiss(peaks) => outcome.near_misses.push((now, peaks)),
                Event::Harsh(manoeuvre) => outcome.harsh.push(manoeuvre),
                _ => {}
            }
        }
    }
}

impl Recording {
    /// As a sensor that is aligned with the vehicle and reads `range` m/s² at most would give it.
    pub fn replay(&self, settings: Settings, range: f32) -> Outcome {
        self.replay_watched(settings, range, |_, _| {})
    }

    /// The same, and shows `watch` the detector after each sample.
    pub fn replay_watched(
        &self,
        settings: Settings,
        range: f32,
        mut watch: impl FnMut(usize, &Detector),
    ) -> Outcome {
        let mut replay = Replay::new(settings, range, self.period(), Axes::Vehicle);
        for (index, sample) in self.samples.iter().enumerate() {
            replay.push(sample);
            watch(index, &replay.detector);
        }
        replay.finish();
        watch(self.samples.len().saturating_sub(1), &replay.detector);
        replay.outcome
    }

    /// The index of the sample at which a detector that is already running calls.
    pub fn first_trigger(&self, asi15_threshold: f32) -> Option<usize> {
        let mut settings = Settings::default();
        settings.asi15 = Some(asi15_threshold);
        let (longer, skipped) = self.after_driving();
        let trigger = longer.replay(settings, f32::INFINITY).trigger;
        trigger?.0.checked_sub(skipped)
    }

    /// With a second of driving before it, since a new detector holds back its first half second.
    /// Also gives the number of samples that were added.
    pub fn after_driving(&self) -> (Self, usize) {
        let lead_in = Duration::from_secs(1);
        let driving = super::generated::drive(self.rate_hz(), 0);
        let mut samples: Vec<_> = driving.take_while(|sample| sample.time < lead_in).collect();
        let skipped = samples.len();
        samples.extend(self.samples.iter().map(|&sample| Sample {
            time: sample.time + lead_in,
            ..sample
        }));
        (Self { samples }, skipped)
    }
}
