//! The `msd` command.

mod describe;
mod fields;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use crate::input;
use crate::output::Lines;
pub use describe::to_json;
use fields::encode_line;

/// Decodes and encodes the minimum set of data (MSD), versions 1 to 3, with ERA-GLONASS data.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracall-lab msd decode messages.hex
  eracall-lab msd decode messages.hex | jq -c '.fields.test_call = true' | eracall-lab msd encode -")]
pub struct Command {
    #[command(subcommand)]
    conversion: Conversion,
}

#[derive(clap::Subcommand)]
enum Conversion {
    /// Prints a JSON line {"version", "fields"} for each line of hex.
    #[command(after_help = "Example:\n  eracall-lab msd decode messages.hex > messages.jsonl")]
    Decode {
        /// One message a line, or - for standard input.
        file: PathBuf,
    },
    /// Prints a line of hex for each JSON line {"version", "fields"}.
    #[command(after_help = "Example:\n  eracall-lab msd encode messages.jsonl")]
    Encode {
        /// One message a line, or - for standard input.
        file: PathBuf,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self.conversion {
            Conversion::Decode { file } => Lines::about(&file)
                .convert(&input::read_text(&file)?, |line| {
                    to_json(&eracall_text::parse_hex(line)?)
                }),
            Conversion::Encode { file } => {
                Lines::about(&file).convert(&input::read_json_lines(&file)?, encode_line)
            }
        }
    }
}
