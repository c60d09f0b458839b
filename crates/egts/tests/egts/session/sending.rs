use eracall_egts::session::{Reason, SendError, WINDOW};

use super::*;

fn confirmed(tokens: impl IntoIterator<Item = u64>) -> Vec<Output> {
    Vec::from_iter(tokens.into_iter().map(|token| Output::Confirmed { token }))
}

#[test]
fn a_packet_goes_four_times_and_then_on_a_new_connection_as_from_memory() {
    let mut unit = Unit::online(Settings::default());
    unit.queue_point(1);
    let first = unit.one_packet();
    for _ in 0..3 {
        unit.wait(4 * SECOND);
        assert_eq!(unit.take_packets(), []);
        unit.wait(SECOND);
        assert_eq!(unit.one_packet(), first);
    }
    unit.wait(5 * SECOND);
    assert_eq!(
        unit.take_outputs(),
        [Output::Close, Output::Offline(Reason::NoAnswer)]
    );

    unit.come_back();
    let again = unit.one_packet();
    let late = Position {
        time: Timestamp(1),
        from_memory: true,
        ..Position::default()
    };
    assert_eq!(again.subrecords(), [Subrecord::Position(late)]);
    unit.answer(&again, ResultCode::OK);
    assert_eq!(unit.take_outputs(), confirmed([1]));
}

#[test]
fn only_the_records_that_were_not_confirmed_go_again() {
    let mut unit = Unit::online(Settings::default());
    (1..=3).for_each(|token| unit.queue_point(token));
    let first = unit.one_packet();
    unit.answer_records(&first, &first.records[1..2], ResultCode::OK);
    assert_eq!(unit.take_outputs(), confirmed([2]));

    unit.wait(5 * SECOND);
    let again = unit.one_packet();
    assert_eq!(again.points(), [1, 3]);
    assert_ne!(again.header().id, first.header().id);
}

#[test]
fn a_passing_trouble_is_retried_and_a_refusal_is_final() {
    let denied = ResultCode::PROC_DENIED;
    for (result, outputs, resent) in [
        (ResultCode::NO_RES_AVAIL, vec![], 1),
        (ResultCode::IN_PROGRESS, vec![], 1),
        (ResultCode::DBL_PROC, confirmed([1]), 0),
        (
            denied,
            vec![Output::Refused {
                token: 1,
                result: denied,
            }],
            0,
        ),
    ] {
        let mut unit = Unit::online(Settings::default());
        unit.queue_point(1);
        let packet = unit.one_packet();
        unit.answer(&packet, result);
        unit.wait(5 * SECOND);
        assert_eq!(
            (unit.take_outputs(), unit.take_packets().len()),
            (outputs, resent),
            "{result}"
        );
    }
}

#[test]
fn a_damaged_packet_goes_again_at_once_but_not_for_ever() {
    let mut unit = Unit::online(Settings::default());
    unit.queue_point(1);
    let first = unit.one_packet();
    let resent = [(); 5].map(|()| {
        unit.receive(response(first.header().id, ResultCode::DATACRC_ERROR), &[]);
        unit.take_packets().len()
    });
    assert_eq!(resent, [1, 1, 1, 0, 0]);
    unit.wait(60 * SECOND);
    let result = ResultCode::DATACRC_ERROR;
    assert_eq!(unit.take_outputs(), [Output::Refused { token: 1, result }]);
}

#[test]
fn a_trouble_that_does_not_pass_is_a_refusal_and_costs_no_connection() {
    let result = ResultCode::NO_RES_AVAIL;
    for settings in [Settings::default(), strict()] {
        for is_of_packet in [false, true] {
            let mut unit = Unit::online(settings.clone());
            unit.queue_point(1);
            for _ in 0..4 {
                let packet = unit.one_packet();
                match is_of_packet {
                    true => drop(unit.receive(response(packet.header().id, result), &[])),
                    false => unit.answer(&packet, result),
                }
                unit.wait(5 * SECOND);
            }
            assert_eq!(unit.take_outputs(), [Output::Refused { token: 1, result }]);
        }
    }
}

#[test]
fn a_record_for_which_a_packet_is_rejected_holds_up_no_other() {
    for result in [ResultCode::INC_DATAFORM, ResultCode::DATACRC_ERROR] {
        let mut unit = Unit::online(Settings::default());
        (1..=3).for_each(|token| unit.queue_point(token));
        while let Some(packet) = unit.take_packets().pop() {
            match packet.points().contains(&2) {
                true => drop(unit.receive(response(packet.header().id, result), &[])),
                false => unit.answer(&packet, ResultCode::OK),
            }
        }
        let mut expected = confirmed([1, 3]);
        expected.insert(1, Output::Refused { token: 2, result });
        assert_eq!(unit.take_outputs(), expected);
    }
}

#[test]
fn a_packet_keeps_to_the_limits_that_are_set() {
    // A point's record has 31 bytes, and a packet 13 of its own.
    for (bytes, records, expected) in [
        (None, Some(3), 3),
        (Some(13 + 5 * 31), None, 5),
        (Some(12 + 5 * 31), Some(9), 4),
        (Some(0), Some(0), 1),
        (Some(4000), None, 100),
    ] {
        let mut settings = Settings::default();
        (settings.max_packet_bytes, settings.max_packet_records) = (bytes, records);
        let mut unit = Unit::online(settings);
        (0..100).for_each(|token| unit.queue_point(token));
        assert_eq!(unit.one_packet().records.len(), expected);
    }
}

#[test]
fn only_a_strict_session_insists_on_both_acknowledgements() {
    type Half = fn(&mut Unit, &Sent);
    let packet_only: Half = |unit, packet| unit.answer_records(packet, &[], ResultCode::OK);
    let record_only: Half = |unit, packet| {
        let answer = record_response(packet.records[0].number, ResultCode::OK);
        let answer = Record::from_platform(Service::TELEDATA)
            .with(&answer)
            .unwrap();
        unit.receive(response(0xdead, ResultCode::OK), &[answer]);
    };
    for half in [packet_only, record_only] {
        for (settings, outputs, resent) in [
            (Settings::default(), confirmed([1]), 0),
            (strict(), vec![], 1),
        ] {
            let mut unit = Unit::online(settings);
            unit.queue_point(1);
            let packet = unit.one_packet();
            half(&mut unit, &packet);
            unit.wait(5 * SECOND);
            assert_eq!(
                (unit.take_outputs(), unit.take_packets().len()),
                (outputs, resent)
            );
        }
    }
}

#[test]
fn a_record_response_that_follows_the_bare_acknowledgement_decides() {
    let mut unit = Unit::online(Settings::default());
    unit.queue_point(1);
    let packet = unit.one_packet();
    unit.answer_records(&packet, &[], ResultCode::OK);
    unit.wait(4 * SECOND);

    let result = ResultCode::SRVC_DENIED;
    let answer = record_response(packet.records[0].number, result);
    unit.receive(
        PacketKind::AppData,
        &[Record::from_platform(Service::TELEDATA)
            .with(&answer)
            .unwrap()],
    );
    assert_eq!(unit.take_outputs(), [Output::Refused { token: 1, result }]);
}

#[test]
fn an_msd_goes_before_queued_tracking_and_does_not_wait_for_its_answer() {
    let mut unit = Unit::online(Settings::default());
    (0..WINDOW as u64).for_each(|token| unit.queue_point(token));
    unit.queue_msd(1000);
    let priorities = Vec::from_iter(
        unit.take_packets()
            .iter()
            .map(|sent| sent.header().priority),
    );
    assert_eq!(priorities, [Priority::Highest, Priority::Low]);
}

#[test]
fn a_full_window_or_an_oversize_record_is_refused() {
    let mut unit = Unit::online(Settings::default());
    (0..WINDOW as u64).for_each(|token| unit.queue_point(token));
    let mut record = Record::from_device(Service::TELEDATA);
    assert_eq!(
        unit.session.send(0, Priority::Low, record.clone()),
        Err(SendError::Full)
    );
    record.data = vec![0; 65499].into();
    assert_eq!(
        unit.session.send(0, Priority::High, record),
        Err(SendError::TooLong)
    );
}

#[test]
fn the_largest_record_fills_a_packet() {
    let mut unit = Unit::online(Settings::default());
    let record = Record {
        object_id: Some(1),
        event_id: Some(2),
        time: Some(Timestamp(3)),
        data: vec![0; 65498].into(),
        ..Record::from_device(Service::TELEDATA)
    };
    unit.session.send(1, Priority::Low, record).unwrap();
    assert_eq!(unit.one_packet().bytes.len(), 11 + 65517 + 2);
}

#[test]
fn both_counters_wrap_past_a_packet_that_is_still_unanswered() {
    let mut unit = Unit::online(strict());
    unit.queue_msd(u64::MAX);
    let msd = unit.one_packet();
    let numbers = |sent: &Sent| (sent.header().id, sent.records[0].number);
    for token in 0..66_000 {
        unit.queue_point(token);
        let packet = unit.one_packet();
        assert!(numbers(&packet).0 != numbers(&msd).0 && numbers(&packet).1 != numbers(&msd).1);
        unit.answer(&packet, ResultCode::OK);
        assert_eq!(unit.take_outputs(), confirmed([token]));
    }
    unit.answer(&msd, ResultCode::OK);
    assert_eq!(unit.take_outputs(), confirmed([u64::MAX]));
}

#[test]
fn a_record_that_has_cost_two_connections_is_handed_back() {
    let mut unit = Unit::online(Settings::default());
    unit.queue_msd(1);
    unit.wait(20 * SECOND);
    assert_eq!(
        unit.take_outputs(),
        [Output::Close, Output::Offline(Reason::NoAnswer)]
    );
    unit.take_packets();
    unit.come_back();
    unit.wait(20 * SECOND);
    assert_eq!(unit.take_outputs(), [Output::Unanswered { token: 1 }]);
}
