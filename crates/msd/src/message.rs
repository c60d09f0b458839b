//! The message itself.

use core::fmt;

use crate::{
    AdditionalData, Direction, Location, LocationDelta, OutOfRange, Propulsion, VehicleType, Vin,
};

/// The format version: the first byte of a message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Version {
    /// EN 15722:2011 and GOST R 54620.
    V1 = 1,
    /// EN 15722:2015 and GOST 33464-2015.
    #[default]
    V2 = 2,
    /// EN 15722:2020.
    V3 = 3,
}

impl Version {
    /// 1, 2 or 3.
    pub fn number(self) -> u8 {
        self as u8
    }

    pub(crate) fn last_vehicle_type(self) -> VehicleType {
        match self {
            Self::V1 | Self::V2 => VehicleType::L7e,
            Self::V3 => VehicleType::Other,
        }
    }

    pub(crate) fn vehicle_type_bits(self) -> u32 {
        (self.last_vehicle_type().number() - 1).ilog2() + 1
    }

    pub(crate) fn storage_kinds(self) -> Propulsion {
        match self {
            Self::V1 => Propulsion::all() - Propulsion::OTHER,
            Self::V2 | Self::V3 => Propulsion::all(),
        }
    }
}

impl TryFrom<u8> for Version {
    type Error = OutOfRange;

    fn try_from(number: u8) -> Result<Self, OutOfRange> {
        match number {
            1 => Ok(Self::V1),
            2 => Ok(Self::V2),
            3 => Ok(Self::V3),
            _ => Err(OutOfRange::new("the format version", number.into(), 1..=3)),
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.number().fmt(formatter)
    }
}

/// A minimum set of data. The default is the first message of a call from a car, nothing known.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Msd {
    /// How the rest is encoded.
    pub version: Version,
    /// 1 in a new call, and one more for each new message that the answering point asks for.
    pub message_identifier: u8,
    /// The call was started by a sensor, not by hand.
    pub automatic_activation: bool,
    /// There is no emergency.
    pub test_call: bool,
    /// The location is within 150 m, with 95 % confidence.
    pub position_can_be_trusted: bool,
    /// `None` for a type that a later edition has added.
    pub vehicle_type: Option<VehicleType>,
    /// The vehicle's identification number.
    pub vin: Vin,
    /// The energy stores on board.
    pub propulsion: Propulsion,
    /// When it happened, in Unix seconds; 0 if that is unknown.
    pub timestamp: u32,
    /// The last known position.
    pub location: Location,
    /// The last known direction of travel.
    pub direction: Direction,
    /// An earlier position, relative to `location`. Version 3 requires it.
    pub recent_location_n1: Option<LocationDelta>,
    /// A still earlier position, relative to N1. Version 3 requires it.
    pub recent_location_n2: Option<LocationDelta>,
    /// "Occupants" in version 3; 255 also means unknown.
    pub number_of_passengers: Option<u8>,
    /// Such as [`EraData`](crate::EraData).
    pub additional_data: Option<AdditionalData>,
}

impl Default for Msd {
    fn default() -> Self {
        Self {
            version: Version::default(),
            message_identifier: 1,
            automatic_activation: false,
            test_call: false,
            position_can_be_trusted: false,
            vehicle_type: Some(VehicleType::default()),
            vin: Vin::UNKNOWN,
            propulsion: Propulsion::empty(),
            timestamp: 0,
            location: Location::UNKNOWN,
            direction: Direction::UNKNOWN,
            recent_location_n1: None,
            recent_location_n2: None,
            number_of_passengers: None,
            additional_data: None,
        }
    }
}
