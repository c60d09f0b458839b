//! Where the vehicle is, where it was, and which way it points.

use crate::OutOfRange;

const PER_DEGREE: i64 = 3_600_000;
const HALF_TURN: i64 = 180 * PER_DEGREE;
const QUARTER_TURN: i64 = 90 * PER_DEGREE;
/// Milliarcseconds in a step of a [`LocationDelta`].
const DELTA_STEP: i64 = 100;

/// An angle; north and east are positive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Milliarcseconds(pub i32);

impl Milliarcseconds {
    const UNKNOWN: Self = Self(i32::MAX);

    /// The angle in degrees.
    pub fn degrees(self) -> f64 {
        f64::from(self.0) / PER_DEGREE as f64
    }

    fn check(self, field: &'static str, limit: i64) -> Result<(), OutOfRange> {
        if self == Self::UNKNOWN {
            return Ok(());
        }
        OutOfRange::check(field, self.0, -limit..=limit)
    }
}

/// A position on the globe, or [`Self::UNKNOWN`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Location {
    /// Within 90 degrees of the equator.
    pub latitude: Milliarcseconds,
    /// Within 180 degrees of Greenwich.
    pub longitude: Milliarcseconds,
}

impl Location {
    /// What is sent when there is no position.
    pub const UNKNOWN: Self = Self {
        latitude: Milliarcseconds::UNKNOWN,
        longitude: Milliarcseconds::UNKNOWN,
    };

    /// The nearest location, or [`Self::UNKNOWN`] for what is not on the globe.
    pub fn from_degrees(latitude: f64, longitude: f64) -> Self {
        let angle = |degrees| Milliarcseconds(libm::round(degrees * PER_DEGREE as f64) as i32);
        if latitude.abs() <= 90.0 && longitude.abs() <= 180.0 {
            Self {
                latitude: angle(latitude),
                longitude: angle(longitude),
            }
        } else {
            Self::UNKNOWN
        }
    }

    /// Whether it is on the globe.
    pub fn is_known(self) -> bool {
        self.check().is_ok() && ![self.latitude, self.longitude].contains(&Milliarcseconds::UNKNOWN)
    }

    pub(crate) fn check(self) -> Result<(), OutOfRange> {
        self.latitude.check("the latitude", QUARTER_TURN)?;
        self.longitude.check("the longitude", HALF_TURN)
    }
}

impl Default for Location {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

/// The way back to an earlier location, in steps of 100 milliarcseconds from -512 to 511.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct LocationDelta {
    /// Positive if the earlier location is further north.
    pub latitude: i16,
    /// Positive if the earlier location is further east.
    pub longitude: i16,
}

impl LocationDelta {
    /// The step from one location to another, unless either is unknown or it is too long.
    pub fn between(from: Location, to: Location) -> Option<Self> {
        if !from.is_known() || !to.is_known() {
            return None;
        }
        let steps = |from: Milliarcseconds, to: Milliarcseconds| {
            // The short way round: the 180th meridian runs through Chukotka.
            let difference = i64::from(to.0) - i64::from(from.0);
            let difference = (difference + HALF_TURN).rem_euclid(2 * HALF_TURN) - HALF_TURN;
            i16::try_from((difference + DELTA_STEP / 2).div_euclid(DELTA_STEP)).ok()
        };
        let delta = Self {
            latitude: steps(from.latitude, to.latitude)?,
            longitude: steps(from.longitude, to.longitude)?,
        };
        delta.check().is_ok().then_some(delta)
    }

    pub(crate) fn check(self) -> Result<(), OutOfRange> {
        OutOfRange::check("a latitude delta", self.latitude, -512..=511)?;
        OutOfRange::check("a longitude delta", self.longitude, -512..=511)
    }
}

/// The direction of travel in steps of 2 degrees clockwise from north, or [`Self::UNKNOWN`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Direction(pub u8);

impl Direction {
    /// What is sent when there is no direction.
    pub const UNKNOWN: Self = Self(255);
    const STEPS: u8 = 180;

    /// The nearest direction, or [`Self::UNKNOWN`] for what is not a number.
    pub fn from_degrees(degrees: f64) -> Self {
        if !degrees.is_finite() {
            return Self::UNKNOWN;
        }
        let steps = libm::round(degrees / 2.0) as i64;
        Self(steps.rem_euclid(Self::STEPS.into()) as u8)
    }

    /// 0 to 358, if it is known.
    pub fn degrees(self) -> Option<u16> {
        (self.0 < Self::STEPS).then(|| 2 * u16::from(self.0))
    }

    pub(crate) fn check(self) -> Result<(), OutOfRange> {
        if self == Self::UNKNOWN {
            return Ok(());
        }
        OutOfRange::check("the direction", self.0, 0..=i64::from(Self::STEPS) - 1)
    }
}

impl Default for Direction {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn degrees_round_to_the_nearest_step() {
        let location = Location::from_degrees(48.300_333_3, -11.617_366_7);
        assert_eq!(location.latitude, Milliarcseconds(173_881_200));
        assert_eq!(location.longitude, Milliarcseconds(-41_822_520));
        let steps = [0.9, 1.1, 358.9, 359.1, -2.0, f64::NAN].map(|d| Direction::from_degrees(d).0);
        assert_eq!(steps, [0, 1, 179, 0, 179, 255]);
    }

    #[test]
    fn what_is_off_the_globe_is_unknown() {
        for (latitude, longitude) in [(90.1, 0.0), (0.0, -180.1), (f64::NAN, 0.0)] {
            let location = Location::from_degrees(latitude, longitude);
            assert_eq!(location, Location::UNKNOWN);
        }
    }

    #[test]
    fn a_delta_crosses_the_180th_meridian_and_never_wraps() {
        let here = Location::from_degrees(66.0, 179.999);
        let to = |latitude, longitude| {
            LocationDelta::between(here, Location::from_degrees(latitude, longitude))
                .map(|delta| (delta.latitude, delta.longitude))
        };
        assert_eq!(to(65.999, -179.999), Some((-36, 72)));
        assert_eq!(to(66.02, 179.999), None);
        assert_eq!(to(f64::NAN, 0.0), None);
    }
}
