//! Results from the accelerometer. The samples themselves stay on its thread.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// What the accelerometer's thread found.
#[derive(Debug, Clone, PartialEq)]
pub enum MotionEvent {
    /// A criterion has just been met. The pulse is not over, so the figures will grow.
    Crash(Crash),
    /// A further impact of the same event has met a criterion by itself, or a rollover has.
    CrashAgain(Crash),
    /// The figures of the same event so far, after each impact has ended and after a rollover.
    CrashGrew(Crash),
    /// The profile around a [`MotionEvent::Crash`] or a [`MotionCommand::Record`] is complete.
    Profile(Profile),
    /// An impact has reached two thirds of a threshold, and made no call.
    NearMiss(NearMiss),
    /// Driving that is harsh but no crash.
    Harsh(Manoeuvre),
    /// What is known of the mounting has changed.
    Mounting(Mounting),
}

/// What the accelerometer's thread is to do.
#[derive(Debug, Clone, PartialEq)]
pub enum MotionCommand {
    /// Sent at start and whenever one of its parameters changes.
    Configure(MotionParameters),
    /// Metres a second from each fix; `None` when the fix is lost.
    Speed(Option<f32>),
    /// Record a profile around this moment, for a crash that the vehicle signalled.
    Record,
    /// Start from a mounting learnt earlier; the default value forgets what was learnt.
    SetMounting(Mounting),
}

/// The operator's parameters that concern the accelerometer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MotionParameters {
    /// `ASI15_TRESHOLD`.
    pub asi15_threshold: f32,
    /// `CRASH_PRE_RECORD_TIME`.
    pub time_before: Duration,
    /// `CRASH_PRE_RECORD_RESOLUTION`.
    pub step_before: Duration,
    /// `CRASH_RECORD_TIME`.
    pub time_during: Duration,
    /// `CRASH_RECORD_RESOLUTION`.
    pub step_during: Duration,
}

/// One crash event, which may hold several impacts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Crash {
    /// The criteria that were met, in the order in which they were.
    pub criteria: Vec<Criterion>,
    /// The peak of the standard's severity index.
    pub asi15: f32,
    /// The largest velocity change of any impact.
    pub delta_v_kmh: f32,
    /// The sides struck, each once. Empty while "forward" is not known.
    pub sides: Vec<Side>,
    /// How many impacts there were.
    pub impacts: u8,
    /// The sensor hit the end of its range, so the figures are too low.
    pub saturated: bool,
}

/// The figures of an impact that made no call.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct NearMiss {
    /// The peak of the standard's severity index.
    pub asi15: f32,
    /// The largest velocity change.
    pub delta_v_kmh: f32,
}

/// A reason to call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Criterion {
    /// The standard's index (G2).
    Asi15,
    /// The project's own velocity-change criterion (X10).
    DeltaV,
    /// The project's own rollover criterion (G9).
    Rollover,
}

/// A side of the vehicle. Not the detector's own type, since this one is part of the stored format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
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

/// Acceleration around a crash (P1), in 0.1 m/s², x forward, y left, z up, gravity included.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// How long before this report the first sample of `during` was taken.
    #[serde(skip)]
    pub age: Duration,
    /// The time between the samples of `before`.
    pub step_before: Duration,
    /// Up to the start of the impact, oldest first.
    pub before: Vec<[i16; 3]>,
    /// The time between the samples of `during`.
    pub step_during: Duration,
    /// From the start of the impact.
    pub during: Vec<[i16; 3]>,
}

/// The vehicle's axes as unit vectors in the sensor's own axes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Mounting {
    /// Where the vectors came from.
    pub source: MountingSource,
    /// `None` until it is known.
    pub up: Option<[f32; 3]>,
    /// `None` until it is known.
    pub forward: Option<[f32; 3]>,
}

/// Where a mounting came from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum MountingSource {
    /// From gravity and from driving.
    #[default]
    Learnt,
    /// From the driver's `mount_matrix`.
    Driver,
    /// From the configuration file.
    Configured,
}
