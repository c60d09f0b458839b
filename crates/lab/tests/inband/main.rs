//! `eracall-lab inband`, run as a user runs it.

#![cfg(test)]

mod analyse;
#[path = "../common/mod.rs"]
mod common;
mod import;
mod made_up;
mod pipe;
mod sweep;
mod wrapper;

use std::process::{Command, Output};

use eracall_inband::Msd;

use common::{LAB, assert_fails, run, succeeded};

fn inband(arguments: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(LAB);
    command.arg("inband").args(arguments);
    run(command, input)
}

/// An MSD that fills the field, so that it equals itself when it is received.
fn msd(seed: u64) -> Msd {
    let mut random = fastrand::Rng::with_seed(seed);
    Msd::from(std::array::from_fn(|_| random.u8(..)))
}
