//! `eracalld` as a process: how it starts, runs and ends.

mod courier;
mod devices;
mod event_loop;
mod logging;
mod paging;
mod panics;
mod systemd;
#[cfg(test)]
mod tests;

use std::io;
use std::os::unix::process::CommandExt as _;
use std::path::Path;
use std::process::{Command, ExitCode};

use logging::Log;
use panics::Panics;

#[derive(Clone, Copy)]
enum Ending {
    Stop,
    Restart,
    /// A restart that erases all that is stored.
    Reset,
    /// A restart, with the number of runs in a row that have ended so.
    Panic(u32),
}

/// Runs the unit until SIGTERM or SIGINT. SIGHUP has it read the configuration again.
pub fn run(configuration: &Path) -> ExitCode {
    let log = Log::start();
    let error = match serve(configuration) {
        Ok(Ending::Stop) => None,
        Ok(Ending::Restart | Ending::Reset) => Some(start_afresh(&log, 0)),
        Ok(Ending::Panic(streak)) => Some(start_afresh(&log, streak)),
        Err(error) => Some(error),
    };
    if let Some(error) = &error {
        tracing::error!("eracalld cannot go on: {error}");
    }
    log.flush();
    error.map_or(ExitCode::SUCCESS, |_| ExitCode::FAILURE)
}

fn serve(configuration: &Path) -> io::Result<Ending> {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    let runtime = builder.enable_all().build()?;
    let ending = runtime.block_on(event_loop::run(configuration, Panics::watch()));
    // A name lookup or a read of a stalled disk is not waited for.
    runtime.shutdown_background();
    ending
}

/// In place of this process, so that it needs no supervisor and keeps its id.
fn start_afresh(log: &Log, panic_streak: u32) -> io::Error {
    log.flush();
    let mut arguments = std::env::args_os();
    let program = arguments.next().unwrap_or_default();
    Command::new(program)
        .args(arguments)
        .env(panics::STREAK_VARIABLE, panic_streak.to_string())
        .exec()
}
