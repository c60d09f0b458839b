//! Rounds of attempts, and the ladder of dials within one attempt.

use super::*;
use eracall_unit::ports::modem::{CallProgress, ModemEvent};

const ECALL: Destination = Destination::Emergency(Automatic);

fn destinations(rig: &Rig) -> Vec<Destination> {
    Vec::from_iter(rig.dials.iter().map(|(_, to)| to.clone()))
}

#[test]
fn attempts_start_30_seconds_apart_and_at_least_a_second_after_a_failure() {
    let mut rig = crashed(&[]);
    rig.wait(2);
    rig.end(Release::Busy);
    rig.wait(68);
    rig.end(Release::Busy);
    rig.wait(1);
    assert_eq!(rig.dial_times(), [0, 30, 71]);
}

#[test]
fn dialling_ends_with_the_attempts_or_the_duration_whichever_comes_first() {
    for (factory, manual, dials) in [
        ("ECALL_AUTO_DIAL_ATTEMPTS=3", false, 3),
        ("ECALL_AUTO_DIAL_ATTEMPTS=3", true, 10),
        ("ECALL_MANUAL_DIAL_ATTEMPTS=2", true, 2),
        ("ECALL_DIAL_DURATION=2", false, 4),
    ] {
        let mut rig = Rig::new(&[factory]);
        rig.set_coverage(false);
        [Rig::crash, Rig::sos][usize::from(manual)](&mut rig);
        rig.wait(HOUR);
        assert_eq!(
            (rig.logged("attempt_failed"), rig.mode()),
            (dials, Mode::Era),
            "{factory}"
        );
        assert_eq!(rig.prompts().last(), Some(&Prompt::CallImpossible));
    }
}

#[test]
fn the_dial_duration_stops_at_the_connection() {
    let mut rig = crashed(&["ECALL_DIAL_DURATION=1"]);
    rig.wait(59);
    rig.answer_and_take_msd();
    rig.wait(10 * MINUTE);
    assert_eq!(rig.phase(), Some(CallPhase::Voice));
}

#[test]
fn a_call_that_nobody_answers_is_dialled_anew_and_the_msd_goes_by_sms_meanwhile() {
    let mut rig = crashed(&[]);
    rig.wait(29);
    assert_eq!(rig.sms_identifiers(), [0; 0]);
    rig.wait(70);
    assert_eq!(
        (rig.dial_times(), rig.sms_identifiers()),
        (vec![0, 91], vec![1])
    );
    assert_eq!(rig.answer_and_take_msd().message_identifier, 1);
}

#[test]
fn a_busy_answering_point_gets_the_msd_by_sms_once() {
    let mut rig = crashed(&["ECALL_SMS_FALLBACK_NUMBER=+79000000112"]);
    for _ in 0..3 {
        rig.end(Release::Busy);
        rig.wait(30);
    }
    let [(number, msd)] = &rig.by_sms[..] else {
        panic!("{:?}", rig.by_sms);
    };
    assert_eq!(
        (number.as_str(), msd.automatic_activation),
        ("+79000000112", true)
    );
}

#[test]
fn an_sms_has_the_figures_of_the_whole_impact_however_soon_the_call_fails() {
    let mut rig = Rig::new(&[]);
    rig.begin_crash();
    rig.end(Release::Busy);
    rig.wait_ms(400);
    rig.motion(MotionEvent::CrashGrew(frontal(3.5)));
    rig.wait_ms(600);
    let severity = era(&rig.by_sms[0].1).crash_severity;
    assert_eq!(severity.unwrap().hundredths(), 350);
}

#[test]
fn a_module_that_is_away_costs_no_attempt() {
    let mut rig = Rig::new(&["ECALL_AUTO_DIAL_ATTEMPTS=1"]);
    rig.set_module(false);
    rig.crash();
    rig.wait(25);
    let mut seconds = rig.dial_times();
    seconds.dedup();
    assert_eq!(seconds, Vec::from_iter(0..=25));
    assert_eq!(
        (rig.logged("attempt_failed"), rig.logged("msd_queued")),
        (1, 0)
    );
    rig.set_module(true);
    rig.wait(1);
    assert_eq!(rig.answer_and_take_msd().message_identifier, 1);
}

#[test]
fn late_news_of_an_earlier_attempt_is_ignored() {
    let mut rig = crashed(&[]);
    let first = rig.line.unwrap();
    rig.wait(90);
    rig.event(Event::Modem(ModemEvent::Call(
        first,
        CallProgress::Connected,
    )));
    assert_eq!(rig.phase(), Some(CallPhase::Dialling));
    rig.wait(1);
    rig.answer_and_take_msd();
    rig.event(Event::Modem(ModemEvent::Call(
        first,
        CallProgress::Ended(lost()),
    )));
    assert_eq!(rig.phase(), Some(CallPhase::Voice));
}

#[test]
fn an_ecall_that_the_module_does_not_take_is_a_plain_call_at_once_and_the_log_says_so() {
    for (error, why) in [
        (DialError::Refused, "the module refused the eCall"),
        (DialError::Unreachable, "there is no working AT port"),
    ] {
        let mut rig = Rig::new(&[]);
        rig.ecall_error = Some(error);
        rig.crash();
        assert_eq!(rig.dials, [(0, ECALL), (0, Destination::Plain112)]);
        rig.assert_logged(&format!("dialling: 112, without the eCall category: {why}"));
        assert_eq!(rig.logged("automatic eCall"), 0);
        assert!(rig.answer_and_take_msd().automatic_activation);
    }
}

#[test]
fn a_module_that_is_searching_is_asked_for_the_ecall_alone_for_5_seconds_at_growing_pauses() {
    let mut rig = Rig::new(&[]);
    rig.set_coverage(false);
    rig.crash();
    let mut gaps = Vec::new();
    let (mut last, mut dials) = (0, 1);
    for millisecond in 1..5000 {
        rig.wait_ms(1);
        if rig.dials.len() > dials {
            gaps.push(millisecond - last);
            (last, dials) = (millisecond, rig.dials.len());
        }
    }
    assert_eq!((&gaps[..3], gaps.last()), (&[25, 38, 56][..], Some(&500)));
    assert_eq!(destinations(&rig), vec![ECALL; dials]);
    assert_eq!(rig.count(&Action::Transfer(TransferCommand::Reset)), 0);

    rig.wait(1);
    assert_eq!(
        destinations(&rig)[dials..][..3],
        [ECALL, Destination::Plain112, ECALL]
    );
    rig.set_coverage(true);
    rig.wait_ms(500);
    rig.assert_logged("dialling: 112, automatic eCall");
    assert_eq!(rig.logged("attempt_failed"), 0);
}

#[test]
fn an_attempt_that_finds_no_network_fails_after_20_seconds() {
    for ecall_error in [None, Some(DialError::Unreachable)] {
        let mut rig = Rig::new(&[]);
        rig.ecall_error = ecall_error;
        rig.set_coverage(false);
        rig.crash();
        rig.wait_ms(19_999);
        assert_eq!(rig.logged("attempt_failed"), 0);
        rig.wait_ms(501);
        rig.assert_logged("attempt_failed: not dialled: no network (attempt 1 of 10)");
    }
}

#[test]
fn after_two_ecalls_that_never_rang_one_attempt_is_a_plain_call() {
    let mut rig = crashed(&[]);
    for _ in 0..5 {
        rig.end(lost());
        rig.wait(30);
    }
    use Destination::Plain112;
    assert_eq!(
        destinations(&rig),
        [ECALL, ECALL, Plain112, ECALL, ECALL, Plain112]
    );
    rig.assert_logged("without the eCall category: eCalls end before they ring");
}

#[test]
fn an_ecall_that_rings_or_meets_a_busy_line_has_gone_through() {
    let rings: fn(&mut Rig) = |rig| {
        rig.progress(CallProgress::Alerting);
        rig.end(lost());
    };
    for goes_through in [rings, |rig| rig.end(Release::Busy)] {
        let mut rig = crashed(&[]);
        for _ in 0..3 {
            rig.end(lost());
            rig.wait(30);
            goes_through(&mut rig);
            rig.wait(30);
        }
        assert_eq!(destinations(&rig), [ECALL; 7]);
    }
}

#[test]
fn a_plain_call_that_the_module_does_not_take_gives_way_to_the_ecall() {
    let mut rig = crashed(&[]);
    for _ in 0..2 {
        rig.end(lost());
        rig.wait(30);
    }
    rig.end(Release::NotDialled(DialError::Refused));
    assert_eq!(rig.dials[2..], [(60, Destination::Plain112), (60, ECALL)]);
}

#[test]
fn an_attempt_that_fails_inside_the_unit_is_repeated_at_once_but_only_once() {
    let interrupted = Release::Interrupted(LocalFailure::ManagerHungUp);
    let mut rig = crashed(&[]);
    let first = rig.line;
    rig.wait(2);
    rig.end(interrupted);
    assert_ne!(rig.line, first);
    rig.end(interrupted);
    rig.wait(30);
    assert_eq!(rig.dial_times(), [0, 2, 32]);
    rig.assert_logged("(attempt 1 of 10)");
}

#[test]
fn the_unit_hangs_up_only_an_attempt_that_the_module_still_has() {
    let mut ringing = crashed(&["ECALL_DIAL_DURATION=1"]);
    ringing.wait(MINUTE);
    assert_eq!((ringing.line, ringing.hang_ups()), (None, 1));

    let mut busy = crashed(&["ECALL_DIAL_DURATION=1"]);
    busy.stay_busy();
    assert_eq!(busy.hang_ups(), 0);
}

#[test]
fn sos_near_the_end_of_the_dialling_gets_a_round_of_its_own() {
    let mut rig = crashed(&["ECALL_AUTO_DIAL_ATTEMPTS=3"]);
    rig.end(Release::Busy);
    rig.wait(30);
    rig.end(Release::Busy);
    rig.request(Request::Sos).unwrap();
    assert_eq!(rig.dial_times(), [0, 30, 30]);
    assert_eq!((rig.stay_busy(), rig.calls()), (3, vec![Automatic; 5]));
    assert_eq!(rig.sms_identifiers(), [1]);
}

#[test]
fn presses_of_sos_do_not_put_off_the_sms() {
    let mut rig = Rig::new(&[]);
    for _ in 0..3 {
        rig.request(Request::Sos).unwrap();
        rig.wait(10);
    }
    assert_eq!((rig.dials.len(), rig.sms_identifiers()), (1, vec![1]));
}

#[test]
fn an_answer_ends_the_wait_for_the_sms() {
    let mut rig = crashed(&[]);
    rig.wait(29);
    rig.answer();
    rig.wait(2);
    rig.take_msd();
    assert!(rig.by_sms.is_empty());
}

#[test]
fn the_registration_counts_from_the_last_attempt_of_a_round_that_is_given_up() {
    let mut rig = crashed(&["ECALL_DIAL_DURATION=1"]);
    rig.stay_busy();
    assert_eq!((rig.dial_times(), rig.time.as_secs()), (vec![0, 30], 60));
    rig.wait(8 * HOUR - 31);
    assert!(rig.radio);
    rig.wait(1);
    assert!(!rig.radio);
}
