//! The `msd` command, and the JSON form of a message.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, bail, ensure};
use eracall_msd::{
    AdditionalData, CoordinateSystem, CrashSeverity, Direction, EraData, Flag, Flags, Location,
    LocationDelta, Milliarcseconds, Msd, Propulsion, VehicleType, Version,
};
use serde_json::{Map, Value, json};

use crate::input;
use crate::output::Lines;

const STORAGE_KEYS: [(&str, Propulsion); 7] = [
    ("gasoline_tank_present", Propulsion::GASOLINE),
    ("diesel_tank_present", Propulsion::DIESEL),
    ("compressed_natural_gas", Propulsion::COMPRESSED_NATURAL_GAS),
    ("liquid_propane_gas", Propulsion::LIQUID_PROPANE_GAS),
    ("electric_energy_storage", Propulsion::ELECTRIC),
    ("hydrogen_storage", Propulsion::HYDROGEN),
    ("other_storage", Propulsion::OTHER),
];

/// Decodes and encodes the minimum set of data (MSD), versions 1 to 3, with ERA-GLONASS data.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracall-lab msd decode messages.hex
  eracall-lab msd decode messages.hex | jq -c '.fields.test_call = true' | eracall-lab msd encode -")]
pub struct Command {
    #[command(subcommand)]
    conversion: Conversion,
}

#[derive(clap::Subcommand)]
enum Conversion {
    /// Prints a JSON line {"version", "fields"} for each line of hex.
    #[command(after_help = "Example:\n  eracall-lab msd decode messages.hex > messages.jsonl")]
    Decode {
        /// One message a line, or - for standard input.
        file: PathBuf,
    },
    /// Prints a line of hex for each JSON line {"version", "fields"}.
    #[command(after_help = "Example:\n  eracall-lab msd encode messages.jsonl")]
    Encode {
        /// One message a line, or - for standard input.
        file: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self.conversion {
            Conversion::Decode { file } => Lines::about(&file)
                .convert(&input::read_text(&file)?, |line| {
                    to_json(&eracall_text::parse_hex(line)?)
                }),
            Conversion::Encode { file } => {
                Lines::about(&file).convert(&input::read_json_lines(&file)?, encode_line)
            }
        }
    }
}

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

fn era_key(flag: impl Flag) -> String {
    format!("era_{}", flag.name())
}

/// Other keys beside `version` and `fields` are the user's notes.
fn encode_line(line: &str) -> Result<String> {
    let json: Value = serde_json::from_str(line).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        anyhow!("column {}: not JSON: {cause}", error.column())
    })?;
    let values = json["fields"]
        .as_object()
        .context(r#"expected {"version": 2, "fields": {...}}"#)?;
    let version = &json["version"];
    let version = (version.as_u64())
        .and_then(|number| Version::try_from(u8::try_from(number).ok()?).ok())
        .with_context(|| format!("version is {version}, but must be 1, 2 or 3"))?;
    let mut fields = Fields {
        values,
        known: Vec::new(),
        missing: Vec::new(),
    };
    let msd = fields.message(version)?;
    fields.check_keys()?;
    Ok(hex::encode(msd.encode()?))
}

/// Reads `fields`, noting the keys asked for, so that a misspelt one is named with its remedy.
struct Fields<'a> {
    values: &'a Map<String, Value>,
    known: Vec<String>,
    missing: Vec<String>,
}

/// What a field can hold.
trait FieldValue: Default + serde::de::DeserializeOwned {
    const EXPECTED: &str;
}

macro_rules! field_values {
    ($($type:ty: $expected:literal,)*) => {
        $(impl FieldValue for $type { const EXPECTED: &str = $expected; })*
    };
}

field_values! {
    bool: "true or false",
    u8: "a whole number that fits a byte",
    u16: "a whole number from 0 to 2047",
    i16: "a whole number from -512 to 511",
    u32: "a whole number from 0 to 4294967295",
    i32: "a whole number of milliarcseconds, or 2147483647 for unknown",
    String: "a string",
}

impl Fields<'_> {
    fn optional<T: FieldValue>(&mut self, key: &str) -> Result<Option<T>> {
        self.known.push(key.into());
        let value = self.values.get(key).unwrap_or(&Value::Null);
        serde_json::from_value(value.clone())
            .map_err(|_| anyhow!("{key} is {value}, but must be {}", T::EXPECTED))
    }

    /// A missing key is reported later, as it may be among the misspelt ones.
    fn required<T: FieldValue>(&mut self, key: &str) -> Result<Option<T>> {
        let value = self.optional(key)?;
        if value.is_none() {
            self.missing.push(key.into());
        }
        Ok(value)
    }

    fn value<T: FieldValue>(&mut self, key: &str) -> Result<T> {
        Ok(self.required(key)?.unwrap_or_default())
    }

    fn check_keys(&self) -> Result<()> {
        if let Some(key) = self.values.keys().find(|key| !self.known.contains(key)) {
            match eracall_text::closest(key, self.known.iter().map(String::as_str)) {
                Some(known) => bail!("unknown field {key:?}; did you mean {known:?}?"),
                None => bail!("unknown field {key:?}"),
            }
        }
        let missing = self.missing.join(", ");
        ensure!(missing.is_empty(), "no value for {missing}");
        Ok(())
    }

    fn message(&mut self, version: Version) -> Result<Msd> {
        let mut propulsion = Propulsion::empty();
        for (key, kind) in STORAGE_KEYS {
            propulsion.set(kind, self.optional(key)?.unwrap_or(false));
        }
        let vehicle_type = self.required::<u8>("vehicle_type")?.map(TryInto::try_into);
        let vin = self.required::<String>("vin")?.map(|vin| vin.parse());
        Ok(Msd {
            version,
            message_identifier: self.value("message_identifier")?,
            automatic_activation: self.value("automatic_activation")?,
            test_call: self.value("test_call")?,
            position_can_be_trusted: self.value("position_can_be_trusted")?,
            vehicle_type: vehicle_type.transpose().context("vehicle_type")?,
            vin: vin.transpose().context("vin")?.unwrap_or_default(),
            propulsion,
            timestamp: self.value("timestamp")?,
            location: Location {
                latitude: Milliarcseconds(self.value("latitude_mas")?),
                longitude: Milliarcseconds(self.value("longitude_mas")?),
            },
            direction: Direction(self.value("vehicle_direction")?),
            recent_location_n1: self.delta("n1")?,
            recent_location_n2: self.delta("n2")?,
            number_of_passengers: self.optional("number_of_passengers")?,
            additional_data: self.additional_data(version)?,
        })
    }

    fn delta(&mut self, name: &str) -> Result<Option<LocationDelta>> {
        let [latitude, longitude] = ["latitude", "longitude"].map(|c| format!("{name}_{c}_delta"));
        if let (None::<i16>, None::<i16>) = (self.optional(&latitude)?, self.optional(&longitude)?)
        {
            return Ok(None);
        }
        Ok(Some(LocationDelta {
            latitude: self.value(&latitude)?,
            longitude: self.value(&longitude)?,
        }))
    }

    /// From `additional_data` or from the `era_` fields; where there are both, they must agree.
    fn additional_data(&mut self, version: Version) -> Result<Option<AdditionalData>> {
        let oid = self.optional::<String>("additional_oid")?;
        let arcs = oid.as_deref().map(parse_oid).transpose()?;
        let data = self.optional::<String>("additional_data")?;
        let era = self.era()?;
        let has_era = era != EraData::default();
        let additional = match (arcs, data) {
            (None, None) => return Ok(has_era.then(|| era.to_additional_data(version))),
            (None, Some(_)) => bail!("additional_data needs an additional_oid"),
            (Some(arcs), Some(data)) => {
                let data = eracall_text::parse_hex(&data).context("additional_data")?;
                AdditionalData::new(&arcs, &data)?
            }
            (Some(arcs), None) => [Version::V1, Version::V2]
                .map(|version| era.to_additional_data(version))
                .into_iter()
                .find(|encoded| encoded.oid().arcs().eq(arcs.iter().copied()))
                .context(
                    "additional_oid needs additional_data, unless it is 1.4.1 (WGS-84 only) or 1.4.2",
                )?,
        };
        ensure!(
            !has_era || additional.era() == Some(Ok(era)),
            "the era_ fields differ from additional_data; leave out one or the other"
        );
        Ok(Some(additional))
    }

    fn era(&mut self) -> Result<EraData> {
        let severity = self.optional("era_crash_severity")?.map(|hundredths| {
            CrashSeverity::new(hundredths).with_context(|| {
                format!("era_crash_severity is {hundredths}, but must be 0 to 2047")
            })
        });
        let system = self.optional::<String>("era_coordinate_system")?;
        Ok(EraData {
            crash_severity: severity.transpose()?,
            diagnostics: self.flags()?,
            crash: self.flags()?,
            coordinate_system: match system.map(|name| name.to_lowercase()).as_deref() {
                None | Some("wgs84") => CoordinateSystem::Wgs84,
                Some("pz90") => CoordinateSystem::Pz90,
                Some(other) => bail!("era_coordinate_system is {other:?}, not wgs84 or pz90"),
            },
        })
    }

    fn flags<F: Flag>(&mut self) -> Result<Flags<F>> {
        let mut flags = Flags::default();
        for &flag in F::ALL {
            if let Some(value) = self.optional(&era_key(flag))? {
                flags.set(flag, value);
            }
        }
        Ok(flags)
    }
}

fn parse_oid(dotted: &str) -> Result<Vec<u32>> {
    let arcs: Result<_, _> = dotted.trim().split('.').map(str::parse).collect();
    arcs.map_err(|_| anyhow!("additional_oid is {dotted:?}, but must be numbers such as 1.4.2"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_vector_decodes_and_encodes() {
        let Some(path) = eracall_corpus::find("msd/vectors.jsonl") else {
            return;
        };
        let vectors = std::fs::read_to_string(path).unwrap();
        assert!(vectors.lines().count() >= 30);
        for line in vectors.lines() {
            let mut vector: Value = serde_json::from_str(line).unwrap();
            let id = vector["id"].clone();
            let mut bytes = hex::decode(vector["hex"].as_str().unwrap()).unwrap();
            let expected = json!({ "version": vector["version"], "fields": vector["fields"] });
            assert_eq!(to_json(&bytes).unwrap(), expected, "{id}");
            bytes.resize(eracall_msd::MAX_LENGTH, 0);
            assert_eq!(to_json(&bytes).unwrap(), expected, "{id}, filled");

            let canonical = vector
                .get("canonical_hex")
                .unwrap_or(&vector["hex"])
                .clone();
            assert_eq!(json!(encode_line(line).ok()), canonical, "{id}");
            let fields = vector["fields"].as_object_mut().unwrap();
            if fields.keys().any(|key| key.starts_with("era_")) {
                fields.remove("additional_data");
                let from_era_fields = encode_line(&vector.to_string()).unwrap();
                assert_eq!(json!(from_era_fields), canonical, "{id}, ERA fields");
            }
        }
    }

    #[test]
    fn a_bad_field_is_named_with_its_cause() {
        let sound = to_json(&Msd::default().encode().unwrap()).unwrap();
        for (change, expected) in [
            (json!({"vehicle_type": 24}), "is 24, but must be 1 to 23"),
            (json!({"vehicle_type": 14}), "needs format version 3"),
            (json!({"test_call": "no"}), r#"test_call is "no", but"#),
            (json!({"timestamp": null}), "no value for timestamp"),
            (json!({"timestmap": 1}), r#"did you mean "timestamp"?"#),
            (json!({"latitude_mas": 324_000_001}), "the latitude is"),
            (json!({"vehicle_direction": 180}), "must be 0 to 179"),
            (json!({"n1_latitude_delta": 1}), "for n1_longitude_delta"),
            (json!({"era_crash_severity": 2048}), "must be 0 to 2047"),
            (json!({"additional_oid": "1..2"}), "such as 1.4.2"),
            (
                json!({"additional_oid": "1.4.1", "additional_data": "00", "era_crash_rear": true}),
                "differ from additional_data",
            ),
            (
                json!({"additional_oid": "9", "additional_data": "00".repeat(110)}),
                "longer than 140 bytes",
            ),
        ] {
            let mut json = sound.clone();
            for (key, value) in change.as_object().unwrap() {
                json["fields"][key] = value.clone();
            }
            let message = format!("{:#}", encode_line(&json.to_string()).unwrap_err());
            assert!(message.contains(expected), "{change}: {message}");
        }
    }

    #[test]
    fn broken_era_data_do_not_hide_the_position() {
        let msd = Msd {
            location: Location::from_degrees(1.0, 2.0),
            additional_data: AdditionalData::new(&[1, 4, 2], &[0x40]).ok(),
            ..Msd::default()
        };
        let json = to_json(&msd.encode().unwrap()).unwrap();
        assert_eq!(json["fields"]["latitude_mas"], 3_600_000);
        assert!(json["warning"].to_string().contains("crash severity"));
    }
}
