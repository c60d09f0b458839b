//! The modes, their entries and their exits.

use super::*;

const GARAGE: InputLine = InputLine::Pin(3);

#[test]
fn a_new_unit_is_passive_and_neither_calls_nor_records() {
    let mut rig = Rig::passive(&[]);
    rig.crash();
    rig.sos();
    assert_eq!(rig.request(Request::CrashSignal), Err(Refusal::Passive));
    rig.wait(HOUR);
    assert_eq!(
        (rig.mode(), rig.indication()),
        (Mode::Passive, Indication::Fault)
    );
    assert!(rig.dials.is_empty() && rig.records().is_empty() && !rig.radio);
}

#[test]
fn the_button_configures_a_passive_unit_for_good() {
    let mut rig = Rig::passive(&[SERVER]);
    rig.platform.assigns = Some(42);
    rig.service_button();
    assert_eq!(rig.prompts(), [Prompt::Configured]);
    assert_eq!(rig.unit.parameters().get(key::UNIT_ID), 42);
    rig.restart();
    assert_eq!((rig.mode(), rig.radio), (Mode::Era, false));
}

#[test]
fn a_failed_configuration_is_shown_and_leaves_the_unit_passive() {
    let mut rig = Rig::passive(&[]);
    rig.service_button();
    assert_eq!((rig.radio, rig.indication()), (true, Indication::Test));
    assert_eq!(
        rig.send_sms(ask::set(key::UNIT_ID, ask::int(42))),
        Answer::Done
    );
    rig.wait(5 * MINUTE);
    assert_eq!((rig.radio, rig.indication()), (false, Indication::Fault));
    assert_eq!(rig.prompts(), [Prompt::ConfigurationFailed]);
    rig.restart();
    assert_eq!(rig.mode(), Mode::Passive);
}

#[test]
fn a_fitter_can_configure_a_unit_by_giving_it_its_identifier() {
    let mut rig = Rig::passive(&[]);
    rig.set("GPRS_APN=era").unwrap();
    assert_eq!(rig.mode(), Mode::Passive);
    rig.set("UNIT_ID=42").unwrap();
    rig.set("UNIT_ID=0").unwrap();
    rig.restart();
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn at_rest_the_unit_is_off_the_network_and_writes_nothing() {
    let mut rig = Rig::new(&[]);
    rig.drive(10, 0.0);
    rig.actions.clear();
    rig.drive(HOUR, 0.0);
    assert_eq!((rig.mode(), rig.radio), (Mode::Era, false));
    let speed = Action::Motion(MotionCommand::Speed(Some(0.0)));
    assert_eq!(rig.count(&speed), rig.actions.len());
    assert_eq!(rig.unit.poll_timeout(), None);
}

#[test]
fn service_station_blocks_automatic_calls_but_not_sos() {
    let mut rig = Rig::new(&["GARAGE_MODE_PIN=3"]);
    rig.input(InputLine::Pin(2), true);
    assert_eq!(rig.mode(), Mode::Era);
    rig.input(GARAGE, true);
    rig.wait(10);
    assert_eq!((rig.mode(), rig.radio), (Mode::ServiceStation, true));
    assert_eq!(rig.indication(), Indication::ServiceStation);
    rig.crash();
    let refusal = Refusal::Busy(Mode::ServiceStation);
    assert_eq!(rig.request(Request::CrashSignal), Err(refusal));
    rig.sos();
    assert_eq!(rig.calls(), [Manual]);
    rig.complete_call();
    rig.input(GARAGE, false);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn service_station_ends_after_300_metres_with_the_line_still_active() {
    let mut rig = Rig::new(&["GARAGE_MODE_PIN=3"]);
    rig.drive(100, 10.0);
    rig.input(GARAGE, true);
    rig.drive(29, 10.0);
    rig.drive(HOUR, 0.0);
    assert_eq!(rig.mode(), Mode::ServiceStation);
    rig.drive(2, 10.0);
    assert_eq!((rig.mode(), rig.radio), (Mode::Era, false));
    rig.crash();
    assert_eq!(rig.calls(), [Automatic]);
}

#[test]
fn the_mode_line_is_active_for_the_length_of_an_emergency_call() {
    let [one, other] = [2, 5].map(OutputLine::Pin);
    let mut rig = Rig::new(&["ECALL_MODE_PIN=2"]);
    assert!(!rig.lines[&one]);
    rig.crash();
    assert!(rig.lines[&one]);
    rig.set("ECALL_MODE_PIN=5").unwrap();
    assert!(!rig.lines[&one] && rig.lines[&other]);
    rig.complete_call();
    assert_eq!((rig.mode(), rig.lines[&other]), (Mode::Era, false));
}

#[test]
fn a_parameter_is_in_force_only_once_it_is_on_disk() {
    let mut rig = Rig::new(&["UNIT_SPK_LEVEL=3"]);
    let levels = |speaker| {
        Action::Audio(AudioCommand::Levels {
            microphone: 8,
            speaker,
        })
    };
    rig.disk.condition = Condition::Full;
    let refusal = Refusal::NotStored(disk::FULL.into());
    assert_eq!(rig.set("UNIT_SPK_LEVEL=9"), Err(refusal));
    assert_eq!([3, 9].map(|level| rig.count(&levels(level))), [1, 0]);
    rig.mend_disk();
    rig.set("UNIT_SPK_LEVEL=9").unwrap();
    rig.restart();
    assert_eq!([3, 9].map(|level| rig.count(&levels(level))), [1, 2]);
}

#[test]
fn no_restart_comes_during_a_call_or_its_call_back_window() {
    let mut rig = Rig::new(&[]);
    rig.crash();
    rig.call(eracall_unit::Unit::restart_when_idle);
    rig.complete_call();
    assert_eq!(rig.command(ask::RESTART, &[]), Answer::Failed);
    rig.wait(8 * HOUR - 1);
    assert_eq!(rig.count(&Action::Restart), 0);
    rig.wait(1);
    assert_eq!(rig.count(&Action::Restart), 1);
    assert_eq!(rig.command(ask::RESTART, &[]), Answer::Done);
    assert_eq!(rig.count(&Action::Restart), 2);
}
