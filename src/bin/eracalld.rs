//! The ERA-GLONASS / eCall service.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

/// The ERA-GLONASS / eCall service: calls 112 after a crash, and is the vehicle's EGTS terminal.
///
/// It runs until SIGTERM, and reads its configuration again on SIGHUP. It logs to the journal under
/// systemd and to standard error otherwise; RUST_LOG=debug shows more.
#[derive(Parser)]
#[command(
    name = "eracalld",
    version,
    after_help = "Example:\n  eracalld --config config/eracall.toml"
)]
struct Arguments {
    /// The configuration file. FILE.d/*.toml are laid over it.
    #[arg(long, value_name = "FILE", default_value = eracall::config::DEFAULT_PATH)]
    config: PathBuf,
}

fn main() -> ExitCode {
    eracall::daemon::run(&Arguments::parse().config)
}

#[test]
fn every_command_has_an_example_that_parses() {
    let program = <Arguments as clap::CommandFactory>::command();
    assert_eq!(eracall_manual::faulty_examples(&program), [""; 0]);
}
