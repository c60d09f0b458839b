//! The self-test and Test mode.

use super::*;

const SELF_TEST: Action = Action::Audio(AudioCommand::SelfTest);

fn start(rig: &mut Rig, guided: bool) -> Result<(), Refusal> {
    rig.request(Request::StartTest { guided })
}

/// An unattended test whose call has been dialled.
fn calling(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(&[&[TEST_NUMBER], factory].concat());
    rig.supply(true);
    rig.drive(1, 0.0);
    start(&mut rig, false).unwrap();
    rig.wait(2);
    rig
}

fn faulty(msd: &Msd) -> Vec<Diagnostic> {
    Vec::from_iter(
        era(msd)
            .diagnostics
            .iter()
            .filter_map(|(flag, is)| is.then_some(flag)),
    )
}

#[test]
fn each_ignition_on_checks_the_lamp_and_the_devices_and_a_fault_shows_until_it_clears() {
    let mut rig = Rig::new(&[]);
    rig.input(InputLine::Ignition, false);
    rig.health(Component::Accelerometer, false);
    rig.wait(MINUTE);
    assert_eq!(
        (rig.indication(), rig.count(&SELF_TEST)),
        (Indication::Off, 1)
    );
    rig.input(InputLine::Ignition, true);
    rig.wait(3);
    assert_eq!(
        (rig.indication(), rig.count(&SELF_TEST)),
        (Indication::LampCheck, 2)
    );
    rig.wait(7);
    assert_eq!(
        (rig.indication(), rig.summary().faults),
        (Indication::Fault, vec!["accelerometer"])
    );
    rig.health(Component::Accelerometer, true);
    assert_eq!(rig.indication(), Indication::Ready);
}

#[test]
fn the_self_test_is_repeated_if_an_interval_is_set() {
    let mut rig = Rig::new(&[]);
    rig.wait(24 * HOUR);
    rig.set("SELFTEST_INTERVAL=2").unwrap();
    rig.wait(7 * HOUR);
    assert_eq!(rig.count(&SELF_TEST), 1 + 3);
}

#[test]
fn a_flag_is_true_for_a_fault_false_if_sound_and_absent_if_unchecked() {
    let mut rig = Rig::new(&[]);
    rig.health(Component::Gnss, false);
    rig.health(Component::Microphone, true);
    rig.health(Component::AtPort, false);
    rig.health(Component::LineAudio, true);
    rig.sos();
    use Diagnostic::*;
    let expected = [
        (MicConnectionFailure, false),
        (CommModuleInterfaceFailure, true),
        (GnssReceiverFailure, true),
        (EventsMemoryOverflow, false),
        (CrashProfileMemoryOverflow, false),
        // The store has reported by itself.
        (OtherCriticalFailures, false),
    ];
    assert_eq!(
        Vec::from_iter(era(&rig.complete_call()).diagnostics.iter()),
        expected
    );
}

#[test]
fn the_button_leads_through_the_checks_to_a_test_call() {
    let mut rig = Rig::new(&[TEST_NUMBER, "VEHICLE_VIN=XTA21901234567890"]);
    rig.input(InputLine::Ignition, true);
    rig.service_button();
    rig.wait(10);
    assert_eq!(
        (rig.mode(), rig.indication()),
        (Mode::Test, Indication::LampCheck)
    );
    (0..2).for_each(|_| rig.service_button());
    assert_eq!(rig.count(&Action::Audio(AudioCommand::RecordAndReplay)), 1);
    rig.event(Event::Audio(AudioEvent::Replayed { heard: true }));
    rig.service_button();
    rig.input(InputLine::Ignition, false);
    rig.input(InputLine::Ignition, true);

    assert_eq!(
        rig.dials,
        [(10, Destination::Test("+79000000002".parse().unwrap()))]
    );
    rig.drive(1, 0.0);
    let msd = rig.answer_and_take_msd();
    assert!(msd.test_call && !msd.automatic_activation && faulty(&msd).is_empty());
    assert_eq!(
        era(&msd).diagnostics.get(Diagnostic::MicFailure),
        Some(false)
    );
    assert_eq!((rig.mode(), rig.line), (Mode::Era, None));
    use Prompt::*;
    let dialogue = [
        TestIndicator,
        TestSpeaker,
        TestMicrophone,
        TestReplay,
        TestIgnition,
    ];
    assert_eq!(
        rig.prompts(),
        [&dialogue[..], &[TestCalling, TestPassed]].concat()
    );
}

#[test]
fn a_question_without_an_answer_is_a_fault() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    start(&mut rig, true).unwrap();
    rig.wait(2);
    rig.service_button();
    rig.wait(20);
    rig.event(Event::Audio(AudioEvent::Replayed { heard: false }));
    let msd = rig.answer_and_take_msd();
    assert_eq!(
        faulty(&msd),
        [Diagnostic::MicFailure, Diagnostic::SpeakersFailure]
    );
    assert_eq!(
        era(&msd).diagnostics.get(Diagnostic::IgnitionLineFailure),
        None
    );
    assert_eq!(rig.prompts().last(), Some(&Prompt::TestFailed));
}

#[test]
fn a_test_is_refused_with_its_reason() {
    let mut rig = Rig::new(&[]);
    assert_eq!(start(&mut rig, false), Err(Refusal::NoTestNumber));
    rig.service_button();
    assert_eq!(rig.prompts(), [Prompt::TestRefused]);
    rig.set(TEST_NUMBER).unwrap();
    rig.drive(1, 5.0);
    rig.drive(59, 0.0);
    assert_eq!(start(&mut rig, true), Err(Refusal::Moving));
    rig.input(InputLine::Ignition, false);
    assert_eq!(start(&mut rig, false), Err(Refusal::IgnitionOff));
    rig.input(InputLine::Ignition, true);
    rig.sos();
    assert_eq!(
        start(&mut rig, false),
        Err(Refusal::Busy(Mode::EmergencyCall))
    );
    rig.complete_call();
    assert_eq!(start(&mut rig, false), Err(Refusal::AwaitingCallBack));
    rig.wait(8 * HOUR);
    assert_eq!(start(&mut rig, true), Ok(()));
}

#[test]
fn a_test_reaches_112_neither_by_call_nor_by_sms() {
    for number in ["112", "+112", "911", "03"] {
        assert!(
            key::Setting::parse("ECALL_TEST_NUMBER", number).is_err(),
            "{number}"
        );
    }
    let fail_in_band = |rig: &mut Rig| {
        rig.answer();
        rig.wait(5);
    };
    for failure in [fail_in_band, |rig: &mut Rig| rig.end(Release::Busy)] {
        let mut rig = calling(&[]);
        failure(&mut rig);
        rig.restart();
        rig.wait(2 * HOUR);
        assert!(rig.calls().is_empty() && rig.by_sms.is_empty() && rig.dials.len() == 1);
        rig.assert_logged("test_over: failed: the result was not delivered");
    }
}

#[test]
fn a_test_call_never_opens_the_microphone_to_the_line() {
    let mut rig = calling(&[]);
    rig.answer_and_take_msd();
    assert_eq!(
        rig.count(&Action::Audio(AudioCommand::Route(Route::Voice))),
        0
    );
}

#[test]
fn after_a_test_the_unit_stays_registered_for_two_minutes_and_answers_no_call() {
    let mut rig = calling(&[]);
    rig.answer_and_take_msd();
    rig.ring();
    rig.wait(119);
    assert!(rig.radio && rig.line.is_none());
    rig.wait(1);
    assert!(!rig.radio);

    let mut rig = calling(&["POST_TEST_REGISTRATION_TIME=0"]);
    rig.answer_and_take_msd();
    rig.wait(0);
    assert!(!rig.radio);
}

#[test]
fn an_emergency_takes_the_place_of_a_test_call() {
    let mut rig = calling(&[]);
    rig.answer();
    let hang_up = Action::Modem(ModemCommand::HangUp(rig.line.unwrap()));
    rig.ask_for_msd();
    rig.crash();
    assert_eq!((rig.count(&hang_up), rig.calls()), (1, vec![Automatic]));
    assert_eq!(rig.prompts(), [Prompt::Dialling]);
    assert!(!rig.complete_call().test_call);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_test_ends_with_the_ignition_the_supply_the_distance_or_a_command() {
    let endings: [fn(&mut Rig); 5] = [
        |rig| rig.input(InputLine::Ignition, false),
        |rig| rig.supply(false),
        |rig| rig.drive(2, 10.0),
        |rig| assert_eq!(rig.command(ask::TEST_MODE, &[0]), Answer::Done),
        |rig| rig.wait(29),
    ];
    for ending in endings {
        let mut rig = calling(&["TEST_MODE_WATCHDOG=1"]);
        rig.drive(29, 10.0);
        assert_eq!(rig.mode(), Mode::Test);
        ending(&mut rig);
        assert_eq!((rig.mode(), rig.line, rig.radio), (Mode::Era, None, false));
    }
}

#[test]
fn the_operator_starts_a_test_that_needs_nobody_in_the_vehicle() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    assert_eq!(rig.command(ask::TEST_MODE, &[1]), Answer::Done);
    rig.wait(2);
    assert!(rig.answer_and_take_msd().test_call && rig.prompts().is_empty());
}

#[test]
fn the_button_registers_the_unit_at_most_once_in_five_minutes() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    rig.service_button();
    rig.request(Request::StopTest).unwrap();
    rig.wait(5 * MINUTE - 1);
    rig.service_button();
    assert_eq!(rig.mode(), Mode::Era);
    rig.wait(1);
    rig.service_button();
    assert_eq!(rig.mode(), Mode::Test);
}

#[test]
fn a_jammed_service_button_starts_no_test() {
    let mut rig = Rig::new(&[TEST_NUMBER]);
    rig.input(InputLine::Service, true);
    assert_eq!(rig.mode(), Mode::Era);
}
