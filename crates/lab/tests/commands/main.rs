//! The lab's commands other than `inband` that need no services, run as a user runs them.

#![cfg(test)]

mod captures;
#[path = "../common/mod.rs"]
mod common;
mod fleet;
mod frames;
mod progress;
mod recording;
mod saved_files;
mod streams;

use std::process::{Command, Output};

use eracall_egts::wire::{Header, Record, ResultCode, Service, Subrecord};
use serde_json::Value;

use common::{LAB, assert_fails, run, succeeded};

fn lab(arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(LAB);
    command.args(arguments);
    run(command, input)
}

fn decode(file: &[u8]) -> Output {
    lab(&["egts", "decode", "-"], file)
}

fn json_lines(output: &Output) -> Vec<Value> {
    let lines = str::from_utf8(&output.stdout).unwrap().lines();
    Vec::from_iter(lines.map(|line| serde_json::from_str(line).unwrap()))
}

/// The `PID` of each packet and the text of each error, which must agree with the exit status.
#[track_caller]
fn story(output: &Output) -> Vec<String> {
    let lines = json_lines(output);
    let has_failed = lines.iter().any(|line| line["error"].is_string());
    assert_eq!(output.status.code(), Some(has_failed.into()), "{output:?}");
    let tell = |line: &Value| (line["error"].as_str()).map_or(line["pid"].to_string(), Into::into);
    lines.iter().map(tell).collect()
}

const PACKET_LENGTH: usize = 24;

/// Packets with these `PID`s, one after the other.
fn packets(ids: impl IntoIterator<Item = u16>) -> Vec<u8> {
    let record = Record::from_platform(Service::AUTH).with(&Subrecord::ResultCode(ResultCode::OK));
    let record = record.unwrap();
    let packet = |id| Header::app_data(id).encode([&record]).unwrap();
    ids.into_iter().flat_map(packet).collect()
}
