//! Position and time from the satellite receiver.

use jiff::Timestamp;

/// One epoch of the receiver. An epoch may be reported again as more of it becomes known.
#[derive(Debug, Clone, PartialEq)]
pub enum GnssEvent {
    /// The receiver knows where it is.
    Fix(Fix),
    /// A position that was not measured: dead-reckoned, simulated or entered by hand.
    Estimate(Fix),
    /// The receiver has no position, but its own clock shows this.
    TimeOnly(Timestamp),
    /// The receiver has no position, or has gone silent.
    NoFix,
}

/// A position in WGS-84, with whatever else the receiver gave.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Fix {
    /// When it was measured.
    pub time: Option<Timestamp>,
    /// Degrees, north positive.
    pub latitude: f64,
    /// Degrees, east positive.
    pub longitude: f64,
    /// Metres above sea level. A two-dimensional fix has none.
    pub altitude: Option<f32>,
    /// Metres a second over the ground.
    pub speed: Option<f32>,
    /// Degrees clockwise from true north.
    pub course: Option<f32>,
    /// Degrees clockwise from magnetic north.
    pub magnetic_course: Option<f32>,
    /// Horizontal error in metres, at 95 % confidence.
    pub error: Option<f32>,
    /// Satellites in use.
    pub satellites: Option<u8>,
    /// Horizontal dilution of precision.
    pub hdop: Option<f32>,
}

impl Fix {
    /// Metres along the great circle.
    pub fn distance_to(&self, other: &Self) -> f64 {
        const EARTH_RADIUS: f64 = 6_371_000.0;
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let arc = haversine(other.latitude - self.latitude)
            + narrowing * haversine(other.longitude - self.longitude);
        2.0 * EARTH_RADIUS * arc.sqrt().min(1.0).asin()
    }
}
