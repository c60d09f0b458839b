//! The first configuration (GOST 33465 6.7.2.9).

use super::*;

/// A unit from the factory whose Additional Functions button has just been pressed.
fn new_unit(factory: &[&str], assigns: Option<u32>) -> Rig {
    let mut rig = Rig::switched_off(Settings::default(), factory);
    rig.platform.assigns = assigns;
    rig.restart();
    rig.wait(HOUR);
    assert!(!rig.radio && rig.platform.attempts.is_empty());
    for level in [false, true, false] {
        rig.input(InputLine::Service, level);
    }
    rig
}

/// What the log says of the end.
fn outcomes(rig: &Rig) -> Vec<&str> {
    let lines = rig
        .log
        .iter()
        .filter_map(|line| line.strip_prefix("configuration: "));
    lines.filter(|detail| *detail != "begun").collect()
}

fn presented(rig: &Rig) -> Vec<u32> {
    let identities = rig.platform.identities();
    identities
        .iter()
        .map(|identity| identity.terminal_id)
        .collect()
}

#[test]
fn a_new_unit_is_configured_by_three_sms() {
    let mut rig = new_unit(&[], None);
    assert!(rig.radio);
    for ask in [
        set(key::GPRS_APN, "era"),
        set(key::SERVER_ADDRESS, SERVER),
        set(key::UNIT_ID, int(42)),
    ] {
        assert!(outcomes(&rig).is_empty());
        rig.wait(10);
        assert_eq!(rig.by_sms(ask), Done);
    }
    assert_eq!((outcomes(&rig), rig.mode()), (vec!["succeeded"], Mode::Era));
    assert!(rig.modem.contains(&ModemCommand::Data(Some("era".into()))));
    assert_eq!(rig.platform.attempts, [SERVER]);
    assert_eq!(presented(&rig).last(), Some(&42));
    assert!(!rig.radio && rig.platform.connection.is_none());
}

#[test]
fn a_new_unit_is_configured_by_one_sms_and_never_connects_as_terminal_0() {
    let mut rig = new_unit(&[], None);
    let asks = [
        set(key::GPRS_APN, "era"),
        set(key::SERVER_ADDRESS, SERVER),
        set(key::UNIT_ID, int(42)),
    ];
    let sms = rig.sms(OPERATOR, &asks);
    rig.deliver(&sms);
    assert_eq!(rig.sms_answers(), [(1, Done), (2, Done), (3, Done)]);
    assert_eq!(presented(&rig), [42]);
    assert_eq!((outcomes(&rig), rig.mode()), (vec!["succeeded"], Mode::Era));
}

#[test]
fn terminal_0_is_given_its_identifier_and_presents_it_on_the_same_connection() {
    let rig = new_unit(&["SERVER_ADDRESS=platform.example:4000"], Some(42));
    assert_eq!(
        (presented(&rig), rig.platform.attempts.len()),
        (vec![0, 42], 1)
    );
    assert_eq!(rig.platform.answers(), [(0, Done)]);
    assert_eq!((outcomes(&rig), rig.mode()), (vec!["succeeded"], Mode::Era));
    let first = rig.platform.identities()[0];
    assert_eq!(first.imei.unwrap(), IMEI.as_bytes());
    assert_eq!(first.imsi.unwrap(), format!("0{IMSI}").as_bytes());
}

#[test]
fn terminal_0_may_also_get_its_identifier_by_sms() {
    let mut rig = new_unit(&["SERVER_ADDRESS=platform.example:4000"], None);
    rig.wait(20);
    rig.by_sms(set(key::UNIT_ID, int(42)));
    assert_eq!(
        (presented(&rig), rig.platform.attempts.len()),
        (vec![0, 42], 1)
    );
    assert_eq!((outcomes(&rig), rig.mode()), (vec!["succeeded"], Mode::Era));
}

#[test]
fn a_configuration_that_fails_says_why_and_frees_the_radio() {
    let server = "SERVER_ADDRESS=platform.example:4000";
    for (factory, is_reachable, why) in [
        (&[][..], true, "no SERVER_ADDRESS was given"),
        (
            &[server],
            true,
            "the platform refused authorisation with ID_NFOUND",
        ),
        (&[server], false, "no route to host"),
    ] {
        let mut rig = new_unit(factory, None);
        if !is_reachable {
            rig.cut_link();
        }
        rig.wait(299);
        assert!(outcomes(&rig).is_empty());
        rig.wait(1);
        assert_eq!(outcomes(&rig), [format!("failed: {why}")]);
        assert!(!rig.radio && rig.platform.connection.is_none());
    }
}
