//! `egts decode` on the bytes of a stream.

use crate::*;

#[test]
fn each_packet_is_shown_as_from_hex_with_its_offset() {
    let lines = json_lines(&decode(&packets(0..500)));
    let mut last = json_lines(&decode(hex::encode(packets([499])).as_bytes())).remove(0);
    last["offset"] = (499 * PACKET_LENGTH).into();
    assert_eq!((lines.len(), &lines[499]), (500, &last));
}

#[test]
fn each_fault_is_told_once_and_hides_no_sound_packet() {
    let mut bad_header = packets([3]);
    bad_header[10] ^= 1;
    let mut long = packets([7]);
    long[6] = 1;
    long[10] = eracall_egts::wire::header_checksum(&long[..10]);
    let parts: [&[u8]; 9] = [
        b"connected\r\n",
        &packets([1]),
        &packets([2])[..15],
        &packets([4]),
        &bad_header,
        &packets([5]),
        &long,
        &packets([6]),
        &packets([8])[..4],
    ];
    let expected = [
        "offset 0: bytes that belong to no packet, beginning with 636f6e6e65637465",
        "1",
        "offset 35: the data checksum (SFRCS) is",
        "4",
        "offset 74: the header checksum (HCS) is",
        "5",
        "offset 122: the header announces a packet of 280 bytes, but there are 52",
        "6",
        "offset 170: the header takes 11 bytes, but there are only 4",
    ];
    let story = story(&decode(&parts.concat()));
    assert_eq!(story.len(), expected.len(), "{story:#?}");
    for (line, start) in story.iter().zip(expected) {
        assert!(line.starts_with(start), "{line}");
    }
}

#[test]
fn a_file_of_another_kind_is_named() {
    assert_fails(&decode(b""), "standard input is empty");
    assert_fails(&decode(b"\x1f\x8b\x08\0"), "unpack it with gunzip");
    assert_fails(
        &decode(b"\x7fELF\x02\x01\x01\0"),
        "no capture, no stream of packets, and not hex",
    );
    let with_port = lab(&["egts", "decode", "-", "--port", "1"], &packets([1]));
    assert_fails(&with_port, "--port is for captures");
}

#[test]
fn blank_lines_before_hex_are_not_taken_for_pcapng() {
    let text = format!("\n\r\r\n{}", hex::encode(packets([1])));
    assert_eq!(story(&decode(text.as_bytes())), ["1"]);
}
