//! From bytes to a message.

use crate::uper::Reader;
use crate::{
    AdditionalData, DecodeError, Direction, Location, LocationDelta, Milliarcseconds, Msd,
    OutOfRange, Propulsion, VehicleType, Version, Vin,
};

impl Msd {
    /// Decodes a message, ignoring what follows it and skipping unknown extensions.
    ///
    /// A location or direction out of range is passed on, since the rest may still save a life.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        Self::decode_prefix(bytes).map(|(msd, _)| msd)
    }

    /// Like [`Self::decode`], and also tells how many bytes the message takes.
    pub fn decode_prefix(bytes: &[u8]) -> Result<(Self, usize), DecodeError> {
        let mut reader = Reader::new(bytes);
        let version = Version::try_from(reader.byte("format version")?)?;
        let announced = (version > Version::V1).then(|| reader.limit_to_length());
        let announced = announced.transpose()?;
        let msd = read_message(&mut reader, version)?;
        Ok((msd, announced.unwrap_or(reader.bytes_read())))
    }
}

/// `MSDMessage`.
fn read_message(reader: &mut Reader, version: Version) -> Result<Msd, DecodeError> {
    let extended = reader.bit("header")?;
    let has_additional_data = reader.bit("header")?;
    let mut msd = read_structure(reader, version)?;
    if has_additional_data {
        msd.additional_data = Some(AdditionalData::read(reader)?);
    }
    if extended {
        reader.skip_additions("extension of the message")?;
    }
    Ok(msd)
}

/// `MSDStructure`.
fn read_structure(reader: &mut Reader, version: Version) -> Result<Msd, DecodeError> {
    let extended = reader.bit("header")?;
    let has_n1 = version == Version::V3 || reader.bit("header")?;
    let has_n2 = version == Version::V3 || reader.bit("header")?;
    let has_passengers = reader.bit("header")?;
    let msd = Msd {
        version,
        message_identifier: reader.byte("message identifier")?,
        automatic_activation: reader.bit("control flags")?,
        test_call: reader.bit("control flags")?,
        position_can_be_trusted: reader.bit("control flags")?,
        vehicle_type: read_vehicle_type(reader, version)?,
        vin: Vin::read(reader)?,
        propulsion: read_propulsion(reader, version)?,
        timestamp: reader.unsigned(32, "timestamp")?,
        location: Location {
            latitude: Milliarcseconds(reader.signed(32, "latitude")?),
            longitude: Milliarcseconds(reader.signed(32, "longitude")?),
        },
        direction: Direction(reader.byte("direction")?),
        recent_location_n1: (has_n1.then(|| read_delta(reader, "location N1"))).transpose()?,
        recent_location_n2: (has_n2.then(|| read_delta(reader, "location N2"))).transpose()?,
        number_of_passengers: (has_passengers.then(|| reader.byte("number of passengers")))
            .transpose()?,
        additional_data: None,
    };
    if extended {
        reader.skip_additions("extension of the structure")?;
    }
    Ok(msd)
}

fn read_vehicle_type(
    reader: &mut Reader,
    version: Version,
) -> Result<Option<VehicleType>, DecodeError> {
    const FIELD: &str = "vehicle type";
    if reader.bit(FIELD)? {
        reader.skip_extension_value(FIELD)?;
        return Ok(None);
    }
    let number = reader.unsigned(version.vehicle_type_bits(), FIELD)? as u8 + 1;
    let last = version.last_vehicle_type().number();
    OutOfRange::check("the vehicle type", number, 1..=last.into())?;
    Ok(Some(VehicleType::try_from(number)?))
}

fn read_propulsion(reader: &mut Reader, version: Version) -> Result<Propulsion, DecodeError> {
    const FIELD: &str = "propulsion storage type";
    let extended = reader.bit(FIELD)?;
    let mut propulsion = version.storage_kinds();
    // A kind has to be marked present in the first run of bits, and true in the second.
    for _run in 0..2 {
        for kind in propulsion {
            propulsion.set(kind, reader.bit(FIELD)?);
        }
    }
    if extended {
        reader.skip_additions(FIELD)?;
    }
    Ok(propulsion)
}

fn read_delta(reader: &mut Reader, field: &'static str) -> Result<LocationDelta, DecodeError> {
    Ok(LocationDelta {
        latitude: reader.signed(10, field)? as i16,
        longitude: reader.signed(10, field)? as i16,
    })
}
