//! Parameters as the platform queries, sets, adds and removes them.

use eracall_egts::wire::{Action, Charset};

use super::*;
use eracall_unit::parameters::{Access, Origin};

/// A valid value that is not the one in force.
fn another_value(rig: &Rig, parameter: &'static Parameter) -> Vec<u8> {
    let texts = [
        "0",
        "1",
        "2",
        "9600",
        "10",
        "1234",
        "25001",
        "XTA210990Y2765432",
        "other.example:1",
    ];
    let in_force = rig.unit.parameters().setting(parameter);
    let mut valid = texts.iter().filter_map(|text| parameter.parse(text).ok());
    valid
        .find(|setting| setting != in_force)
        .expect(parameter.name)
        .encode()
}

#[test]
fn every_parameter_can_be_queried_set_and_removed() {
    for parameter in Parameter::all() {
        if matches!(parameter.access, Access::ReadOnly | Access::Secret) {
            continue;
        }
        let (mut rig, name) = (Rig::silent(), parameter.name);
        let query = ask(Action::QUERY, parameter.code, []);
        let old = rig.unit.parameters().setting(parameter).encode();
        let new = another_value(&rig, parameter);
        assert_eq!(rig.by_sms(query.clone()), Value(old.clone()), "{name}");
        assert_eq!(
            rig.by_sms(ask(Action::SET, parameter.code, &new)),
            Done,
            "{name}"
        );
        assert_eq!(rig.by_sms(query.clone()), Value(new), "{name}");
        assert_eq!(rig.by_sms(remove(parameter)), Done, "{name}");
        assert_eq!(rig.by_sms(query), Value(old), "{name}");
    }
}

#[test]
fn no_parameter_takes_a_value_of_another_type_or_length() {
    let mut rig = Rig::tracked(&[]);
    let before = rig.unit.parameters().clone();
    for parameter in Parameter::all()
        .iter()
        .filter(|row| row.access != Access::ReadOnly)
    {
        let wrong: &[&[u8]] = match parameter.wire_type() {
            "BOOLEAN" => &[&[], &[2], &[1, 0, 0, 0]],
            "STRING" | "ARRAY OF STRING" => &[b"1\";+CFUN=0\r", &[0xFF], &[b'1'; 400]],
            _ => &[&[], &[1], &[1, 0, 0, 0, 0]],
        };
        for data in wrong {
            let answer = rig.by_tcp(ask(Action::SET, parameter.code, data));
            assert_eq!(answer, Failed, "{} {data:?}", parameter.name);
            rig.platform.records.clear();
        }
    }
    assert_eq!(*rig.unit.parameters(), before);
}

#[test]
fn a_value_out_of_range_is_refused_and_the_log_says_what_would_do() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(
        rig.by_tcp(set(key::ECALL_AUTO_DIAL_ATTEMPTS, int(0))),
        Failed
    );
    rig.assert_logged(
        "command_refused: set ECALL_AUTO_DIAL_ATTEMPTS by TCP: \
         ECALL_AUTO_DIAL_ATTEMPTS cannot be \"0\": use 1 to 255",
    );
}

#[test]
fn what_the_maker_set_can_be_read_but_not_changed() {
    let mut rig = Rig::tracked(&["UNIT_SERIAL_NUMBER=A-17"]);
    assert_eq!(
        rig.by_tcp(query(key::UNIT_SERIAL_NUMBER)),
        Value(b"A-17".into())
    );
    for parameter in Parameter::all()
        .iter()
        .filter(|row| row.access == Access::ReadOnly)
    {
        let same = rig.unit.parameters().setting(parameter).encode();
        for action in [Action::SET, Action::ADD, Action::REMOVE] {
            assert_eq!(rig.by_tcp(ask(action, parameter.code, &same)), Illegal);
        }
    }
}

#[test]
fn the_pin_can_be_set_but_is_neither_read_back_nor_logged() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(rig.by_tcp(set(key::SIM_PIN, int(4711))), Done);
    assert_eq!(
        rig.unit.parameters().get(key::SIM_PIN).as_deref(),
        Some("4711")
    );
    assert_eq!(rig.by_tcp(query(key::SIM_PIN)), Illegal);
    rig.assert_logged("parameter: SIM_PIN = (hidden) by TCP");
    assert_eq!(rig.logged("4711"), 0);
}

#[test]
fn a_value_is_on_disk_before_it_is_confirmed_and_the_next_command_sees_it() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Hung;
    rig.send(record(
        1,
        &[set(key::UNIT_MIC_LEVEL, int(3)), query(key::UNIT_MIC_LEVEL)],
    ));
    rig.wait(10);
    assert_eq!(rig.platform.answers(), []);
    rig.mend_disk();
    assert_eq!(
        rig.platform.answers(),
        [(1, Done), (2, Value(int(3).into()))]
    );
    rig.assert_logged("parameter: UNIT_MIC_LEVEL = 3 by TCP");
}

#[test]
fn a_value_that_cannot_be_saved_is_refused() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Full;
    assert_eq!(rig.by_tcp(set(key::UNIT_MIC_LEVEL, int(3))), Failed);
    rig.assert_logged(&format!(
        "command_refused: set UNIT_MIC_LEVEL by TCP: {}",
        disk::FULL
    ));
}

#[test]
fn text_may_come_in_ucs2() {
    let mut rig = Rig::silent();
    let wide = set(key::GPRS_APN, Charset::UCS2.encode("internet").unwrap());
    assert_eq!(
        rig.by_sms(Ask {
            charset: Some(Charset::UCS2),
            ..wide
        }),
        Done
    );
    assert_eq!(rig.by_sms(query(key::GPRS_APN)), Value(b"internet".into()));
}

#[test]
fn the_platform_can_add_a_parameter_of_its_own() {
    const OWN: u16 = 0x7001;
    let mut rig = Rig::tracked(&[]);
    assert_eq!(rig.by_tcp(ask(Action::SET, OWN, "ab")), Illegal);
    assert_eq!(
        rig.by_tcp(Ask {
            size: 2,
            ..ask(Action::ADD, OWN, "ab")
        }),
        Done
    );
    assert_eq!(rig.by_tcp(ask(Action::SET, OWN, "abcd")), Done);
    assert_eq!(rig.by_tcp(ask(Action::SET, OWN, "abcde")), Failed);
    rig.restart();
    assert_eq!(
        rig.by_tcp(ask(Action::QUERY, OWN, [])),
        Value(b"abcd".into())
    );
    assert_eq!(rig.by_tcp(ask(Action::REMOVE, OWN, [])), Done);
    assert_eq!(rig.by_tcp(ask(Action::QUERY, OWN, [])), Illegal);
}

#[test]
fn a_reset_goes_back_to_the_factory_values_and_keeps_the_code() {
    let mut rig = Rig::tracked(&["UNIT_MIC_LEVEL=5"]);
    rig.by_tcp(set(key::UNIT_MIC_LEVEL, int(3)));
    rig.by_tcp(ask(Action::ADD, 0x7001, [1]));
    rig.by_tcp(execute(SET_AUTH_CODE, b"sesame"));
    assert_eq!(
        rig.by_tcp(execute(CONFIG_RESET, &[]).with_code("sesame")),
        Done
    );
    rig.restart();
    assert_eq!(rig.by_tcp(query(key::UNIT_MIC_LEVEL)), Value(int(5).into()));
    assert_eq!(
        rig.unit
            .parameters()
            .origin(key::UNIT_MIC_LEVEL.parameter()),
        Origin::Factory
    );
    assert_eq!(rig.by_tcp(ask(Action::QUERY, 0x7001, [])), Illegal);
    assert!(rig.status().authorisation_code_set);
}

/// A row of their tables is the name, the code, the type and the default, with tabs between.
#[test]
fn the_table_has_the_codes_types_and_defaults_that_the_standards_print() {
    let mut rows = 0;
    for file in ["gost-33465-2015.en.txt", "mintrans-order-285.ru.txt"] {
        let Some(path) = eracall_corpus::find(&format!("standards/{file}")) else {
            return;
        };
        let text = std::fs::read_to_string(path).unwrap();
        // Order 285 goes on with an early draft of table 47.
        let text = text.split("Приложение № 8\n").next().unwrap();
        for line in text.lines() {
            let [name, code, wire_type, default, ..] = line.split('\t').collect::<Vec<_>>()[..]
            else {
                continue;
            };
            let code = code
                .strip_prefix("0x")
                .and_then(|hex| u16::from_str_radix(hex, 16).ok());
            let Some(code @ 0x0200..) = code else {
                continue;
            };
            let parameter = Parameter::by_code(code).expect(name);
            let printed = wire_type.split('/').next().unwrap().replace(' ', "");
            assert_eq!(parameter.wire_type().replace(' ', ""), printed, "{name}");
            if let Ok(default) = parameter.parse(default.trim_matches('"'))
                && parameter != key::FLEET_ON.parameter()
            {
                assert_eq!(default.text(), parameter.default_text(), "{name}");
            }
            rows += 1;
        }
    }
    assert_eq!(rows, 80);
}
