//! Every command of GOST 33465 tables 32 and 46 and of order 285.

use eracall_egts::wire::{Action, Charset, CommandBody, CommandType};
use eracall_msd::Msd;

use super::*;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{Network, SmsId};

fn output(line: u8, active: bool) -> VehicleCommand {
    VehicleCommand::Output(OutputLine::Pin(line), active)
}

/// The identifiers of the MSDs that have gone by SMS.
fn msds_by_sms(rig: &Rig) -> Vec<u8> {
    Vec::from_iter(rig.modem.iter().filter_map(|command| {
        let ModemCommand::SendSms(SmsId::Msd(_), _, data) = command else {
            return None;
        };
        match eracall_egts::sms::decode(data).unwrap()[0]
            .subrecords()
            .next()
        {
            Some(Ok(Subrecord::RawMsd(raw))) => {
                Some(Msd::decode(raw.msd).unwrap().message_identifier)
            }
            other => panic!("{other:?} is no MSD"),
        }
    }))
}

#[test]
fn a_request_for_a_call_is_dialled_and_confirmed() {
    // The 2011 edition gives it no argument.
    for (data, expected) in [(&[0][..], MANUAL), (&[1], AUTOMATIC), (&[], MANUAL)] {
        let mut rig = Rig::silent();
        assert_eq!(rig.by_sms(execute(ECALL_REQ, data)), Done);
        assert_eq!(rig.dials, [expected]);
    }
}

#[test]
fn a_request_for_an_msd_sends_a_new_one_or_the_one_that_it_names() {
    let mut rig = Rig::silent();
    rig.begin_call();
    rig.end_call();
    rig.event(Event::Modem(ModemEvent::Network(Network::Registered)));
    // The 2011 edition gives it no arguments.
    for data in [&[0, 0, 0, 0, 0][..], &[], &[], &[3, 0, 0, 0, 2]] {
        assert_eq!(rig.by_sms(execute(ECALL_MSD_REQ, data)), Done);
    }
    assert_eq!(msds_by_sms(&rig), [2, 3, 4, 3]);
}

#[test]
fn a_request_for_crash_data_sends_that_part() {
    for (code, part) in [(ACCEL_DATA, "profile"), (TRACK_DATA, "track")] {
        let mut rig = Rig::silent();
        rig.record_crash();
        assert_eq!(rig.by_sms(execute(code, &[])), Done);
        assert_eq!(
            rig.log_of(&["uploaded"]),
            [format!("uploaded: the {part} of crash 1")]
        );
    }
}

#[test]
fn a_deregistration_ends_the_wait_for_a_call_back() {
    let mut rig = Rig::silent();
    rig.begin_call();
    rig.end_call();
    assert!(rig.radio);
    assert_eq!(rig.by_sms(execute(ECALL_DEREGISTRATION, &[])), Done);
    assert!(!rig.radio);
}

#[test]
fn a_test_is_started_and_stopped() {
    // The second is of the 2011 edition.
    for start in [
        execute(TEST_MODE, &[1]),
        execute(TEST_MODE_START_TEST, &[0]),
    ] {
        let mut rig = Rig::tracked(&["FLEET_ON=false", TEST_NUMBER]);
        assert_eq!((rig.by_sms(start), rig.mode()), (Done, Mode::Test));
        assert_eq!(
            (rig.by_sms(execute(TEST_MODE, &[0])), rig.mode()),
            (Done, Mode::Era)
        );
    }
}

#[test]
fn a_restart_is_confirmed_and_asked_for() {
    let mut rig = Rig::silent();
    assert_eq!(
        (rig.by_sms(execute(RESTART, &[])), rig.restart_requests),
        (Done, 1)
    );
}

#[test]
fn a_command_sees_what_the_order_before_it_has_done() {
    let mut rig = Rig::silent();
    let sms = rig.sms(OPERATOR, &[execute(ECALL_REQ, &[0]), execute(RESTART, &[])]);
    rig.deliver(&sms);
    assert_eq!(rig.sms_answers(), [(1, Done), (2, Failed)]);
}

#[test]
fn a_command_with_wrong_arguments_fails_and_an_unknown_one_is_illegal() {
    let mut rig = Rig::silent();
    for (code, data) in [
        (ECALL_REQ, &[2][..]),
        (ECALL_REQ, &[0, 0]),
        (ECALL_MSD_REQ, &[1, 2]),
        (ECALL_MSD_REQ, &[0, 1, 0, 0, 2]),
        (ECALL_MSD_REQ, &[0, 0, 0, 0, 4]),
        (ACCEL_DATA, &[0]),
        (TEST_MODE, &[]),
        (TEST_MODE, &[2]),
        (RESTART, &[0]),
        (CONFIG_RESET, &[0]),
        (RAW_DATA, &[]),
        (DOUT_ON, &[1]),
        (DOUT_ON, &[0, 1]),
        (SET_AUTH_CODE, &[b'x'; 256]),
    ] {
        assert_eq!(
            rig.by_sms(execute(code, data)),
            Failed,
            "{code:#x} {data:?}"
        );
    }
    assert_eq!(rig.by_sms(execute(0x0777, &[])), Illegal);
    assert_eq!(
        rig.by_sms(execute(RESTART, &[]).of_type(CommandType::SUBREQ)),
        Illegal
    );
    assert!(rig.commands().is_empty() && rig.dials.is_empty() && rig.vehicle.is_empty());
    rig.assert_logged("command_refused: 0x0777 by SMS from +79000000001: there is no such command");
}

#[test]
fn requests_for_a_call_or_its_data_count_only_by_sms() {
    let mut rig = Rig::tracked(&[]);
    for code in [ECALL_REQ, ECALL_MSD_REQ, ACCEL_DATA, TRACK_DATA] {
        assert_eq!(rig.by_tcp(execute(code, &[])), Illegal);
    }
    assert!(rig.commands().is_empty());
    rig.assert_logged("command_refused: ECALL_REQ by TCP: it may only come by SMS");
}

#[test]
fn a_query_runs_a_command_that_asks_for_data_and_no_other() {
    let mut rig = Rig::silent();
    rig.record_crash();
    assert_eq!(rig.by_sms(ask(Action::QUERY, ACCEL_DATA, [])), Done);
    for code in [ECALL_REQ, RESTART, CONFIG_RESET] {
        assert_eq!(rig.by_sms(ask(Action::QUERY, code, [])), Illegal);
        assert_eq!(rig.by_sms(ask(Action::ADD, code, [])), Illegal);
    }
    assert_eq!(rig.commands(), ["ACCEL_DATA"]);
}

#[test]
fn a_request_for_crash_data_fails_if_they_have_nowhere_to_go() {
    let mut rig = Rig::new(Settings::default(), &[]);
    assert_eq!(rig.by_sms(execute(ACCEL_DATA, &[])), Failed);
    assert_eq!(rig.logged("there is no SERVER_ADDRESS to send them to"), 1);
}

#[test]
fn what_the_unit_declines_fails_with_its_reason_in_the_log() {
    let mut rig = Rig::tracked(&[TEST_NUMBER]);
    rig.begin_call();
    rig.end_call();
    assert_eq!(rig.by_tcp(execute(TEST_MODE, &[1])), Failed);
    rig.assert_logged(
        "command_refused: TEST_MODE by TCP: the unit is still registered after an emergency call",
    );
    assert_eq!(rig.by_tcp(execute(RESTART, &[])), Failed);
    assert_eq!(rig.by_tcp(execute(ECALL_DEREGISTRATION, &[])), Done);
    rig.wait(MINUTE);
    assert_eq!(rig.restart_requests, 0);
}

#[test]
fn nothing_restarts_or_deregisters_the_unit_during_a_call() {
    let mut rig = Rig::tracked(&[]);
    rig.begin_call();
    assert_eq!(rig.by_tcp(execute(RESTART, &[])), Failed);
    assert_eq!(rig.by_tcp(execute(ECALL_DEREGISTRATION, &[])), Failed);
    assert!(rig.commands().is_empty());
}

#[test]
fn a_restart_waits_for_its_confirmation_to_leave_but_not_for_ever() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(rig.by_tcp(execute(RESTART, &[])), Done);
    assert_eq!(rig.restart_requests, 1);

    let mut rig = Rig::silent();
    rig.sends_sms = false;
    rig.by_sms(execute(RESTART, &[]));
    rig.wait(14);
    assert_eq!(rig.restart_requests, 0);
    rig.wait(1);
    assert_eq!(rig.restart_requests, 1);
}

#[test]
fn outputs_are_switched_read_back_and_restored_after_a_restart() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(
        rig.by_tcp(execute(DOUT_ON, &[0b101, 0])),
        Value(vec![0b101, 0])
    );
    assert_eq!(
        rig.by_tcp(execute(DOUT_OFF, &[0b011, 0])),
        Value(vec![0b100, 0])
    );
    assert_eq!(
        rig.vehicle,
        [output(1, true), output(3, true), output(1, false)]
    );
    rig.vehicle.clear();
    rig.restart();
    assert_eq!(rig.vehicle, [output(3, true)]);
    assert_eq!(
        rig.by_tcp(execute(GET_DOUT_DATA, &[])),
        Value(vec![0b100, 0])
    );
}

#[test]
fn an_output_that_cannot_be_saved_is_not_switched() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Full;
    assert_eq!(rig.by_tcp(execute(DOUT_ON, &[1, 0])), Failed);
    assert_eq!(rig.by_tcp(execute(GET_DOUT_DATA, &[])), Value(vec![0, 0]));
    assert_eq!(rig.vehicle, []);
}

#[test]
fn the_line_that_shows_an_emergency_call_is_not_the_platforms() {
    let mut rig = Rig::tracked(&["ECALL_MODE_PIN=2"]);
    assert_eq!(std::mem::take(&mut rig.vehicle), [output(2, false)]);
    assert_eq!(rig.by_tcp(execute(DOUT_ON, &[0b10, 0])), Failed);
    rig.by_tcp(execute(DOUT_OFF, &[0xFF, 0xFF]));
    assert_eq!(rig.vehicle, []);
}

#[test]
fn raw_data_goes_to_the_peripheral_and_its_answer_comes_back() {
    let mut rig = Rig::tracked(&[]);
    let ask = Ask {
        address: 5,
        ..execute(RAW_DATA, b"ping")
    };
    assert_eq!(rig.by_tcp(ask.clone()), Silence);
    let (address, data) = (5, b"ping".to_vec());
    assert_eq!(rig.vehicle, [VehicleCommand::RawData { address, data }]);
    let answer = Ok(b"pong".to_vec());
    rig.event(Event::Vehicle(VehicleEvent::RawData { address, answer }));
    assert_eq!(rig.last_answer(), Value(b"pong".into()));

    rig.by_tcp(ask);
    rig.wait(30);
    assert_eq!(rig.last_answer(), Failed);
}

#[test]
fn the_self_test_result_names_what_is_faulty_now() {
    let mut rig = Rig::silent();
    assert_eq!(
        rig.by_sms(execute(SELF_TEST_RESULT, &[])),
        Value(b"ok".into())
    );
    for component in [Component::Speaker, Component::Gnss, Component::Sim] {
        rig.event(fault(component));
    }
    rig.event(Event::Health(Component::Sim, Health::Sound));
    assert_eq!(
        rig.by_sms(execute(SELF_TEST_RESULT, &[])),
        Value(b"gnss,speaker".into())
    );
}

#[test]
fn each_request_for_data_gives_a_point_with_that_subrecord() {
    let mut rig = Rig::tracked(&["FLEET_SR_MASK=0"]);
    rig.park(2);
    for (code, expected) in [
        (GET_POS_DATA, &[][..]),
        (GET_SENSORS_DATA, &["AD_SENSORS_DATA"]),
        (GET_LIN_DATA, &["LOOPIN_DATA"]),
        (GET_CIN_DATA, &["COUNTERS_DATA"]),
        (GET_STATE, &["STATE_DATA"]),
    ] {
        rig.take_points();
        assert_eq!(rig.by_tcp(execute(code, &[])), Done);
        let extras = rig.platform.with_last_point();
        assert_eq!(
            Vec::from_iter(extras.iter().filter_map(Subrecord::name)),
            expected
        );
        assert_eq!(rig.take_points(), [(1, Source::REQUEST)]);
    }
}

#[test]
fn a_unit_that_is_not_tracked_does_not_tell_where_it_is() {
    let mut rig = Rig::silent();
    rig.park(2);
    assert_eq!(rig.by_sms(execute(GET_POS_DATA, &[])), Illegal);
    assert!(rig.disk.outbox().is_empty() && rig.platform.attempts.is_empty());
}

#[test]
fn a_message_is_logged_as_one_line_of_text() {
    let mut rig = Rig::tracked(&[]);
    let text = Charset::CP1251.encode("Привет\nкак дела").unwrap();
    assert_eq!(
        rig.by_tcp(execute(0, &text).of_type(CommandType::MSGTO)),
        Done
    );
    rig.assert_logged("message: \"Привет\\nкак дела\" by TCP");
}

#[test]
fn a_command_can_be_withdrawn_while_it_waits() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Hung;
    rig.send(record(
        1,
        &[set(key::UNIT_MIC_LEVEL, int(3)), execute(RESTART, &[])],
    ));
    let withdraw = [execute(0, &[]).of_type(CommandType::DELCOM)];
    rig.send(record(2, &withdraw));
    rig.mend_disk();
    rig.send(record(1, &withdraw));
    assert_eq!(
        rig.platform.answers(),
        [(2, Withdrawn), (1, Done), (1, NotFound)]
    );
    assert!(rig.commands().is_empty());
}

#[test]
fn a_confirmation_is_never_answered() {
    let mut rig = Rig::silent();
    assert_eq!(
        rig.by_sms(execute(0, &[]).of_type(CommandType::COMCONF)),
        Silence
    );
}

#[test]
fn a_confirmation_names_the_object_the_sender_and_the_command() {
    let mut rig = Rig::tracked(&[]);
    let mut record = record(
        0x0A0B_0C0D,
        &[Ask {
            address: 9,
            ..query(key::UNIT_ID)
        }],
    );
    record.object_id = Some(77);
    // SID
    record.data.to_mut()[8] = 42;
    rig.send(record);
    let reply = rig.platform.records.last().unwrap();
    let Some(Ok(Subrecord::Command(command))) = reply.subrecords().next() else {
        panic!("{reply:?}");
    };
    let CommandBody::Reply(body) = command.body else {
        panic!("{command:?}");
    };
    assert_eq!(
        (reply.object_id, command.command_type),
        (Some(77), CommandType::COMCONF)
    );
    assert_eq!((command.command_id, command.source_id), (0x0A0B_0C0D, 42));
    assert_eq!(
        (body.address, body.code, body.data),
        (9, 0x0404, &int(7)[..])
    );
}

#[test]
fn a_record_of_a_service_that_only_goes_up_is_refused() {
    let mut rig = Rig::tracked(&[]);
    let position = Subrecord::Position(Position::default());
    rig.send(
        Record::from_platform(Service::TELEDATA)
            .with(&position)
            .unwrap(),
    );
    assert_eq!(rig.platform.results.last(), Some(&ResultCode::SRVC_NFOUND));
}
