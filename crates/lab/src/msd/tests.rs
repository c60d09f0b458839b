use eracall_msd::{AdditionalData, Location, Msd};
use serde_json::{Value, json};

use super::{encode_line, to_json};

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
