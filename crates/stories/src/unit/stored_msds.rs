//! MSDs that wait to go by SMS.

use super::rig::START;
use super::*;
use eracall_unit::ports::modem::SmsId;

fn refusing(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(&[&["ECALL_AUTO_DIAL_ATTEMPTS=1"], factory].concat());
    rig.sms_error = Some(SmsError::Refused);
    fail_to_call(&mut rig);
    rig
}

fn fail_to_call(rig: &mut Rig) {
    rig.crash();
    rig.end(Release::Busy);
}

fn tries(rig: &Rig) -> usize {
    let is_try = |action: &&_| {
        matches!(
            action,
            Action::Modem(ModemCommand::SendSms(SmsId::Msd(_), ..))
        )
    };
    rig.actions.iter().filter(is_try).count()
}

#[test]
fn an_msd_is_retried_each_hour_ten_times_and_then_given_up() {
    let mut rig = refusing(&[]);
    rig.wait(HOUR - 1);
    assert_eq!(tries(&rig), 1);
    rig.wait(1);
    assert_eq!(tries(&rig), 2);
    rig.wait(24 * HOUR);
    assert_eq!((tries(&rig), rig.radio), (11, false));
    rig.assert_logged("msd_given_up: INT_MEM_TRANSMIT_ATTEMPTS");
}

#[test]
fn the_queue_and_its_counters_survive_a_power_cut() {
    let mut rig = refusing(&["INT_MEM_TRANSMIT_ATTEMPTS=2"]);
    (0..5).for_each(|_| rig.restart());
    assert_eq!(tries(&rig), 3);

    let mut rig = refusing(&[]);
    rig.sms_error = None;
    (0..2).for_each(|_| rig.restart());
    assert_eq!(rig.sms_identifiers(), [1]);
}

#[test]
fn an_msd_that_waited_for_the_network_leaves_as_soon_as_there_is_one() {
    let mut rig = Rig::new(&[]);
    rig.set_coverage(false);
    rig.crash();
    rig.wait(30 * MINUTE);
    rig.set_coverage(true);
    assert_eq!(rig.sms_identifiers(), [1]);
}

#[test]
fn the_latest_100_are_kept_and_go_oldest_first() {
    let mut rig = refusing(&[]);
    for _ in 0..101 {
        rig.wait(1);
        fail_to_call(&mut rig);
    }
    rig.sms_error = None;
    rig.wait(HOUR);
    let seconds = rig
        .by_sms
        .iter()
        .map(|(_, msd)| i64::from(msd.timestamp) - START);
    assert_eq!(Vec::from_iter(seconds), Vec::from_iter(2..=101));
    rig.sos();
    let flags = era(&rig.complete_call()).diagnostics;
    assert_eq!(flags.get(Diagnostic::EventsMemoryOverflow), Some(true));
}

#[test]
fn requested_msds_do_not_push_out_that_of_a_crash() {
    let mut rig = refusing(&[]);
    for _ in 0..100 {
        rig.wait(31);
        rig.command(ask::ECALL_MSD_REQ, &[0; 5]);
    }
    rig.sms_error = None;
    rig.wait(HOUR);
    assert_eq!(
        (rig.by_sms.len(), &rig.sms_identifiers()[..2]),
        (100, &[1, 3][..])
    );
}

fn failing(error: SmsError) -> Rig {
    let mut rig = Rig::new(&["ECALL_AUTO_DIAL_ATTEMPTS=1", "INT_MEM_TRANSMIT_ATTEMPTS=0"]);
    rig.sms_error = Some(error);
    fail_to_call(&mut rig);
    rig
}

#[test]
fn a_transient_error_is_retried_after_growing_pauses_and_spends_no_attempt() {
    use SmsError::*;
    for error in [NoNetwork, NotReady, Timeout, Unknown] {
        let mut rig = failing(error);
        for pause in [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300] {
            let before = tries(&rig);
            rig.wait_ms(pause * 1000 - 1);
            assert_eq!(tries(&rig), before);
            rig.wait_ms(1);
            assert_eq!(tries(&rig), before + 1);
        }
    }
}

#[test]
fn each_registration_ends_the_pause_and_starts_the_pauses_anew() {
    let mut rig = failing(SmsError::NoNetwork);
    rig.wait(20 * MINUTE);
    let before = tries(&rig);
    rig.set_coverage(false);
    rig.set_coverage(true);
    assert_eq!(tries(&rig), before + 1);
    rig.sms_error = None;
    rig.wait(1);
    assert_eq!(rig.sms_identifiers(), [1]);
}

#[test]
fn a_refused_msd_waits_out_its_interval_whatever_the_registration_does() {
    let mut rig = refusing(&[]);
    rig.set_coverage(false);
    rig.set_coverage(true);
    assert_eq!(tries(&rig), 1);
}

#[test]
fn with_no_network_the_radio_is_let_go_after_12_hours_and_the_msd_stays() {
    let mut rig = failing(SmsError::NoNetwork);
    rig.set_coverage(false);
    rig.input(InputLine::Ignition, false);
    rig.wait(12 * HOUR - 1);
    assert!(rig.radio);
    rig.wait(1);
    assert!(!rig.radio);
    rig.wait(720 * HOUR);
    rig.sms_error = None;
    rig.set_coverage(true);
    rig.input(InputLine::Ignition, true);
    assert_eq!((rig.sms_identifiers(), rig.radio), (vec![1], false));
}
