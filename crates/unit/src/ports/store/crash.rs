//! The stored form of a crash record.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::ports::gnss::Fix;
use crate::ports::motion::{Crash, Profile};

/// What is kept of one crash.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CrashRecord {
    /// Counts up from 1.
    pub id: u32,
    /// The start of the impact, and so of the profile's `during`, if the time was known.
    pub time: Option<Timestamp>,
    /// What the sensor measured, unless it saw no crash.
    pub crash: Option<Crash>,
    /// The vehicle's own crash signal came.
    pub signalled: bool,
    /// `None` with no sensor, and after `IGNITION_OFF_FOLLOW_UP_TIME1`.
    pub profile: Option<Profile>,
    /// The positions before and after.
    pub track: Track,
    /// The platform has confirmed the profile.
    pub profile_confirmed: bool,
    /// The platform has confirmed the track.
    pub track_confirmed: bool,
}

/// Evenly spaced positions.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Track {
    /// The time of the first point.
    pub start: Option<Timestamp>,
    /// The time between points.
    pub step: Duration,
    /// `None` where there was no good fix (P5).
    pub points: Vec<Option<Fix>>,
}
