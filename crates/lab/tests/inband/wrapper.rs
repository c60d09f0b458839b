//! The C wrapper for TS 26.268, against the test double of that interface.

use eracall_inband::pipe::{Message, Side};
use eracall_inband::*;

use crate::made_up::Wrapper;
use crate::pipe::{Call, Engine};
use crate::{assert_fails, msd, run};

fn call_from(wrapper: &Wrapper) -> Call {
    let vehicle = Engine::start(wrapper.command(), Side::Vehicle);
    Call::new(vehicle, Engine::built_in(Side::Answering))
}

#[test]
fn each_transfer_keeps_its_msd_and_reports_each_event_once() {
    let wrapper = Wrapper::build(&Tables::stand_in());
    let point = Engine::start(wrapper.command(), Side::Answering);
    let mut call = Call::new(Engine::start(wrapper.command(), Side::Vehicle), point);
    let short = Msd::new(b"short").unwrap();
    call.tell_vehicle(VehicleCommand::Load(msd(1)));
    call.assert_transfer(msd(1), |call| {
        call.tell_vehicle(VehicleCommand::Load(short));
        call.tell_vehicle(VehicleCommand::Invite);
        call.tell_vehicle(VehicleCommand::StopInviting);
    });
    call.assert_transfer(short, |_| {});
}

#[test]
fn an_invitation_outlasts_five_push_messages_and_ends_when_told() {
    let wrapper = Wrapper::build(&Tables::stand_in());
    let mut call = call_from(&wrapper);
    call.tell_vehicle(VehicleCommand::Load(msd(1)));
    call.tell_vehicle(VehicleCommand::Invite);
    for _ in 0..250 {
        call.vehicle.process([0; _]);
        assert!(call.vehicle.transmitting);
    }
    call.run(2);
    let invited = Message::AnsweringEvent(AnsweringEvent::Invited);
    assert_eq!(call.point.events.first(), Some(&invited));
    call.tell_vehicle(VehicleCommand::StopInviting);
    for _ in 0..20 {
        assert_eq!(call.vehicle.process([99; _]), [0; _]);
        assert!(!call.vehicle.transmitting);
    }
    call.tell_vehicle(VehicleCommand::Invite);
    call.run(1);
    call.assert_transfer(msd(1), |_| {});
}

#[test]
fn an_abort_silences_it_and_a_reset_takes_its_msd() {
    let wrapper = Wrapper::build(&Tables::stand_in());
    let mut call = call_from(&wrapper);
    call.tell_vehicle(VehicleCommand::Load(msd(1)));
    call.tell_point(AnsweringCommand::Request);
    for command in [VehicleCommand::Abort, VehicleCommand::Reset] {
        call.run(2);
        assert!(call.vehicle.transmitting);
        call.tell_vehicle(command);
        assert_eq!(call.vehicle.process([0; _]), [0; _]);
        assert!(!call.vehicle.transmitting);
        call.tell_point(AnsweringCommand::Reset);
        call.tell_point(AnsweringCommand::Request);
    }
    call.run(3);
    let started = Message::VehicleEvent(VehicleEvent::Started(msd(1)));
    assert_eq!(call.vehicle.events, [started.clone(), started]);
}

#[test]
fn wrong_use_is_refused() {
    let wrapper = Wrapper::build(&Tables::stand_in());
    assert_eq!(run(wrapper.command(), &[]).status.code(), Some(2));
    let long_msd = [&[0x10, 141, 0][..], &[0; 141]].concat();
    for (side, input, cause) in [
        ("vehicle", &b"hello"[..], "kind 0x68"),
        ("vehicle", &long_msd, "kind 0x10 with 141 bytes"),
        ("vehicle", &[2, 1, 0, 0], "kind 0x02 with 1 bytes"),
        ("answering", &[0x11, 0, 0], "kind 0x11"),
    ] {
        let mut command = wrapper.command();
        command.arg(side);
        assert_fails(&run(command, input), cause);
    }
}
