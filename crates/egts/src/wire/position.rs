//! Teledata about the unit itself: where it is and how it is (order 285, appendix 7).

use super::bytes::{Reader, Writer, bit, flags, within};
use super::{Coordinates, Error, Timestamp};

codes! {
    /// Why a position was sent (order 285, appendix 7, table 3).
    Source {
        TIMER_IGNITION_ON = 0: "The period has passed, with the ignition on.",
        DISTANCE = 1: "The set distance is covered.",
        COURSE = 2: "The course has changed by the set angle.",
        REQUEST = 3: "The platform asked.",
        INPUT_CHANGED = 4: "An input has changed.",
        TIMER_IGNITION_OFF = 5: "The period has passed, with the ignition off.",
        PERIPHERAL_LOST = 6: "A peripheral was disconnected.",
        SPEED_ABOVE = 7: "The speed has risen over a threshold.",
        RESTART = 8: "The unit has restarted.",
        OUTPUT_OVERLOAD = 9: "An output is overloaded.",
        CASE_OPENED = 10: "The case was opened.",
        BACKUP_POWER = 11: "External power is lost.",
        BACKUP_LOW = 12: "The backup battery is low.",
        ALARM_BUTTON = 13: "The alarm button was pressed.",
        VOICE_REQUEST = 14: "The driver asks to speak to the operator.",
        EMERGENCY_CALL = 15: "An emergency call is made.",
        EXTERNAL_DATA = 16: "An external service has data.",
        BACKUP_FAULT = 19: "The backup battery is faulty.",
        HARSH_ACCELERATION = 20: "The vehicle accelerated hard.",
        HARSH_BRAKING = 21: "The vehicle braked hard.",
        NAVIGATION_FAULT = 22: "The navigation module is faulty or gone.",
        CRASH_SENSOR_FAULT = 23: "The crash sensor is faulty or gone.",
        CELLULAR_ANTENNA_FAULT = 24: "The cellular antenna is faulty or gone.",
        NAVIGATION_ANTENNA_FAULT = 25: "The navigation antenna is faulty or gone.",
        SPEED_BELOW = 27: "The speed has fallen under a threshold.",
        MOVED_IGNITION_OFF = 28: "The vehicle moves with the ignition off.",
        TIMER_EMERGENCY_TRACKING = 29: "The period of emergency tracking has passed.",
        NAVIGATION_CHANGED = 30: "A fix was gained or lost.",
        NAVIGATION_UNSTABLE = 31: "The fix is lost too often.",
        CONNECTED = 32: "The IP connection is up.",
        REGISTRATION_UNSTABLE = 33: "The cellular network is lost too often.",
        CONNECTION_UNSTABLE = 34: "The IP connection is lost too often.",
        MODE_CHANGED = 35: "The unit's mode has changed.",
    }
}

/// A position report (order 285, appendix 7, table 2).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    /// `NTM`.
    pub time: Timestamp,
    /// `LAT`, `LONG` and their hemispheres.
    pub coordinates: Coordinates,
    /// `VLD`.
    pub valid: bool,
    /// `FIX`.
    pub three_dimensional: bool,
    /// `CS`: the datum is PZ-90.02, not WGS 84.
    pub pz90: bool,
    /// `BB`: sent late, from memory.
    pub from_memory: bool,
    /// `MV`.
    pub moving: bool,
    /// `SPD`, in 0.1 km/h.
    pub speed: u16,
    /// `DIR`, in degrees clockwise from north.
    pub direction: u16,
    /// `ODM`, in 0.1 km; 24 bits.
    pub odometer: u32,
    /// `DIN`: inputs 1 to 8 from bit 0.
    pub digital_inputs: u8,
    /// `SRC`.
    pub source: Source,
    /// `ALT`, in metres from sea level; 24 bits.
    pub altitude: Option<u32>,
    /// `ALTS`.
    pub below_sea_level: bool,
    /// `SRCD`: detail of the source, such as the number of an input.
    pub source_data: Option<i16>,
}

impl Position {
    /// The most that `speed` can be.
    pub const MAX_SPEED: u16 = 0x3fff;

    const FLAGS_OFFSET: usize = 12;
    const FROM_MEMORY_BIT: u8 = 3;

    #[inline]
    pub(super) fn read(whole: &mut Reader<'_>) -> Option<Self> {
        // One check of the length then serves all the mandatory fields.
        let reader = &mut Reader(whole.array::<21>()?);
        let (time, latitude, longitude) = (reader.u32()?, reader.u32()?, reader.u32()?);
        let (flags, speed) = (reader.u8()?, reader.u16()?);
        let (south, west) = (bit(flags, 5), bit(flags, 6));
        Some(Self {
            time: Timestamp(time),
            coordinates: Coordinates {
                latitude,
                longitude,
                south,
                west,
            },
            valid: bit(flags, 0),
            three_dimensional: bit(flags, 1),
            pz90: bit(flags, 2),
            from_memory: bit(flags, Self::FROM_MEMORY_BIT),
            moving: bit(flags, 4),
            speed: speed & Self::MAX_SPEED,
            below_sea_level: speed >> 14 & 1 == 1,
            direction: join_direction(speed, reader.u8()?),
            odometer: reader.u24()?,
            digital_inputs: reader.u8()?,
            source: Source(reader.u8()?),
            altitude: whole.optional(bit(flags, 7), Reader::u24)?,
            // It has no flag: only the length shows it.
            source_data: whole.i16(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u32(self.time.0);
        out.u32(self.coordinates.latitude);
        out.u32(self.coordinates.longitude);
        out.u8(flags([
            self.valid,
            self.three_dimensional,
            self.pz90,
            self.from_memory,
            self.moving,
            self.coordinates.south,
            self.coordinates.west,
            self.altitude.is_some(),
        ]));
        let speed = within("the speed", self.speed, Self::MAX_SPEED)?;
        write_motion(
            out,
            u16::from(self.below_sea_level) << 14 | speed,
            self.direction,
        )?;
        out.u24("the odometer", self.odometer)?;
        out.extend([self.digital_inputs, self.source.0]);
        out.u24("the altitude", self.altitude)?;
        out.u16(self.source_data.map(i16::cast_unsigned));
        Ok(())
    }

    pub(super) fn mark_from_memory(encoded: &mut [u8]) {
        if let Some(flags) = encoded.get_mut(Self::FLAGS_OFFSET) {
            *flags |= 1 << Self::FROM_MEMORY_BIT;
        }
    }
}

/// The ninth bit of a direction (`DIRH`) travels as the top bit of the speed.
#[inline]
pub(super) fn join_direction(speed: u16, low: u8) -> u16 {
    speed >> 15 << 8 | u16::from(low)
}

pub(super) fn write_motion(out: &mut Vec<u8>, speed: u16, direction: u16) -> Result<(), Error> {
    let [low, high] = within("the direction", direction, 0x1ff)?.to_le_bytes();
    out.u16(u16::from(high) << 15 | speed);
    out.u8(low);
    Ok(())
}

/// The quality of a fix (order 285, appendix 7, table 4).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ExtendedPosition {
    /// `VDOP`, times 100.
    pub vdop: Option<u16>,
    /// `HDOP`, times 100.
    pub hdop: Option<u16>,
    /// `PDOP`, times 100.
    pub pdop: Option<u16>,
    /// `SAT`.
    pub satellites: Option<u8>,
    /// `NS`: from bit 0, GLONASS, GPS, Galileo, Compass, BeiDou, DORIS, IRNSS, QZSS.
    pub navigation_systems: Option<u16>,
    /// The three unused flags, which some devices set.
    pub reserved: u8,
}

impl ExtendedPosition {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let flags = reader.u8()?;
        Some(Self {
            vdop: reader.optional(bit(flags, 0), Reader::u16)?,
            hdop: reader.optional(bit(flags, 1), Reader::u16)?,
            pdop: reader.optional(bit(flags, 2), Reader::u16)?,
            satellites: reader.optional(bit(flags, 3), Reader::u8)?,
            navigation_systems: reader.optional(bit(flags, 4), Reader::u16)?,
            reserved: flags >> 5,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let present = flags([
            self.vdop.is_some(),
            self.hdop.is_some(),
            self.pdop.is_some(),
            self.satellites.is_some(),
            self.navigation_systems.is_some(),
        ]);
        out.u8(within("the reserved flags", self.reserved, 7)? << 5 | present);
        out.u16(self.vdop);
        out.u16(self.hdop);
        out.u16(self.pdop);
        out.u8(self.satellites);
        out.u16(self.navigation_systems);
        Ok(())
    }
}

codes! {
    /// What a unit is doing (order 285, appendix 7, table 10).
    Mode {
        PASSIVE = 0: "Not configured yet.",
        ERA = 1: "Ready for an emergency call.",
        ACTIVE = 2: "Tracking.",
        EMERGENCY_CALL = 3: "Making an emergency call.",
        EMERGENCY_TRACKING = 4: "Tracking after an alarm.",
        TEST = 5: "Being tested.",
        SERVICE_STATION = 6: "At a service station.",
        SOFTWARE_DOWNLOAD = 7: "Loading software.",
    }
}

/// The subrecord type of [`State`], on which editions and servers disagree.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum StateCode {
    /// As order 285 and GOST 33472-2015 print it.
    #[default]
    Twenty,
    /// As the system operator and the 2018 correction of GOST 33472 have it.
    TwentyOne,
}

/// A unit's mode and power (order 285, appendix 7, table 9).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct State {
    /// The subrecord type that it has on the wire.
    pub code: StateCode,
    /// `ST`.
    pub mode: Mode,
    /// `MPSV`, in 0.1 V.
    pub main_voltage: u8,
    /// `BBV`, in 0.1 V.
    pub backup_voltage: u8,
    /// `IBV`, in 0.1 V.
    pub internal_voltage: u8,
    /// `NMS`.
    pub navigation_on: bool,
    /// `IBU`.
    pub internal_battery_used: bool,
    /// `BBU`.
    pub backup_battery_used: bool,
    /// The five unused flags, which some devices set.
    pub reserved: u8,
}

impl State {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let &[mode, main_voltage, backup_voltage, internal_voltage, flags] = reader.array()?;
        Some(Self {
            code: StateCode::TwentyOne,
            mode: Mode(mode),
            main_voltage,
            backup_voltage,
            internal_voltage,
            backup_battery_used: bit(flags, 0),
            internal_battery_used: bit(flags, 1),
            navigation_on: bit(flags, 2),
            reserved: flags >> 3,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.extend([
            self.mode.0,
            self.main_voltage,
            self.backup_voltage,
            self.internal_voltage,
        ]);
        let used = flags([
            self.backup_battery_used,
            self.internal_battery_used,
            self.navigation_on,
        ]);
        out.u8(within("the reserved flags", self.reserved, 0x1f)? << 3 | used);
        Ok(())
    }
}
