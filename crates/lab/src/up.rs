//! The `up` command.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Map, Value, json};

use crate::observation::Service;
use crate::stack::setup::Flags;
use crate::stack::{self, Screen, Stack};

const TIME_TO_DRIVE: Duration = Duration::from_millis(300);

/// Starts eracalld on a private stack, and keeps it up until Ctrl-C or SIGTERM.
///
/// The unit is configured and in ERA mode, on an uneventful drive. It is started again if it dies.
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  eracall-lab up --json > stack.json &
  until [ -s stack.json ]; do sleep 1; done
  env $(jq -r '.env | to_entries[] | \"\\(.key)=\\(.value)\"' stack.json) eracallctl call")]
pub struct Command {
    #[command(flatten)]
    flags: Flags,
    /// Keeps the logs, the configuration, the line's audio and the timeline in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Prints one line {"env", "daemon_pid", "state_dir"} when it is ready, and nothing else
    #[arg(long)]
    json: bool,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let screen = if self.json {
            Screen::None
        } else {
            Screen::Errors
        };
        stack::run(
            self.flags.load()?,
            self.out.as_deref(),
            screen,
            async |stack| {
                stack.drive(TIME_TO_DRIVE).await;
                stack.progress.finish_and_clear();
                announce(stack, self.json)?;
                if let Some(motion) = &stack.setup.motion {
                    stack.shake(motion);
                }
                std::future::pending::<Result<()>>().await
            },
        )?;
        Ok(ExitCode::SUCCESS)
    }
}

fn announce(stack: &Stack, json: bool) -> Result<()> {
    let daemon = stack
        .services
        .running(Service::Daemon)
        .context("the daemon has ended")?
        .id();
    let (state, platform) = (stack.state_directory(), stack.far_end.platform.address());
    let mut output = std::io::stdout().lock();
    if json {
        let environment: Map<_, _> = stack
            .environment()
            .map(|(name, value)| (name.into(), Value::from(value)))
            .collect();
        let line = json!({
            "env": environment,
            "daemon_pid": daemon,
            "state_dir": state,
            "config": stack.services.configuration_file().display().to_string(),
            "platform": platform,
        });
        writeln!(output, "{line}")?;
    } else {
        writeln!(
            output,
            "# eracalld is process {daemon}, with its state in {}.",
            state.display()
        )?;
        writeln!(
            output,
            "# To reach it with eracallctl, paste this into another shell:"
        )?;
        for (name, value) in stack.environment() {
            writeln!(output, "export {name}={value}")?;
        }
    }
    Ok(output.flush()?)
}
