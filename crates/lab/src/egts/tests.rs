use eracall_egts::wire::{Header, Record, Service, Subrecord};
use serde_json::{Value, json};

use super::decode;

/// `actual` has all that `expected` has, and may have more keys.
fn assert_covers(actual: &Value, expected: &Value, place: &str) {
    match (actual, expected) {
        (_, Value::Object(expected)) => {
            for (key, value) in expected {
                assert_covers(&actual[key], value, &format!("{place}.{key}"));
            }
        }
        (Value::Array(actual), Value::Array(expected)) => {
            assert_eq!(actual.len(), expected.len(), "{place}");
            for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
                assert_covers(actual, expected, &format!("{place}[{index}]"));
            }
        }
        (Value::Number(a), Value::Number(b)) if b.is_f64() => {
            let difference = a.as_f64().unwrap() - b.as_f64().unwrap();
            assert!(difference.abs() < 1e-6, "{place}: {a} is not {b}");
        }
        _ => assert_eq!(actual, expected, "{place}"),
    }
}

fn first_subrecord(line: &str) -> Value {
    decode(line).unwrap()["records"][0]["subrecords"][0].take()
}

fn packet_with(service: Service, subrecord_type: u8, data: &str) -> String {
    let data = &eracall_text::parse_hex(data).unwrap();
    let record = Record::from_device(service).with(&Subrecord::Unknown {
        subrecord_type,
        data,
    });
    hex::encode(Header::app_data(1).encode([&record.unwrap()]).unwrap())
}

#[test]
fn packets_of_other_implementations_decode_to_their_values() {
    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return;
    };
    for line in std::fs::read_to_string(path).unwrap().lines() {
        let entry: Value = serde_json::from_str(line).unwrap();
        let decoded = decode(entry["hex"].as_str().unwrap()).unwrap();
        assert_covers(&decoded, &entry["expect"], entry["id"].as_str().unwrap());
    }
}

#[test]
fn a_position_is_shown_in_everyday_units() {
    let data = "3c000000 ffffff7f ffffff3f bb 2bc2 0e 393000 05 0d 1c0000 feff";
    assert_eq!(
        first_subrecord(&packet_with(Service::TELEDATA, 16, data)),
        json!({
            "type": 16, "len": 26, "name": "POS_DATA", "time": "2010-01-01T00:01:00Z",
            "lat": -45.0, "lon": 45.0, "speed_kmh": 55.5, "direction": 270, "altitude_m": -28,
            "valid": true, "three_dimensional": true, "datum": "WGS 84", "from_memory": true,
            "moving": true, "odometer_km": 1234.5, "digital_inputs": 5, "source": "ALARM_BUTTON",
            "source_data": -2,
        })
    );
}

#[test]
fn a_command_names_its_parameter_and_a_message_its_text() {
    let set = packet_with(
        Service::COMMANDS,
        51,
        "50 07000000 00000000 00 0000 02 1f02 03000000",
    );
    let expected =
        json!({ "action": "SET", "code_name": "ECALL_AUTO_DIAL_ATTEMPTS", "value": "3" });
    assert_covers(&first_subrecord(&set), &expected, "set");

    let message = packet_with(Service::COMMANDS, 51, "40 07000000 00000000 01 06 cdc0b0");
    assert_eq!(first_subrecord(&message)["text"], "ЭРА");
}

#[test]
fn bytes_that_no_field_explains_are_shown() {
    assert_eq!(
        first_subrecord(&packet_with(Service::AUTH, 9, "00 abcd"))["extra"],
        "abcd"
    );
    assert_eq!(
        first_subrecord(&packet_with(Service::TELEDATA, 15, "abcd"))["data"],
        "abcd"
    );
}

#[test]
fn an_error_names_the_place_and_the_cause() {
    let message = |line: &str| format!("{:#}", decode(line).unwrap_err());
    assert_eq!(
        message(&packet_with(Service::TELEDATA, 16, "0102")),
        "record 1, subrecord 1: 2 bytes are too few for the fields of a subrecord of type 16"
    );
    let good = packet_with(Service::AUTH, 9, "00");
    assert_eq!(
        message(&good[..good.len() - 2]),
        "the header announces a packet of 24 bytes, but there are 23"
    );
}
