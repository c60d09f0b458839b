//! Generated signals for the demo and for tests. None of them is a measurement.

use std::f32::consts::{PI, TAU};
use std::time::Duration;

use eracall_crash::GRAVITY;

use super::{Recording, Sample};

/// Seconds of driving before an accident.
const LEAD_IN: f32 = 0.5;
/// The most that vibration adds to an axis, in m/s².
const VIBRATION: f32 = 0.3;

/// An uneventful drive without end: a gentle sway, and vibration.
pub fn drive(rate_hz: f64, seed: u64) -> impl Iterator<Item = Sample> + Send {
    sampled(rate_hz, seed, |time| {
        let wave = |period: f64| (TAU * (time / period).fract() as f32).sin();
        [
            0.2 * wave(17.0),
            0.3 * wave(11.0),
            GRAVITY + 0.2 * wave(0.7),
        ]
    })
}

/// A generated accident.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Accident {
    /// Into a barrier at 56 km/h: above the standard's ASI15 of 1.8.
    Frontal,
    /// Struck on the left: 28 km/h of velocity change, below the standard's ASI15.
    Side,
    /// Tripped by a kerb and onto the roof, with no hard impact.
    Rollover,
}

impl Accident {
    pub fn description(self) -> &'static str {
        match self {
            Self::Frontal => "generated frontal crash at 56 km/h",
            Self::Side => "generated impact on the left side",
            Self::Rollover => "generated rollover onto the roof",
        }
    }

    /// Half a second of driving, the accident, and rest.
    pub fn recording(self, rate_hz: f64, seed: u64) -> Recording {
        let length = Duration::from_secs(if self == Self::Rollover { 6 } else { 1 });
        let samples = sampled(rate_hz, seed, |time| self.at(time as f32 - LEAD_IN));
        Recording {
            samples: samples.take_while(|sample| sample.time < length).collect(),
        }
    }

    fn at(self, time: f32) -> [f32; 3] {
        match self {
            // The rebound adds a tenth to the speed at impact.
            Self::Frontal => [-half_sine(time, 0.085, 62.0), 0.0, GRAVITY],
            Self::Side => [0.0, -half_sine(time, 0.08, 28.0), GRAVITY],
            Self::Rollover => {
                let roll = PI * ((time - 0.2) / 1.3).clamp(0.0, 1.0);
                let (kerb, roof) = (half_sine(time, 0.15, 10.0), half_sine(time - 1.4, 0.1, 9.0));
                [
                    0.0,
                    GRAVITY * roll.sin() + kerb,
                    GRAVITY * roll.cos() - roof,
                ]
            }
        }
    }
}

/// A pulse from time 0 that changes the velocity by `delta_v_kmh`.
fn half_sine(time: f32, length: f32, delta_v_kmh: f32) -> f32 {
    if !(0.0..length).contains(&time) {
        return 0.0;
    }
    delta_v_kmh / 3.6 * PI / (2.0 * length) * (PI * time / length).sin()
}

fn sampled(
    rate_hz: f64,
    seed: u64,
    signal: impl Fn(f64) -> [f32; 3] + Send,
) -> impl Iterator<Item = Sample> + Send {
    let mut random = fastrand::Rng::with_seed(seed);
    (0_u64..).map(move |index| {
        let time = index as f64 / rate_hz;
        Sample {
            time: Duration::from_secs_f64(time),
            acceleration: signal(time).map(|axis| axis + VIBRATION * (random.f32() - random.f32())),
        }
    })
}
