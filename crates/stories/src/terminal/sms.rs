//! SMS as a bearer.

use std::time::Duration;

use super::*;
use eracall_unit::Action;
use eracall_unit::ports::modem::{CallProgress, Network, Sms, SmsId};

fn call_request(rig: &mut Rig) -> Sms {
    rig.sms(OPERATOR, &[execute(ECALL_REQ, &[0])])
}

#[test]
fn a_message_is_deleted_and_answered_to_its_sender() {
    let mut rig = Rig::silent();
    let sms = rig.sms("+79000000005", &[query(key::UNIT_ID)]);
    assert_eq!(rig.deliver(&sms), Value(int(7).into()));
    let [
        ModemCommand::DeleteSms(handle),
        ModemCommand::SendSms(_, to, _),
    ] = &rig.modem[..]
    else {
        panic!("{:?}", rig.modem);
    };
    assert_eq!((*handle, to.as_str()), (sms.handle, "+79000000005"));
    assert!(rig.platform.attempts.is_empty() && !rig.radio);
}

#[test]
fn a_message_that_was_not_deleted_is_never_acted_on_twice() {
    let mut rig = Rig::silent();
    let sms = call_request(&mut rig);
    assert_eq!(rig.deliver(&sms), Done);
    assert_eq!(rig.deliver(&sms), Silence);
    rig.restart();
    assert_eq!(rig.deliver(&Sms { handle: 99, ..sms }), Silence);
    assert_eq!(rig.commands(), ["ECALL_REQ"]);
    assert_eq!(rig.modem.last(), Some(&ModemCommand::DeleteSms(99)));
}

#[test]
fn the_same_command_sent_anew_is_a_new_message() {
    let mut rig = Rig::silent();
    let sms = call_request(&mut rig);
    rig.deliver(&sms);
    let timestamp = "a minute later".into();
    assert_eq!(rig.deliver(&Sms { timestamp, ..sms }), Done);
}

#[test]
fn a_power_cut_before_the_mark_is_on_disk_loses_nothing_and_repeats_nothing() {
    let mut rig = Rig::silent();
    let sms = call_request(&mut rig);
    rig.disk.condition = Condition::Hung;
    rig.deliver(&sms);
    assert!(rig.dials.is_empty() && rig.modem.is_empty());
    rig.restart();
    rig.mend_disk();
    assert_eq!(rig.deliver(&sms), Done);
    assert_eq!(rig.commands(), ["ECALL_REQ"]);
}

#[test]
fn no_state_of_the_disk_holds_back_a_request_for_a_call() {
    for condition in [Condition::Full, Condition::Hung] {
        let mut rig = Rig::silent();
        rig.disk.condition = condition;
        rig.by_sms(set(key::UNIT_MIC_LEVEL, int(3)));
        rig.by_sms(execute(ECALL_REQ, &[1]));
        rig.wait(1);
        assert_eq!(rig.dials, [AUTOMATIC]);
    }
}

#[test]
fn what_is_not_egts_is_deleted_without_an_answer() {
    let mut rig = Rig::silent();
    let good = call_request(&mut rig);
    let mut damaged = good.data.clone();
    damaged[20] ^= 1;
    for data in [
        b"Your balance is low".into(),
        Vec::new(),
        damaged,
        good.data[..20].into(),
    ] {
        rig.modem.clear();
        rig.deliver(&Sms {
            data,
            ..good.clone()
        });
        assert_eq!(rig.modem, [ModemCommand::DeleteSms(good.handle)]);
    }
    assert_eq!((rig.dials.len(), rig.logged("it is not EGTS")), (0, 4));
}

#[test]
fn the_module_is_left_alone_until_an_emergency_call_is_placed() {
    let mut rig = Rig::silent();
    rig.places_calls = false;
    rig.sos();
    rig.by_sms(execute(ECALL_MSD_REQ, &[]));
    assert_eq!(
        (rig.commands(), &rig.modem[..]),
        (vec!["ECALL_MSD_REQ"], &[][..])
    );
    rig.event(Event::Modem(ModemEvent::Call(
        rig.line.unwrap(),
        CallProgress::Dialling,
    )));
    assert_eq!(rig.last_answer(), Done);
}

#[test]
fn a_message_that_asks_for_a_call_is_deleted_right_behind_the_dial_command() {
    let mut rig = Rig::silent();
    let sms = call_request(&mut rig);
    rig.disk.condition = Condition::Hung;
    rig.deliver(&sms);
    rig.time += Duration::from_secs(1);
    rig.unit.handle_timeout(rig.now());
    let actions = std::iter::from_fn(|| rig.unit.poll_action());
    let commands = Vec::from_iter(actions.filter_map(|action| match action {
        Action::Modem(command) => Some(command),
        _ => None,
    }));
    assert!(
        matches!(
            commands[..],
            [ModemCommand::Dial(..), ModemCommand::DeleteSms(_)]
        ),
        "{commands:?}"
    );
}

#[test]
fn replies_leave_one_at_a_time_and_keep_the_radio_on() {
    let mut rig = Rig::silent();
    rig.sends_sms = false;
    let sms = rig.sms(OPERATOR, &[query(key::UNIT_ID), query(key::ECALL_ON)]);
    rig.deliver(&sms);
    for (sent, result) in [
        (1, Err(eracall_unit::ports::modem::SmsError::NoNetwork)),
        (2, Ok(())),
    ] {
        assert_eq!((rig.sms_answers().len(), rig.radio), (sent, true));
        rig.event(Event::Modem(ModemEvent::SmsSent(
            SmsId::Terminal(sent as u64),
            result,
        )));
    }
    assert!(!rig.radio);
    rig.assert_logged("platform: a reply by SMS was not sent: no network");
}

#[test]
fn an_msd_by_sms_names_the_unit_if_it_has_an_identifier() {
    for (unit_id, expected) in [("UNIT_ID=0", None), ("UNIT_ID=7", Some(7))] {
        let mut rig = Rig::new(Settings::default(), &[unit_id]);
        rig.begin_call();
        rig.end_call();
        rig.event(Event::Modem(ModemEvent::Network(Network::Registered)));
        rig.by_sms(execute(ECALL_MSD_REQ, &[]));
        let msd = rig.modem.iter().find_map(|command| match command {
            ModemCommand::SendSms(SmsId::Msd(_), _, data) => Some(data),
            _ => None,
        });
        let records = eracall_egts::sms::decode(msd.unwrap()).unwrap();
        assert_eq!(
            (records[0].recipient_service, records[0].object_id),
            (Service::ECALL, expected)
        );
    }
}

#[test]
fn the_commands_of_a_test_bench_are_understood() {
    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return;
    };
    let packets = std::fs::read_to_string(path).unwrap();
    let mut rig = Rig::silent();
    rig.record_crash();
    rig.log.clear();
    for id in ["egts-068", "egts-125", "egts-126", "egts-132"] {
        let line = packets.lines().find(|line| line.contains(id)).unwrap();
        let packet: serde_json::Value = serde_json::from_str(line).unwrap();
        let data = eracall_text::parse_hex(packet["hex"].as_str().unwrap()).unwrap();
        let sms = Sms {
            data,
            ..rig.sms(OPERATOR, &[])
        };
        assert_eq!(rig.deliver(&sms), Done, "{id}");
    }
    let expected = [
        "parameter: ECALL_TEST_NUMBER = +70000000000 by SMS from +79000000001",
        "parameter: ECALL_DIAL_DURATION = 10 by SMS from +79000000001",
        "command: TRACK_DATA by SMS from +79000000001",
        "parameter: GPRS_APN = internet by SMS from +79000000001",
        "parameter: SERVER_ADDRESS = 127.100.10.1:9090 by SMS from +79000000001",
    ];
    assert_eq!(
        rig.log_of(&["parameter", "command", "command_refused"]),
        expected
    );
}
