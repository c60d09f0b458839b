//! The emergency call, and every way in which it can go wrong.

use super::*;

#[test]
fn a_crash_is_stored_dialled_sent_in_band_and_then_the_occupants_speak() {
    let mut rig = crashed(&[]);
    assert_eq!(rig.records()[0].crash, Some(frontal(2.0)));
    assert!(rig.radio && rig.lines[&OutputLine::RadioMute]);
    assert_eq!((rig.calls(), rig.invitations()), (vec![Automatic], 0));

    rig.answer();
    assert_eq!((rig.invitations(), rig.route), (1, Route::Data));
    rig.ask_for_msd();
    rig.transfer(TransferEvent::Received);
    assert_eq!(rig.route, Route::Data);
    rig.transfer(TransferEvent::Acknowledged { clear_down: false });
    assert_eq!(rig.route, Route::Voice);

    rig.end(Release::Normal);
    rig.wait(HOUR);
    assert_eq!((rig.mode(), rig.route), (Mode::Era, Route::Closed));
    assert!(rig.dials.len() == 1 && rig.by_sms.is_empty() && rig.loaded.is_none());
}

#[test]
fn a_manual_call_can_be_cancelled_by_the_button_until_it_is_answered() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.service_button();
    rig.wait(HOUR);
    assert_eq!((rig.mode(), rig.line, rig.radio), (Mode::Era, None, false));
    assert!(rig.by_sms.is_empty() && rig.prompts().contains(&Prompt::Cancelled));

    rig.sos();
    rig.answer();
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::AlreadyAnswered));
    rig.end(lost());
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::AlreadyAnswered));
}

#[test]
fn cancelling_can_be_forbidden_and_never_works_on_an_automatic_call() {
    let mut rig = Rig::new(&["ECALL_MANUAL_CAN_CANCEL=false"]);
    assert_eq!(rig.request(Request::Cancel), Err(Refusal::NoCall));
    rig.sos();
    let refusal = Refusal::SwitchedOff("ECALL_MANUAL_CAN_CANCEL");
    assert_eq!(rig.request(Request::Cancel), Err(refusal));

    let mut rig = crashed(&[]);
    rig.service_button();
    assert_eq!(rig.mode(), Mode::EmergencyCall);
}

#[test]
fn cancelling_takes_back_an_msd_that_has_not_left() {
    let mut rig = Rig::new(&[]);
    rig.set_coverage(false);
    rig.sos();
    rig.request(Request::Cancel).unwrap();
    rig.set_coverage(true);
    rig.wait(2 * HOUR);
    assert!(rig.by_sms.is_empty());
}

#[test]
fn a_silent_answering_point_is_invited_for_2_seconds_and_gets_the_voice_after_5() {
    let mut rig = crashed(&[]);
    let stop = Action::Transfer(TransferCommand::StopInviting);
    rig.answer();
    rig.wait_ms(1999);
    assert_eq!(rig.count(&stop), 0);
    rig.wait_ms(3000);
    assert_eq!((rig.count(&stop), rig.route), (1, Route::Data));
    rig.wait_ms(1);
    assert_eq!((rig.route, rig.sms_identifiers()), (Route::Voice, vec![1]));
}

#[test]
fn a_transfer_gets_20_seconds_and_the_al_ack_5_more() {
    for (received, seconds) in [(false, 20), (true, 5)] {
        let mut rig = crashed(&[]);
        rig.answer();
        rig.wait(4);
        rig.ask_for_msd();
        if received {
            rig.transfer(TransferEvent::Received);
        }
        rig.wait_ms(seconds * 1000 - 1);
        assert!(rig.route == Route::Data && rig.by_sms.is_empty());
        rig.wait_ms(1);
        assert_eq!((rig.route, rig.sms_identifiers()), (Route::Voice, vec![1]));
    }
}

#[test]
fn with_no_in_band_engine_the_voice_opens_at_once_and_the_msd_goes_by_sms() {
    let mut rig = crashed(&[]);
    rig.wait(1);
    rig.answer();
    rig.transfer(TransferEvent::Failed(TransferError::NoEngine));
    assert_eq!((rig.route, rig.sms_identifiers()), (Route::Voice, vec![1]));
}

#[test]
fn requests_that_never_end_cannot_keep_the_occupants_muted() {
    let mut rig = crashed(&[]);
    rig.answer();
    for _ in 0..2 {
        rig.ask_for_msd();
        rig.wait(20);
    }
    assert_eq!((rig.route, &rig.loaded), (Route::Voice, &None));
    assert_eq!(rig.sms_identifiers(), [1, 2]);
}

#[test]
fn a_request_for_the_msd_counts_as_the_answer_if_the_module_is_slow_to_tell() {
    let mut rig = crashed(&[]);
    rig.take_msd();
    rig.answer();
    assert_eq!(rig.route, Route::Voice);
}

#[test]
fn a_clear_down_al_ack_ends_the_call_for_good() {
    let mut rig = crashed(&[]);
    rig.answer();
    rig.ask_for_msd();
    rig.transfer(TransferEvent::Acknowledged { clear_down: true });
    rig.wait(HOUR);
    assert_eq!(
        (rig.mode(), rig.line, rig.dials.len()),
        (Mode::Era, None, 1)
    );
    assert!(rig.by_sms.is_empty());
}

#[test]
fn a_call_lost_before_the_al_ack_is_redialled_and_the_msd_pushed_again() {
    for release in [lost(), Release::Normal] {
        let mut rig = crashed(&[]);
        rig.answer();
        let first = rig.ask_for_msd();
        rig.end(release);
        rig.wait(1);
        assert_eq!(rig.answer_and_take_msd(), first);
        assert_eq!((rig.dial_times(), rig.invitations()), (vec![0, 1], 2));
        assert!(rig.by_sms.is_empty());
    }
}

#[test]
fn a_call_lost_after_the_al_ack_or_after_20_seconds_is_redialled_without_a_push() {
    let time_out = |rig: &mut Rig| {
        let msd = rig.ask_for_msd();
        rig.wait(20);
        msd
    };
    for transfer in [Rig::take_msd, time_out] {
        let mut rig = crashed(&[]);
        rig.answer();
        transfer(&mut rig);
        rig.end(lost());
        rig.wait(1);
        rig.answer();
        assert_eq!((rig.invitations(), rig.route), (1, Route::Voice));
        assert_eq!(rig.take_msd().message_identifier, 2);
    }
}

#[test]
fn a_normal_hang_up_is_final_once_the_transfer_has_run_its_course() {
    let after_link_ack = |rig: &mut Rig| {
        rig.ask_for_msd();
        rig.transfer(TransferEvent::Received);
    };
    for course in [after_link_ack, |rig: &mut Rig| rig.wait(5)] {
        let mut rig = crashed(&[]);
        rig.answer();
        course(&mut rig);
        rig.end(Release::Normal);
        rig.wait(HOUR);
        assert_eq!((rig.dials.len(), rig.sms_identifiers()), (1, vec![1]));
    }
}

#[test]
fn a_line_that_keeps_dropping_gets_the_msd_by_sms_and_is_given_up_in_the_end() {
    let mut rig = crashed(&["ECALL_AUTO_DIAL_ATTEMPTS=3"]);
    let mut by_sms = Vec::new();
    for _ in 0..4 {
        rig.answer();
        rig.end(lost());
        by_sms.push(rig.by_sms.len());
        rig.wait(1);
    }
    assert_eq!((by_sms, rig.mode()), (vec![0, 1, 1, 1], Mode::Era));
}

#[test]
fn the_unit_hangs_up_after_an_hour_and_does_not_redial() {
    let mut rig = crashed(&[]);
    rig.answer_and_take_msd();
    rig.wait(HOUR - 1);
    assert!(rig.line.is_some());
    rig.wait(HOUR);
    assert_eq!((rig.line, rig.dials.len()), (None, 1));
}

#[test]
fn the_first_three_presses_of_sos_in_a_conversation_send_dtmf() {
    let mut rig = crashed(&[]);
    rig.sos();
    rig.answer_and_take_msd();
    (0..5).for_each(|_| rig.sos());
    let digits = rig.actions.iter().filter_map(|action| match action {
        Action::Modem(ModemCommand::Dtmf(digit)) => Some(digit),
        _ => None,
    });
    assert_eq!(String::from_iter(digits), "012");
}

#[test]
fn timers_count_through_a_suspend_and_ignore_the_wall_clock() {
    let mut rig = crashed(&[]);
    rig.answer_and_take_msd();
    for error in [Some(86_400), Some(-86_400), None] {
        rig.clock_error = error;
        rig.wait(MINUTE);
        assert_eq!(rig.phase(), Some(CallPhase::Voice));
    }
    // No timeout is delivered while the system sleeps; the uptime goes on.
    rig.time += Duration::from_secs(HOUR);
    rig.call(eracall_unit::Unit::handle_timeout);
    assert_eq!((rig.phase(), rig.line), (None, None));
}

#[test]
fn a_first_msd_that_waits_for_the_impact_outlives_the_line_and_the_daemon() {
    let mishaps: [fn(&mut Rig); 3] = [
        |rig| rig.end(lost()),
        Rig::restart,
        |rig| _ = rig.take_msd(),
    ];
    for mishap in mishaps {
        let mut rig = Rig::new(&[]);
        rig.begin_crash();
        rig.answer();
        rig.transfer(TransferEvent::Failed(TransferError::NoEngine));
        assert!(rig.by_sms.is_empty());
        mishap(&mut rig);
        rig.wait(1);
        rig.answer();
        assert_eq!(rig.sms_identifiers(), [1]);
    }
}

#[test]
fn late_news_of_a_test_s_transfer_is_not_credited_to_the_emergency() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    rig.request(Request::StartTest { guided: false }).unwrap();
    rig.wait(2);
    rig.answer();
    let (test, msd) = (rig.loaded_for, rig.loaded.clone().unwrap());
    rig.crash();
    for event in [
        TransferEvent::Started(msd),
        TransferEvent::Received,
        TransferEvent::Acknowledged { clear_down: true },
    ] {
        rig.event(Event::Transfer(test, event));
    }
    assert_eq!(rig.phase(), Some(CallPhase::Dialling));
    assert!(!rig.answer_and_take_msd().test_call);
}

#[test]
fn a_request_that_is_heard_before_the_dial_is_taken_is_the_last_call_s() {
    let mut rig = Rig::new(&[]);
    rig.set_coverage(false);
    rig.crash();
    rig.ask_for_msd();
    assert_eq!(rig.phase(), Some(CallPhase::Dialling));
    assert_eq!(rig.count(&Action::Transfer(TransferCommand::Abort)), 1);
}

#[test]
fn a_clear_down_counts_only_from_a_far_end_that_has_asked_for_an_msd() {
    let clear_down = TransferEvent::Acknowledged { clear_down: true };
    let mut rig = crashed(&[]);
    rig.answer();
    rig.transfer(clear_down.clone());
    assert_eq!(rig.phase(), Some(CallPhase::SendingData));
    rig.take_msd();
    rig.transfer(clear_down);
    assert_eq!((rig.phase(), rig.line), (None, None));
}

#[test]
fn a_later_msd_whose_call_is_lost_goes_by_sms() {
    let mut rig = in_conversation(&[]);
    rig.transfer(TransferEvent::Failed(TransferError::NoEngine));
    assert_eq!(rig.logged("msd_failed"), 0, "no transfer was under way");
    rig.ask_for_msd();
    rig.end(lost());
    assert_eq!(rig.sms_identifiers(), [2]);
}

#[test]
fn an_end_of_unknown_cause_is_a_loss_and_the_msd_is_not_pushed_again() {
    let mut rig = crashed(&[]);
    let awaits_request = Action::Modem(ModemCommand::AwaitRequest);
    rig.answer_and_take_msd();
    assert!(!rig.actions.contains(&awaits_request));
    rig.end(Release::Unknown);
    rig.wait(1);
    assert_eq!(rig.dial_times(), [0, 1]);
    assert!(rig.actions.contains(&awaits_request));
}

#[test]
fn where_no_cause_is_ever_reported_an_end_is_a_loss_only_before_the_transfer_has_ended() {
    let mut rig = crashed(&[]);
    rig.answer();
    rig.end(Release::Unreported);
    rig.wait(1);
    rig.answer_and_take_msd();
    rig.end(Release::Unreported);
    rig.wait(HOUR);
    assert_eq!(rig.dial_times(), [0, 1]);
}

#[test]
fn a_module_that_keeps_the_msd_that_it_dialled_with_still_delivers_the_first() {
    let mut rig = crashed(&[]);
    let dialled_with = rig.loaded.clone().unwrap();
    rig.drive(20, 20.0);
    rig.answer();
    rig.transfer(TransferEvent::Started(dialled_with));
    rig.transfer(TransferEvent::Acknowledged { clear_down: true });
    assert!(rig.by_sms.is_empty());
}
