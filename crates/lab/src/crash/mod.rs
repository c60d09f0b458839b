//! The `crash` command, recorded acceleration, and generated acceleration.

pub mod generated;
mod recording;
mod table;

pub use recording::{Recording, Sample};

#[derive(clap::Args)]
pub struct Command {}

impl Command {
    pub fn run(self) -> anyhow::Result<std::process::ExitCode> {
        anyhow::bail!("this command is not built yet")
    }
}
