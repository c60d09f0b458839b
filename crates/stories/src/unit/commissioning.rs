//! Provisioning, a configuration that goes missing, and a stranger's SMS.

use eracall_unit::ports::{Code, Provision};
use serde_json::json;

use super::*;

const VIN: &str = "XTA21901234567890";

fn vin(rig: &Rig) -> Option<String> {
    rig.unit.identity().vin
}

fn provision(rig: &mut Rig, provision: Provision) -> Result<(), Refusal> {
    rig.request(Request::Provision(Box::new(provision)))
}

fn vehicle(serial_number: &str) -> Provision {
    Provision {
        configured: true,
        settings: vec![
            setting(&format!("VEHICLE_VIN={VIN}")),
            setting(&format!("UNIT_SERIAL_NUMBER={serial_number}")),
        ],
        code: Some(Code::Plain("sesame".into())),
        ..Provision::default()
    }
}

fn configure(rig: &mut Rig, platform: serde_json::Value) {
    rig.setup.platform = serde_json::from_value(platform).unwrap();
    rig.restart();
}

/// The answers to a guarded command with no code and with this one.
fn guarded(rig: &mut Rig, code: &'static str) -> [Answer; 2] {
    let ask = ask::set(key::ECALL_AUTO_DIAL_ATTEMPTS, ask::int(3));
    [rig.send_sms(ask.clone()), rig.send_sms(ask.with_code(code))]
}

const NEEDS_IT: [Answer; 2] = [Answer::Illegal, Answer::Done];

#[test]
fn a_configuration_that_no_longer_mentions_the_vehicle_does_not_disarm_it() {
    let mut rig = Rig::new(&[&format!("VEHICLE_VIN={VIN}"), "ECALL_DIAL_DURATION=9"]);
    configure(
        &mut rig,
        json!({ "authorisation_code": "sesame", "restrict_sms": true }),
    );
    assert!(!rig.summary().warnings.contains(&"commissioning"));

    rig.setup.factory.clear();
    for _ in 0..2 {
        configure(&mut rig, json!({}));
        assert_eq!((rig.mode(), vin(&rig).as_deref()), (Mode::Era, Some(VIN)));
        assert_eq!(guarded(&mut rig, "sesame"), NEEDS_IT);
        assert_eq!(rig.send_sms(ask::set(key::FLEET_ON, [1])), Answer::Illegal);
    }
    let names = "unit.configured, UNIT_ID, VEHICLE_VIN, platform.authorisation_code, platform.restrict_sms;";
    assert_eq!(rig.logged(names), 2);
    assert_eq!(
        rig.unit
            .parameters()
            .get(key::ECALL_DIAL_DURATION)
            .as_secs(),
        5 * MINUTE
    );

    // What the configuration does say still counts.
    rig.setup.factory = vec![setting("VEHICLE_VIN=ERACALL0000000002")];
    configure(&mut rig, json!({ "authorisation_code": "new" }));
    rig.setup.factory.clear();
    configure(&mut rig, json!({}));
    assert_eq!(vin(&rig).as_deref(), Some("ERACALL0000000002"));
    assert_eq!(guarded(&mut rig, "new"), NEEDS_IT);
}

#[test]
fn a_run_on_a_broken_configuration_or_without_its_disk_changes_nothing_that_is_remembered() {
    let mut rig = Rig::passive(&[]);
    (rig.setup.settings.configured, rig.setup.is_provisional) = (true, true);
    rig.restart();
    (rig.setup.settings.configured, rig.setup.is_provisional) = (false, false);
    rig.restart();
    assert_eq!(rig.mode(), Mode::Passive);

    let mut rig = Rig::new(&[&format!("VEHICLE_VIN={VIN}")]);
    (rig.setup.factory, rig.disk.condition) = (vec![setting("UNIT_ID=7")], Condition::Gone);
    rig.restart();
    rig.mend_disk();
    rig.restart();
    assert_eq!(vin(&rig).as_deref(), Some(VIN));
}

#[test]
fn provisioning_is_all_or_nothing_and_outlasts_a_reset_of_the_parameters() {
    let mut rig = Rig::passive(&[]);
    rig.disk.condition = Condition::Full;
    let refusal = Refusal::NotStored(disk::FULL.into());
    assert_eq!(provision(&mut rig, vehicle("1")), Err(refusal));
    rig.mend_disk();
    assert_eq!(rig.unit.export(), Rig::passive(&[]).unit.export());

    provision(&mut rig, vehicle("1")).unwrap();
    let reset = ask::execute(ask::CONFIG_RESET, &[]).with_code("sesame");
    assert_eq!(rig.send_sms(reset), Answer::Done);
    for _ in 0..2 {
        assert_eq!((rig.mode(), vin(&rig).as_deref()), (Mode::Era, Some(VIN)));
        assert_eq!(rig.unit.identity().serial_number.as_deref(), Some("1"));
        assert_eq!(guarded(&mut rig, "sesame"), NEEDS_IT);
        rig.restart();
    }
    let documents = rig.disk.select::<String>("SELECT json FROM documents");
    assert!(!documents.concat().contains("sesame"));
}

#[test]
fn a_replacement_takes_the_vehicle_and_the_code_and_keeps_its_serial_number() {
    let (mut old, mut new) = (Rig::passive(&[]), Rig::passive(&["UNIT_SERIAL_NUMBER=2"]));
    provision(&mut old, vehicle("1")).unwrap();
    let change = ask::execute(ask::SET_AUTH_CODE, b"platform's").with_code("sesame");
    assert_eq!(old.send_sms(change), Answer::Done);
    provision(&mut new, old.unit.export()).unwrap();
    assert_eq!((new.mode(), vin(&new).as_deref()), (Mode::Era, Some(VIN)));
    assert_eq!(new.unit.identity().serial_number.as_deref(), Some("2"));
    assert_eq!(guarded(&mut new, "platform's"), NEEDS_IT);

    // Provisioning is also how a lost code is replaced.
    provision(&mut old, vehicle("1")).unwrap();
    assert_eq!(guarded(&mut old, "sesame"), NEEDS_IT);
}

#[test]
fn with_restricted_sms_a_stranger_can_only_ask_for_the_emergency_call() {
    for code in [None, Some("sesame")] {
        let mut rig = Rig::new(&[SERVER, TEST_NUMBER]);
        configure(&mut rig, json!({ "restrict_sms": true }));
        if let Some(code) = code {
            configure(
                &mut rig,
                json!({ "restrict_sms": true, "authorisation_code": code }),
            );
        }
        let before = rig.unit.export();
        for ask in [
            ask::set(key::ECALL_ON, [0]),
            ask::set(key::ECALL_SMS_FALLBACK_NUMBER, "+79000000666"),
            ask::set(key::SERVER_ADDRESS, "other.example:1"),
            ask::set(key::FLEET_ON, [1]),
            ask::query(key::VEHICLE_VIN),
            ask::execute(ask::SET_AUTH_CODE, b"mine"),
            ask::execute(ask::GET_POS_DATA, &[]),
            ask::execute(ask::TEST_MODE, &[1]),
        ] {
            assert_eq!(rig.send_sms(ask.clone()), Answer::Illegal);
            assert_eq!(rig.send_sms(ask.with_code("guess")), Answer::Illegal);
        }
        assert_eq!(rig.unit.export(), before);
        rig.send_sms(ask::execute(ask::ECALL_REQ, &[0]));
        assert_eq!(rig.calls(), [Manual]);
    }
}

#[test]
fn with_restricted_sms_the_first_configuration_still_works_and_opens_nothing_else() {
    let mut rig = Rig::passive(&[]);
    configure(&mut rig, json!({ "restrict_sms": true }));
    let identifier = ask::set(key::UNIT_ID, ask::int(42));
    assert_eq!(rig.send_sms(identifier.clone()), Answer::Illegal);
    rig.service_button();
    assert_eq!(rig.send_sms(ask::set(key::ECALL_ON, [0])), Answer::Illegal);
    let server = ask::set(key::SERVER_ADDRESS, "platform.example:4000");
    for ask in [identifier, server.clone()] {
        assert_eq!(rig.send_sms(ask), Answer::Done);
    }
    assert_eq!(
        (rig.mode(), rig.send_sms(server)),
        (Mode::Era, Answer::Illegal)
    );
}
