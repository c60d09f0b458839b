//! Tests of the unit, its EGTS session and its store together, in virtual time.

#![cfg(test)]

mod ask;
mod disk;
mod histories;
mod objects;
mod oracle;
mod platform;
mod search;
mod terminal;
mod unit;

use eracall_unit::parameters::Setting;

const MINUTE: u64 = 60;
const HOUR: u64 = 3600;
const METRES_A_DEGREE: f64 = 111_194.93;

/// From `NAME=value`.
fn setting(text: &str) -> Setting {
    let (name, value) = text.split_once('=').unwrap();
    Setting::parse(name, value).unwrap()
}
