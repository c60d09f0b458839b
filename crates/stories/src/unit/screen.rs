//! What a head unit's screen is told, and what it may answer.

use super::*;

fn counting_down() -> Rig {
    let mut rig = Rig::new(&[]);
    rig.setup.settings.sos_countdown_seconds = 3;
    rig.restart();
    rig.request(Request::Sos).unwrap();
    rig
}

#[test]
fn a_screen_follows_the_attempts_the_msd_and_the_outcome() {
    let mut rig = crashed(&[]);
    let attempt = |rig: &Rig| rig.summary().call.unwrap().attempt;
    assert_eq!(
        (attempt(&rig), rig.summary().msd_delivery),
        (Some(1), Some("pending"))
    );
    rig.end(Release::Busy);
    rig.wait(30);
    assert_eq!((attempt(&rig), rig.summary().last_call), (Some(2), None));
    rig.complete_call();
    rig.wait(9 * HOUR);
    let summary = rig.summary();
    assert_eq!(
        (summary.msd_delivery, summary.last_call),
        (Some("delivered"), Some("completed"))
    );

    rig.set_coverage(false);
    rig.crash();
    rig.wait(10 * MINUTE);
    let summary = rig.summary();
    assert_eq!(
        (summary.msd_delivery, summary.last_call),
        (Some("queued"), Some("impossible"))
    );
    rig.set_coverage(true);
    rig.wait(MINUTE);
    assert_eq!(rig.summary().msd_delivery, Some("delivered"));
}

#[test]
fn sos_is_dialled_when_its_countdown_ends_unless_it_is_taken_back() {
    let mut rig = counting_down();
    for left in [3, 2, 1] {
        assert_eq!((rig.summary().countdown, rig.calls()), (Some(left), vec![]));
        rig.wait(1);
    }
    assert_eq!((rig.summary().countdown, rig.calls()), (None, vec![Manual]));

    for cancel in [Rig::service_button, |rig: &mut Rig| {
        rig.request(Request::Cancel).unwrap()
    }] {
        let mut rig = counting_down();
        cancel(&mut rig);
        rig.restart_daemon();
        rig.wait(MINUTE);
        assert_eq!(
            (rig.calls(), rig.prompts()),
            (vec![], vec![Prompt::Cancelled])
        );
    }
}

#[test]
fn a_crash_a_second_press_and_a_restart_cut_the_countdown_short() {
    let cases: [(fn(&mut Rig), _); 3] = [
        (Rig::crash, Automatic),
        (Rig::sos, Manual),
        (Rig::restart_daemon, Manual),
    ];
    for (act, activation) in cases {
        let mut rig = counting_down();
        act(&mut rig);
        assert_eq!(
            (rig.summary().countdown, rig.calls()),
            (None, vec![activation])
        );
        rig.complete_call();
        rig.restart_daemon();
        rig.wait(10);
        assert_eq!(rig.calls(), [activation]);
    }

    let mut rig = counting_down();
    rig.restart_after(HOUR);
    rig.wait(10);
    assert_eq!(rig.calls(), []);
}

#[test]
fn a_guided_test_takes_yes_and_no_from_the_screen() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    assert_eq!(rig.request(Request::AnswerTest(true)), Err(Refusal::NoTest));
    rig.request(Request::StartTest { guided: true }).unwrap();
    assert_eq!(
        rig.request(Request::AnswerTest(true)),
        Err(Refusal::NoQuestion)
    );
    rig.wait(2);
    rig.request(Request::AnswerTest(true)).unwrap();
    rig.request(Request::AnswerTest(false)).unwrap();
    rig.event(Event::Audio(AudioEvent::Replayed { heard: true }));
    rig.request(Request::AnswerTest(true)).unwrap();
    let flags = era(&rig.answer_and_take_msd()).diagnostics;
    let checked = [
        Diagnostic::StatusIndicatorFailure,
        Diagnostic::SpeakersFailure,
        Diagnostic::UimFailure,
    ];
    assert_eq!(
        checked.map(|flag| flags.get(flag)),
        [Some(false), Some(true), None]
    );
    assert_eq!(rig.summary().last_test.unwrap().result, "failed");
}
