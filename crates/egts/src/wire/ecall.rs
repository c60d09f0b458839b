//! Subrecords of the eCall service (7.3).

use super::bytes::{Reader, Writer, bit, flags, length, within};
use super::position::{join_direction, write_motion};
use super::{Coordinates, Error, Timestamp};

/// Reads `SA`, `ATM` and that many items.
fn read_series<'a, T>(
    reader: &mut Reader<'a>,
    read: impl Fn(&mut Reader<'a>) -> Option<T>,
) -> Option<(Timestamp, Vec<T>)> {
    let (count, time) = (reader.u8()?, Timestamp(reader.u32()?));
    Some((
        time,
        (0..count).map(|_| read(reader)).collect::<Option<_>>()?,
    ))
}

fn write_series_header(out: &mut Vec<u8>, time: Timestamp, count: usize) -> Result<(), Error> {
    out.u8(length(
        "the number of samples in a subrecord",
        count,
        u8::MAX,
    )?);
    out.u32(time.0);
    Ok(())
}

/// A piece of the acceleration profile (table 41).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Acceleration {
    /// `ATM`.
    pub time: Timestamp,
    /// From 1 to 255.
    pub samples: Vec<AccelerationSample>,
}

/// One sample of the acceleration profile (table 42).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AccelerationSample {
    /// `RTM`: milliseconds after the sample before, or after `ATM`.
    pub after_ms: u16,
    /// `XAAV`, in 0.1 m/s².
    pub x: i16,
    /// `YAAV`, in 0.1 m/s².
    pub y: i16,
    /// `ZAAV`, in 0.1 m/s².
    pub z: i16,
}

impl Acceleration {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let (time, samples) = read_series(reader, |reader| {
            let after_ms = reader.u16()?;
            Some(AccelerationSample {
                after_ms,
                x: reader.i16()?,
                y: reader.i16()?,
                z: reader.i16()?,
            })
        })?;
        Some(Self { time, samples })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        write_series_header(out, self.time, self.samples.len())?;
        for &AccelerationSample { after_ms, x, y, z } in &self.samples {
            out.u16(after_ms);
            out.extend([x, y, z].map(i16::to_le_bytes).as_flattened());
        }
        Ok(())
    }
}

/// A piece of the vehicle's path (table 44).
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Track {
    /// `ATM`.
    pub time: Timestamp,
    /// From 1 to 255.
    pub points: Vec<TrackPoint>,
}

/// One moment of the path (table 45).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TrackPoint {
    /// `RTM`: tenths of a second after the point before, or after `ATM`; at most 31.
    pub after_tenths: u8,
    /// `None` where there was no fix, or to bridge a longer gap.
    pub node: Option<TrackNode>,
}

/// Where the vehicle was at a [`TrackPoint`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TrackNode {
    /// `LAT`, `LONG` and their hemispheres.
    pub coordinates: Coordinates,
    /// `SPD`, in 0.01 km/h.
    pub speed: u16,
    /// `DIR`, in degrees clockwise from north.
    pub direction: u16,
}

impl TrackNode {
    /// The most that `speed` can be.
    pub const MAX_SPEED: u16 = 0x7fff;
}

impl Track {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        read_series(reader, TrackPoint::read).map(|(time, points)| Self { time, points })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        write_series_header(out, self.time, self.points.len())?;
        self.points.iter().try_for_each(|point| point.write(out))
    }
}

impl TrackPoint {
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let first = reader.u8()?;
        let node = reader.optional(bit(first, 7), |reader| {
            let (latitude, longitude, speed) = (reader.u32()?, reader.u32()?, reader.u16()?);
            let (south, west) = (bit(first, 5), bit(first, 6));
            Some(TrackNode {
                coordinates: Coordinates {
                    latitude,
                    longitude,
                    south,
                    west,
                },
                speed: speed & TrackNode::MAX_SPEED,
                direction: join_direction(speed, reader.u8()?),
            })
        })?;
        Some(Self {
            after_tenths: first & 0x1f,
            node,
        })
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let after = within(
            "the tenths of a second between points",
            self.after_tenths,
            0x1f,
        )?;
        let Some(TrackNode {
            coordinates,
            speed,
            direction,
        }) = self.node
        else {
            out.u8(after);
            return Ok(());
        };
        out.u8(flags([coordinates.south, coordinates.west, true]) << 5 | after);
        out.u32(coordinates.latitude);
        out.u32(coordinates.longitude);
        write_motion(
            out,
            within("the speed", speed, TrackNode::MAX_SPEED)?,
            direction,
        )
    }
}

/// An encoded minimum set of data (table 43).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawMsd<'a> {
    /// `FM`; 0 is unknown.
    pub format: u8,
    /// `MSD`. The standard allows 116 bytes, and its 2011 edition 1024; neither is enforced.
    pub msd: &'a [u8],
}

impl<'a> RawMsd<'a> {
    /// The `format` of an MSD in the encoding of GOST 33464.
    pub const GOST_33464: u8 = 1;

    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            format: reader.u8()?,
            msd: reader.rest(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(self.format);
        out.bytes(self.msd);
        Ok(())
    }
}

/// The MSD field by field, as editions before 2014 had it (order 285, appendix 8, table 6).
///
/// Its numbers are big-endian. An optional field needs all of those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Msd<'a> {
    /// `FV`.
    pub format_version: u8,
    /// `MI`.
    pub message_id: u8,
    /// `ACT`.
    pub automatic: bool,
    /// `CLT`.
    pub test_call: bool,
    /// `POCN`.
    pub position_untrusted: bool,
    /// `VT`, 4 bits.
    pub vehicle_type: u8,
    /// `VIN`.
    pub vin: &'a [u8; 17],
    /// `VPST`.
    pub propulsion: u8,
    /// `TS`, in seconds since 1970.
    pub unix_time: u32,
    /// `PLAT`, in milliarcseconds.
    pub latitude: i32,
    /// `PLON`, in milliarcseconds.
    pub longitude: i32,
    /// `VD`, in steps of 2°.
    pub direction: u8,
    /// `RVP`: latitude and longitude of n-1, then of n-2, in steps of 100 milliarcseconds.
    pub recent_deltas: [Option<i16>; 4],
    /// `NOP`.
    pub passengers: Option<u8>,
    /// `AD`.
    pub additional_data: &'a [u8],
}

impl<'a> Msd<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let &[format_version, message_id, control] = reader.array()?;
        let mut msd = Self {
            format_version,
            message_id,
            automatic: bit(control, 0),
            test_call: bit(control, 1),
            position_untrusted: bit(control, 2),
            vehicle_type: control >> 3 & 0xf,
            vin: reader.array()?,
            propulsion: reader.u8()?,
            unix_time: u32::from_be_bytes(*reader.array()?),
            latitude: i32::from_be_bytes(*reader.array()?),
            longitude: i32::from_be_bytes(*reader.array()?),
            direction: reader.u8()?,
            recent_deltas: std::array::from_fn(|_| reader.array().copied().map(i16::from_be_bytes)),
            passengers: None,
            additional_data: &[],
        };
        if let [.., Some(_)] = msd.recent_deltas {
            msd.passengers = reader.u8();
            msd.additional_data = reader.rest();
        }
        Some(msd)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let absent = (self.recent_deltas.iter().map(Option::is_none))
            .chain([self.passengers.is_none(), self.additional_data.is_empty()]);
        if !absent.is_sorted() {
            return Err(Error::Inconsistent(
                "an optional field of MSD_DATA follows an absent one",
            ));
        }
        let control = within("the vehicle type", self.vehicle_type, 0xf)? << 3
            | flags([self.automatic, self.test_call, self.position_untrusted]);
        out.extend([self.format_version, self.message_id, control]);
        out.extend(self.vin);
        out.u8(self.propulsion);
        out.extend(self.unix_time.to_be_bytes());
        out.extend(self.latitude.to_be_bytes());
        out.extend(self.longitude.to_be_bytes());
        out.u8(self.direction);
        out.extend(
            self.recent_deltas
                .iter()
                .flatten()
                .flat_map(|delta| delta.to_be_bytes()),
        );
        out.u8(self.passengers);
        out.bytes(self.additional_data);
        Ok(())
    }
}
