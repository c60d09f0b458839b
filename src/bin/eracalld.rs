//! The ERA-GLONASS / eCall service.
//!
//! Its one option is not read by clap, which would be a thirtieth of the program.

use std::io::{self, Write as _};
use std::path::PathBuf;
use std::process::ExitCode;

use eracall::config::DEFAULT_PATH;
use lexopt::Arg::{Long, Short};

const WRONG_USAGE: u8 = 2;
const USAGE: &str = "Usage: eracalld [--config FILE]";
const EXAMPLE: &str = "eracalld --config config/eracall.toml";

#[derive(Debug, PartialEq)]
enum Job {
    Run(PathBuf),
    Print(String),
}

fn main() -> ExitCode {
    match parse(lexopt::Parser::from_env()) {
        Ok(Job::Run(configuration)) => eracall::daemon::run(&configuration),
        Ok(Job::Print(text)) => {
            writeln!(io::stdout(), "{text}").map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
        }
        Err(error) => {
            eprintln!("error: {error}\n\n{USAGE}\n\nFor more information, try '--help'.");
            ExitCode::from(WRONG_USAGE)
        }
    }
}

fn parse(mut arguments: lexopt::Parser) -> Result<Job, lexopt::Error> {
    let mut configuration = None;
    while let Some(argument) = arguments.next()? {
        match argument {
            Long("config") if configuration.is_some() => Err("give '--config' only once")?,
            Long("config") => match arguments.value()? {
                path if path.is_empty() => Err("'--config' needs a file")?,
                path => configuration = Some(path),
            },
            Short('h') | Long("help") => return Ok(Job::Print(help())),
            Short('V') | Long("version") => {
                return Ok(Job::Print(format!(
                    "eracalld {}",
                    env!("CARGO_PKG_VERSION")
                )));
            }
            _ => return Err(argument.unexpected()),
        }
    }
    Ok(Job::Run(
        configuration.unwrap_or(DEFAULT_PATH.into()).into(),
    ))
}

fn help() -> String {
    format!(
        "\
The ERA-GLONASS / eCall service: calls 112 after a crash, and is the vehicle's EGTS terminal.

It runs until SIGTERM, and reads its configuration again on SIGHUP. It logs to the journal under
systemd and to standard error otherwise; RUST_LOG=debug shows more.

{USAGE}

Options:
      --config FILE  The configuration file. FILE.d/*.toml are laid over it
                     [default: {DEFAULT_PATH}]
  -h, --help         Print help
  -V, --version      Print version

Example:
  {EXAMPLE}"
    )
}

#[test]
fn the_command_line_is_read_or_refused() {
    let parse = |line: &str| parse(lexopt::Parser::from_iter(line.split(' '))).ok();
    let run = |path: &str| Some(Job::Run(path.into()));
    assert_eq!(parse(EXAMPLE), run("config/eracall.toml"));
    assert_eq!(parse("eracalld --config=a.toml"), run("a.toml"));
    assert_eq!(parse("eracalld"), run(DEFAULT_PATH));
    assert_eq!(parse("eracalld --config a -h"), Some(Job::Print(help())));
    for wrong in [
        "--config",
        "--config=",
        "--confg a",
        "a.toml",
        "--config a --config b",
    ] {
        assert_eq!(parse(&format!("eracalld {wrong}")), None, "{wrong}");
    }
}
