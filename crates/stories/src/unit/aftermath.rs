//! The call-back window, and what a restart takes up again.

use super::*;

fn after_a_call(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    rig.crash();
    rig.answer_and_take_msd();
    rig.wait(10 * MINUTE);
    rig.end(Release::Normal);
    rig
}

#[test]
fn calls_are_answered_for_20_minutes_after_the_last_one_ended() {
    let mut rig = Rig::new(&[]);
    rig.ring();
    assert_eq!(rig.line, None);

    let mut rig = after_a_call(&[]);
    for identifier in [2, 3] {
        rig.wait(20 * MINUTE - 1);
        rig.ring();
        assert_eq!((rig.mode(), rig.route), (Mode::EmergencyCall, Route::Voice));
        assert_eq!(rig.take_msd().message_identifier, identifier);
        rig.end(lost());
    }
    rig.wait(20 * MINUTE);
    rig.ring();
    assert_eq!((rig.line, rig.dials.len(), rig.invitations()), (None, 1, 1));
}

#[test]
fn a_call_back_after_failed_dialling_gets_a_new_msd() {
    let mut rig = Rig::new(&["ECALL_AUTO_DIAL_ATTEMPTS=1"]);
    rig.crash();
    rig.end(Release::Busy);
    rig.ring();
    assert_eq!(
        (rig.sms_identifiers(), rig.take_msd().message_identifier),
        (vec![1], 2)
    );
}

#[test]
fn an_emergency_takes_the_place_of_an_incoming_call() {
    let mut rig = after_a_call(&[]);
    rig.ring();
    rig.sos();
    assert_eq!(rig.calls(), [Automatic, Manual]);
    let msd = rig.answer_and_take_msd();
    assert_eq!(
        (msd.message_identifier, msd.automatic_activation),
        (1, false)
    );
}

#[test]
fn the_unit_stays_registered_for_the_deregistration_time_from_the_end_of_the_call() {
    for (factory, hours) in [(&[][..], 8), (&["ECALL_NAD_DEREGISTRATION_TIMER=12"], 12)] {
        let mut rig = after_a_call(factory);
        rig.wait(hours * HOUR - 1);
        assert!(rig.radio && rig.summary().awaiting_call_back);
        rig.wait(1);
        assert!(!rig.radio && !rig.summary().awaiting_call_back);
    }
}

#[test]
fn the_operator_can_deregister_the_unit() {
    let mut rig = after_a_call(&[]);
    assert_eq!(rig.command(ask::ECALL_DEREGISTRATION, &[]), Answer::Done);
    assert!(!rig.radio);
    rig.restart();
    assert!(!rig.radio);
}

#[test]
fn losing_the_ignition_and_the_supply_ends_neither_the_call_nor_the_registration() {
    let mut rig = Rig::new(&[]);
    rig.supply(true);
    rig.crash();
    rig.input(InputLine::Ignition, false);
    rig.supply(false);
    rig.answer_and_take_msd();
    assert_eq!(rig.route, Route::Voice);
    rig.end(Release::Normal);
    rig.wait(HOUR);
    assert!(rig.radio);
}

#[test]
fn a_restart_before_the_al_ack_dials_again_with_the_same_msd() {
    let mut rig = Rig::new(&[]);
    rig.request(Request::Passengers(Some(3))).unwrap();
    rig.drive(10, 20.0);
    rig.crash();
    rig.answer();
    let first = rig.ask_for_msd();
    rig.restart_after(40);
    assert_eq!(rig.calls(), [Automatic; 2]);
    assert_eq!(rig.answer_and_take_msd(), first);
}

#[test]
fn a_restart_in_the_conversation_resumes_it_and_the_count_of_msds() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.answer_and_take_msd();
    rig.restart();
    rig.answer();
    assert_eq!((rig.calls(), rig.route), (vec![Manual; 2], Route::Voice));
    assert_eq!(rig.take_msd().message_identifier, 2);
}

#[test]
fn a_call_from_long_ago_is_not_dialled_but_its_msd_is_sent() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.restart_after(HOUR);
    rig.restart();
    assert_eq!((rig.dials.len(), rig.sms_identifiers()), (1, vec![1]));
}

#[test]
fn a_finished_or_cancelled_call_is_not_resumed() {
    let mut rig = after_a_call(&[]);
    rig.restart();
    rig.sos();
    rig.service_button();
    rig.restart();
    assert_eq!((rig.dials.len(), rig.mode()), (2, Mode::Era));
    rig.ring();
    assert!(
        rig.take_msd().automatic_activation,
        "the crash is still the incident"
    );
}

#[test]
fn the_window_goes_on_across_a_restart_with_or_without_a_clock() {
    for (clock_error, hours_left) in [(Some(0), 3), (None, 5)] {
        let mut rig = after_a_call(&[]);
        rig.clock_error = clock_error;
        rig.wait(3 * HOUR);
        rig.restart_after(2 * HOUR);
        rig.wait(hours_left * HOUR - 1);
        assert!(rig.radio);
        rig.wait(1);
        assert!(!rig.radio);
    }
}
