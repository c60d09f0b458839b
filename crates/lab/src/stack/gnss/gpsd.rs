//! The real gpsd, kept away from the host's.

use std::ffi::OsString;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};
use nix::unistd::geteuid;
use tokio::io::AsyncReadExt;
use tokio::net::{TcpSocket, TcpStream};

use crate::stack::process::{Process, Sandbox};

const NOBODY: u32 = 65534;

/// A loopback port that stays ours while gpsd is down, so that no other copy of the lab gets it.
pub struct Port {
    pub address: SocketAddr,
    _bound: TcpSocket,
}

impl Port {
    pub fn reserve() -> Result<Self> {
        let socket = TcpSocket::new_v4()?;
        // gpsd sets this too, and may then listen where this socket is only bound.
        socket.set_reuseaddr(true)?;
        socket
            .bind((Ipv4Addr::LOCALHOST, 0).into())
            .context("cannot get a loopback port")?;
        Ok(Self {
            address: socket.local_addr()?,
            _bound: socket,
        })
    }
}

/// Without `-G` gpsd listens on loopback only, and without `-F` it has no control socket.
///
/// `receiver` is a pseudo-terminal: from any other source gpsd would offer the time to the
/// host's NTP daemon.
pub async fn start(sandbox: &Sandbox, receiver: &Path, port: &Port) -> Result<Process> {
    let mut wrappers = Vec::<OsString>::new();
    // gpsd would give up root by itself, and that would cut its tether.
    if geteuid().is_root() && std::os::unix::fs::chown(receiver, Some(NOBODY), None).is_ok() {
        wrappers.push(sandbox.programs.setpriv.clone().into());
        let user = [
            format!("--reuid={NOBODY}"),
            format!("--regid={NOBODY}"),
            "--clear-groups".into(),
        ];
        wrappers.extend(user.map(OsString::from));
    }
    // It attaches NTP's shared memory in any case; in a namespace none of that is left behind.
    let mut isolated = wrappers.clone();
    isolated.extend([
        sandbox.programs.unshare.clone().into(),
        "--user".into(),
        "--ipc".into(),
    ]);
    let mut trial =
        tokio::process::Command::from(sandbox.command_under(&isolated, Path::new("true")));
    if trial.stderr(Stdio::null()).status().await?.success() {
        wrappers = isolated;
    }

    let mut command = sandbox.command_under(&wrappers, &sandbox.programs.gpsd);
    // In gpsd 3.22 the long form of `-S` ignores its argument.
    command.args(["--foreground", "--nowait", "--readonly", "-S"]);
    command.arg(port.address.port().to_string()).arg(receiver);
    // Key 0 is IPC_PRIVATE: a segment of its own for the export to clients.
    command
        .env("GPSD_SHM_KEY", "0")
        .env("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/dev/null");
    let process = sandbox.spawn("gpsd", command)?;
    // The greeting comes once the receiver is open.
    process
        .when_ready(async || TcpStream::connect(port.address).await?.read_u8().await)
        .await?;
    Ok(process)
}
