use eracall_egts::session::{Receipt, Status};

use super::*;

fn receipts(unit: &mut Unit) -> Vec<Receipt> {
    let receipt = |output| match output {
        Output::Received { receipt, .. } => receipt,
        other => panic!("{other:?}"),
    };
    unit.take_outputs().into_iter().map(receipt).collect()
}

#[test]
fn a_packet_and_its_records_are_answered_together() {
    let mut unit = Unit::online(Settings::default());
    unit.receive(PacketKind::AppData, &[command(5), command(6)]);
    let [first, second] = receipts(&mut unit).try_into().unwrap();
    unit.session.respond(second, ResultCode::PROC_DENIED);
    unit.session.respond(first, ResultCode::OK);

    let answer = unit.one_packet();
    assert_eq!(
        answer.header().kind,
        response(unit.packet_id, ResultCode::OK)
    );
    assert_eq!(
        answer.subrecords(),
        [
            record_response(5, ResultCode::OK),
            record_response(6, ResultCode::PROC_DENIED)
        ]
    );
}

#[test]
fn a_slow_result_does_not_hold_up_the_acknowledgement() {
    let mut unit = Unit::online(Settings::default());
    unit.receive(PacketKind::AppData, &[command(5)]);
    let receipt = receipts(&mut unit)[0];
    unit.wait(SECOND);
    assert_eq!(unit.one_packet().records, []);

    unit.session.respond(receipt, ResultCode::OK);
    let late = unit.one_packet();
    assert_eq!(late.header().kind, response(unit.packet_id, ResultCode::OK));
    assert_eq!(late.subrecords(), [record_response(5, ResultCode::OK)]);
}

#[test]
fn a_resent_packet_is_answered_again_but_handed_up_once() {
    let mut unit = Unit::online(Settings::default());
    let bytes = unit.receive(PacketKind::AppData, &[command(5)]);
    let receipt = receipts(&mut unit)[0];
    unit.session.respond(receipt, ResultCode::OK);
    unit.one_packet();

    unit.wait(5 * SECOND);
    unit.session.handle_bytes(unit.now, &bytes);
    assert_eq!(unit.take_outputs(), []);
    assert_eq!(
        unit.one_packet().subrecords(),
        [record_response(5, ResultCode::OK)]
    );

    // Some servers give every record the same number.
    unit.receive(PacketKind::AppData, &[command(5)]);
    assert_eq!(receipts(&mut unit).len(), 1);
}

#[test]
fn a_receipt_does_not_outlive_its_connection() {
    let mut unit = Unit::online(Settings::default());
    unit.receive(PacketKind::AppData, &[command(5)]);
    let stale = receipts(&mut unit)[0];
    unit.session.handle_disconnected(unit.now);
    unit.take_outputs();
    unit.come_back();
    unit.receive(PacketKind::AppData, &[command(6)]);
    unit.session.respond(stale, ResultCode::OK);
    assert_eq!(unit.take_packets(), []);
}

#[test]
fn each_fault_of_a_packet_gets_its_code_and_the_link_stays() {
    let good = Header::app_data(9).encode([&command(5)]).unwrap();
    let last = good.len() - 1;
    for (offset, change, mend_header, expected) in [
        (0, 0x03, true, ResultCode::UNS_PROTOCOL),
        (2, 0x40, true, ResultCode::UNS_PROTOCOL),
        (2, 0x08, true, ResultCode::DECRYPT_ERROR),
        (2, 0x04, true, ResultCode::INC_DATAFORM),
        (2, 0x20, true, ResultCode::INC_HEADERFORM),
        (4, 0x01, true, ResultCode::INC_HEADERFORM),
        (9, 0x06, true, ResultCode::UNS_TYPE),
        (10, 0xff, false, ResultCode::HEADERCRC_ERROR),
        (last, 0xff, false, ResultCode::DATACRC_ERROR),
    ] {
        let mut bytes = good.clone();
        bytes[offset] ^= change;
        if mend_header {
            bytes[10] = header_checksum(&bytes[..10]);
        }
        let mut unit = Unit::online(strict());
        unit.session.handle_bytes(unit.now, &bytes);
        assert_eq!(unit.one_packet().header().kind, response(9, expected));
        assert_eq!(
            (unit.take_outputs(), unit.session.status()),
            (vec![], Status::Online)
        );

        unit.session.handle_bytes(unit.now, &good);
        assert_eq!(receipts(&mut unit).len(), 1, "after {expected}");
    }
}

#[test]
fn a_bad_record_is_refused_alone() {
    let unknown = Record {
        number: 1,
        ..Record::from_platform(Service(77))
    };
    let short = Record {
        data: vec![51, 1, 0, 0x50].into(),
        ..command(2)
    };
    let mut unit = Unit::online(Settings::default());
    unit.receive(PacketKind::AppData, &[unknown, short, command(3)]);
    let [receipt] = receipts(&mut unit).try_into().unwrap();
    unit.session.respond(receipt, ResultCode::OK);
    assert_eq!(
        unit.one_packet().subrecords(),
        [
            record_response(1, ResultCode::SRVC_UNKN),
            record_response(2, ResultCode::INC_DATAFORM),
            record_response(3, ResultCode::OK),
        ]
    );
}

#[test]
fn a_routed_packet_is_answered_the_way_it_came() {
    let route = |peer, recipient| {
        Some(Route {
            peer,
            recipient,
            time_to_live: 3,
        })
    };
    let header = Header {
        route: route(1, 2),
        priority: Priority::Medium,
        ..Header::app_data(9)
    };
    let mut unit = Unit::online(Settings::default());
    unit.session
        .handle_bytes(unit.now, &header.encode([]).unwrap());
    let answer = unit.one_packet();
    assert_eq!(
        (answer.header().route, answer.header().priority),
        (route(2, 1), Priority::Medium)
    );
}

#[test]
fn a_response_is_never_answered_even_when_damaged() {
    let mut unit = Unit::online(Settings::default());
    let mut bytes = unit.receive(response(1234, ResultCode::OK), &[]);
    *bytes.last_mut().unwrap() ^= 1;
    unit.session.handle_bytes(unit.now, &bytes);
    unit.wait(60 * SECOND);
    assert_eq!((unit.take_packets(), unit.take_outputs()), (vec![], vec![]));
}
