//! A message as JSON.

use anyhow::Result;
use eracall_msd::{CoordinateSystem, EraData, Flag, Msd, Propulsion, VehicleType, Version};
use serde_json::{Value, json};

pub const STORAGE_KEYS: [(&str, Propulsion); 7] = [
    ("gasoline_tank_present", Propulsion::GASOLINE),
    ("diesel_tank_present", Propulsion::DIESEL),
    ("compressed_natural_gas", Propulsion::COMPRESSED_NATURAL_GAS),
    ("liquid_propane_gas", Propulsion::LIQUID_PROPANE_GAS),
    ("electric_energy_storage", Propulsion::ELECTRIC),
    ("hydrogen_storage", Propulsion::HYDROGEN),
    ("other_storage", Propulsion::OTHER),
];

/// `{"version", "fields"}` for the message that `bytes` start with.
///
/// Broken ERA data do not hide the rest of the message: they add a `"warning"`.
pub fn to_json(bytes: &[u8]) -> Result<Value> {
    let msd = Msd::decode(bytes)?;
    let mut json = json!({ "version": msd.version.number(), "fields": basic_fields(&msd) });
    if let Some(additional) = &msd.additional_data {
        json["fields"]["additional_oid"] = additional.oid().to_string().into();
        json["fields"]["additional_data"] = hex::encode(additional.data()).into();
        match additional.era() {
            Some(Ok(era)) => add_era_fields(&mut json["fields"], &era),
            Some(Err(error)) => json["warning"] = format!("broken ERA data: {error}").into(),
            None => {}
        }
    }
    Ok(json)
}

fn basic_fields(msd: &Msd) -> Value {
    let mut fields = json!({
        "message_identifier": msd.message_identifier,
        "automatic_activation": msd.automatic_activation,
        "test_call": msd.test_call,
        "position_can_be_trusted": msd.position_can_be_trusted,
        "vehicle_type": msd.vehicle_type.map(VehicleType::number),
        "vin": msd.vin.as_str(),
    });
    for (key, kind) in STORAGE_KEYS {
        if kind != Propulsion::OTHER || msd.version > Version::V1 {
            fields[key] = msd.propulsion.contains(kind).into();
        }
    }
    fields["timestamp"] = msd.timestamp.into();
    fields["latitude_mas"] = msd.location.latitude.0.into();
    fields["longitude_mas"] = msd.location.longitude.0.into();
    fields["vehicle_direction"] = msd.direction.0.into();
    for (name, delta) in [
        ("n1", msd.recent_location_n1),
        ("n2", msd.recent_location_n2),
    ] {
        if let Some(delta) = delta {
            fields[format!("{name}_latitude_delta")] = delta.latitude.into();
            fields[format!("{name}_longitude_delta")] = delta.longitude.into();
        }
    }
    if let Some(passengers) = msd.number_of_passengers {
        fields["number_of_passengers"] = passengers.into();
    }
    fields
}

fn add_era_fields(fields: &mut Value, era: &EraData) {
    if let Some(severity) = era.crash_severity {
        fields["era_crash_severity"] = severity.hundredths().into();
    }
    for (flag, value) in era.diagnostics.iter() {
        fields[era_key(flag)] = value.into();
    }
    for (flag, value) in era.crash.iter() {
        fields[era_key(flag)] = value.into();
    }
    if era.coordinate_system == CoordinateSystem::Pz90 {
        fields["era_coordinate_system"] = "pz90".into();
    }
}

pub fn era_key(flag: impl Flag) -> String {
    format!("era_{}", flag.name())
}
