//! What starts an emergency call, and what does not.

use super::*;

#[test]
fn sos_has_to_be_held_and_works_with_the_ignition_off() {
    let mut rig = Rig::new(&[]);
    rig.input(InputLine::Ignition, false);
    rig.hold(InputLine::Sos, 199);
    rig.wait(24 * HOUR);
    assert_eq!(rig.calls(), []);
    rig.hold(InputLine::Sos, 200);
    assert_eq!(
        (rig.calls(), rig.mode()),
        (vec![Manual], Mode::EmergencyCall)
    );
}

#[test]
fn the_sensor_and_the_airbag_line_each_start_an_automatic_call() {
    let by_airbag = |rig: &mut Rig| rig.input(InputLine::Airbag, true);
    for trigger in [Rig::crash, by_airbag] {
        let mut rig = Rig::new(&[]);
        trigger(&mut rig);
        assert_eq!(rig.dials, [(0, Destination::Emergency(Automatic))]);
    }
}

#[test]
fn the_sensor_is_given_the_threshold() {
    let mut rig = Rig::new(&[]);
    rig.set("ASI15_TRESHOLD=1.2").unwrap();
    let thresholds = rig.actions.iter().filter_map(|action| match action {
        Action::Motion(MotionCommand::Configure(given)) => Some(given.asi15_threshold),
        _ => None,
    });
    assert_eq!(Vec::from_iter(thresholds), [1.8, 1.2]);
}

#[test]
fn each_switch_stops_its_own_triggers_and_no_other() {
    for (switch, expected) in [
        ("ECALL_CRASH_SIGNAL_INTERNAL=false", [false, true, true]),
        ("ECALL_CRASH_SIGNAL_EXTERNAL=false", [true, false, true]),
        ("ECALL_NO_AUTOMATIC_TRIGGERING=true", [false, false, true]),
        ("ECALL_ON=false", [false, false, false]),
    ] {
        let by_airbag = |rig: &mut Rig| rig.input(InputLine::Airbag, true);
        let called = [Rig::crash, by_airbag, Rig::sos].map(|trigger| {
            let mut rig = Rig::new(&[switch]);
            trigger(&mut rig);
            if rig.dials.is_empty() {
                rig.assert_logged(switch.split('=').next().unwrap());
            }
            !rig.dials.is_empty()
        });
        assert_eq!(called, expected, "{switch}");
    }
}

#[test]
fn a_crash_counts_for_four_hours_after_ignition_off() {
    for (parked, calls) in [(4 * HOUR - 1, 1), (4 * HOUR, 0)] {
        let mut rig = Rig::new(&[]);
        rig.input(InputLine::Ignition, false);
        rig.wait(parked);
        rig.crash();
        assert_eq!((rig.dials.len(), rig.records().len()), (calls, calls));
    }
}

#[test]
fn the_airbag_line_counts_only_while_the_ignition_is_on_or_has_just_been_cut() {
    for (parked, calls) in [(4, 1), (5, 0)] {
        let mut rig = Rig::new(&[]);
        rig.input(InputLine::Ignition, false);
        rig.wait(parked);
        rig.input(InputLine::Airbag, true);
        assert_eq!(rig.dials.len(), calls);
    }
}

#[test]
fn a_line_that_stays_active_does_not_call_again_at_each_start() {
    for line in [InputLine::Airbag, InputLine::Sos] {
        let mut rig = Rig::new(&[]);
        rig.input(line, true);
        rig.wait(1);
        rig.complete_call();
        rig.restart();
        rig.input(line, true);
        rig.wait(MINUTE);
        assert_eq!(rig.dials.len(), 1);

        rig.input(line, false);
        rig.restart();
        rig.input(line, true);
        rig.wait(1);
        assert_eq!(
            rig.dials.len(),
            2,
            "it became active while the unit was down"
        );
    }
}

#[test]
fn a_vehicle_of_any_category_calls() {
    let mut rig = Rig::new(&["VEHICLE_TYPE=6"]);
    rig.crash();
    assert_eq!(
        rig.complete_call().vehicle_type,
        Some(eracall_msd::VehicleType::N3)
    );
}

#[test]
fn the_operator_can_start_either_kind_of_call() {
    for (parameter, activation) in [(0, Manual), (1, Automatic)] {
        let mut rig = Rig::new(&[]);
        rig.command(ask::ECALL_REQ, &[parameter]);
        assert_eq!(rig.calls(), [activation]);
        assert_eq!(era(&rig.complete_call()).crash_severity, None);
    }
}

#[test]
fn a_second_trigger_starts_no_second_call() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.sos();
    rig.answer_and_take_msd();
    rig.crash();
    rig.input(InputLine::Airbag, true);
    assert_eq!(rig.request(Request::Sos), Ok(()));
    assert_eq!(
        (rig.calls(), rig.phase()),
        (vec![Automatic], Some(CallPhase::Voice))
    );
}

#[test]
fn a_crash_during_a_manual_call_makes_it_automatic() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.crash();
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::AutomaticCall));
    assert_eq!(rig.records().len(), 1);
    rig.end(Release::Busy);
    rig.wait(30);
    assert_eq!(rig.calls(), [Manual, Automatic, Automatic]);
    let msd = rig.complete_call();
    assert!(msd.automatic_activation && era(&msd).crash_severity.is_some());
}

#[test]
fn no_fault_and_no_state_of_the_disk_stops_the_call() {
    for condition in [Condition::Full, Condition::Hung] {
        let mut rig = Rig::new(&[]);
        rig.disk.condition = condition;
        for part in [
            Component::Store,
            Component::Gnss,
            Component::Modem,
            Component::Speaker,
        ] {
            rig.health(part, false);
        }
        rig.crash();
        assert!(rig.answer_and_take_msd().automatic_activation);
        assert_eq!(rig.route, Route::Voice);
    }
}

#[test]
fn a_database_of_a_later_release_gives_its_settings_stops_no_call_and_is_not_written() {
    let mut rig = Rig::new(&[]);
    rig.set("VEHICLE_VIN=XTA21901234567890").unwrap();
    let later = "PRAGMA user_version = 2; ALTER TABLE crashes ADD COLUMN severity INTEGER";
    rig.disk.db.execute_batch(later).unwrap();
    let writes = |rig: &Rig| rig.disk.select::<i64>("PRAGMA data_version");
    let before = writes(&rig);

    rig.restart();
    rig.crash();
    let msd = rig.complete_call();
    assert_eq!(msd.vin.to_string(), "XTA21901234567890");
    assert_eq!(rig.summary().faults, ["store"]);
    assert_eq!(writes(&rig), before);

    rig.disk
        .db
        .execute_batch("PRAGMA user_version = 1")
        .unwrap();
    rig.disk
        .db
        .execute_batch("ALTER TABLE crashes DROP COLUMN severity")
        .unwrap();
    let before = writes(&rig);
    rig.mend_disk();
    assert_ne!(
        writes(&rig),
        before,
        "this count does see the store's writes"
    );
}
