//! Crash detection from an accelerometer in any mounting: the standard's ASI15, velocity change,
//! direction, rollover, harsh driving, and the acceleration profile around a crash.
//!
//! It needs no `std` and no clock, and allocates nothing for a sample.
//!
//! ```
//! use core::time::Duration;
//! use eracall_crash::{Detector, Event, Mounting, Sensor, Settings, Side};
//!
//! let period = Duration::from_millis(1);
//! let mut detector = Detector::new(Settings::default(), Mounting::ALIGNED);
//! detector.connect(Sensor::new(period));
//! for millisecond in -1000..1000 {
//!     let phase = (millisecond as f32 / 100.0).clamp(0.0, 1.0) * core::f32::consts::PI;
//!     detector.push(period, [-30.0 * 9.81 * phase.sin(), 0.0, 9.81]);
//! }
//! assert!(matches!(detector.poll_event(), Some(Event::Crash(_))));
//! let crash = detector.crash().unwrap();
//! assert_eq!(crash.sides(), [Side::Front]);
//! assert!((crash.asi15 - 2.25).abs() < 0.01);
//! ```

#![cfg_attr(not(test), no_std)]
#![forbid(unsafe_code)]

extern crate alloc;

mod analysis;
mod detector;
mod handling;
mod harsh;
mod impact;
mod incident;
mod mounting;
mod recorder;
mod report;
mod resample;
mod rest;
mod rollover;
mod settings;
mod travel;
mod vibration;
mod window;

pub use detector::Detector;
pub use mounting::Mounting;
pub use report::{Crash, Criterion, Event, Fault, Manoeuvre, Peaks, Profile, Side};
pub use settings::{HarshDriving, ProfileTimes, RolloverCriterion, Sensor, Settings};

/// One g in m/s², as the severity index has it.
pub const GRAVITY: f32 = 9.81;

/// The detector's time: samples are turned into one tick a millisecond, and the ticks are counted.
type Millis = u64;

const TICK_SECONDS: f32 = 0.001;
/// What changes slowly is looked at once in this many ticks.
const BLOCK: Millis = 25;
const BLOCK_SECONDS: f32 = BLOCK as f32 * TICK_SECONDS;
const KMH_PER_METRE_A_SECOND: f32 = 3.6;

/// Compares lengths without a square root.
#[inline]
fn exceeds(vector: glam::Vec3A, length: f32) -> bool {
    vector.length_squared() > length * length
}
