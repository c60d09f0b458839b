use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::reply::*;

fn lines(bytes: &[u8]) -> Vec<String> {
    let mut lines = Lines::default();
    bytes.iter().filter_map(|&byte| lines.push(byte)).collect()
}

#[test]
fn lines_are_cut_at_any_line_end_and_at_the_prompt() {
    let bytes = b"AT\r\r\n\xff\0OK \r\n\n+X: a>b\n\r\n> ";
    assert_eq!(lines(bytes), ["AT", "OK", "+X: a>b", ">"]);
}

#[test]
fn an_endless_line_is_cut_short_and_the_next_is_whole() {
    let lines = lines(&[&[b'x'; 100_000][..], b"\r\nOK\r\n"].concat());
    assert_eq!((lines[0].len(), &*lines[1]), (512, "OK"));
}

#[test]
fn only_voice_calls_are_listed() {
    let call = |line| voice_call(line).map(|it| (it.outgoing, it.stage, it.emergency));
    for (line, expected) in [
        (
            r#"+CLCC: 1,0,2,0,0,"112",129"#,
            Some((true, Stage::Dialling, true)),
        ),
        (
            r#"+CLCC: 1,0,0,0,0,"",128"#,
            Some((true, Stage::Active, true)),
        ),
        ("+CLCC:1,0,3,0,0", Some((true, Stage::Alerting, true))),
        (
            r#"+CLCC: 1,0,1,0,0,"1120",129"#,
            Some((true, Stage::Active, false)),
        ),
        (
            r#"+CLCC: 2,1,4,0,0,"112",129"#,
            Some((false, Stage::Ringing, false)),
        ),
        // A data bearer, a call that is being released, and a line cut short.
        (r#"+CLCC: 1,1,0,1,0,"",128"#, None),
        (r#"+CLCC: 1,0,6,0,0,"112",129"#, None),
        ("+CLCC: 1,0", None),
    ] {
        assert_eq!(call(line), expected, "{line}");
    }
}

#[test]
fn both_kinds_of_ecall_have_to_be_listed() {
    for (list, expected) in [
        ("(0-3)", true),
        ("(0, 2,3),(1)", true),
        ("(0-2),(3)", false),
    ] {
        assert_eq!(lists_ecalls(&format!("+CECALL: {list}")), Some(expected));
    }
}

#[test]
fn the_attempts_are_those_of_the_first_pin() {
    assert_eq!(pin_attempts(r#"+CPINR: "SIM PIN",2,3"#), Some(2));
    assert_eq!(pin_attempts("+CPINR: SIM PIN2,3,3"), None);
}

#[test]
fn the_registration_is_the_second_field_of_the_answer() {
    assert_eq!(
        is_registered(r#"+CGREG: 2,5,"0001","00000001""#),
        Some(true)
    );
    assert_eq!(is_registered("+CEREG: 0,1"), Some(true));
    assert_eq!(is_registered("+CREG: 1,2"), Some(false));
    assert_eq!(is_registered("+CREG: 1"), None);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_bytes_give_printable_lines_and_no_panic(
        prefix in "(\\+CLCC:|\\+CECALL:|\\+CPINR:|\\+CME ERROR:)?[0-9,\" ]{0,16}",
        noise in any::<Vec<u8>>(),
    ) {
        for line in lines(&[prefix.as_bytes(), &noise, b"\r"].concat()) {
            prop_assert!(!line.is_empty() && line.chars().all(|c| matches!(c, ' '..='~')));
            let meanings = [voice_call(&line).is_some(), lists_ecalls(&line).is_some(), pin_attempts(&line).is_some()];
            prop_assert!(kind(&line) == Kind::Text || meanings == [false; 3]);
        }
    }
}
