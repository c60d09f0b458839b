//! Runs `eracall-lab` as a user does.

use std::io::{Seek, Write};
use std::process::{Command, Output};

pub const LAB: &str = env!("CARGO_BIN_EXE_eracall-lab");

pub fn run(mut command: Command, input: &[u8]) -> Output {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).unwrap();
    file.rewind().unwrap();
    command.stdin(file).output().unwrap()
}

/// Standard output and standard error of a command that must have succeeded.
#[track_caller]
pub fn succeeded(output: Output) -> (String, String) {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let messages = text(output.stderr);
    assert!(output.status.success(), "{messages}");
    (text(output.stdout), messages)
}

#[track_caller]
pub fn assert_fails(output: &Output, cause: &str) {
    let messages = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{messages}");
    assert!(messages.contains(cause), "no {cause:?} in {messages:?}");
}
