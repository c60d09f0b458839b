//! Gravity as a test signal: over some seconds, a vehicle's readings average out to 1 g.
//!
//! A driver that gives the wrong scale turns a severe crash into a light one, or a pothole into a crash.

use std::time::Duration;

use eracall_crash::GRAVITY;
use glam::Vec3;

const WINDOW: Duration = Duration::from_secs(4);
/// A crash or a rollover spoils two at most.
const WRONG_WINDOWS: u32 = 3;
const MIN_G: f32 = 0.5;
const MAX_G: f32 = 1.5;
/// Sensors of about 100 g and more can have an offset of several g.
const WIDE_RANGE_G: f32 = 95.0;
const MAX_G_OF_WIDE_RANGE: f32 = 6.0;

#[derive(Default)]
pub struct GravityCheck {
    sum: Vec3,
    length: Duration,
    wrong_windows: u32,
    /// The mean reading in g when the fault began.
    pub fault: Option<f32>,
}

impl GravityCheck {
    /// Takes the mean of a batch from a sensor with this range, both in m/s².
    pub fn push(&mut self, length: Duration, mean: Vec3, range: f32) {
        self.sum += mean * length.as_secs_f32();
        self.length += length;
        if self.length < WINDOW {
            return;
        }
        let reading_g = self.sum.length() / self.length.as_secs_f32() / GRAVITY;
        (self.sum, self.length) = Default::default();
        let max_g = match range / GRAVITY >= WIDE_RANGE_G {
            true => MAX_G_OF_WIDE_RANGE,
            false => MAX_G,
        };
        self.wrong_windows = match (MIN_G..=max_g).contains(&reading_g) {
            true => 0,
            false => self.wrong_windows.saturating_add(1),
        };
        self.fault = (self.wrong_windows >= WRONG_WINDOWS).then(|| self.fault.unwrap_or(reading_g));
    }
}
