//! `eracall-lab inband`, run as a user runs it.

#![cfg(test)]

mod analyse;
mod import;
mod made_up;
mod pipe;
mod sweep;
mod wrapper;

use std::io::{Seek, Write};
use std::process::{Command, Output};

use eracall_inband::Msd;

const LAB: &str = env!("CARGO_BIN_EXE_eracall-lab");

fn run(mut command: Command, input: &[u8]) -> Output {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).unwrap();
    file.rewind().unwrap();
    command.stdin(file).output().unwrap()
}

fn inband(arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(LAB);
    command.arg("inband").args(arguments);
    run(command, input)
}

/// Standard output and standard error of a command that must have succeeded.
#[track_caller]
fn succeeded(output: Output) -> (String, String) {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let messages = text(output.stderr);
    assert!(output.status.success(), "{messages}");
    (text(output.stdout), messages)
}

#[track_caller]
fn assert_fails(output: &Output, cause: &str) {
    let messages = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{messages}");
    assert!(messages.contains(cause), "no {cause:?} in {messages:?}");
}

/// An MSD that fills the field, so that it equals itself when it is received.
fn msd(seed: u64) -> Msd {
    let mut random = fastrand::Rng::with_seed(seed);
    Msd::from(std::array::from_fn(|_| random.u8(..)))
}
