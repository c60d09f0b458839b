//! What a restart of the daemon, or a power cut, takes up again.

use super::rig::START;
use super::*;
use eracall_unit::ports::modem::CallProgress;
use eracall_unit::{BootId, Unit};

/// Starts the daemon again, and checks that nobody could notice.
#[track_caller]
fn restart_unnoticed(rig: &mut Rig) {
    let seen = |rig: &Rig| {
        let summary = rig.summary().call;
        (
            summary,
            rig.route,
            rig.dials.len(),
            rig.hang_ups(),
            rig.prompts(),
            rig.invitations(),
        )
    };
    let before = seen(rig);
    rig.restart_daemon();
    rig.wait(6);
    assert_eq!(seen(rig), before);
    assert!(rig.radio && rig.line.is_some());
}

/// The call ends while the daemon is down.
fn restart_after_the_end(rig: &mut Rig, release: Release) {
    (rig.line, rig.last_release) = (None, release);
    rig.restart_daemon();
}

/// Starts the daemon past the rig, whose module would say at once whether it has a call.
fn restart_unanswered(rig: &mut Rig) {
    rig.unit = Unit::new(rig.setup.clone(), rig.disk.start(), rig.now());
    while rig.unit.poll_action().is_some() {}
}

fn without_a_clock(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    rig.clock_error = None;
    rig.drive(3, 20.0);
    rig.crash();
    rig
}

/// 112 has answered, the line has dropped, and somebody has rung before the redial.
fn with_a_caller() -> Rig {
    let mut rig = in_conversation(&["ECALL_MANUAL_DIAL_ATTEMPTS=3"]);
    rig.end(lost());
    rig.wait(1);
    rig.end(Release::Busy);
    rig.ring();
    rig.wait(5);
    rig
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
fn a_conversation_is_taken_over_with_its_digits_and_its_time_limit() {
    let mut rig = in_conversation(&[]);
    rig.sos();
    rig.wait(30 * MINUTE);
    restart_unnoticed(&mut rig);
    rig.sos();
    rig.assert_logged("dtmf: 1");
    rig.wait(30 * MINUTE - 7);
    assert!(rig.line.is_some());
    rig.wait(1);
    assert_eq!((rig.line, rig.dials.len()), (None, 1));
}

#[test]
fn an_attempt_that_rings_is_taken_over_and_the_round_keeps_its_count() {
    let mut rig = crashed(&["ECALL_AUTO_DIAL_ATTEMPTS=5"]);
    for _ in 0..2 {
        rig.end(Release::Busy);
        rig.wait(30);
    }
    restart_unnoticed(&mut rig);
    assert_eq!(rig.stay_busy(), 3);
}

#[test]
fn an_attempt_that_was_answered_meanwhile_gets_the_msd() {
    let mut rig = crashed(&[]);
    rig.is_answered = true;
    rig.restart_daemon();
    assert_eq!(
        (rig.invitations(), rig.take_msd().message_identifier),
        (1, 1)
    );
    assert_eq!(rig.dials.len(), 1);
}

#[test]
fn a_transfer_that_the_restart_broke_off_is_invited_again() {
    let mut rig = crashed(&[]);
    rig.answer();
    let first = rig.ask_for_msd();
    rig.restart_daemon();
    assert_eq!((rig.invitations(), rig.take_msd()), (2, first));
}

#[test]
fn a_call_back_is_taken_over_and_never_turns_into_a_call_to_112() {
    let mut rig = in_conversation(&[]);
    rig.end(Release::Normal);
    rig.ring();
    restart_unnoticed(&mut rig);
    rig.wait(MINUTE);
    assert_eq!(rig.take_msd().message_identifier, 2);
    rig.restart();
    rig.wait(MINUTE);
    assert!(rig.dials.len() == 1 && rig.summary().awaiting_call_back);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_caller_between_redials_is_taken_over_and_still_has_to_prove_himself() {
    let mut stranger = with_a_caller();
    restart_unnoticed(&mut stranger);
    stranger.wait(19);
    assert_eq!(stranger.stay_busy(), 2);

    let mut operator = with_a_caller();
    operator.take_msd();
    restart_unnoticed(&mut operator);
    operator.wait(MINUTE);
    assert_eq!((operator.route, operator.dials.len()), (Route::Voice, 2));
}

#[test]
fn a_caller_who_left_meanwhile_ends_the_dialling_only_as_the_answering_point_hanging_up() {
    for (acknowledges, release, attempts) in [
        (true, Release::Normal, 0),
        (true, lost(), 2),
        (false, Release::Normal, 2),
    ] {
        let mut rig = with_a_caller();
        if acknowledges {
            rig.take_msd();
        }
        restart_after_the_end(&mut rig, release);
        assert_eq!(rig.stay_busy(), attempts);
    }
}

#[test]
fn a_call_that_ended_meanwhile_is_dialled_again_unless_it_was_hung_up_for_good() {
    type Story = fn(&mut Rig);
    let crash: Story = |rig| {
        rig.sms_error = Some(SmsError::Refused);
        rig.crash();
    };
    let probe: Story = |rig| {
        rig.far_end_sounds = false;
        rig.progress(CallProgress::Readable(false));
        rig.request(Request::Sos).unwrap();
    };
    let cases: [(Story, Release, usize); 5] = [
        (|_| {}, Release::Normal, 1),
        (|_| {}, Release::Unknown, 2),
        (|_| {}, lost(), 2),
        (crash, Release::Normal, 2),
        (probe, Release::Normal, 2),
    ];
    for (story, release, dials) in cases {
        let mut rig = in_conversation(&[]);
        story(&mut rig);
        restart_after_the_end(&mut rig, release);
        assert_eq!(rig.dials.len(), dials);
        assert_eq!(rig.summary().awaiting_call_back, dials == 1);
    }

    let mut rig = crashed(&[]);
    rig.answer();
    restart_after_the_end(&mut rig, Release::Normal);
    assert_eq!(rig.dials.len(), 2, "the transfer had not ended");
}

#[test]
fn a_call_that_the_disk_never_heard_of_is_taken_over_too() {
    let before: [fn(&mut Rig); 3] = [Rig::sos, |rig| _ = rig.complete_call(), Rig::ring];
    for steps in [0, 2, 3] {
        let mut rig = Rig::new(&[]);
        before[..steps].iter().for_each(|step| step(&mut rig));
        rig.disk.condition = Condition::Full;
        rig.crash();
        rig.answer();
        let (dials, hang_ups) = (rig.dials.len(), rig.hang_ups());
        let invitations = rig.invitations();
        rig.restart_daemon();
        assert_eq!(rig.invitations(), invitations);
        let msd = rig.by_sms.last().unwrap().1.clone();
        assert_eq!((msd.automatic_activation, msd.timestamp), (true, 0));
        assert_eq!(
            (rig.route, rig.dials.len(), rig.hang_ups()),
            (Route::Voice, dials, hang_ups)
        );
    }
}

#[test]
fn a_caller_whom_the_disk_never_heard_of_is_kept_only_during_an_emergency() {
    let mut waiting = in_conversation(&[]);
    waiting.end(Release::Normal);
    let mut dialling = in_conversation(&[]);
    dialling.end(lost());
    for (mut rig, dials) in [(waiting, 1), (dialling, 2)] {
        rig.disk.condition = Condition::Full;
        rig.ring();
        rig.restart_daemon();
        rig.wait(24);
        assert_eq!((rig.route, rig.dials.len()), (Route::Voice, 1));
        rig.wait(1);
        assert_eq!(rig.dials.len(), dials);
    }

    let mut rig = Rig::new(&[]);
    rig.disk.condition = Condition::Full;
    rig.sos();
    rig.complete_call();
    rig.ring();
    rig.restart_daemon();
    assert_eq!((rig.line, rig.route), (None, Route::Closed));
}

#[test]
fn a_crash_that_was_only_half_measured_is_reported_as_severe() {
    let sensor_dies: fn(&mut Rig) = |rig| rig.wait(2);
    for mishap in [Rig::restart, Rig::restart_daemon, sensor_dies] {
        let mut rig = Rig::new(&[]);
        rig.begin_crash();
        mishap(&mut rig);
        assert_eq!(severity(&rig.answer_and_take_msd()), 2047);
    }
}

#[test]
fn a_level_that_the_head_unit_gives_again_is_no_new_trigger() {
    for (line, seconds, dials) in [
        (InputLine::Airbag, HOUR, 1),
        (InputLine::Sos, 59, 1),
        (InputLine::Sos, 60, 2),
    ] {
        let mut rig = Rig::new(&[]);
        rig.wait(HOUR);
        rig.request(Request::Input(line, true)).unwrap();
        rig.wait(1);
        rig.complete_call();
        rig.restart_daemon();
        rig.wait(seconds);
        rig.request(Request::Input(line, true)).unwrap();
        rig.wait(1);
        assert_eq!(rig.dials.len(), dials, "{line:?}");
    }
}

#[test]
fn within_one_boot_the_age_needs_no_time_of_day() {
    for (seconds, dials) in [(65 * MINUTE - 1, 2), (65 * MINUTE, 1)] {
        let mut rig = Rig::new(&[]);
        rig.clock_error = None;
        rig.crash();
        rig.wait(MINUTE);
        rig.answer_and_take_msd();
        rig.time += Duration::from_secs(seconds);
        restart_after_the_end(&mut rig, lost());
        assert_eq!(rig.dials.len(), dials);
    }
}

#[test]
fn an_unanswered_emergency_of_unknown_age_is_dialled_again_only_once() {
    let mut rig = without_a_clock(&[]);
    // Within its own boot its age is known, so this does not count.
    restart_after_the_end(&mut rig, lost());
    rig.dials.pop();
    rig.actions.clear();
    rig.restart_after(720 * HOUR);
    rig.wait_ms(4999);
    assert_eq!(rig.dials.len(), 1, "the satellites may yet tell");
    rig.wait_ms(1);
    assert_eq!(
        (rig.dials.len(), rig.prompts()),
        (2, vec![Prompt::Dialling])
    );
    rig.end(Release::Busy);
    rig.restart_daemon();
    assert_eq!(rig.dials.len(), 3, "that is still the same boot");
    rig.restart_after(720 * HOUR);
    rig.wait(HOUR);
    assert_eq!((rig.dials.len(), rig.sms_identifiers()), (3, vec![1]));
    assert_eq!(rig.by_sms[0].1.timestamp, START as u32 + 3);
}

#[test]
fn an_answered_one_waits_for_the_satellites_to_show_that_it_is_recent() {
    for heard_after in [0, 10] {
        for (seconds_off, dials) in [(MINUTE, 2), (720 * HOUR, 1)] {
            let mut rig = without_a_clock(&[]);
            rig.answer_and_take_msd();
            rig.restart_after(seconds_off);
            rig.wait(heard_after);
            rig.restart_daemon();
            assert_eq!(rig.dials.len(), 1);
            rig.drive(1, 0.0);
            assert_eq!((rig.dials.len(), rig.radio), (dials, dials == 2));
        }
    }
}

#[test]
fn the_satellites_stop_the_dialling_of_a_wreck_from_long_ago_unless_it_was_answered() {
    for (seconds_off, is_answered, is_calling) in [
        (720 * HOUR, false, false),
        (720 * HOUR, true, true),
        (MINUTE, false, true),
    ] {
        let mut rig = without_a_clock(&[]);
        rig.restart_after(seconds_off);
        rig.wait(5);
        if is_answered {
            rig.answer();
        }
        rig.drive(1, 0.0);
        assert_eq!(
            (rig.is_calling_112(), rig.line.is_some()),
            (is_calling, is_calling)
        );
    }
}

#[test]
fn a_clock_that_has_gone_back_or_a_long_uptime_does_not_make_an_emergency_recent() {
    let mut rig = crashed(&[]);
    rig.answer_and_take_msd();
    rig.clock_error = Some(-3600);
    rig.restart();
    rig.wait(MINUTE);
    assert_eq!(rig.dials.len(), 1);

    let mut rig = without_a_clock(&[]);
    rig.restart();
    rig.time += Duration::from_secs(HOUR);
    rig.restart_daemon();
    rig.wait(MINUTE);
    assert_eq!(rig.dials.len(), 1);
}

#[test]
fn a_trigger_at_start_does_not_wait_for_the_stored_emergency() {
    let mut rig = without_a_clock(&[]);
    rig.restart();
    rig.request(Request::Sos).unwrap();
    assert_eq!(rig.calls(), [Automatic; 2]);
    rig.wait(10);
    assert_eq!(rig.dials.len(), 2);
}

#[test]
fn the_satellites_correct_the_time_that_the_system_s_clock_gave() {
    let mut rig = Rig::new(&[]);
    rig.clock_error = Some(-86_400);
    rig.wait(10);
    rig.crash();
    rig.drive(3, 0.0);
    rig.restart();
    rig.drive(1, 0.0);
    assert_eq!(rig.answer_and_take_msd().timestamp, START as u32 + 10);
}

#[test]
fn a_wait_for_a_call_back_ends_when_the_satellites_show_that_it_is_long_over() {
    let mut rig = without_a_clock(&[]);
    rig.complete_call();
    rig.restart_after(720 * HOUR);
    assert!(rig.radio);
    rig.drive(1, 0.0);
    assert!(!rig.radio);
}

#[test]
fn a_wait_that_ran_out_while_the_unit_was_off_is_over_at_start() {
    let mut rig = crashed(&[]);
    rig.complete_call();
    rig.restart_after(8 * HOUR);
    assert!(!rig.radio && !rig.summary().awaiting_call_back);
}

#[test]
fn a_restart_forgets_neither_a_probe_nor_a_round_that_is_to_come() {
    let mut rig = in_conversation(&[]);
    rig.far_end_sounds = false;
    rig.progress(CallProgress::Readable(false));
    rig.crash();
    rig.restart_daemon();
    rig.progress(CallProgress::Readable(false));
    rig.wait(3);
    assert_eq!(rig.calls(), [Manual, Automatic]);

    let mut rig = crashed(&["ECALL_AUTO_DIAL_ATTEMPTS=2"]);
    rig.wait(20);
    rig.crash();
    restart_unnoticed(&mut rig);
    assert_eq!(rig.stay_busy(), 1 + 2);
}

#[test]
fn a_crash_replaces_a_ringing_call_whose_category_is_not_known() {
    let mut rig = Rig::new(&[]);
    rig.disk.condition = Condition::Full;
    rig.sos();
    rig.restart_daemon();
    rig.wait(1);
    rig.crash();
    assert_eq!(rig.calls(), [Manual, Automatic]);
}

#[test]
fn an_unsent_msd_outlives_a_run_that_could_not_read_it_and_had_an_emergency_of_its_own() {
    let mut rig = crashed(&[]);
    rig.disk.condition = Condition::Gone;
    rig.restart_after(MINUTE);
    rig.sos();
    rig.complete_call();
    rig.mend_disk();
    (0..2).for_each(|_| rig.restart());
    let [(_, msd)] = &rig.by_sms[..] else {
        panic!("{:?}", rig.by_sms);
    };
    assert_eq!(
        (msd.automatic_activation, msd.timestamp),
        (true, START as u32)
    );
}

#[test]
fn what_the_satellites_have_shown_to_be_recent_stays_so_when_the_daemon_forgets_their_time() {
    let mut rig = without_a_clock(&[]);
    rig.answer_and_take_msd();
    rig.restart_after(MINUTE);
    rig.drive(1, 0.0);
    rig.end(Release::Busy);
    rig.restart_daemon();
    assert_eq!(rig.calls(), [Automatic; 3]);
}

#[test]
fn a_trigger_at_start_joins_only_a_stored_emergency_that_may_still_be_its_own() {
    let sos: fn(&mut Rig) = |rig| rig.request(Request::Sos).unwrap();
    let crash: fn(&mut Rig) = |rig| {
        rig.motion(MotionEvent::Crash(frontal(0.5)));
        rig.motion(MotionEvent::CrashGrew(frontal(0.5)));
    };
    // The stored crash has a severity of 200. Only an answered emergency takes callers.
    for (is_dated, seconds_off, trigger, expected, takes_callers) in [
        (true, MINUTE, crash, Some(200), true),
        (true, MINUTE, sos, Some(200), true),
        (true, HOUR, sos, None, false),
        (false, MINUTE, crash, Some(50), false),
        (false, MINUTE, sos, Some(200), false),
    ] {
        let mut rig = crashed(&[]);
        rig.answer_and_take_msd();
        rig.clock_error = is_dated.then_some(0);
        rig.time += Duration::from_secs(seconds_off);
        rig.setup.boot = Some(BootId(99));
        restart_unanswered(&mut rig);
        trigger(&mut rig);
        let msd = Msd::decode(rig.loaded.as_ref().unwrap()).unwrap();
        assert_eq!(era(&msd).crash_severity.map(|it| it.hundredths()), expected);
        rig.end(Release::Busy);
        rig.ring();
        assert_eq!(rig.line.is_some(), takes_callers);
    }
}

#[test]
fn sos_in_a_conversation_does_not_make_the_emergency_younger() {
    let mut rig = in_conversation(&[]);
    rig.wait(50 * MINUTE);
    rig.sos();
    rig.restart_after(10 * MINUTE);
    assert_eq!(rig.dials.len(), 1);
}

#[test]
fn a_call_that_is_over_is_not_dialled_again_when_its_age_becomes_known() {
    let mut rig = without_a_clock(&[]);
    rig.complete_call();
    rig.restart_after(MINUTE);
    rig.drive(1, 0.0);
    assert!(rig.dials.len() == 1 && rig.summary().awaiting_call_back);
}

#[test]
fn until_the_module_has_told_the_screen_shows_the_call_as_it_was() {
    let mut rig = in_conversation(&[]);
    for is_call_back in [false, true] {
        if is_call_back {
            rig.end(Release::Normal);
            rig.ring();
        }
        let before = rig.summary();
        restart_unanswered(&mut rig);
        assert_eq!(rig.summary().call, before.call);
        assert_eq!(rig.summary().awaiting_call_back, is_call_back);
        rig.restart_daemon();
    }
    restart_unanswered(&mut rig);
    rig.request(Request::Sos).unwrap();
    assert_eq!(rig.answer_and_take_msd().message_identifier, 1);
}

#[test]
fn a_restart_does_not_end_the_redials_of_a_long_call() {
    let mut rig = in_conversation(&[]);
    rig.wait(59 * MINUTE);
    rig.end(lost());
    rig.time += Duration::from_secs(10 * MINUTE);
    rig.restart_daemon();
    assert_eq!(rig.calls(), [Manual; 2]);
}
