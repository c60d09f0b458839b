//! The wait for a call-back.

use super::*;
use eracall_unit::ports::modem::ModemEvent;

fn after_a_call(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    rig.crash();
    rig.answer_and_take_msd();
    rig.wait(10 * MINUTE);
    rig.end(Release::Normal);
    rig
}

#[test]
fn calls_are_answered_for_20_minutes_after_the_answering_point_s_last() {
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

#[test]
fn a_caller_who_acknowledges_no_msd_does_not_renew_those_20_minutes() {
    let mut rig = after_a_call(&[]);
    rig.wait(15 * MINUTE);
    rig.ring();
    rig.ask_for_msd();
    rig.wait(5 * MINUTE);
    assert_eq!(rig.route, Route::Voice);
    rig.end(Release::Normal);
    rig.ring();
    assert_eq!(rig.line, None);
}

#[test]
fn no_chain_of_calls_outlasts_the_registration() {
    let mut rig = after_a_call(&["ECALL_NAD_DEREGISTRATION_TIMER=1"]);
    for _ in 0..3 {
        rig.wait(15 * MINUTE);
        rig.ring();
        rig.take_msd();
        rig.end(Release::Normal);
    }
    rig.ring();
    rig.wait(15 * MINUTE - 1);
    assert_eq!(rig.route, Route::Voice);
    assert!(rig.summary().awaiting_call_back);
    rig.wait(1);
    assert_eq!(
        (rig.route, rig.line, rig.radio),
        (Route::Closed, None, false)
    );
}

#[test]
fn a_call_back_can_be_neither_cancelled_nor_sent_digits() {
    let mut rig = Rig::new(&["ECALL_MANUAL_DIAL_ATTEMPTS=1"]);
    rig.sos();
    assert!(rig.summary().call.unwrap().can_cancel);
    rig.end(Release::Busy);
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::NoCall));
    rig.ring();
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::AlreadyAnswered));
    rig.hold(InputLine::Sos, 100);
    assert_eq!(rig.logged("dtmf"), 0);
}

#[test]
fn a_caller_whom_the_module_fails_to_answer_leaves_the_wait_as_it_was() {
    let gives_up: fn(&mut Rig) = |rig| rig.end(Release::Normal);
    for ending in [gives_up, |rig| rig.wait(25)] {
        let mut rig = after_a_call(&[]);
        // Past the rig, whose module would connect the call.
        (rig.unit).handle_event(rig.now(), &Event::Modem(ModemEvent::Ringing));
        rig.line = std::iter::from_fn(|| rig.unit.poll_action()).find_map(|action| match action {
            Action::Modem(ModemCommand::Answer(call)) => Some(call),
            _ => None,
        });
        assert_eq!(rig.phase(), Some(CallPhase::Dialling));
        ending(&mut rig);
        assert_eq!((rig.mode(), rig.line), (Mode::Era, None));
        assert!(rig.summary().awaiting_call_back);
    }
}

#[test]
fn a_shorter_deregistration_time_takes_effect_at_once() {
    let mut rig = after_a_call(&[]);
    rig.wait(2 * HOUR + 1);
    rig.set("ECALL_NAD_DEREGISTRATION_TIMER=2").unwrap();
    assert!(!rig.radio);
}

#[test]
fn a_cancelled_call_whose_earlier_wait_has_run_out_leaves_the_network() {
    let mut rig = after_a_call(&[]);
    rig.wait(8 * HOUR - 10);
    rig.sos();
    rig.wait(20);
    rig.request(Request::Cancel).unwrap();
    assert!(!rig.radio);
}
