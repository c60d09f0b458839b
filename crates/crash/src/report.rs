//! What the detector finds.

use alloc::vec::Vec;
use core::time::Duration;

use crate::Mounting;

/// News from the detector.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A criterion has just been met. The pulse is not over, so the figures will grow.
    Crash(Crash),
    /// A further impact of the same crash has just met a criterion by itself, or the vehicle has
    /// turned over after it. The figures are those of the whole crash so far.
    CrashAgain(Crash),
    /// The same crash so far. The first comes within 400 ms, and more whenever it has changed.
    CrashGrew(Crash),
    /// The acceleration around a crash, or around a call of [`record`](crate::Detector::record).
    Profile(Profile),
    /// Driving that is harsh but no crash.
    Harsh(Manoeuvre),
    /// More is known of the mounting, or the unit has been moved.
    Mounting(Mounting),
    /// An impact has ended that made no call, and would have at two thirds of the thresholds.
    NearMiss(Peaks),
}

/// One accident, which may hold several impacts and a rollover.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Crash {
    pub(crate) criteria: heapless::Vec<Criterion, 3>,
    pub(crate) sides: heapless::Vec<Side, 4>,
    /// The peak of the standard's severity index.
    pub asi15: f32,
    /// The largest velocity change of any impact.
    pub delta_v_kmh: f32,
    /// How many impacts there were.
    pub impacts: u8,
    /// The sensor hit the end of its range, so the figures are too low.
    pub saturated: bool,
}

impl Crash {
    /// The criteria that were met, in the order in which they were.
    pub fn criteria(&self) -> &[Criterion] {
        &self.criteria
    }

    /// The sides struck, each once, in order. Empty while "forward" is not known.
    pub fn sides(&self) -> &[Side] {
        &self.sides
    }
}

/// A reason to call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Criterion {
    /// The standard's index.
    Asi15,
    /// The velocity change.
    DeltaV,
    /// The vehicle has turned over.
    Rollover,
}

/// A side of the vehicle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Side {
    Front,
    Rear,
    Left,
    Right,
}

/// A kind of harsh driving.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Manoeuvre {
    Acceleration,
    Braking,
    Cornering,
}

/// Why the samples cannot be believed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// No axis has changed by a bit for 10 s. A live sensor has noise.
    Stuck,
    /// An axis stays at the end of its range. The other two are still watched.
    Railed,
    /// The readings jump by more than any vehicle could shake the sensor.
    Erratic,
    /// The sensor shakes so hard that a crash of 20 km/h may not stand out. Harder ones still do.
    Vibration,
}

/// The largest figures of a stretch of signal, crash or not.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Peaks {
    /// The standard's severity index.
    pub asi15: f32,
    /// The velocity change within 250 ms.
    pub delta_v_kmh: f32,
    /// The side struck in that change; `None` if tyres could have done it, or forward is unknown.
    pub side: Option<Side>,
}

/// Acceleration in 0.1 m/s², gravity included, each value the mean over its step.
///
/// The axes are x forward, y left and z up, as far as the mounting is known.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// How long before this event the first value of `during` was taken.
    pub age: Duration,
    /// The time between the values of `before`.
    pub step_before: Duration,
    /// Up to the start of the impact, oldest first.
    pub before: Vec<[i16; 3]>,
    /// The time between the values of `during`.
    pub step_during: Duration,
    /// From the start of the impact.
    pub during: Vec<[i16; 3]>,
}
