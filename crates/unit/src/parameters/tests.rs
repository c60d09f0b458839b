use std::time::Duration;

use super::table::{OTHER_SPELLINGS, TYPES};
use super::*;

fn set(name: &str, text: &str) -> Change {
    Change::set(Setting::parse(name, text).unwrap()).unwrap()
}

fn refusal(name: &str, text: &str) -> String {
    Setting::parse(name, text).unwrap_err().to_string()
}

#[test]
fn every_row_is_found_by_its_name_and_its_code() {
    for parameter in Parameter::all() {
        assert_eq!(Parameter::by_code(parameter.code), Some(parameter));
        let typed = format!("egts_{}", parameter.name.to_lowercase());
        assert_eq!(Parameter::by_name(&typed), Ok(parameter));
    }
    for (other, name) in OTHER_SPELLINGS {
        assert_eq!(Parameter::by_name(other).unwrap().name, *name);
    }
    assert_eq!(Parameter::by_name("sos-button-time").unwrap().code, 0x0213);
    assert!(Parameter::by_name("ON").is_err());
}

#[test]
fn every_key_is_read_as_a_type_that_suits_its_row() {
    for (parameter, read_as) in Parameter::all().iter().zip(TYPES) {
        let read_as = read_as.replace(' ', "");
        let suits = match (&parameter.kind, read_as.as_str()) {
            (Kind::Integer(_, _, unit), "Duration") => !unit.duration().is_zero(),
            (Kind::Integer(_, most, _), "u8") => *most <= 255,
            (Kind::OneOf(values, _), "u8") => values.iter().all(|value| *value <= 255),
            (Kind::Integer(..) | Kind::OneOf(..), "u32")
            | (Kind::Boolean, "bool")
            | (Kind::Line, "Option<u8>")
            | (Kind::Float(..), "f32")
            | (Kind::Speeds, "[u32;4]")
            | (Kind::Text | Kind::Networks, "String")
            | (Kind::Apn | Kind::SimPin | Kind::Imei, "Option<String>")
            | (Kind::Address, "Option<ServerAddress>")
            | (Kind::Number, "PhoneNumber")
            | (Kind::TestNumber, "Option<PhoneNumber>")
            | (Kind::Vin, "Option<super::Vin>") => true,
            _ => false,
        };
        assert!(suits, "{} is read as {read_as}", parameter.name);
    }
}

#[test]
fn every_default_survives_text_and_the_wire() {
    let parameters = Parameters::default();
    for parameter in Parameter::all() {
        let setting = parameters.setting(parameter);
        assert_eq!(setting.text(), parameter.default);
        assert_eq!(parameter.decode(&setting.encode()).as_ref(), Ok(setting));
    }
}

#[test]
fn a_stored_value_hides_the_factory_value_which_hides_the_default() {
    let minutes = |parameters: &Parameters| parameters.get(ECALL_DIAL_DURATION).as_secs() / 60;
    assert_eq!(minutes(&Parameters::default()), 5);
    let mut parameters = Parameters::new(Setting::parse("ECALL_DIAL_DURATION", "7"));
    let row = ECALL_DIAL_DURATION.parameter();
    for undo in [Change::remove(row).unwrap(), Change::ResetAll] {
        parameters.apply(&set("ECALL_DIAL_DURATION", "9"));
        assert_eq!(
            (minutes(&parameters), parameters.origin(row)),
            (9, Origin::Stored)
        );
        parameters.apply(&undo);
        assert_eq!(
            (minutes(&parameters), parameters.origin(row)),
            (7, Origin::Factory)
        );
    }
}

#[test]
fn values_are_read_with_their_units() {
    let parameters = Parameters::default();
    assert_eq!(
        parameters.get(ECALL_SOS_BUTTON_TIME),
        Duration::from_millis(200)
    );
    assert_eq!(
        parameters.get(TRACK_RECORD_RESOLUTION),
        Duration::from_secs(1)
    );
    assert_eq!(
        parameters.get(ECALL_NAD_DEREGISTRATION_TIMER).as_secs(),
        8 * 3600
    );
    assert_eq!(parameters.get(ASI15_TRESHOLD), 1.8);
    assert_eq!(parameters.get(SIM_PIN), None);
    assert_eq!(parameters.get(GARAGE_MODE_PIN), None);
}

#[test]
fn values_are_taken_as_people_type_them() {
    for (name, typed, stored) in [
        ("ECALL_ON", " FALSE ", "false"),
        ("FLEET_ON", "1", "true"),
        ("ASI15_TRESHOLD", "2,5", "2.5"),
        ("FLEET_SR_MASK", "0x1F", "31"),
        ("GARAGE_MODE_PIN", "NONE", "0"),
        ("VEHICLE_VIN", "xta210990y2765432", "XTA210990Y2765432"),
        ("FLEET_MAX_SPEED_THRESHOLD", "[90, 110]", "90,110,0,0"),
        ("GPRS_WHITE_LIST", "25001, 25002", "25001,25002"),
        ("SERVER_ADDRESS", "[::1]:5000", "[::1]:5000"),
        ("SIM_PIN", "0000", "0000"),
    ] {
        assert_eq!(Setting::parse(name, typed).unwrap().text(), stored);
    }
}

#[test]
fn nothing_that_could_stop_a_call_or_reach_an_at_command_is_taken() {
    for (name, text) in [
        ("ECALL_AUTO_DIAL_ATTEMPTS", "0"),
        ("ECALL_MANUAL_DIAL_ATTEMPTS", "-1"),
        ("ECALL_DIAL_DURATION", "0"),
        ("ECALL_CCFT", "0"),
        ("ECALL_SOS_BUTTON_TIME", "200000"),
        ("ASI15_TRESHOLD", "18"),
        ("ASI15_TRESHOLD", "NaN"),
        ("ECALL_SMS_FALLBACK_NUMBER", ""),
        ("ECALL_TEST_NUMBER", "112"),
        ("ECALL_TEST_NUMBER", "1;+CFUN=0"),
        ("GPRS_APN", "a\",\"b"),
        ("GPRS_APN", "a\rb"),
        ("SERVER_ADDRESS", "example.org"),
        ("SERVER_ADDRESS", "127.0.0.256:1"),
        ("SERVER_ADDRESS", "example.org:0"),
        ("FLEET_MAX_SPEED_THRESHOLD", "1,2,3,4,5"),
    ] {
        assert!(Setting::parse(name, text).is_err(), "{name} = {text:?}");
    }
}

#[test]
fn refusals_say_what_would_be_taken() {
    assert_eq!(
        refusal("ecall_dial_duration", "0"),
        "ECALL_DIAL_DURATION cannot be \"0\": use 1 to 120 (min)"
    );
    assert_eq!(
        refusal("VEHICLE_VNI", ""),
        "there is no parameter \"VEHICLE_VNI\"; did you mean VEHICLE_VIN?"
    );
    let imei = Setting::parse("UNIT_IMEI", "123456789012345").unwrap();
    assert_eq!(
        Change::set(imei),
        Err(ParameterError::ReadOnly("UNIT_IMEI"))
    );
}

#[test]
fn a_value_of_the_wrong_length_is_refused() {
    let no_automatic_calls = ECALL_NO_AUTOMATIC_TRIGGERING.parameter();
    for data in [&[][..], &[2], &[1, 0, 0, 0], &[1, 0, 0, 0, 0, 0, 0, 0]] {
        assert!(no_automatic_calls.decode(data).is_err(), "{data:?}");
    }
    assert!(ECALL_DIAL_DURATION.parameter().decode(&[10]).is_err());
    assert!(
        FLEET_MAX_SPEED_THRESHOLD
            .parameter()
            .decode(&[0; 5])
            .is_err()
    );
    let apn = GPRS_APN.parameter().decode(b"internet\0").unwrap();
    assert_eq!(apn.text(), "internet");
}

#[test]
fn the_pin_keeps_its_zeros_and_is_never_shown() {
    let pin = SIM_PIN.parameter().decode(&[42, 0, 0, 0]).unwrap();
    assert_eq!(pin.text(), "0042");
    let change = Change::set(pin).unwrap();
    assert_eq!(change.to_string(), "SIM_PIN = (hidden)");
    assert!(!format!("{change:?}").contains("42"));
    assert!(!refusal("SIM_PIN", "731").contains("731"));
}

#[test]
fn the_reference_page_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/parameters.md");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, reference::page()).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == reference::page(),
        "docs/parameters.md is stale: run UPDATE_DOCS=1 cargo test -p eracall-unit reference"
    );
}
