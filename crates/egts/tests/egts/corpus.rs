//! Packets from other implementations.

use eracall_egts::wire::*;
use serde_json::Value;

/// Each packet's name, bytes and expected values; none where there is no corpus.
pub fn packets() -> Vec<(String, Vec<u8>, Value)> {
    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return Vec::new();
    };
    let text = std::fs::read_to_string(path).unwrap();
    let packets = Vec::from_iter(text.lines().map(|line| {
        let mut entry: Value = serde_json::from_str(line).unwrap();
        let bytes = hex::decode(entry["hex"].as_str().unwrap()).unwrap();
        (entry["id"].to_string(), bytes, entry["expect"].take())
    }));
    assert!(!packets.is_empty());
    packets
}

/// The packet built again from its decoded subrecords, not from their bytes.
pub fn rebuild(packet: &Packet) -> Result<Vec<u8>, Error> {
    let mut records = Vec::new();
    for record in packet.records() {
        let mut copy = Record {
            data: Vec::new().into(),
            ..record
        };
        for subrecord in record.subrecords() {
            copy.push(&subrecord?)?;
        }
        records.push(copy);
    }
    packet.header.encode(&records)
}

#[test]
fn every_packet_encodes_to_the_same_bytes() {
    for (id, bytes, _) in packets() {
        let rebuilt = Packet::parse(&bytes).and_then(|packet| rebuild(&packet));
        assert_eq!(rebuilt.map(hex::encode), Ok(hex::encode(&bytes)), "{id}");
    }
}

#[test]
fn only_vendor_subrecords_and_the_mistyped_result_are_unknown() {
    for (id, bytes, _) in packets() {
        for record in Packet::parse(&bytes).unwrap().records() {
            for subrecord in record.subrecords() {
                if let Subrecord::Unknown {
                    subrecord_type,
                    data,
                } = subrecord.unwrap()
                {
                    assert!(matches!((subrecord_type, data), (15, _) | (7, [_])), "{id}");
                }
            }
        }
    }
}
