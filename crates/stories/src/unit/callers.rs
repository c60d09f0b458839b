//! Somebody rings while the unit is still trying to reach 112.

use super::*;

/// 112 has answered, the line has dropped, and the first redial was busy. The next is due at 31 s.
fn between_redials(factory: &[&str]) -> Rig {
    let mut rig = crashed(factory);
    rig.answer();
    rig.end(lost());
    rig.wait(1);
    rig.end(Release::Busy);
    rig
}

#[test]
fn nobody_is_answered_before_112_has_answered_or_during_an_attempt() {
    let mut rig = crashed(&[]);
    rig.end(Release::Busy);
    rig.ring();
    assert_eq!(rig.line, None, "it does not have our number yet");

    let mut rig = between_redials(&[]);
    rig.wait(30);
    let attempt = rig.line;
    rig.ring();
    assert_eq!(rig.line, attempt);
}

#[test]
fn a_caller_who_hangs_up_neither_ends_the_dialling_nor_uses_it_up() {
    let mut rig = between_redials(&["ECALL_AUTO_DIAL_ATTEMPTS=4"]);
    rig.ring();
    assert_eq!(rig.summary().call.unwrap().purpose, "call_back");
    assert!(!rig.summary().awaiting_call_back);
    rig.wait(9);
    assert_eq!(rig.route, Route::Voice);
    rig.end(Release::Normal);
    assert_eq!(rig.logged("call_over"), 0);
    assert_eq!(rig.stay_busy(), 3);
    assert_eq!(rig.dial_times(), [0, 1, 31, 61, 91]);
}

#[test]
fn a_caller_who_stays_is_cut_off_when_the_redial_is_due_but_not_within_25_seconds() {
    for (rings_after, redial) in [(0, 31), (20, 46)] {
        let mut rig = between_redials(&[]);
        rig.wait(rings_after);
        rig.ring();
        rig.wait(redial - 1 - rings_after);
        assert_eq!((rig.dial_times(), rig.hang_ups()), (vec![0, 1, redial], 1));
    }
}

#[test]
fn a_chain_of_callers_cannot_keep_the_unit_from_dialling() {
    let mut rig = between_redials(&[]);
    for _ in 0..3 {
        rig.ring();
        rig.wait(12);
        rig.end(Release::Normal);
    }
    assert_eq!(rig.dial_times(), [0, 1, 37]);
}

#[test]
fn the_time_of_a_caller_does_not_count_against_the_dial_duration() {
    let mut rig = between_redials(&["ECALL_DIAL_DURATION=1"]);
    rig.wait(4);
    rig.ring();
    rig.wait(20);
    rig.end(Release::Normal);
    rig.wait(54);
    assert!(rig.is_calling_112());
    rig.wait(1);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_caller_s_silence_does_not_stop_the_push_to_the_answering_point() {
    let mut rig = between_redials(&[]);
    rig.ring();
    rig.wait(30);
    assert_eq!(rig.answer_and_take_msd().message_identifier, 1);
    assert_eq!(rig.invitations(), 3);
}

#[test]
fn a_caller_who_acknowledges_an_msd_is_the_answering_point() {
    let mut rig = between_redials(&[]);
    rig.ring();
    assert_eq!(rig.take_msd().message_identifier, 1);
    rig.wait(10 * MINUTE);
    assert_eq!((rig.route, rig.dials.len()), (Route::Voice, 2));
    rig.end(Release::Normal);
    rig.assert_logged("call_over: completed");
    rig.wait(8 * HOUR - 10 * MINUTE - 1);
    assert!(rig.summary().awaiting_call_back && rig.dials.len() == 2);
    rig.wait(1);
    assert!(!rig.radio, "the registration counts from the last attempt");
}

#[test]
fn the_dialling_goes_on_if_the_answering_point_s_call_is_lost() {
    let mut rig = between_redials(&[]);
    rig.ring();
    rig.take_msd();
    rig.wait(MINUTE);
    rig.end(lost());
    assert_eq!(rig.dial_times(), [0, 1, 61]);
}

#[test]
fn sos_and_a_crash_take_the_line_from_any_caller() {
    let sos: fn(&mut Rig) = |rig| rig.request(Request::Sos).unwrap();
    for (trigger, msds) in [(sos, 1), (Rig::crash, 2)] {
        for acknowledges in [false, true] {
            let mut rig = between_redials(&["ECALL_AUTO_DIAL_ATTEMPTS=3"]);
            rig.ring();
            if acknowledges {
                rig.take_msd();
            }
            rig.wait(10);
            trigger(&mut rig);
            assert_eq!((rig.dial_times(), rig.hang_ups()), (vec![0, 1, 11], 1));
            assert_eq!((rig.stay_busy(), rig.calls()), (3, vec![Automatic; 5]));
            assert_eq!(rig.by_sms.len(), msds);
        }
    }
}
