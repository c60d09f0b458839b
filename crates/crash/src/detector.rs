//! The detector as its user sees it.

use alloc::vec::Vec;
use core::time::Duration;

use glam::Vec3A;

use crate::analysis::Analysis;
use crate::resample::{Resampler, Tick};
use crate::rest::START_TICKS;
use crate::{Crash, Event, Fault, Mounting, Peaks, Sensor, Settings};

/// Enough ticks to bring the last sample out of the filter.
const FILTER_DELAY: usize = 4;

/// Takes samples and gives [`Event`]s. Its only time is that of the samples.
///
/// The first half second waits until it has shown what the sensor reads at rest, so a crash in it
/// is reported at its end.
pub struct Detector {
    resampler: Resampler,
    /// `None` once the analysis has started.
    first_ticks: Option<Vec<Tick>>,
    analysis: Analysis,
}

impl Detector {
    /// A detector that expects 1 kHz until it is told of its sensor.
    pub fn new(settings: Settings, mounting: Mounting) -> Self {
        Self {
            resampler: Resampler::new(Duration::from_millis(1)),
            first_ticks: Some(Vec::with_capacity(START_TICKS)),
            analysis: Analysis::new(settings, mounting),
        }
    }

    /// The samples that follow come from this sensor.
    pub fn connect(&mut self, sensor: Sensor) {
        self.resampler = Resampler::new(sensor.period);
        self.analysis.range = sensor.range;
    }

    /// The samples have ended, for now: judges the impact under way and completes its profile.
    pub fn disconnect(&mut self) {
        let Some(reading) = self.resampler.last() else {
            return;
        };
        let period = self.resampler.period();
        if let Some(ticks) = self.first_ticks.take() {
            self.analysis.start(&ticks, period);
        }
        let jumps = Vec3A::ZERO;
        for _ in 0..FILTER_DELAY {
            self.analysis.tick(Tick { reading, jumps }, period);
        }
        self.analysis.finish();
    }

    /// Takes a sample in m/s² in the sensor's axes, and the time since the one before it.
    ///
    /// Any value is safe, NaN included, and a long interval is a gap.
    #[inline]
    pub fn push(&mut self, interval: Duration, acceleration: [f32; 3]) {
        let Self {
            resampler,
            first_ticks,
            analysis,
        } = self;
        resampler.push(
            interval,
            acceleration.into(),
            #[inline(always)]
            |tick, period| {
                if first_ticks.is_none() {
                    analysis.tick(tick, period);
                } else {
                    wait_for_start(first_ticks, analysis, tick, period);
                }
            },
        );
    }

    /// [`push`](Self::push) for each sample. It is as fast in a program that is optimised for size.
    #[inline(never)]
    pub fn push_batch(&mut self, samples: &[(Duration, [f32; 3])]) {
        for &(interval, acceleration) in samples {
            self.push(interval, acceleration);
        }
    }

    /// Takes a gyroscope's mean rate over `interval`, in rad/s about the accelerometer's axes.
    pub fn push_rotation(&mut self, interval: Duration, rate: [f32; 3]) {
        self.analysis
            .rotate(Vec3A::from(rate), interval.as_secs_f32());
    }

    /// The next piece of news. Call it until it gives `None` after each batch of samples.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.analysis.events.pop_front()
    }

    /// Takes the speed of each satellite fix in m/s, and `None` when the fix is lost.
    pub fn set_speed(&mut self, speed: Option<f32>) {
        self.analysis
            .set_speed(speed.filter(|speed| speed.is_finite()));
    }

    /// Changes the settings without losing what has been seen.
    pub fn configure(&mut self, settings: Settings) {
        self.analysis.configure(settings);
    }

    /// Starts from this mounting. The default one forgets what has been learnt.
    pub fn set_mounting(&mut self, mounting: Mounting) {
        self.analysis.set_mounting(mounting);
    }

    /// Records a profile around this moment, for a crash that was detected some other way.
    pub fn record(&mut self) {
        self.analysis.record();
    }

    /// The mounting in use, as unit vectors.
    pub fn mounting(&self) -> Mounting {
        self.analysis.mounting()
    }

    /// Whether gravity at rest is more than 20 degrees from where the mounting has it.
    pub fn is_mounting_contradicted(&self) -> bool {
        self.analysis.is_mounting_contradicted()
    }

    /// The crash that is going on, or has ended within the last 10 s.
    pub fn crash(&self) -> Option<Crash> {
        self.analysis.crash()
    }

    /// The largest figures since the detector was made, whether it believed them or not.
    pub fn peaks(&self) -> Peaks {
        self.analysis.peaks()
    }

    /// What is wrong with the sensor at present.
    pub fn fault(&self) -> Option<Fault> {
        self.analysis.fault()
    }
}

#[cold]
fn wait_for_start(ticks: &mut Option<Vec<Tick>>, analysis: &mut Analysis, tick: Tick, period: f32) {
    ticks.iter_mut().for_each(|ticks| ticks.push(tick));
    if let Some(ticks) = ticks.take_if(|ticks| ticks.len() == START_TICKS) {
        analysis.start(&ticks, period);
    }
}
