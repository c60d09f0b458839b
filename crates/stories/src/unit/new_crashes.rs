//! A crash while a call is already under way.

use super::rig::START;
use super::*;
use eracall_unit::ports::modem::CallProgress;

const PROBE: Action = Action::Audio(AudioCommand::ProbeLine);

fn activations(rig: &Rig) -> Vec<bool> {
    Vec::from_iter(rig.by_sms.iter().map(|(_, msd)| msd.automatic_activation))
}

/// The far end has hung up, and the module has not said so.
fn on_a_dead_line() -> Rig {
    let mut rig = in_conversation(&[]);
    rig.progress(CallProgress::Readable(false));
    rig.far_end_sounds = false;
    rig.drive(MINUTE, 20.0);
    rig
}

#[test]
fn a_crash_late_in_an_unanswered_sos_call_has_its_own_round_place_and_time() {
    let mut rig = Rig::new(&[]);
    rig.set_coverage(false);
    rig.drive(5, 20.0);
    rig.request(Request::Sos).unwrap();
    rig.drive(260, 20.0);
    let (place, failed) = (rig.place(), rig.logged("attempt_failed"));
    rig.crash();
    rig.wait(10 * MINUTE);
    assert_eq!(rig.logged("attempt_failed") - failed, 10);
    rig.set_coverage(true);
    let msd = &rig.by_sms[1].1;
    assert_eq!(activations(&rig), [false, true]);
    assert_eq!((msd.location, msd.timestamp), (place, START as u32 + 265));
}

#[test]
fn a_manual_attempt_that_rings_is_replaced_and_its_msd_with_it() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.wait(20);
    rig.crash();
    assert_eq!((rig.calls(), rig.hang_ups()), (vec![Manual, Automatic], 1));
    rig.assert_logged("msd_given_up: a crash's MSD takes the place of the manual one");
    rig.wait(29);
    assert_eq!(activations(&rig), [false; 0]);
    rig.wait(1);
    assert_eq!(activations(&rig), [true]);
}

#[test]
fn an_automatic_attempt_keeps_its_place_in_the_queue_and_a_full_round_follows_it() {
    let mut rig = crashed(&["ECALL_AUTO_DIAL_ATTEMPTS=2", "ECALL_DIAL_DURATION=1"]);
    rig.wait(20);
    rig.crash();
    assert_eq!((rig.dials.len(), rig.hang_ups()), (1, 0));
    assert_eq!(activations(&rig), [true], "that of the first crash");
    rig.wait(65);
    assert_eq!((rig.stay_busy(), rig.dial_times()), (3, vec![0, 86, 116]));
    let seconds = rig
        .by_sms
        .iter()
        .map(|(_, msd)| msd.timestamp - START as u32);
    assert_eq!(Vec::from_iter(seconds), [0, 20]);
}

#[test]
fn a_crash_in_a_conversation_goes_by_sms_and_mutes_nobody() {
    let mut rig = in_conversation(&[]);
    rig.drive(30, 20.0);
    let place = rig.place();
    rig.crash();
    rig.drive(2, 5.0);
    assert_eq!(
        (rig.route, rig.invitations(), rig.count(&PROBE)),
        (Route::Voice, 1, 0)
    );
    let by_sms = rig.by_sms[0].1.clone();
    assert_eq!(
        (by_sms.automatic_activation, by_sms.location),
        (true, place)
    );
    assert_eq!(rig.take_msd(), by_sms);
    rig.end(Release::Normal);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_hang_up_is_final_only_once_the_crash_s_msd_is_delivered() {
    let ends: [fn(&mut Rig); 3] = [
        |rig| rig.end(Release::Normal),
        |rig| rig.transfer(TransferEvent::Acknowledged { clear_down: true }),
        |rig| rig.wait(MINUTE - 5),
    ];
    for end in ends {
        for (sms_error, redials) in [(None, 0), (Some(SmsError::Refused), 10)] {
            let mut rig = in_conversation(&["ECALL_CCFT=1"]);
            rig.sms_error = sms_error;
            rig.wait(5);
            rig.crash();
            end(&mut rig);
            assert_eq!(rig.line.is_some(), redials > 0, "at once");
            assert_eq!(rig.stay_busy(), redials);
        }
    }
}

#[test]
fn the_sms_of_another_msd_does_not_deliver_the_crash_s() {
    let mut rig = in_conversation(&[]);
    rig.sms_error = Some(SmsError::Refused);
    rig.crash();
    rig.sms_error = None;
    rig.command(ask::ECALL_MSD_REQ, &[0; 5]);
    rig.end(Release::Normal);
    assert_eq!((rig.sms_identifiers(), rig.dials.len()), (vec![2], 2));
}

#[test]
fn a_crash_during_the_invitation_goes_in_band() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.answer();
    rig.crash();
    assert!(rig.take_msd().automatic_activation);
    rig.end(Release::Normal);
    assert!(rig.by_sms.is_empty() && rig.mode() == Mode::Era);
}

#[test]
fn a_crash_whose_invitation_failed_is_pushed_again_in_its_own_round() {
    let mut rig = Rig::new(&[]);
    rig.sms_error = Some(SmsError::Refused);
    rig.sos();
    rig.answer();
    rig.crash();
    rig.wait(5);
    rig.end(Release::Normal);
    assert_eq!(rig.answer_and_take_msd().message_identifier, 1);
}

#[test]
fn the_end_of_the_manual_msd_s_transfer_does_not_count_for_the_crash() {
    let acknowledged: fn(&mut Rig) = |rig| {
        rig.transfer(TransferEvent::Acknowledged { clear_down: false });
    };
    for ending in [acknowledged, |rig| rig.wait(20)] {
        let mut rig = Rig::new(&[]);
        rig.sms_error = Some(SmsError::Refused);
        rig.sos();
        rig.answer();
        let manual = rig.loaded.clone().unwrap();
        rig.crash();
        rig.transfer(TransferEvent::Started(manual));
        ending(&mut rig);
        rig.end(Release::Normal);
        let msd = rig.answer_and_take_msd();
        assert_eq!(
            (msd.automatic_activation, msd.message_identifier),
            (true, 1)
        );
    }
}

#[test]
fn a_line_that_cannot_be_read_and_is_silent_for_3_seconds_is_dialled_anew() {
    let sos: fn(&mut Rig) = |rig| rig.request(Request::Sos).unwrap();
    for (trigger, activation) in [(sos, Manual), (Rig::crash, Automatic)] {
        let mut rig = on_a_dead_line();
        trigger(&mut rig);
        rig.wait(2);
        trigger(&mut rig);
        rig.wait_ms(999);
        assert_eq!((rig.dials.len(), rig.count(&PROBE)), (1, 1));
        rig.wait_ms(1);
        assert_eq!((rig.calls(), rig.hang_ups()), (vec![Manual, activation], 1));
        let msd = rig.answer_and_take_msd();
        assert_eq!((msd.message_identifier, msd.location), (1, rig.place()));
    }
}

#[test]
fn sos_on_a_dead_line_does_not_replace_a_crash_s_msd_that_is_still_owed() {
    let mut rig = crashed(&[]);
    rig.answer();
    rig.progress(CallProgress::Readable(false));
    rig.far_end_sounds = false;
    rig.request(Request::Sos).unwrap();
    rig.wait(3);
    assert_eq!(rig.calls(), [Automatic; 2]);
}

#[test]
fn such_a_line_is_kept_if_the_far_end_is_heard_or_the_module_vouches_for_it_again() {
    let heard: fn(&mut Rig) = |rig| rig.event(Event::Audio(AudioEvent::FarEndHeard));
    for proof in [heard, |rig| rig.progress(CallProgress::Readable(true))] {
        let mut rig = on_a_dead_line();
        rig.crash();
        proof(&mut rig);
        rig.wait(MINUTE);
        assert_eq!((rig.route, rig.dials.len()), (Route::Voice, 1));
        rig.end(Release::Normal);
        assert_eq!(rig.mode(), Mode::Era);
    }
}

#[test]
fn a_line_that_ends_while_it_is_probed_is_dialled_anew() {
    let mut rig = on_a_dead_line();
    rig.request(Request::Sos).unwrap();
    rig.end(Release::Normal);
    assert_eq!(rig.calls(), [Manual; 2]);
}

#[test]
fn a_port_that_falls_silent_with_the_crash_or_before_its_msd_is_delivered_starts_the_probe() {
    for (has_crashed, seconds, sms_error, probes) in [
        (true, 5, None, 1),
        (true, 6, None, 0),
        (true, 6, Some(SmsError::Refused), 1),
        (false, 0, None, 0),
    ] {
        let mut rig = in_conversation(&[]);
        rig.sms_error = sms_error;
        if has_crashed {
            rig.crash();
        }
        rig.wait(seconds);
        rig.progress(CallProgress::Readable(false));
        assert_eq!(rig.count(&PROBE), probes);
    }
}

#[test]
fn the_airbag_and_the_sensor_are_one_crash_only_within_2_seconds() {
    let airbag: fn(&mut Rig) = |rig| rig.input(InputLine::Airbag, true);
    for [first, second] in [[airbag, Rig::crash], [Rig::crash, airbag]] {
        for (apart_ms, msds) in [(2000, 1), (2001, 2)] {
            let mut rig = Rig::new(&[]);
            first(&mut rig);
            rig.wait_ms(apart_ms);
            second(&mut rig);
            rig.wait(MINUTE);
            assert_eq!(rig.by_sms.len(), msds);
        }
    }
}

#[test]
fn a_crash_that_was_not_measured_is_not_given_the_figure_of_a_lighter_one_before_it() {
    let mut rig = crashed(&[]);
    rig.answer_and_take_msd();
    rig.wait(MINUTE);
    rig.input(InputLine::Airbag, true);
    rig.motion(MotionEvent::CrashGrew(frontal(2.1)));
    rig.wait(1);
    assert_eq!(severity(&rig.by_sms[0].1), 2047);
}

#[test]
fn the_operator_s_request_makes_a_manual_call_automatic_once() {
    let mut rig = in_conversation(&[]);
    for activation in [0, 1, 1, 0] {
        rig.wait(10);
        rig.command(ask::ECALL_REQ, &[activation]);
    }
    assert_eq!((activations(&rig), rig.dials.len()), (vec![true], 1));
}

#[test]
fn the_airbag_just_after_sos_is_a_crash_of_its_own() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.input(InputLine::Airbag, true);
    assert_eq!(rig.calls(), [Manual, Automatic]);
}

#[test]
fn a_later_msd_that_is_acknowledged_makes_the_hang_up_final_and_the_first_stays_queued() {
    let mut rig = in_conversation(&[]);
    rig.sms_error = Some(SmsError::Timeout);
    rig.crash();
    rig.ask_for_msd();
    rig.wait(20);
    assert_eq!(rig.take_msd().message_identifier, 2);
    rig.end(Release::Normal);
    rig.sms_error = None;
    rig.wait(MINUTE);
    assert_eq!((rig.dials.len(), rig.sms_identifiers()), (1, vec![1]));
}

#[test]
fn a_first_msd_that_waits_for_its_figures_is_queued_when_a_later_one_overtakes_it() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.answer();
    rig.begin_crash();
    rig.transfer(TransferEvent::Failed(TransferError::NoEngine));
    assert_eq!(rig.take_msd().message_identifier, 2);
    rig.end(Release::Normal);
    assert_eq!((rig.dials.len(), rig.sms_identifiers()), (1, vec![1]));
}

#[test]
fn an_automatic_call_that_is_lost_while_sos_probes_it_is_redialled_as_automatic() {
    let mut rig = crashed(&[]);
    rig.answer_and_take_msd();
    rig.progress(CallProgress::Readable(false));
    rig.far_end_sounds = false;
    rig.request(Request::Sos).unwrap();
    rig.end(lost());
    assert_eq!(rig.calls(), [Automatic; 2]);
}
