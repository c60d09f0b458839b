//! An accident that goes on after its first impact.

use super::*;

fn strike_again(rig: &mut Rig, asi15: f32) {
    rig.wait(8);
    rig.motion(MotionEvent::CrashAgain(frontal(1.0)));
    rig.motion(MotionEvent::CrashGrew(frontal(asi15)));
}

fn recorded(rig: &Rig) -> Vec<f32> {
    let records = rig.records().into_iter();
    records.map(|record| record.crash.unwrap().asi15).collect()
}

#[test]
fn a_further_impact_calls_again_when_the_first_call_is_over() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.complete_call();
    strike_again(&mut rig, 2.5);
    assert_eq!(rig.calls(), [Automatic; 2]);
    assert_eq!(recorded(&rig), [2.5]);

    rig.motion(MotionEvent::CrashGrew(frontal(3.5)));
    let msd = rig.answer_and_take_msd();
    assert_eq!((msd.message_identifier, severity(&msd)), (1, 350));
}

#[test]
fn a_further_impact_adds_to_the_call_under_way() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.answer_and_take_msd();
    strike_again(&mut rig, 2.5);
    assert_eq!((rig.calls(), recorded(&rig)), (vec![Automatic], vec![2.5]));
    assert_eq!(severity(&rig.take_msd()), 250);
}

#[test]
fn a_further_impact_calls_once_what_stopped_the_first_is_gone() {
    let mut switched_off = Rig::new(&["ECALL_NO_AUTOMATIC_TRIGGERING=true"]);
    switched_off.crash();
    strike_again(&mut switched_off, 2.2);
    switched_off
        .set("ECALL_NO_AUTOMATIC_TRIGGERING=false")
        .unwrap();

    let mut parked = Rig::new(&[]);
    parked.input(InputLine::Ignition, false);
    parked.wait(4 * HOUR);
    parked.crash();
    parked.input(InputLine::Ignition, true);

    for mut rig in [switched_off, parked] {
        assert_eq!(rig.calls(), []);
        strike_again(&mut rig, 2.5);
        assert_eq!((rig.calls(), recorded(&rig)), (vec![Automatic], vec![2.5]));
        assert_eq!(severity(&rig.answer_and_take_msd()), 250);
    }
}

#[test]
fn figures_that_come_after_the_call_make_no_other_and_reach_a_call_back() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.complete_call();
    rig.motion(MotionEvent::CrashGrew(frontal(3.5)));
    rig.restart();
    rig.ring();
    assert_eq!((rig.dials.len(), severity(&rig.take_msd())), (1, 350));
}

#[test]
fn a_crash_whose_call_is_refused_leaves_the_figures_of_the_one_before() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.answer_and_take_msd();
    rig.set("ECALL_NO_AUTOMATIC_TRIGGERING=true").unwrap();
    rig.wait(MINUTE);
    rig.motion(MotionEvent::Crash(frontal(0.5)));
    rig.motion(MotionEvent::CrashGrew(frontal(0.75)));
    assert_eq!(recorded(&rig), [2.0, 0.75]);
    assert_eq!(severity(&rig.take_msd()), 200);
}

#[test]
fn a_further_impact_has_an_msd_of_its_own_only_if_the_first_has_left() {
    for (has_left, severities) in [(false, &[150][..]), (true, &[200, 150])] {
        let mut rig = crashed(&[]);
        if has_left {
            rig.end(Release::Busy);
        }
        // The figures are those of the whole accident, and replace the earlier ones.
        strike_again(&mut rig, 1.5);
        rig.wait(MINUTE);
        let sent = rig.by_sms.iter().map(|(_, msd)| severity(msd));
        assert_eq!(Vec::from_iter(sent), severities);
    }
}

#[test]
fn a_further_impact_gets_its_round_if_the_call_ends_with_the_msd_undelivered() {
    let mut rig = crashed(&[]);
    rig.sms_error = Some(SmsError::Refused);
    rig.answer();
    rig.motion(MotionEvent::CrashAgain(frontal(2.5)));
    rig.wait(5);
    rig.end(Release::Normal);
    assert_eq!(rig.calls(), [Automatic; 2]);
}
