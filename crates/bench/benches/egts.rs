//! The cost of decoding a packet in full: both checksums, every record, every subrecord.
//!
//! It counts instructions by running itself under valgrind twice, with and without the work.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use eracall_bench::{Table, grouped, valgrind};
use eracall_egts::wire::Packet;

/// The packets of the corpus that all the compared decoders accept.
const SET: [u32; 25] = [
    2, 3, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 21, 22, 24, 25, 50, 53, 61, 62, 63, 64, 65,
];
const TARGET: u64 = 3400;
const ROUNDS: usize = 1000;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return Ok(());
    };
    let packets = packets(&std::fs::read_to_string(path)?)?;
    if let Some(rounds) = std::env::args()
        .skip_while(|word| word != "--rounds")
        .nth(1)
    {
        return decode(&packets, rounds.parse()?);
    }

    let (count, started) = (ROUNDS * packets.len(), Instant::now());
    decode(&packets, ROUNDS)?;
    let time = started.elapsed() / u32::try_from(count)?;

    let instructions = |rounds: usize| valgrind::instructions(&["--rounds", &rounds.to_string()]);
    let each = (instructions(ROUNDS)? - instructions(0)?) / count as u64;
    let header = [
        "Packets",
        "Bytes in all",
        "Time a packet",
        "Instructions a packet",
    ];
    let mut table = Table::new("egts", &header);
    let bytes = grouped(packets.concat().len() as u64);
    let row = table.row(&[
        &packets.len(),
        &bytes,
        &format!("{} ns", time.as_nanos()),
        &grouped(each),
    ]);
    row.target(format!("at most {}", grouped(TARGET)), each <= TARGET);
    Ok(table.publish()?)
}

fn packets(corpus: &str) -> Result<Vec<Vec<u8>>> {
    let entries = corpus.lines().map(serde_json::from_str);
    let entries: Vec<serde_json::Value> = entries.collect::<serde_json::Result<_>>()?;
    let packet = |number| {
        let id = format!("egts-{number:03}");
        let entry = entries.iter().find(|entry| entry["id"] == id);
        let hex = entry.and_then(|entry| entry["hex"].as_str());
        Ok(hex::decode(hex.ok_or(format!("the corpus lacks {id}"))?)?)
    };
    SET.into_iter().map(packet).collect()
}

fn decode(packets: &[Vec<u8>], rounds: usize) -> Result<()> {
    for bytes in (0..rounds).flat_map(|_| packets) {
        let packet = Packet::parse(black_box(bytes))?;
        for record in black_box(&packet).records() {
            for subrecord in black_box(&record).subrecords() {
                black_box(&subrecord?);
            }
        }
    }
    Ok(())
}
