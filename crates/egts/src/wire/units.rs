//! Time and place as the wire counts them.

/// Seconds since 2010-01-01 00:00:00 UTC.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp(pub u32);

impl Timestamp {
    const EPOCH: i64 = 1_262_304_000;

    /// The nearest time that the wire can carry.
    pub fn from_unix(seconds: i64) -> Self {
        Self(
            seconds
                .saturating_sub(Self::EPOCH)
                .clamp(0, u32::MAX.into()) as u32,
        )
    }

    /// Seconds since 1970.
    pub fn unix(self) -> i64 {
        Self::EPOCH + i64::from(self.0)
    }
}

/// A point on the Earth.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coordinates {
    /// `LAT`: `u32::MAX` is 90°.
    pub latitude: u32,
    /// `LONG`: `u32::MAX` is 180°.
    pub longitude: u32,
    /// `LAHS`.
    pub south: bool,
    /// `LOHS`.
    pub west: bool,
}

impl Coordinates {
    const FULL_SCALE: f64 = u32::MAX as f64;

    /// From degrees north and east. Truncates, as the Russian text prescribes, and saturates.
    pub fn from_degrees(latitude: f64, longitude: f64) -> Self {
        Self {
            latitude: (latitude.abs() / 90.0 * Self::FULL_SCALE) as u32,
            longitude: (longitude.abs() / 180.0 * Self::FULL_SCALE) as u32,
            south: latitude < 0.0,
            west: longitude < 0.0,
        }
    }

    /// Degrees north.
    pub fn latitude_degrees(&self) -> f64 {
        Self::degrees(self.latitude, if self.south { -90.0 } else { 90.0 })
    }

    /// Degrees east.
    pub fn longitude_degrees(&self) -> f64 {
        Self::degrees(self.longitude, if self.west { -180.0 } else { 180.0 })
    }

    fn degrees(value: u32, limit: f64) -> f64 {
        f64::from(value) / Self::FULL_SCALE * limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn coordinates_truncate_and_keep_the_hemisphere() {
        let point = Coordinates::from_degrees(-45.0, 180.0);
        assert_eq!((point.latitude, point.longitude), (0x7fff_ffff, u32::MAX));
        assert_eq!((point.south, point.west), (true, false));
        assert!((point.latitude_degrees() + 45.0).abs() < 1e-7);
    }

    #[test]
    fn a_clock_that_was_never_set_gives_the_epoch() {
        assert_eq!(Timestamp::from_unix(0), Timestamp(0));
        assert_eq!(Timestamp::from_unix(i64::MIN), Timestamp(0));
        assert_eq!(Timestamp::from_unix(1_262_304_001), Timestamp(1));
    }
}
