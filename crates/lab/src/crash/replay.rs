//! Plays a recording to the daemon's detector.

use std::time::Duration;

use eracall_crash::{Crash, Detector, Event, Fault, Manoeuvre, Mounting, Peaks, Sensor, Settings};

use super::Recording;

/// What the detector made of a recording.
#[derive(Default)]
pub struct Outcome {
    pub peaks: Peaks,
    /// The index of the sample at which it first called.
    pub trigger: Option<usize>,
    /// The last that it said of a crash.
    pub crash: Option<Crash>,
    pub harsh: Vec<Manoeuvre>,
    /// The first fault that it found.
    pub fault: Option<Fault>,
    pub mounting_contradicted: bool,
}

impl Outcome {
    fn gather(&mut self, detector: &mut Detector, index: usize) {
        self.fault = self.fault.or(detector.fault());
        while let Some(event) = detector.poll_event() {
            match event {
                Event::Crash(crash) | Event::CrashGrew(crash) => {
                    self.trigger.get_or_insert(index);
                    self.crash = Some(crash);
                }
                Event::Harsh(manoeuvre) => self.harsh.push(manoeuvre),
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
        let mut detector = Detector::new(settings, Mounting::ALIGNED);
        detector.connect(Sensor::new(self.period()).with_range(range));
        let mut outcome = Outcome::default();
        let mut previous = Duration::ZERO;
        for (index, sample) in self.samples.iter().enumerate() {
            let clipped = sample.acceleration.map(|axis| axis.clamp(-range, range));
            detector.push(sample.time - previous, clipped);
            previous = sample.time;
            outcome.gather(&mut detector, index);
            watch(index, &detector);
        }
        detector.disconnect();
        let last = self.samples.len().saturating_sub(1);
        outcome.gather(&mut detector, last);
        watch(last, &detector);
        outcome.peaks = detector.peaks();
        outcome.mounting_contradicted = detector.is_mounting_contradicted();
        outcome
    }

    /// The index of the sample at which a detector that is already running calls.
    pub fn first_trigger(&self, asi15_threshold: f32) -> Option<usize> {
        let mut settings = Settings::default();
        settings.asi15 = Some(asi15_threshold);
        let (longer, skipped) = self.after_driving();
        let trigger = longer.replay(settings, f32::INFINITY).trigger;
        trigger?.checked_sub(skipped)
    }

    /// With a second of driving before it, since a new detector holds back its first half second.
    /// Also gives the number of samples that were added.
    pub fn after_driving(&self) -> (Self, usize) {
        let lead_in = Duration::from_secs(1);
        let driving = super::generated::drive(self.rate_hz(), 0);
        let mut samples: Vec<_> = driving.take_while(|sample| sample.time < lead_in).collect();
        let skipped = samples.len();
        samples.extend(self.samples.iter().map(|&sample| super::Sample {
            time: sample.time + lead_in,
            ..sample
        }));
        (Self { samples }, skipped)
    }
}
