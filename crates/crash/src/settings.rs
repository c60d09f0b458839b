//! What the detector is told.

use core::time::Duration;

/// The criteria for a call, and what to record. `None` turns a criterion off.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The standard's criterion: `ASI15_TRESHOLD`.
    pub asi15: Option<f32>,
    /// This project's own criterion: the velocity change within 250 ms.
    pub delta_v_kmh: Option<f32>,
    /// This project's own as well.
    pub rollover: Option<RolloverCriterion>,
    /// What counts as harsh driving.
    pub harsh: HarshDriving,
    /// What is recorded around a crash.
    pub profile: ProfileTimes,
    /// Whether the mounting is learnt, and learnt again after the unit has been moved.
    pub learn_mounting: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            asi15: Some(1.8),
            // Midway between the 10 km/h that must not call and the 20 km/h that must.
            delta_v_kmh: Some(15.0),
            rollover: Some(RolloverCriterion::default()),
            harsh: HarshDriving::default(),
            profile: ProfileTimes::default(),
            learn_mounting: false,
        }
    }
}

/// How far the vehicle has to tilt, and for how long.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RolloverCriterion {
    /// From the attitude at rest; 45 to 135.
    pub tilt_degrees: f32,
    /// 5 s at most: after 8 s a new attitude is taken for a new mounting.
    pub held_for: Duration,
}

impl Default for RolloverCriterion {
    fn default() -> Self {
        Self {
            tilt_degrees: 60.0,
            held_for: Duration::from_secs(2),
        }
    }
}

/// Accelerations in g that are harsh when they last half a second.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HarshDriving {
    /// Forwards.
    pub acceleration_g: f32,
    /// Backwards.
    pub braking_g: f32,
    /// To either side.
    pub cornering_g: f32,
}

impl Default for HarshDriving {
    fn default() -> Self {
        Self {
            acceleration_g: 0.35,
            braking_g: 0.45,
            cornering_g: 0.45,
        }
    }
}

/// The two parts of a [`Profile`](crate::Profile), in whole milliseconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ProfileTimes {
    /// `CRASH_PRE_RECORD_TIME`; 20 s at most.
    pub time_before: Duration,
    /// `CRASH_PRE_RECORD_RESOLUTION`.
    pub step_before: Duration,
    /// `CRASH_RECORD_TIME`; 1 s at most.
    pub time_during: Duration,
    /// `CRASH_RECORD_RESOLUTION`.
    pub step_during: Duration,
}

impl Default for ProfileTimes {
    fn default() -> Self {
        Self {
            time_before: Duration::from_millis(3500),
            step_before: Duration::from_millis(10),
            time_during: Duration::from_millis(250),
            step_during: Duration::from_millis(1),
        }
    }
}

/// What is known of the accelerometer.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sensor {
    /// The nominal time between samples. The detector follows the true one.
    pub period: Duration,
    /// The most that an axis can read, in m/s².
    pub range: f32,
}

impl Sensor {
    /// A sensor whose range is not known.
    pub fn new(period: Duration) -> Self {
        Self {
            period,
            range: f32::INFINITY,
        }
    }

    /// The same sensor, reading `range` m/s² at most.
    pub fn with_range(self, range: f32) -> Self {
        Self { range, ..self }
    }
}
