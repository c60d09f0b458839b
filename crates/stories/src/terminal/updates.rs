//! From an installation to a good slot, or back.

use super::*;
use crate::objects::part;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::update::UpdateCommand::{MarkBad, MarkGood, Reboot};
use eracall_unit::ports::update::UpdateEvent::{self, Booted, Done};

impl Rig {
    fn boot(&mut self, slot: &str) {
        self.updates.clear();
        self.restart();
        self.event(Event::Update(Booted(slot.into())));
    }

    /// The version, the state and the description of each.
    fn reports(&self) -> Vec<(u16, u8, &[u8])> {
        Vec::from_iter(
            self.platform
                .subrecords()
                .filter_map(|subrecord| match subrecord {
                    Subrecord::ModuleData(module) => {
                        Some((module.software_version, module.state, module.description))
                    }
                    _ => None,
                }),
        )
    }
}

/// Parked, and running from slot A, which is good, with these faults.
fn in_service(faults: &[Component]) -> Rig {
    let mut rig = Rig::tracked(&["UNIT_SW_VERSION=1.7"]);
    (rig.ignition, rig.faults) = (false, faults.into());
    rig.boot("A");
    rig.wait(30);
    assert_eq!(rig.reply(Done), MarkGood);
    rig
}

fn installed(faults: &[Component]) -> Rig {
    let mut rig = in_service(faults);
    rig.complete_software();
    rig.reply(Done);
    rig
}

fn rebooted_into(slot: &str, faults: &[Component]) -> Rig {
    let mut rig = installed(faults);
    rig.wait(5);
    assert_eq!(rig.reply(Done), Reboot);
    rig.boot(slot);
    rig
}

#[test]
fn new_software_is_marked_good_after_its_self_test_and_reported_once() {
    let mut rig = rebooted_into("B", &[]);
    rig.wait(29);
    assert_eq!((&rig.updates, rig.reports()), (&vec![], vec![]));
    rig.wait(1);
    assert_eq!(rig.reply(Done), MarkGood);
    let report = [(0x0222, 1, &b"update to 2.34"[..])];
    assert_eq!(rig.reports(), report);

    // From now on each boot is confirmed at once, whatever has broken meanwhile.
    rig.faults = vec![Component::Modem];
    rig.boot("B");
    assert_eq!(rig.reply(Done), MarkGood);
    rig.wait(HOUR);
    assert_eq!((&rig.updates, rig.reports()), (&vec![], report.into()));
}

#[test]
fn the_reboot_waits_until_the_unit_allows_it_even_across_a_restart() {
    let mut rig = installed(&[]);
    rig.set_ignition(true);
    rig.drive(HOUR, 50.0, 0.0);
    assert_eq!(rig.updates, []);
    rig.restart();
    rig.drive(1, 50.0, 0.0);
    rig.event(Event::Update(Booted("A".into())));
    assert_eq!(rig.reply(Done), MarkGood);
    rig.drive(HOUR, 50.0, 0.0);
    assert_eq!(rig.updates, []);

    rig.set_ignition(false);
    rig.drive(30, 20.0, 0.0);
    assert_eq!(rig.updates, [], "it is rolling, or being towed");
    rig.park(1);
    assert_eq!(rig.updates, [Reboot]);
}

#[test]
fn a_call_that_begins_while_the_reboot_is_being_saved_stops_it() {
    let mut rig = installed(&[]);
    rig.disk.condition = Condition::Hung;
    rig.wait(5);
    rig.begin_call();
    rig.mend_disk();
    assert_eq!(rig.updates, []);
    rig.end_call();
    rig.by_tcp(execute(ECALL_DEREGISTRATION, &[]));
    assert_eq!(rig.updates, [Reboot]);
}

#[test]
fn a_reboot_that_cannot_be_saved_or_done_is_tried_again() {
    let mut rig = installed(&[]);
    rig.disk.condition = Condition::Full;
    rig.wait(HOUR);
    assert_eq!(rig.updates, []);
    rig.mend_disk();
    rig.wait(5 * MINUTE);
    assert_eq!(
        rig.reply(UpdateEvent::Failed(ResultCode::IO_ERROR, "denied".into())),
        Reboot
    );
    rig.assert_logged("update: cannot reboot: denied");
    rig.wait(5 * MINUTE);
    assert_eq!(rig.updates, [Reboot]);
}

#[test]
fn software_that_does_not_start_is_reported_with_the_old_version() {
    let mut rig = rebooted_into("A", &[]);
    assert_eq!(rig.reply(Done), MarkGood);
    rig.wait(HOUR);
    assert_eq!(
        rig.reports(),
        [(0x0107, ResultCode::MODULE_SW_FLT.0, &b"update to 2.34"[..])]
    );
    assert_eq!(rig.updates, []);
}

#[test]
fn software_with_a_new_fault_is_rolled_back_with_one_reboot() {
    for slot_after in ["A", "B"] {
        let mut rig = rebooted_into("B", &[]);
        rig.faults = vec![Component::Modem];
        rig.event(fault(Component::Modem));
        rig.wait(10 * MINUTE - 1);
        assert_eq!(rig.updates, []);
        rig.wait(1);
        assert_eq!([rig.reply(Done), rig.reply(Done)], [MarkBad, Reboot]);
        rig.assert_logged("update: slot B fails its self-test: modem");

        rig.boot(slot_after);
        rig.wait(HOUR);
        assert_eq!(rig.reports()[0].1, ResultCode::TEST_FAILED.0);
        assert_eq!(
            rig.updates,
            Vec::from_iter((slot_after == "A").then_some(MarkGood))
        );
    }
}

#[test]
fn software_that_leaves_the_unit_less_able_to_call_is_rolled_back() {
    type Loss = fn(&mut Rig);
    let losses: [(Loss, _); 3] = [
        (
            |rig| (rig.setup.settings.configured, rig.setup.factory) = (false, Vec::new()),
            "commissioning",
        ),
        (
            |rig| rig.setup.factory.push(crate::setting("ECALL_ON=false")),
            "arming",
        ),
        (
            |rig| {
                rig.setup
                    .factory
                    .push(crate::setting("ECALL_NO_AUTOMATIC_TRIGGERING=true"))
            },
            "automatic_calls",
        ),
    ];
    for (lose, part) in losses {
        let mut rig = installed(&[]);
        assert_eq!(rig.unit.summary().pending_update.as_deref(), Some("2.34"));
        rig.wait(5);
        assert_eq!(rig.reply(Done), Reboot);
        lose(&mut rig);
        rig.boot("B");
        rig.wait(30);
        assert_eq!([rig.reply(Done), rig.reply(Done)], [MarkBad, Reboot]);
        let complaint = rig
            .log
            .iter()
            .find(|line| line.contains("fails its self-test"));
        assert!(complaint.unwrap().contains(part), "{complaint:?}");
    }
}

#[test]
fn software_that_no_longer_uses_a_device_is_rolled_back() {
    let mut rig = in_service(&[]);
    rig.event(Event::Health(Component::Buttons, Health::Sound));
    rig.complete_software();
    rig.reply(Done);
    rig.wait(5);
    assert_eq!(rig.reply(Done), Reboot);
    rig.boot("B");
    rig.wait(10 * MINUTE);
    assert_eq!(rig.reply(Done), MarkBad);
    rig.assert_logged("update: slot B fails its self-test: buttons");
}

#[test]
fn old_faults_the_supply_and_a_fault_that_clears_do_not_fail_the_self_test() {
    let mut rig = rebooted_into("B", &[Component::Speaker]);
    rig.event(fault(Component::Supply));
    rig.event(fault(Component::Gnss));
    rig.wait(5 * MINUTE);
    assert_eq!(rig.updates, []);
    rig.event(Event::Health(Component::Gnss, Health::Sound));
    assert_eq!(rig.updates, [MarkGood]);
}

#[test]
fn software_installed_by_other_means_is_tested_but_never_rolled_back() {
    let mut rig = in_service(&[]);
    rig.faults = vec![Component::Accelerometer];
    rig.boot("B");
    rig.wait(HOUR);
    assert_eq!(
        (&rig.updates, rig.logged("fails its self-test")),
        (&vec![], 1)
    );
}

#[test]
fn software_that_cannot_open_the_database_is_not_marked_good() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Gone;
    rig.boot("B");
    rig.wait(HOUR);
    assert_eq!(rig.updates, []);
}

#[test]
fn further_software_waits_until_the_update_is_over() {
    let mut rig = rebooted_into("B", &[]);
    rig.results();
    rig.send(part(1));
    assert_eq!(
        (rig.results(), &rig.updates),
        (vec![ResultCode::NO_RES_AVAIL], &vec![])
    );
    rig.wait(30);
    rig.reply(Done);
    rig.complete_software();
}

#[test]
fn a_silent_unit_connects_to_report_and_then_falls_silent_again() {
    let mut rig = installed(&[]);
    rig.set("FLEET_ON=false");
    rig.boot("B");
    rig.wait(30);
    assert!(!rig.radio);
    rig.reply(Done);
    assert_eq!(rig.reports().len(), 1);
    assert!(!rig.radio && rig.platform.connection.is_none());
}
