//! The cost of decoding a packet in full: both checksums, every record, every subrecord.
//!
//! It counts instructions by running itself under valgrind twice, with and without the work.

use std::error::Error;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use eracall_egts::wire::Packet;

/// The packets of the corpus that all the compared decoders accept.
const SET: [u32; 25] = [
    2, 3, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 21, 22, 24, 25, 50, 53, 61, 62, 63, 64, 65,
];
const TARGET: usize = 3400;
const ROUNDS: usize = 1000;
/// Set for the runs under valgrind.
const ROUNDS_VARIABLE: &str = "ERACALL_BENCH_ROUNDS";

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return Ok(());
    };
    let packets = packets(&std::fs::read_to_string(path)?)?;
    if let Ok(rounds) = std::env::var(ROUNDS_VARIABLE) {
        return decode(&packets, rounds.parse()?);
    }

    let (count, started) = (ROUNDS * packets.len(), Instant::now());
    decode(&packets, ROUNDS)?;
    let time = started.elapsed() / u32::try_from(count)?;
    let bytes = packets.concat().len();
    println!(
        "EGTS, {} packets of {bytes} bytes in all: {time:?} a packet",
        packets.len()
    );

    let each = (instructions(ROUNDS)? - instructions(0)?) / count;
    println!("{each} instructions a packet (at most {TARGET})");
    if each > TARGET {
        return Err("decoding costs more than its target".into());
    }
    Ok(())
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

fn instructions(rounds: usize) -> Result<usize> {
    let output = Command::new("valgrind")
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg(std::env::current_exe()?)
        .env(ROUNDS_VARIABLE, rounds.to_string())
        .output()
        .map_err(|error| format!("cannot run valgrind: {error}"))?;
    let report = String::from_utf8_lossy(&output.stderr);
    let total = (report.lines())
        .find_map(|line| line.split_once("Collected :"))
        .filter(|_| output.status.success())
        .ok_or(format!("valgrind failed: {report}"))?;
    Ok(total.1.trim().parse()?)
}
