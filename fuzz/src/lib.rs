//! What must hold for any input from outside. Each target's `check` panics if it does not, and its
//! `seeds` are valid inputs for the fuzzer to start from.

#![expect(clippy::unwrap_used, reason = "a panic is how a target reports")]

pub mod at;
pub mod egts;
pub mod firmware;
pub mod inband;
pub mod msd;
mod script;

// The daemon's private files are compiled in as they are, which spares instrumenting all that the
// daemon depends on. They look for these two at the root of their crate.
use eracall_unit::ports;
#[allow(dead_code, reason = "the daemon uses the rest")]
#[path = "../../src/validate.rs"]
mod validate;

/// A target's name, check and seeds.
pub type Target = (&'static str, fn(&[u8]), fn() -> Vec<Vec<u8>>);

/// All of them.
pub const TARGETS: [Target; 5] = [
    ("at", at::check, at::seeds),
    ("egts", egts::check, egts::seeds),
    ("firmware", firmware::check, firmware::seeds),
    ("inband", inband::check, inband::seeds),
    ("msd", msd::check, msd::seeds),
];

/// CRC-16/CCITT-FALSE bit by bit, as a second opinion on `eracall_egts::wire::checksum`.
fn plain_checksum(bytes: &[u8]) -> u16 {
    let shift = |sum: u16, _| (sum << 1) ^ ((sum >> 15) * 0x1021);
    let add = |sum, byte: &u8| (0..8).fold(sum ^ u16::from(*byte) << 8, shift);
    bytes.iter().fold(0xffff, add)
}

#[test]
fn every_seed_passes_its_check() {
    for (_, check, seeds) in TARGETS {
        seeds().iter().for_each(|seed| check(seed));
    }
}
