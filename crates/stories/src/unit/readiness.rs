//! A unit that would not call says so (O9).

use super::*;

const VIN: &str = "VEHICLE_VIN=XTA21901234567890";

fn armed(rig: &Rig) -> (bool, bool) {
    let armed = rig.summary().armed;
    (armed.manual, armed.automatic)
}

fn cause(rig: &Rig, component: &str) -> String {
    let checks = rig.unit.status(rig.now().uptime).checks;
    let check = checks.into_iter().find(|it| it.component == component);
    check.and_then(|it| it.cause).unwrap_or_default()
}

#[test]
fn a_unit_that_is_switched_off_says_so_everywhere() {
    let mut rig = Rig::new(&[]);
    rig.wait(MINUTE);
    assert_eq!(
        (armed(&rig), rig.indication()),
        ((true, true), Indication::Ready)
    );
    rig.set("ECALL_ON=false").unwrap();
    assert_eq!(
        (armed(&rig), rig.indication()),
        ((false, false), Indication::Fault)
    );
    assert_eq!(rig.summary().faults, ["arming"]);
    rig.assert_logged("fault: arming: ECALL_ON is false, so the unit makes no emergency call");
    rig.set("ECALL_ON=true").unwrap();
    assert_eq!(
        (armed(&rig), rig.indication()),
        ((true, true), Indication::Ready)
    );
    rig.assert_logged("recovered: arming");

    let rig = Rig::passive(&[]);
    assert!(armed(&rig) == (false, false) && cause(&rig, "arming").contains("Passive"));
}

#[test]
fn a_unit_with_no_way_to_dial_is_not_armed() {
    let mut rig = Rig::new(&[]);
    rig.wait(MINUTE);
    rig.set_module(false);
    assert_eq!(
        (armed(&rig), rig.indication()),
        ((false, false), Indication::Fault)
    );
    rig.health(Component::Modem, false);
    assert_eq!(rig.logged("no way to dial"), 1);
    // Without ModemManager, its own port will do.
    rig.health(Component::AtPort, true);
    assert_eq!(armed(&rig), (true, true));
}

#[test]
fn automatic_calls_are_armed_only_while_a_crash_would_dial() {
    for switch in [
        "ECALL_NO_AUTOMATIC_TRIGGERING=true",
        "ECALL_CRASH_SIGNAL_INTERNAL=false",
    ] {
        let mut rig = Rig::new(&[switch]);
        assert_eq!((armed(&rig), rig.summary().faults), ((true, false), vec![]));
        assert!(cause(&rig, "automatic_calls").contains(switch.split_once('=').unwrap().0));
        rig.crash();
        assert!(rig.dials.is_empty());
    }

    let mut rig = Rig::new(&["GARAGE_MODE_PIN=3"]);
    rig.input(InputLine::Pin(3), true);
    assert_eq!(armed(&rig), (true, false));
    rig.input(InputLine::Pin(3), false);
    rig.health(Component::Accelerometer, false);
    assert_eq!(armed(&rig), (true, false));
    rig.input(InputLine::Airbag, false);
    assert_eq!(armed(&rig), (true, true));

    rig.health(Component::Accelerometer, true);
    rig.input(InputLine::Ignition, false);
    rig.wait(4 * HOUR - 1);
    assert!(armed(&rig).1 && rig.next_timer() == Some(rig.time + Duration::from_secs(1)));
    rig.wait(1);
    assert_eq!(armed(&rig), (true, false));
}

#[test]
fn what_makes_a_call_poorer_is_a_warning_until_it_is_mended() {
    let mut rig = Rig::new(&[]);
    rig.setup.absent = vec![Component::Microphone, Component::Speaker];
    rig.restart();
    let expected = [
        "microphone",
        "speaker",
        "vin",
        "position",
        "remote_commands",
    ];
    assert_eq!(
        (rig.summary().warnings, rig.summary().faults),
        (expected.into(), vec![])
    );

    (rig.setup.absent, rig.setup.platform.restrict_sms) = (Vec::new(), Some(true));
    rig.restart();
    rig.set(VIN).unwrap();
    rig.drive(1, 0.0);
    assert_eq!(rig.summary().warnings, [""; 0]);
}

#[test]
fn a_reload_that_waits_is_a_warning_and_deregistering_lets_it_through() {
    let mut rig = crashed(&[]);
    rig.call(eracall_unit::Unit::restart_when_idle);
    assert!(rig.summary().warnings.contains(&"reload"));
    assert_eq!(
        rig.request(Request::Deregister),
        Err(Refusal::Busy(Mode::EmergencyCall))
    );
    rig.complete_call();
    assert_eq!(
        rig.unit.permit_factory_reset(),
        Err(Refusal::AwaitingCallBack)
    );
    rig.request(Request::Deregister).unwrap();
    assert_eq!((rig.count(&Action::Restart), rig.radio), (1, false));
    assert_eq!(rig.unit.permit_factory_reset(), Ok(()));
}

#[test]
fn a_test_passes_only_with_a_vin_and_a_position_and_runs_in_passive_mode_too() {
    for (has_vin, has_fix, causes) in [
        (true, true, &[][..]),
        (false, true, &["VEHICLE_VIN is not set"]),
        (true, false, &["there is no position"]),
    ] {
        let mut rig = Rig::passive(&[TEST_NUMBER, if has_vin { VIN } else { "VEHICLE_VIN=" }]);
        rig.drive(has_fix.into(), 0.0);
        rig.request(Request::StartTest { guided: false }).unwrap();
        rig.wait(2);
        assert_eq!((rig.mode(), armed(&rig)), (Mode::Test, (false, false)));
        assert_eq!(rig.request(Request::Sos), Err(Refusal::Passive));
        assert!(rig.answer_and_take_msd().test_call);
        let verdict = rig.summary().last_test.unwrap();
        assert_eq!(
            (verdict.result == "passed", &verdict.causes[..]),
            (causes.is_empty(), causes)
        );
        assert_eq!(rig.mode(), Mode::Passive);
    }
}
