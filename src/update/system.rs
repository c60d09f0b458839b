//! The programs that install, mark slots and reboot, whichever are configured.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use eracall_unit::ports::update::{Description, Kind};
use tokio::io::{AsyncRead, AsyncReadExt as _};
use tokio::process::Command;

use super::rauc;
use super::settings::{Installer, Settings};
use crate::threads::OneAtATime;

const INSTALL_LIMIT: Duration = Duration::from_hours(1);
const LIMIT: Duration = Duration::from_mins(1);
const KEPT_OUTPUT: usize = 4096;
/// Of a program's last line, which goes in the event log.
const LONGEST_MESSAGE: usize = 300;

#[derive(Debug, thiserror::Error)]
pub enum Trouble {
    /// It ran, and said no.
    #[error("{0}")]
    Rejected(String),
    /// It could not be asked, or never answered.
    #[error("{0}")]
    Unavailable(String),
}

impl From<zbus::Error> for Trouble {
    fn from(error: zbus::Error) -> Self {
        Self::Unavailable(format!("D-Bus: {error}"))
    }
}

/// The installer's name for the slot that is running.
pub async fn booted(settings: &Settings) -> Result<String, Trouble> {
    let slot = match settings.installer {
        Installer::Rauc => within(LIMIT, rauc::booted()).await?,
        _ => within(LIMIT, run(&settings.command, &["booted".as_ref()])).await?,
    };
    match slot.is_empty() {
        true => Err(Trouble::Unavailable("it names no booted slot".into())),
        false => Ok(slot),
    }
}

/// `state` is `good` or `bad`.
pub async fn mark(settings: &Settings, state: &str) -> Result<(), Trouble> {
    let verb = format!("mark-{state}");
    match settings.installer {
        Installer::Rauc => within(LIMIT, rauc::mark(state)).await,
        _ => within(LIMIT, run(&settings.command, &[verb.as_ref()]))
            .await
            .map(drop),
    }
}

pub async fn install(settings: &Settings, object: Description, file: &Path) -> Result<(), Trouble> {
    let for_peripheral = async |kind: &str| {
        let (port, version) = (object.component.to_string(), object.version.to_string());
        let arguments = [
            kind.as_ref(),
            port.as_ref(),
            version.as_ref(),
            file.as_ref(),
        ];
        run(&settings.peripheral_command, &arguments)
            .await
            .map(drop)
    };
    let work = async {
        match (object.kind, settings.installer) {
            (Kind::PeripheralFirmware, _) => for_peripheral("firmware").await,
            (Kind::PeripheralConfiguration, _) => for_peripheral("configuration").await,
            (_, Installer::Rauc) => rauc::install(file).await,
            _ => run(&settings.command, &["install".as_ref(), file.as_ref()])
                .await
                .map(drop),
        }
    };
    within(INSTALL_LIMIT, work).await
}

pub async fn reboot(settings: &Settings) -> Result<(), Trouble> {
    match settings.reboot_command.is_empty() {
        true => within(LIMIT, ask_logind_to_reboot()).await,
        false => within(LIMIT, run(&settings.reboot_command, &[]))
            .await
            .map(drop),
    }
}

async fn ask_logind_to_reboot() -> Result<(), Trouble> {
    let (name, path) = ("org.freedesktop.login1", "/org/freedesktop/login1");
    let (interface, interactive) = ("org.freedesktop.login1.Manager", false);
    let bus = zbus::Connection::system().await?;
    bus.call_method(Some(name), path, Some(interface), "Reboot", &(interactive,))
        .await?;
    Ok(())
}

/// Gives the last line of its output. There is no shell, so no argument is ever interpreted.
async fn run(command: &[String], arguments: &[&OsStr]) -> Result<String, Trouble> {
    let Some((program, first_arguments)) = command.split_first() else {
        return Err(Trouble::Unavailable("no command is configured".into()));
    };
    let mut command = Command::new(program);
    command.args(first_arguments).args(arguments);
    command.stdin(Stdio::null()).kill_on_drop(true);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let unavailable = |error| Trouble::Unavailable(format!("cannot run {program}: {error}"));
    // Starting a program waits until it is loaded, from a disk that an update may keep busy.
    static STARTING: OneAtATime = OneAtATime::new();
    let started = STARTING.run(move || command.spawn()).await;
    let mut child = started.map_err(unavailable)?;
    let (output, errors) = (child.stdout.take(), child.stderr.take());
    let (status, output, errors) = tokio::join!(child.wait(), last_line(output), last_line(errors));
    let status = status.map_err(unavailable)?;
    if status.success() {
        return Ok(output);
    }
    let why = format!("{program} ended with {status}: {errors}");
    Err(Trouble::Rejected(why.trim_end_matches([':', ' ']).into()))
}

/// Keeps only the end, for an installer may print its progress for an hour.
async fn last_line(mut pipe: Option<impl AsyncRead + Unpin>) -> String {
    let mut end = Vec::with_capacity(2 * KEPT_OUTPUT);
    while let Some(pipe) = &mut pipe
        && let Ok(1..) = pipe.read_buf(&mut end).await
    {
        end.drain(..end.len().saturating_sub(KEPT_OUTPUT));
    }
    let output = String::from_utf8_lossy(&end);
    let line = output.trim().lines().last().unwrap_or_default();
    line.chars().take(LONGEST_MESSAGE).collect()
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, Trouble>>,
) -> Result<T, Trouble> {
    let overdue = |_| Trouble::Unavailable(format!("no answer came in {} s", limit.as_secs()));
    tokio::time::timeout(limit, work).await.map_err(overdue)?
}
