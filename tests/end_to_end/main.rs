//! The shipped binaries on real D-Bus, ModemManager, gpsd, libiio, ALSA and SQLite.
//!
//! These tests mostly wait, so run more of them at once than there are cores: `--test-threads 6`.

mod abrupt_ends;
mod bad_input;
mod browser;
#[path = "../common/mod.rs"]
mod common;
mod demo;
mod head_unit;
mod report;
mod scenarios;
mod terminal;
mod up;
