//! `eracall-lab`: emulated hardware, the far end, and offline tools. It is never part of an image.

mod bench;
mod capture;
mod chart;
mod crash;
mod demo;
mod egts;
mod inband;
mod input;
mod line;
mod module;
mod msd;
mod observation;
mod output;
mod platform;
mod progress;
mod pty;
mod report;
mod scenario;
mod stack;
mod up;

use std::process::ExitCode;

use clap::Parser;

/// Runs eracalld on real Linux services with emulated hardware, and takes its formats apart.
#[derive(Parser)]
#[command(
    name = "eracall-lab",
    version,
    after_help = "Example:\n  eracall-lab demo"
)]
enum Command {
    Demo(demo::Command),
    Up(up::Command),
    Run(scenario::Command),
    Report(report::Command),
    Platform(platform::Command),
    Msd(msd::Command),
    Egts(egts::Command),
    Inband(inband::Command),
    Crash(crash::Command),
    Bench(bench::Command),
}

fn main() -> ExitCode {
    let outcome = match eracall_manual::parse() {
        Command::Demo(command) => command.run(),
        Command::Up(command) => command.run(),
        Command::Run(command) => command.run(),
        Command::Report(command) => command.run(),
        Command::Platform(command) => command.run(),
        Command::Msd(command) => command.run(),
        Command::Egts(command) => command.run(),
        Command::Inband(command) => command.run(),
        Command::Crash(command) => command.run(),
        Command::Bench(command) => command.run(),
    };
    outcome.unwrap_or_else(|error| {
        // A reader that has seen enough, such as `head`, needs no message.
        if !is_broken_pipe(&error) {
            eprintln!("eracall-lab: {error:#}");
        }
        ExitCode::FAILURE
    })
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
}

#[test]
fn every_command_has_an_example_that_parses() {
    let program = <Command as clap::CommandFactory>::command();
    assert_eq!(eracall_manual::faulty_examples(&program), [""; 0]);
}
