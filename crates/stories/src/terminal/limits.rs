//! What a flood of commands can and cannot cost.

use eracall_egts::wire::Action;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

#[test]
fn commands_by_sms_are_limited_to_200_an_hour() {
    let mut rig = Rig::silent();
    rig.begin_call();
    rig.end_call();
    for _ in 0..200 {
        assert_eq!(rig.by_sms(query(key::ECALL_ON)), Value(vec![1]));
    }
    assert_eq!(rig.by_sms(set(key::ECALL_ON, [0])), Failed);
    rig.assert_logged(
        "command_refused: set ECALL_ON by SMS from +79000000001: more than 200 have come in 3600 s",
    );
    assert_eq!(rig.by_sms(execute(ECALL_MSD_REQ, &[])), Done);
    rig.wait(HOUR);
    assert_eq!(rig.by_sms(query(key::ECALL_ON)), Value(vec![1]));
}

#[test]
fn a_flood_of_one_emergency_request_does_not_shut_out_another() {
    let mut rig = Rig::silent();
    rig.record_crash();
    for _ in 0..100 {
        rig.by_sms(execute(TRACK_DATA, &[]));
    }
    assert_eq!(rig.commands(), ["TRACK_DATA"; 20]);
    assert_eq!(rig.by_sms(execute(ECALL_REQ, &[0])), Done);
}

#[test]
fn commands_by_tcp_are_limited_to_1000_a_minute() {
    let mut rig = Rig::tracked(&[]);
    for _ in 0..11 {
        let record = rig.record(&vec![query(key::ECALL_ON); 100]);
        rig.send(record);
    }
    let answers = rig.platform.answers();
    assert_eq!(answers.len(), 1100);
    assert_eq!(
        answers.iter().position(|(_, answer)| *answer == Failed),
        Some(1000)
    );
    assert_eq!(rig.by_sms(query(key::ECALL_ON)), Value(vec![1]));
    rig.wait(MINUTE);
    assert_eq!(rig.by_tcp(query(key::ECALL_ON)), Value(vec![1]));
}

#[test]
fn refusals_neither_flush_the_log_nor_run_up_a_bill() {
    let mut rig = Rig::silent();
    rig.log.clear();
    for _ in 0..100 {
        rig.by_sms(execute(0x0777, &[]));
    }
    assert_eq!((rig.log.len(), rig.sms_answers().len()), (30, 30));
    assert!(rig.log[29].ends_with("further refusals are not logged for 600 s"));
    rig.wait(10 * MINUTE);
    assert_eq!(rig.by_sms(execute(0x0777, &[])), Illegal);
}

#[test]
fn at_most_128_commands_wait_and_a_request_for_a_call_goes_past_them() {
    let mut rig = Rig::tracked(&[]);
    rig.disk.condition = Condition::Hung;
    let change = set(key::UNIT_MIC_LEVEL, int(3));
    rig.send(record(1000, &vec![change.clone(); 128]));
    assert_eq!(rig.platform.results.last(), Some(&ResultCode::OK));
    rig.by_tcp(change);
    assert_eq!(rig.platform.results.last(), Some(&ResultCode::NO_RES_AVAIL));
    rig.by_sms(execute(ECALL_REQ, &[0]));
    rig.wait(1);
    assert_eq!(rig.dials, [MANUAL]);
    rig.mend_disk();
    assert_eq!(rig.platform.answers().len(), 128);
}

#[test]
fn at_most_256_kib_of_commands_wait() {
    let mut rig = Rig::tracked(&[]);
    for _ in 0..5 {
        rig.by_tcp(execute(RAW_DATA, &[0; 65_000]));
    }
    assert_eq!(rig.vehicle.len(), 4);
    assert_eq!(rig.platform.results.last(), Some(&ResultCode::NO_RES_AVAIL));
}

#[test]
fn added_parameters_are_limited_in_number_and_size() {
    let mut rig = Rig::tracked(&[]);
    let add = |code, size| Ask {
        size,
        ..ask(Action::ADD, code, [1])
    };
    assert_eq!(rig.by_tcp(add(0x7000, 9)), Failed);
    for code in 0x7000..0x7020 {
        assert_eq!(rig.by_tcp(add(code, 8)), Done);
    }
    assert_eq!(rig.by_tcp(add(0x7020, 0)), Failed);
}

#[test]
fn the_longest_raw_data_passes_both_ways_and_a_longer_answer_is_an_error() {
    let mut rig = Rig::tracked(&[]);
    let mut relay = |send: fn(&mut Rig, Ask) -> Answer, asked: usize, answered: usize| {
        send(&mut rig, execute(RAW_DATA, &vec![1; asked]));
        let (address, data, answer) = (0, vec![1; asked], Ok(vec![2; answered]));
        assert!(rig.vehicle.pop() == Some(VehicleCommand::RawData { address, data }));
        rig.event(Event::Vehicle(VehicleEvent::RawData { address, answer }));
        rig.last_answer()
    };
    assert!(relay(Rig::by_tcp, 65_200, 65_200) == Value(vec![2; 65_200]));
    assert_eq!(relay(Rig::by_tcp, 1, 66_000), Failed);
    assert!(relay(Rig::by_sms, 1, 1000) == Value(vec![2; 1000]));
    assert_eq!(relay(Rig::by_sms, 1, 1100), Failed);
}

#[test]
fn the_marks_of_handled_messages_do_not_grow_without_end() {
    let mut rig = Rig::silent();
    for _ in 0..300 {
        rig.by_sms(query(key::ECALL_ON));
    }
    assert_eq!(rig.state()["handled_sms"].as_array().unwrap().len(), 256);
}

#[test]
fn past_400_messages_an_hour_marks_are_not_written_but_still_count() {
    let mut rig = Rig::silent();
    for _ in 0..400 {
        rig.by_sms(query(key::ECALL_ON));
    }
    let saved = rig.state();
    let request = rig.sms(OPERATOR, &[execute(ECALL_REQ, &[0])]);
    assert_eq!(
        (rig.deliver(&request), rig.deliver(&request)),
        (Done, Silence)
    );
    assert!(rig.state() == saved);
    rig.wait(HOUR);
    rig.by_sms(query(key::ECALL_ON));
    assert!(rig.state() != saved);
}

fn any_command() -> impl Strategy<Value = Ask> {
    let codes = Vec::from_iter(Parameter::all().iter().map(|parameter| parameter.code));
    let code = prop_oneof![0..0x12u16, 0x112..0x117u16, prop::sample::select(codes)];
    let data = prop_oneof![
        (0..4u32).prop_map(|value| int(value).to_vec()),
        prop::collection::vec(0..3u8, 0..3),
        prop::collection::vec(any::<u8>(), 0..20),
    ];
    (0..6u8, code, data).prop_map(|(action, code, data)| ask(Action(action), code, data))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_command_gets_exactly_one_answer(asks in prop::collection::vec(any_command(), 30)) {
        let mut rig = Rig::tracked(&[]);
        for ask in asks {
            rig.by_sms(ask);
            rig.park(2);
        }
        rig.wait(MINUTE);
        let mut answered = Vec::from_iter(rig.sms_answers().iter().map(|(id, _)| *id));
        answered.sort_unstable();
        prop_assert_eq!(answered, Vec::from_iter(1..=30));
    }
}
