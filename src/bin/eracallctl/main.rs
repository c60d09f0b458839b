//! `eracallctl`: shows and commands the daemon over D-Bus.

#![forbid(unsafe_code)]

mod arguments;
mod bundle;
mod daemon;
mod doctor;
mod events;
mod export;
mod output;
mod parameters;
mod provision;
mod reset;
mod status;
mod test;

use std::io;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use eracall::config;
use serde_json::Value;

use arguments::{Arguments, Command, EventsCommand, Level, TestCommand};
use daemon::connect;
use output::Output;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let Arguments { json, command } = eracall_manual::parse();
    let output = Output { json };
    let Err(error) = run(command, output).await else {
        return ExitCode::SUCCESS;
    };
    // A reader that has seen enough, such as `head`, needs no message.
    if (error.downcast_ref()).is_none_or(|e: &io::Error| e.kind() != io::ErrorKind::BrokenPipe) {
        output.failure(&error);
    }
    ExitCode::FAILURE
}

async fn run(command: Command, output: Output) -> Result<()> {
    match command {
        Command::CheckConfig { file } => return check_config(&file, output),
        Command::Doctor { config } => return doctor::run(&config, output).await,
        Command::Status => return status::show(output).await,
        Command::Outbox => return status::outbox(output).await,
        Command::Calibrate { reset } => return status::mounting(reset, output).await,
        Command::Param(command) => return parameters::run(command, output).await,
        Command::Identity => return status::identity(output).await,
        Command::Provision {
            file: Some(file), ..
        } => return provision::apply(&file, output).await,
        Command::Provision { file: None, .. } => return provision::export(output).await,
        Command::SupportBundle { file } => return bundle::run(&file, output).await,
        Command::FactoryReset { .. } => reset::run().await?,
        Command::Deregister => connect().await?.deregister().await?,
        Command::Watch => return events::watch(output).await,
        Command::Events { last, command } => {
            return match command {
                None => events::list(last, output).await,
                Some(EventsCommand::Export { directory }) => export::run(&directory, output).await,
            };
        }
        Command::Call { automatic: false } => connect().await?.sos().await?,
        Command::Call { automatic: true } => connect().await?.signal_crash().await?,
        Command::Cancel => connect().await?.cancel().await?,
        Command::Test { options, command } => {
            match command.unwrap_or(TestCommand::Start(options)) {
                TestCommand::Start(options) => return test::start(options, output).await,
                TestCommand::Yes => connect().await?.answer_test(true).await?,
                TestCommand::No => connect().await?.answer_test(false).await?,
                TestCommand::Stop => connect().await?.stop_test().await?,
            }
        }
        Command::Input { line, level } => {
            let on = level == Level::On;
            connect().await?.set_input(&line, on).await?
        }
        Command::Passengers { count } => connect().await?.set_passengers(count).await?,
    }
    output.done()
}

fn check_config(file: &Path, output: Output) -> Result<()> {
    let (settings, warnings) = config::check_with_warnings(file)?;
    let text = toml::to_string(&settings)?;
    // By way of the text, in which an `f32` has its shortest form.
    let mut json = toml::from_str::<Value>(&text)?;
    warnings.iter().for_each(output::warn);
    if !warnings.is_empty() {
        json["warnings"] = serde_json::to_value(warnings)?;
    }
    output.print(&json, text.trim_end())
}

#[test]
fn every_command_has_an_example_that_parses() {
    let program = <Arguments as clap::CommandFactory>::command();
    assert_eq!(eracall_manual::faulty_examples(&program), [""; 0]);
}
