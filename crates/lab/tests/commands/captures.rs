//! `egts decode` on pcap and pcapng.

use pcap_file::pcap::{PcapHeader, PcapTsResolution};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionBlock;
use pcap_file::{DataLink, Endianness};
use serde_json::json;

use crate::frames::*;
use crate::*;

const UP: &str = "10.0.0.2:4000 to 10.0.0.1:30197";

fn story_of(frames: &[Vec<u8>]) -> Vec<String> {
    story(&decode(&pcap(frames)))
}

/// A frame with each of the packets 1 to `count`.
fn one_by_one(count: u16) -> Vec<Vec<u8>> {
    let frame = |id| UNIT.data(usize::from(id - 1) * PACKET_LENGTH, &packets([id]));
    (1..=count).map(frame).collect()
}

/// Each frame comes from an interface of its own.
fn pcapng(order: Endianness, frames: &[(DataLink, Vec<u8>)]) -> Vec<u8> {
    let mut writer = PcapNgWriter::with_endianness(Vec::new(), order).unwrap();
    for ((link, frame), interface_id) in frames.iter().zip(0..) {
        (writer.write_pcapng_block(InterfaceDescriptionBlock::new(*link, 0))).unwrap();
        let block = EnhancedPacketBlock {
            interface_id,
            timestamp: START,
            original_len: frame.len() as u32,
            data: frame.into(),
            options: Vec::new(),
        };
        writer.write_pcapng_block(block).unwrap();
    }
    writer.into_inner()
}

#[test]
fn every_format_and_link_gives_the_packet_as_hex_does_with_its_place() {
    let packet = packets([1]);
    let macs = "020000000001 020000000002";
    for (ipv6, ether_type, family, only, from, to) in [
        (
            false,
            "0800",
            "02",
            DataLink::IPV4,
            "10.0.0.2:4000",
            "10.0.0.1:30197",
        ),
        (
            true,
            "86dd",
            "1e",
            DataLink::IPV6,
            "[::2]:4000",
            "[::1]:30197",
        ),
    ] {
        let mut expected = json_lines(&decode(hex::encode(&packet).as_bytes()));
        let place =
            json!({ "frame": 1, "time": "2026-01-01T00:00:00.250000Z", "from": from, "to": to });
        (expected[0].as_object_mut().unwrap()).extend(place.as_object().unwrap().clone());
        for (link, head) in [
            (DataLink::ETHERNET, format!("{macs} {ether_type}")),
            (DataLink::ETHERNET, format!("{macs} 8100 0005 {ether_type}")),
            (
                DataLink::ETHERNET,
                format!("{macs} 88a8 0004 8100 0005 {ether_type}"),
            ),
            // From a modem's raw-IP device.
            (
                DataLink::LINUX_SLL,
                format!("0004 0207 0000 0000000000000000 {ether_type}"),
            ),
            (
                DataLink::LINUX_SLL2,
                format!("{ether_type} 0000 00000003 0207 04 00 0000000000000000"),
            ),
            (DataLink::NULL, format!("{family} 000000")),
            (DataLink::LOOP, format!("000000 {family}")),
            (DataLink::RAW, String::new()),
            (only, String::new()),
        ] {
            let ip = Sender { ipv6, ..UNIT }.data(0, &packet);
            let check_sequence = vec![0xee; 4];
            let frame = [eracall_text::parse_hex(&head).unwrap(), ip, check_sequence].concat();
            let (endianness, ts_resolution) = match ipv6 {
                true => (Endianness::Big, PcapTsResolution::NanoSecond),
                false => (Endianness::Little, PcapTsResolution::MicroSecond),
            };
            let header = PcapHeader {
                endianness,
                ts_resolution,
                ..header(link)
            };
            let new = pcapng(endianness, &[(link, frame.clone())]);
            for file in [pcap_with(header, &[frame]), new] {
                assert_eq!(json_lines(&decode(&file)), expected, "{link:?} {head}");
            }
        }
    }
}

#[test]
fn segments_may_be_split_repeated_overlapping_and_in_any_order() {
    let stream = packets(1..=20);
    let expected = Vec::from_iter((1..=20).map(|id| id.to_string()));
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut frames, mut start) = (vec![UNIT.syn(), UNIT.fin(stream.len())], 0);
        while start < stream.len() {
            let end = stream.len().min(start + random.usize(1..60));
            frames.push(UNIT.data(start, &stream[start..end]));
            let again = random.usize(..end);
            frames.push(UNIT.data(again, &stream[again..end.min(again + 40)]));
            start = end;
        }
        random.shuffle(&mut frames);
        frames.insert(0, UNIT.syn());
        assert_eq!(story_of(&frames), expected, "seed {seed}");
    }
}

#[test]
fn a_gap_is_told_and_costs_only_the_packets_in_it() {
    let stream = packets(1..=4);
    let frames = [
        UNIT.data(0, &stream[..40]),
        UNIT.data(60, &stream[60..]),
        PLATFORM.ack(UNIT, 96),
        PLATFORM.data(0, &packets([9])),
        UNIT.fin(120),
    ];
    assert_eq!(
        story_of(&frames),
        [
            "1",
            &format!("frame 2, {UP}: the header announces a packet of 24 bytes, but there are 16"),
            &format!("frame 2, {UP}: the capture lacks 20 bytes"),
            "4",
            "9",
            &format!("frame 5, {UP}: the capture lacks 24 bytes"),
        ]
    );
}

#[test]
fn a_gap_that_nobody_acknowledges_is_not_waited_for_without_end() {
    let mut frames = one_by_one(4200);
    frames.remove(1);
    frames.push(PLATFORM.data(0, &packets([9999])));
    let story = story_of(&frames);
    let gap = format!("frame 2, {UP}: the capture lacks 24 bytes");
    assert_eq!(story[..3], ["1", &gap, "3"]);
    assert_eq!(story[4199..], ["4200", "9999"]);
}

#[test]
fn connections_are_kept_apart_also_on_a_port_that_is_used_again() {
    let other = Sender {
        ports: [4001, PLATFORM_PORT],
        ..UNIT
    };
    let again = Sender { start: 5, ..UNIT };
    let frames = [
        UNIT.syn(),
        UNIT.data(0, &packets([1])[..9]),
        other.data(0, &packets([2])[..15]),
        PLATFORM.data(0, &packets([3])),
        UNIT.data(9, &packets([1, 6])[9..30]),
        other.data(15, &packets([2])[15..]),
        again.syn(),
        again.data(0, &packets([4])),
        again.fin(24),
        again.data(0, &packets([4])),
        UNIT.data(0, &packets([5])),
    ];
    let cut = format!("frame 5, {UP}: the header takes 11 bytes, but there are only 6");
    assert_eq!(story_of(&frames), ["3", "1", "2", &cut, "4", "5"]);
}

#[test]
fn other_traffic_is_left_out_unless_its_port_is_asked_for() {
    let web = Sender {
        ports: [5000, 80],
        ..UNIT
    };
    let request = web.data(0, b"GET / HTTP/1.1\r\n\r\n");
    let file = pcap(&[request.clone(), vec![0x45; 9], UNIT.data(0, &packets([1]))]);
    let output = decode(&file);
    assert_eq!(story(&output), ["1"]);
    assert!(succeeded(output).1.ends_with("as they are not EGTS: 1\n"));

    let on_port = |port| lab(&["egts", "decode", "-", "--port", port], &file);
    assert_eq!(succeeded(on_port("30197")).1, "");
    assert!(story(&on_port("80"))[0].ends_with("no packet, beginning with 474554202f204854"));
    assert_fails(&on_port("81"), "holds no EGTS over TCP on port 81");
    assert_fails(&decode(&pcap(&[request])), "TLS cannot be read");
}

#[test]
fn what_is_not_egts_is_a_fault_where_the_other_side_speaks_it() {
    let frames = [
        PLATFORM.data(0, b"SSH-2.0-OpenSSH\r\n"),
        UNIT.data(0, &packets([1])),
    ];
    let story = story_of(&frames);
    assert!(story[0].starts_with("frame 1, 10.0.0.1:30197 to 10.0.0.2:4000: bytes that"));
    assert_eq!(story[1..], ["1"]);
}

#[test]
fn a_file_that_is_cut_off_gives_all_that_came_before() {
    let frames = one_by_one(2);
    let tagged = Vec::from_iter(frames.iter().map(|frame| (DataLink::RAW, frame.clone())));
    for file in [pcap(&frames), pcapng(Endianness::Little, &tagged)] {
        let output = decode(&file[..file.len() - 5]);
        assert_eq!(story(&output), ["1", "frame 2: the capture is cut off"]);
        assert_fails(
            &decode(&file[..12]),
            "in its header: the capture is cut off",
        );
    }
}

#[test]
fn a_short_snapshot_length_is_told() {
    let snapped = |snaplen| {
        let header = PcapHeader {
            snaplen,
            ..header(DataLink::RAW)
        };
        decode(&pcap_with(header, &[UNIT.data(0, &packets([1, 2]))]))
    };
    let gap = format!("frame 1, {UP}: the capture lacks 24 bytes");
    assert_eq!(story(&snapped(64)), ["1", &gap]);
    assert_fails(&snapped(44), "capture with `-s 0`");
}

#[test]
fn an_unknown_link_is_named_once_and_hides_no_other() {
    let usb = (DataLink::from(189), vec![0; 64]);
    let frames = [
        usb.clone(),
        usb,
        (DataLink::RAW, UNIT.data(0, &packets([1]))),
    ];
    assert_eq!(
        story(&decode(&pcapng(Endianness::Little, &frames))),
        ["frame 1: frames of link type 189 cannot be read", "1"]
    );
}

#[test]
fn no_damage_to_a_capture_is_a_crash() {
    let frames = [vec![UNIT.syn()], one_by_one(3), vec![UNIT.fin(72)]].concat();
    let tagged = Vec::from_iter(frames.iter().map(|frame| (DataLink::RAW, frame.clone())));
    let files = [pcap(&frames), pcapng(Endianness::Little, &tagged)];
    for (seed, file) in (0..100).zip(files.iter().cycle()) {
        let (mut random, mut file) = (fastrand::Rng::with_seed(seed), file.clone());
        for _ in 0..3 {
            let place = random.usize(4..file.len());
            file[place] = random.u8(..);
        }
        let output = decode(&file);
        assert!(
            matches!(output.status.code(), Some(0 | 1)),
            "{seed}: {output:?}"
        );
    }
}
