//! The framer and the decoder by themselves.

use eracall_egts::wire::{
    Frame, Framer, Packet, RawSubrecord, Record, Subrecord, checksum, header_checksum,
};

use crate::plain_checksum;

const ENCRYPTED_OR_COMPRESSED: u8 = 0b1_1100;

/// Makes the length and both checksums right, which a fuzzer would hardly ever do.
pub fn mend(packet: &[u8]) -> Vec<u8> {
    let header_length = usize::from(packet.get(3).copied().unwrap_or(0));
    if header_length < 11 || packet.len() < header_length {
        return packet.into();
    }
    let (header, data) = packet.split_at(header_length);
    let mut packet = header[..header_length - 1].to_vec();
    packet[5..7].copy_from_slice(&(data.len() as u16).to_le_bytes());
    packet.push(header_checksum(&packet));
    packet.extend(data);
    if !data.is_empty() {
        packet.extend(checksum(data).to_le_bytes());
    }
    packet
}

/// A stream gives the same packets however it is cut, and each of them is sound.
pub fn check_stream(stream: &[u8]) {
    let packets = framed(stream, stream.len().max(1));
    assert_eq!(framed(stream, stream.len() % 23 + 1), packets);
    packets.iter().for_each(|packet| check_packet(packet));
}

fn framed(stream: &[u8], piece: usize) -> Vec<Vec<u8>> {
    let (mut framer, mut packets) = (Framer::default(), Vec::new());
    for piece in stream.chunks(piece) {
        framer.push(piece);
        while let Some(frame) = framer.next_frame() {
            if let Frame::Packet(bytes) = frame {
                packets.push(bytes.to_vec());
            }
        }
    }
    packets
}

fn check_packet(bytes: &[u8]) {
    let Ok(packet) = Packet::parse(bytes) else {
        return;
    };
    if let Some((data, sum)) = bytes[bytes[3].into()..].split_last_chunk() {
        assert_eq!(plain_checksum(data), u16::from_le_bytes(*sum));
    }
    let records = Vec::from_iter(packet.records());
    let mut expected = bytes.to_vec();
    if bytes.len() == usize::from(bytes[3]) {
        // With no data to decrypt or unpack, these flags are let pass, and are not kept.
        expected[2] &= !ENCRYPTED_OR_COMPRESSED;
        expected = mend(&expected);
    }
    if let Ok(again) = packet.header.encode(&records) {
        assert_eq!(again, expected);
    }
    records.iter().for_each(check_subrecords);
}

fn check_subrecords(record: &Record) {
    for subrecord in record.subrecords().flatten() {
        // The standard demands a sample; with none, the bytes would read as STATE_DATA.
        if matches!(&subrecord, Subrecord::Acceleration(profile) if profile.samples.is_empty()) {
            continue;
        }
        let raw = RawSubrecord {
            subrecord_type: subrecord.subrecord_type(),
            data: &subrecord.to_bytes().unwrap(),
        };
        let again = Subrecord::parse(record.recipient_service, raw);
        assert_eq!(again.as_ref(), Ok(&subrecord));
    }
}

#[test]
fn an_empty_packet_may_call_itself_encrypted() {
    let packet = mend(&[1, 0, 0x10, 11, 0, 0, 0, 1, 0, 1, 0]);
    assert!(Packet::parse(&packet).is_ok());
    check_stream(&packet);
}
