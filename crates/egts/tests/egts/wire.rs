//! What the corpus has no example of, against bytes laid out from the tables.

use eracall_egts::sms;
use eracall_egts::wire::*;

#[track_caller]
fn assert_both_ways(service: Service, subrecord: Subrecord<'_>, expected: &str) {
    let record = Record::from_device(service).with(&subrecord).unwrap();
    assert_eq!(hex::encode(&record.data), expected.replace(' ', ""));
    assert_eq!(Vec::from_iter(record.subrecords()), [Ok(subrecord)]);
}

#[test]
fn the_msd_follows_its_format_byte() {
    let msd = RawMsd {
        format: RawMsd::GOST_33464,
        msd: &[2, 0xab],
    };
    assert_both_ways(Service::ECALL, Subrecord::RawMsd(msd), "28 0300 01 02ab");
}

#[test]
fn a_track_packs_its_hemispheres_and_the_ninth_bit_of_the_course() {
    let coordinates = Coordinates {
        latitude: 1,
        longitude: 2,
        south: true,
        west: false,
    };
    let node = Some(TrackNode {
        coordinates,
        speed: 0x1234,
        direction: 270,
    });
    let points = vec![
        TrackPoint {
            after_tenths: 31,
            node: None,
        },
        TrackPoint {
            after_tenths: 10,
            node,
        },
    ];
    let track = Subrecord::Track(Track {
        time: Timestamp(5),
        points,
    });
    assert_both_ways(
        Service::ECALL,
        track,
        "3e 1200 02 05000000 1f aa 01000000 02000000 3492 0e",
    );
}

#[test]
fn type_20_is_state_or_acceleration_by_its_length() {
    let state = |code| {
        Subrecord::State(State {
            code,
            mode: Mode::ERA,
            ..State::default()
        })
    };
    assert_both_ways(
        Service::TELEDATA,
        state(StateCode::Twenty),
        "14 0500 0100000000",
    );
    assert_both_ways(
        Service::TELEDATA,
        state(StateCode::TwentyOne),
        "15 0500 0100000000",
    );
    let samples = vec![AccelerationSample {
        after_ms: 1,
        x: -10,
        y: 0,
        z: 98,
    }];
    let profile = Subrecord::Acceleration(Acceleration {
        time: Timestamp(0),
        samples,
    });
    assert_both_ways(
        Service::TELEDATA,
        profile,
        "14 0d00 01 00000000 0100 f6ff 0000 6200",
    );
}

#[test]
fn a_signature_comes_before_the_records() {
    let header = Header::new(
        1,
        PacketKind::SignedAppData {
            signature: &[0xaa, 0xbb],
        },
    );
    let bytes = header
        .encode([&Record::from_platform(Service::COMMANDS)])
        .unwrap();
    assert_eq!(hex::encode(&bytes[9..10]), "02");
    assert_eq!(
        hex::encode(&bytes[11..bytes.len() - 2]),
        "0200aabb00000000400404"
    );
}

#[test]
fn a_value_that_its_field_cannot_hold_is_an_error_and_changes_nothing() {
    let mut record = Record::from_device(Service::TELEDATA);
    let fast = Position {
        speed: 0x4000,
        ..Position::default()
    };
    let error = record.push(&Subrecord::Position(fast)).unwrap_err();
    assert_eq!(error.to_string(), "the speed cannot be more than 16383");
    assert!(record.data.is_empty());
}

#[test]
fn an_sms_holds_one_packet_of_at_most_255_parts() {
    let record = |length| Record {
        number: 3,
        data: vec![0; length].into(),
        ..Record::from_device(Service::ECALL)
    };
    let longest = record(255 * 134 - 20);
    assert_eq!(
        sms::decode(&sms::encode(3, &longest).unwrap()).unwrap(),
        [longest]
    );
    assert!(sms::encode(3, &record(255 * 134 - 19)).is_err());
}
