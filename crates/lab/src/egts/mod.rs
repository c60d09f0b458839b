//! The `egts` command.

pub mod describe;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use eracall_egts::wire::Packet;

/// Takes EGTS packets apart.
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Command {
    #[command(subcommand)]
    action: Action,
}

const EXAMPLE: &str = "Example:
  echo 0100000b000b002000012604002f0040010109010000ba4c | eracall-lab egts decode -";

#[derive(clap::Subcommand)]
enum Action {
    /// Prints each packet as a JSON line, with every field by name.
    #[command(after_help = EXAMPLE)]
    Decode {
        /// Hex, one packet a line; `-` is standard input.
        file: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let Action::Decode { file } = self.action;
        crate::input::convert_lines(&file, |line| Ok(decode(line)?.to_string()))
    }
}

fn decode(line: &str) -> Result<serde_json::Value> {
    describe::packet(&Packet::parse(&eracall_text::parse_hex(line)?)?)
}

#[cfg(test)]
mod tests;
