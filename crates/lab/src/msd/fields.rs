//! A message from JSON, as people edit it.

use anyhow::{Context, Result, anyhow, bail, ensure};
use eracall_msd::{
    AdditionalData, CoordinateSystem, CrashSeverity, Direction, EraData, Flag, Flags, Location,
    LocationDelta, Milliarcseconds, Msd, Propulsion, Version,
};
use serde_json::{Map, Value};

use super::describe::{STORAGE_KEYS, era_key};

/// Other keys beside `version` and `fields` are the user's notes.
pub fn encode_line(line: &str) -> Result<String> {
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
