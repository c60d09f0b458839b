//! Software Download mode, and when an update may reboot the unit.

use super::*;
use crate::objects::{SOFTWARE, part};
use eracall_unit::ports::gnss::GnssEvent;
use eracall_unit::ports::modem::ModemEvent;
use eracall_unit::ports::update::{UpdateCommand, UpdateEvent};

/// The last part has just come, and the installer has yet to answer.
fn installing() -> Rig {
    let mut rig = Rig::new(&["SERVER_ADDRESS=platform.example:1", "FLEET_ON=true"]);
    rig.event(Event::Modem(ModemEvent::Identity {
        imei: None,
        imsi: None,
    }));
    rig.event(Event::Update(UpdateEvent::Booted("A".into())));
    rig.wait(30);
    rig.event(Event::Update(UpdateEvent::Done));
    let part = rig.platform.send(part(3));
    rig.event(Event::Link(part));
    rig.event(Event::Update(UpdateEvent::Complete(SOFTWARE)));
    assert_eq!(rig.mode(), Mode::SoftwareDownload);
    rig
}

fn has_rebooted(rig: &Rig) -> bool {
    rig.actions.contains(&Action::Update(UpdateCommand::Reboot))
}

#[test]
fn a_crash_during_an_update_is_dialled_at_once_and_the_reboot_waits_for_the_call_back_window() {
    let mut rig = installing();
    rig.crash();
    assert_eq!(
        (rig.mode(), rig.calls()),
        (Mode::EmergencyCall, vec![Automatic])
    );
    rig.event(Event::Update(UpdateEvent::Done));
    rig.answer_and_take_msd();
    rig.wait(10 * MINUTE);
    rig.end(Release::Normal);
    rig.input(InputLine::Ignition, false);

    let window = rig
        .unit
        .parameters()
        .get(key::ECALL_NAD_DEREGISTRATION_TIMER);
    rig.wait(window.as_secs() - 1);
    assert_eq!((rig.mode(), has_rebooted(&rig)), (Mode::Era, false));
    rig.wait(1);
    assert!(has_rebooted(&rig));
}

#[test]
fn the_reboot_waits_until_the_vehicle_has_stood_for_a_minute() {
    let mut rig = installing();
    rig.drive(5, 15.0);
    rig.event(Event::Update(UpdateEvent::Done));
    rig.drive(600, 15.0);
    rig.drive(55, 0.0);
    assert_eq!((rig.mode(), has_rebooted(&rig)), (Mode::Era, false));
    rig.drive(10, 0.0);
    assert!(has_rebooted(&rig));
}

#[test]
fn no_fix_is_not_a_standstill() {
    let mut rig = installing();
    rig.drive(5, 25.0);
    rig.event(Event::Update(UpdateEvent::Done));
    rig.event(Event::Gnss(GnssEvent::NoFix));
    rig.wait(HOUR);
    for _ in 0..3 {
        rig.drive(50, 0.0);
        rig.wait(10);
    }
    rig.drive(59, 0.0);
    rig.wait(MINUTE);
    assert!(!has_rebooted(&rig));
}

#[test]
fn the_reboot_waits_for_an_msd_that_is_queued() {
    let mut rig = installing();
    rig.sms_error = Some(SmsError::Refused);
    rig.crash();
    rig.event(Event::Update(UpdateEvent::Done));
    rig.stay_busy();
    rig.input(InputLine::Ignition, false);
    rig.wait(9 * HOUR);
    assert!(!rig.summary().awaiting_call_back && !has_rebooted(&rig));
    rig.sms_error = None;
    rig.wait(HOUR);
    assert!(has_rebooted(&rig));
}
