//! What holds for any input. The seed is fixed, so a failure repeats.

use std::collections::BTreeSet;
use std::time::Duration;

use eracall_egts::session::{Output, Settings};
use eracall_egts::wire::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::corpus;
use crate::session::{Unit, command};

const SERVICES: [Service; 5] = [
    Service::AUTH,
    Service::TELEDATA,
    Service::COMMANDS,
    Service::FIRMWARE,
    Service::ECALL,
];

fn bytes(limit: usize) -> impl Strategy<Value = Vec<u8>> {
    // Small values often, for they make counts, lengths and terminators.
    vec(prop_oneof![any::<u8>(), 0..4u8], 0..limit)
}

prop_compose! {
    fn record()(
        (number, source_on_device, recipient_on_device) in any::<(u16, bool, bool)>(),
        (object_id, event_id, time) in any::<(Option<u32>, Option<u32>, Option<u32>)>(),
        services in [select(&SERVICES), select(&SERVICES)],
        priority in 0..8u8,
        subrecords in vec((0..64u8, bytes(40)), 0..3),
    ) -> Record<'static> {
        let [source_service, recipient_service] = services;
        let mut record = Record {
            number, source_service, recipient_service, source_on_device, recipient_on_device,
            priority, object_id, event_id, time: time.map(Timestamp), data: Vec::new().into(),
        };
        for &(subrecord_type, ref data) in &subrecords {
            record.push(&Subrecord::Unknown { subrecord_type, data }).unwrap();
        }
        record
    }
}

prop_compose! {
    fn header()(
        (id, security_key_id, route) in any::<(u16, u8, Option<(u16, u16, u8)>)>(),
        priority in select(&[Priority::Highest, Priority::High, Priority::Medium, Priority::Low]),
        kind in prop_oneof![
            Just(PacketKind::AppData),
            (0..4u16, any::<u8>()).prop_map(|(packet_id, result)| {
                PacketKind::Response { packet_id, result: ResultCode(result) }
            }),
            (0..9usize).prop_map(|end| PacketKind::SignedAppData { signature: &b"signature"[..end] }),
        ],
    ) -> Header<'static> {
        let route = route.map(|(peer, recipient, time_to_live)| Route { peer, recipient, time_to_live });
        Header { id, kind, priority, security_key_id, route }
    }
}

fn packet() -> impl Strategy<Value = Vec<u8>> {
    (header(), vec(record(), 0..3)).prop_map(|(header, records)| header.encode(&records).unwrap())
}

fn split<'a>(stream: &'a [u8], cuts: &[Index]) -> Vec<&'a [u8]> {
    let cuts = cuts.iter().map(|cut| cut.index(stream.len() + 1));
    let cuts = Vec::from_iter(BTreeSet::from_iter(cuts.chain([0, stream.len()])));
    cuts.windows(2)
        .map(|ends| &stream[ends[0]..ends[1]])
        .collect()
}

/// The packets that the framer finds and that then parse.
fn framed(pieces: &[&[u8]]) -> Vec<Vec<u8>> {
    let (mut framer, mut packets) = (Framer::default(), Vec::new());
    for piece in pieces {
        framer.push(piece);
        while let Some(frame) = framer.next_frame() {
            if let Frame::Packet(bytes) = frame
                && Packet::parse(bytes).is_ok()
            {
                packets.push(bytes.to_vec());
            }
        }
    }
    packets
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(33465),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_packet_parses_to_what_it_was_built_from(header in header(), records in vec(record(), 0..4)) {
        let bytes = header.encode(&records).unwrap();
        let packet = Packet::parse(&bytes).unwrap();
        prop_assert_eq!(packet.header, header);
        prop_assert_eq!(Vec::from_iter(packet.records()), records);
    }

    #[test]
    fn no_flipped_bit_and_no_cut_goes_unnoticed(mut bytes in packet(), at: Index, bit in 0..8u8) {
        let at = at.index(bytes.len());
        prop_assert!(Packet::parse(&bytes[..at]).is_err());
        bytes[at] ^= 1u8 << bit;
        prop_assert!(Packet::parse(&bytes).is_err());
    }

    #[test]
    fn any_split_of_a_stream_with_stray_bytes_gives_its_packets(
        parts in vec((bytes(20), packet()), 1..6),
        cuts in vec(any::<Index>(), 0..40),
    ) {
        let stream = Vec::from_iter(parts.iter().flat_map(|(stray, packet)| [&stray[..], packet].concat()));
        // What looks like the start of a routed header holds the framer until 16 bytes have come.
        let stream = [stream, vec![0; 16]].concat();
        let packets = Vec::from_iter(parts.into_iter().map(|(_, packet)| packet));
        prop_assert_eq!(framed(&split(&stream, &cuts)), packets);
    }

    #[test]
    fn a_session_does_the_same_however_its_input_is_split(
        parts in vec(prop_oneof![packet(), bytes(30)], 1..8),
        cuts in vec(any::<Index>(), 0..40),
    ) {
        let stream = parts.concat();
        let [whole, pieces] = [vec![&stream[..]], split(&stream, &cuts)].map(|pieces| {
            let mut unit = Unit::online(Settings::default());
            pieces.iter().for_each(|piece| unit.session.handle_bytes(unit.now, piece));
            unit.wait(Duration::from_secs(10));
            (unit.sent, unit.outputs)
        });
        prop_assert_eq!(whole, pieces);
    }

    #[test]
    fn a_session_hears_a_command_after_any_garbage(garbage in bytes(2000)) {
        let mut unit = Unit::online(Settings::default());
        unit.session.handle_bytes(unit.now, &garbage);
        unit.session.handle_bytes(unit.now, &Header::app_data(1).encode([&command(5)]).unwrap());
        unit.poll();
        let heard = matches!(&unit.outputs[..], [Output::Received { record, .. }] if *record == command(5));
        prop_assert!(heard, "{:?}", unit.outputs);
    }
}

#[test]
fn every_subrecord_that_parses_from_random_bytes_encodes_to_itself() {
    let (mut random, mut seen) = (fastrand::Rng::with_seed(33465), BTreeSet::new());
    for (service, subrecord_type) in SERVICES
        .into_iter()
        .flat_map(|service| (0..64).map(move |code| (service, code)))
    {
        for _ in 0..300 {
            let data = &Vec::from_iter((0..random.usize(..80)).map(|_| {
                let limit = if random.bool() { 3 } else { u8::MAX };
                random.u8(..=limit)
            }));
            let raw = RawSubrecord {
                subrecord_type,
                data,
            };
            let Ok(subrecord) = Subrecord::parse(service, raw) else {
                continue;
            };
            // The standard demands a sample; with none, the bytes would read as STATE_DATA.
            if matches!(&subrecord, Subrecord::Acceleration(profile) if profile.samples.is_empty())
            {
                continue;
            }
            let data = &subrecord.to_bytes().unwrap();
            assert_eq!(subrecord.subrecord_type(), subrecord_type);
            seen.extend(subrecord.name());
            assert_eq!(
                Subrecord::parse(service, RawSubrecord { data, ..raw }),
                Ok(subrecord)
            );
        }
    }
    assert_eq!(seen.len(), 28, "{seen:?}");
}

#[test]
fn real_packets_with_changed_bytes_and_mended_checksums_are_handled() {
    let mut random = fastrand::Rng::with_seed(33465);
    for (id, original, _) in corpus::packets() {
        let (start, end) = (usize::from(original[3]), original.len() - 2);
        for _ in (0..30).filter(|_| start < end && end < 2000) {
            let mut bytes = original.clone();
            bytes[random.usize(start..end)] = random.u8(..);
            let sum = checksum(&bytes[start..end]);
            bytes[end..].copy_from_slice(&sum.to_le_bytes());

            if let Ok(packet) = Packet::parse(&bytes) {
                let records = Vec::from_iter(packet.records());
                assert_eq!(packet.header.encode(&records).unwrap(), bytes, "{id}");
            }
            let mut unit = Unit::online(Settings::default());
            unit.session.handle_bytes(unit.now, &bytes);
            unit.wait(Duration::from_secs(1));
            let is_response = bytes[9] == 0;
            assert!(is_response || !unit.sent.is_empty(), "{id} is not answered");
        }
    }
}
