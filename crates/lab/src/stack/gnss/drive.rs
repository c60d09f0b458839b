//! The generated drive: round and round a ring of 2 km radius in the middle of Moscow.

use jiff::Timestamp;

use super::SECOND;
use super::nmea::{Epoch, Sentence};

const CENTRE: (f64, f64) = (55.752, 37.618);
const RADIUS: f64 = 2000.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
const KMH_PER_KNOT: f64 = 1.852;
/// Degrees east. Given, so that the MSD's direction does not hang on gpsd's model of the field.
const MAGNETIC_VARIATION: f64 = 12.0;

pub struct Drive {
    pub speed_kmh: f64,
    /// Clockwise from the ring's northernmost point.
    metres: f64,
    /// Of the latest epoch. It is counted, since a clock that is read late would skip a second.
    time: Timestamp,
}

impl Drive {
    pub fn starting_at(time: Timestamp) -> Self {
        Self {
            speed_kmh: 56.0,
            metres: 0.0,
            time,
        }
    }

    pub fn time(&self) -> Timestamp {
        self.time
    }

    /// Drives on for a second.
    pub fn next(&mut self) -> Epoch {
        self.time += SECOND;
        let time = self.time;
        self.metres += self.speed_kmh / 3.6;
        let bearing = self.metres / RADIUS;
        let (east, north) = (RADIUS * bearing.sin(), RADIUS * bearing.cos());
        let latitude = CENTRE.0 + north / METRES_PER_DEGREE;
        let longitude = CENTRE.1 + east / METRES_PER_DEGREE / CENTRE.0.to_radians().cos();
        let minutes = |degrees: f64| degrees.trunc() * 100.0 + degrees.fract() * 60.0;
        let place = format!(
            "{:010.5},N,{:011.5},E",
            minutes(latitude),
            minutes(longitude)
        );
        let course = (bearing.to_degrees() + 90.0) % 360.0;
        let knots = self.speed_kmh / KMH_PER_KNOT;
        let (clock, date) = (time.strftime("%H%M%S.00"), time.strftime("%d%m%y"));
        let bodies = [
            format!(
                "GNRMC,{clock},A,{place},{knots:.2},{course:.2},{date},{MAGNETIC_VARIATION:.1},E,A"
            ),
            "GNGSA,A,3,02,05,12,24,25,29,65,71,72,,,,1.6,0.9,1.3".into(),
            format!("GNGGA,{clock},{place},1,09,0.9,150.0,M,14.4,M,,"),
        ];
        Epoch(bodies.iter().map(|body| Sentence::new(body)).collect())
    }
}
