//! Who may command.

use super::*;

fn guarded_by(code: &str) -> Settings {
    serde_json::from_value(serde_json::json!({ "authorisation_code": code })).unwrap()
}

fn locked() -> Rig {
    Rig::tracked_with(guarded_by("sesame"), &[TEST_NUMBER])
}

fn switch_off() -> Ask {
    set(key::ECALL_ON, [0])
}

#[test]
fn without_a_code_any_code_or_none_will_do() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(rig.by_tcp(switch_off()), Done);
    assert_eq!(
        rig.by_tcp(execute(CONFIG_RESET, &[]).with_code("any")),
        Done
    );
}

#[test]
fn whatever_can_switch_off_or_redirect_a_call_needs_the_code() {
    for ask in [
        switch_off(),
        set(key::ECALL_NO_AUTOMATIC_TRIGGERING, [1]),
        set(key::ECALL_CRASH_SIGNAL_INTERNAL, [0]),
        set(key::ECALL_CRASH_SIGNAL_EXTERNAL, [0]),
        set(key::ASI15_TRESHOLD, 4f32.to_le_bytes()),
        set(key::ECALL_SOS_BUTTON_TIME, int(5000)),
        set(key::ECALL_AUTO_DIAL_ATTEMPTS, int(1)),
        set(key::ECALL_SMS_FALLBACK_NUMBER, "+79000000666"),
        set(key::IGNITION_OFF_FOLLOW_UP_TIME2, int(0)),
        set(key::GARAGE_MODE_PIN, int(1)),
        set(key::UNIT_MIC_LEVEL, int(0)),
        set(key::SIM_PIN, int(1111)),
        set(key::SERVER_ADDRESS, "other.example:1"),
        set(key::GPRS_APN, "other"),
        set(key::UNIT_ID, int(8)),
        remove(key::ECALL_SMS_FALLBACK_NUMBER.parameter()),
        ask(eracall_egts::wire::Action::ADD, 0x0210, [0]),
        execute(CONFIG_RESET, &[]),
        execute(SET_AUTH_CODE, b"mine"),
        execute(RESTART, &[]),
        execute(TEST_MODE, &[1]),
        execute(TEST_MODE_START_TEST, &[0]),
        execute(ECALL_DEREGISTRATION, &[]),
        execute(ODOM_CLEAR, &[]),
    ] {
        let mut rig = locked();
        let before = rig.unit.parameters().clone();
        assert_eq!(rig.by_tcp(ask.clone()), Illegal, "{:#x}", ask.code);
        assert_eq!(rig.by_sms(ask.clone().with_code("")), Illegal);
        assert_eq!(rig.by_sms(ask.clone().with_code("sesam")), Illegal);
        assert!(*rig.unit.parameters() == before && rig.commands().is_empty());
        assert_eq!((rig.mode(), rig.restart_requests), (Mode::Era, 0));
        assert_eq!(rig.by_sms(ask.with_code("sesame")), Done);
    }
}

#[test]
fn queries_and_open_parameters_need_no_code_but_a_wrong_one_is_refused() {
    let mut rig = locked();
    assert_eq!(rig.by_tcp(query(key::ECALL_ON)), Value(vec![1]));
    assert_eq!(rig.by_tcp(set(key::FLEET_IN_PERIOD, int(5))), Done);
    assert_eq!(rig.by_tcp(query(key::ECALL_ON).with_code("guess")), Illegal);
}

#[test]
fn a_new_code_replaces_the_old_and_is_neither_stored_nor_logged() {
    let mut rig = locked();
    assert_eq!(
        rig.by_tcp(execute(SET_AUTH_CODE, b"swordfish").with_code("sesame")),
        Done
    );
    rig.restart();
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Illegal);
    assert_eq!(rig.by_tcp(switch_off().with_code("swordfish")), Done);
    rig.assert_logged("command: SET_AUTH_CODE by TCP");
    rig.assert_logged("command_refused: set ECALL_ON by TCP: the authorisation code is wrong");

    let settings = serde_json::to_string(&rig.setup.platform).unwrap();
    let seen = format!(
        "{:?} {:?} {settings} {:?}",
        rig.log,
        rig.setup.platform,
        rig.state().to_string()
    );
    let as_numbers = format!("{:?}", b"swordfish").replace(['[', ']', ' '], "");
    for secret in ["sesame", "swordfish", &as_numbers] {
        assert!(!seen.contains(secret), "{seen}");
    }
}

#[test]
fn an_empty_code_takes_away_the_platforms_but_not_the_factorys() {
    let mut rig = Rig::tracked(&[]);
    rig.by_tcp(execute(SET_AUTH_CODE, b"sesame"));
    assert_eq!(rig.by_tcp(switch_off()), Illegal);
    rig.by_tcp(execute(SET_AUTH_CODE, b"").with_code("sesame"));
    assert_eq!(rig.by_tcp(switch_off()), Done);

    let mut rig = locked();
    rig.by_tcp(execute(SET_AUTH_CODE, b"").with_code("sesame"));
    assert_eq!(rig.by_tcp(switch_off()), Illegal);
}

#[test]
fn a_lost_code_is_replaced_by_a_new_one_in_the_configuration_file() {
    let mut rig = locked();
    rig.by_tcp(execute(SET_AUTH_CODE, b"lost").with_code("sesame"));
    rig.setup.platform = guarded_by("workshop");
    rig.restart();
    assert_eq!(rig.by_tcp(switch_off().with_code("lost")), Illegal);
    assert_eq!(rig.by_tcp(switch_off().with_code("workshop")), Done);
}

#[test]
fn a_code_that_cannot_be_saved_leaves_the_old_one() {
    let mut rig = locked();
    rig.disk.condition = Condition::Full;
    assert_eq!(
        rig.by_tcp(execute(SET_AUTH_CODE, b"new").with_code("sesame")),
        Failed
    );
    rig.mend_disk();
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Done);
}

#[test]
fn guessing_is_slowed_down_and_a_restart_does_not_help() {
    let mut rig = locked();
    for _ in 0..5 {
        rig.by_tcp(switch_off().with_code("guess"));
    }
    rig.wait(59);
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Illegal);
    rig.wait(1);
    rig.by_tcp(switch_off().with_code("guess"));
    rig.restart();
    rig.wait(119);
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Illegal);
    rig.wait(1);
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Done);

    rig.by_tcp(switch_off().with_code("slip"));
    assert_eq!(rig.by_tcp(switch_off().with_code("sesame")), Done);
}

#[test]
fn a_guess_a_minute_gets_33_codes_checked_in_a_day() {
    let mut rig = Rig::tracked_with(guarded_by("sesame"), &["FLEET_ON=false"]);
    for _ in 0..24 * 60 {
        rig.by_sms(switch_off().with_code("guess"));
        rig.wait(MINUTE);
    }
    assert_eq!(rig.logged("the authorisation code is wrong"), 33);
}

#[test]
fn guessing_does_not_lock_the_rescuers_out() {
    let mut rig = locked();
    for _ in 0..10 {
        rig.by_sms(switch_off().with_code("guess"));
    }
    assert_eq!(rig.by_sms(execute(ECALL_REQ, &[0])), Done);
    assert_eq!(
        rig.by_sms(execute(ECALL_MSD_REQ, &[]).with_code("stale")),
        Done
    );
}

#[test]
fn only_the_operators_numbers_count_however_they_are_written() {
    let operator_numbers = vec!["89000000001".parse().unwrap()];
    let mut rig = Rig::new(
        Settings {
            operator_numbers,
            ..Settings::default()
        },
        &[],
    );
    for (sender, expected) in [
        ("+79000000001", Done),
        ("79000000001", Done),
        ("+79000000002", Silence),
        ("+19000000001", Silence),
        ("Bank\n", Silence),
    ] {
        let sms = rig.sms(sender, &[execute(ECALL_REQ, &[0])]);
        assert_eq!(rig.deliver(&sms), expected, "{sender}");
        assert!(rig.modem.contains(&ModemCommand::DeleteSms(sms.handle)));
    }
    assert_eq!(rig.commands(), ["ECALL_REQ"; 2]);
    rig.assert_logged(
        "command_refused: SMS from Bank\\n ignored: the sender is not in operator_numbers",
    );
}

#[test]
fn an_error_in_a_secret_does_not_quote_it() {
    for code in [serde_json::json!(314159), serde_json::json!("пароль314159")] {
        let table = serde_json::json!({ "authorisation_code": code });
        let error = serde_json::from_value::<Settings>(table)
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("use 1 to 255") && !error.contains("314159"),
            "{error}"
        );
    }
}
