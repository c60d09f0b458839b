//! From a message to its bytes.

use core::ops::Deref;

use crate::uper::{Bytes, Writer};
use crate::{
    Direction, EncodeError, Location, LocationDelta, MAX_LENGTH, Msd, VehicleType, Version,
};

const NO_EXTENSION: bool = false;

/// The bytes of a message, without filler.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Encoded(Bytes);

impl Encoded {
    /// Filled with zeros, as the in-band modem sends it.
    pub fn filled(&self) -> [u8; MAX_LENGTH] {
        core::array::from_fn(|index| self.get(index).copied().unwrap_or(0))
    }
}

impl Deref for Encoded {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Encoded {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Msd {
    /// Encodes exactly this message, in its shortest form.
    pub fn encode(&self) -> Result<Encoded, EncodeError> {
        self.check()?;
        let mut writer = Writer::default();
        writer.unsigned(8, self.version.number());
        if self.version == Version::V1 {
            self.write_message(&mut writer);
        } else {
            let mut contents = Writer::default();
            self.write_message(&mut contents);
            writer.octet_string(&contents.finish()?);
        }
        writer.finish().map(Encoded)
    }

    /// Encodes as much as can be, for a call that has to go out whatever the settings are.
    ///
    /// A vehicle type that needs version 3 is sent in version 3. A value out of range is sent as
    /// unknown. What the version lacks or has no room for is left out, and a recent location that
    /// it requires is sent as zero.
    pub fn encode_best_effort(&self) -> Encoded {
        let mut msd = self.clone();
        let vehicle_type = *msd.vehicle_type.get_or_insert(VehicleType::Other);
        if vehicle_type > msd.version.last_vehicle_type() {
            msd.version = Version::V3;
        }
        msd.propulsion &= msd.version.storage_kinds();
        if !msd.location.is_known() {
            msd.location = Location::UNKNOWN;
            msd.position_can_be_trusted = false;
        }
        if msd.direction.check().is_err() {
            msd.direction = Direction::UNKNOWN;
        }
        let required = (msd.version == Version::V3).then(LocationDelta::default);
        for recent in [&mut msd.recent_location_n1, &mut msd.recent_location_n2] {
            *recent = recent.filter(|delta| delta.check().is_ok()).or(required);
        }
        msd.encode().unwrap_or_else(|_| {
            msd.additional_data = None;
            msd.encode().unwrap_or_default()
        })
    }

    fn recent_locations(&self) -> [Option<LocationDelta>; 2] {
        [self.recent_location_n1, self.recent_location_n2]
    }

    fn check(&self) -> Result<(), EncodeError> {
        let vehicle_type = self.vehicle_type.ok_or(EncodeError::UnknownVehicleType)?;
        if vehicle_type > self.version.last_vehicle_type() {
            return Err(EncodeError::VehicleTypeNeedsVersion3(vehicle_type));
        }
        if (!self.version.storage_kinds()).intersects(self.propulsion) {
            return Err(EncodeError::OtherStorageNeedsVersion2);
        }
        if self.version == Version::V3 && self.recent_locations().contains(&None) {
            return Err(EncodeError::MissingRecentLocation);
        }
        for delta in self.recent_locations().into_iter().flatten() {
            delta.check()?;
        }
        self.location.check()?;
        Ok(self.direction.check()?)
    }

    /// `MSDMessage`.
    fn write_message(&self, writer: &mut Writer) {
        writer.bit(NO_EXTENSION);
        writer.bit(self.additional_data.is_some());
        self.write_structure(writer);
        if let Some(additional_data) = &self.additional_data {
            additional_data.write(writer);
        }
    }

    /// `MSDStructure`.
    fn write_structure(&self, writer: &mut Writer) {
        writer.bit(NO_EXTENSION);
        if self.version < Version::V3 {
            writer.bit(self.recent_location_n1.is_some());
            writer.bit(self.recent_location_n2.is_some());
        }
        writer.bit(self.number_of_passengers.is_some());
        writer.unsigned(8, self.message_identifier);
        writer.bit(self.automatic_activation);
        writer.bit(self.test_call);
        writer.bit(self.position_can_be_trusted);
        writer.bit(NO_EXTENSION);
        let type_index = self.vehicle_type.unwrap_or_default().number() - 1;
        writer.unsigned(self.version.vehicle_type_bits(), type_index);
        self.vin.write(writer);
        self.write_propulsion(writer);
        writer.unsigned(32, self.timestamp);
        writer.signed(32, self.location.latitude.0);
        writer.signed(32, self.location.longitude.0);
        writer.unsigned(8, self.direction.0);
        for delta in self.recent_locations().into_iter().flatten() {
            writer.signed(10, delta.latitude);
            writer.signed(10, delta.longitude);
        }
        if let Some(passengers) = self.number_of_passengers {
            writer.unsigned(8, passengers);
        }
    }

    /// False is the default, so only the true flags are marked present and given a value.
    fn write_propulsion(&self, writer: &mut Writer) {
        let kinds = self.version.storage_kinds();
        writer.bit(NO_EXTENSION);
        for kind in kinds {
            writer.bit(self.propulsion.contains(kind));
        }
        for _ in self.propulsion & kinds {
            writer.bit(true);
        }
    }
}
