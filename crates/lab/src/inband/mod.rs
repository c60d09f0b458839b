//! The `inband` command: offline tools around the in-band modem.

mod analyse;
mod call;
mod channels;
mod crosscheck;
#[cfg(test)]
mod false_alarms;
mod import;
mod modem;
mod pipe;
pub mod plot;
mod program;
mod sweep;
mod table_file;
mod wav;

use std::process::ExitCode;

use anyhow::Result;

/// Runs, measures and takes apart the in-band modem of 3GPP TS 26.267.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eracall-lab inband analyse call.wav")]
pub struct Command {
    #[command(subcommand)]
    tool: Tool,
}

#[derive(clap::Subcommand)]
enum Tool {
    #[command(alias = "analyze")]
    Analyse(analyse::Command),
    Pipe(pipe::Command),
    Tables(table_file::Command),
    Import(import::Command),
    Crosscheck(crosscheck::Command),
    Sweep(sweep::Command),
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        match self.tool {
            Tool::Analyse(command) => command.run(),
            Tool::Pipe(command) => command.run(),
            Tool::Tables(command) => command.run(),
            Tool::Import(command) => command.run(),
            Tool::Crosscheck(command) => command.run(),
            Tool::Sweep(command) => command.run(),
        }?;
        Ok(ExitCode::SUCCESS)
    }
}
