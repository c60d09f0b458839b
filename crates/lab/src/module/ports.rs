//! The socket and the pty, and the task that joins them to the state.

use std::fs;
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::Context;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::mpsc;

use super::Control;
use super::state::{Side, State};
use crate::pty::Pty;

/// ModemManager misses the end of a call if anything follows it in the same read.
const PAUSE_AFTER_CALL_END: Duration = Duration::from_millis(100);
const CALL_ENDS: [&str; 3] = ["NO CARRIER", "BUSY", "NO ANSWER"];

pub(super) struct Server {
    socket: PathBuf,
    at_port: PathBuf,
    state: State,
    ports: Option<Ports>,
    paused_until: Option<Instant>,
}

/// All that goes when the module vanishes.
struct Ports {
    listener: UnixListener,
    /// ModemManager closes its port whenever it has no use for it.
    manager: Option<UnixStream>,
    pty: Pty,
    /// Its master again, for reading.
    daemon: pipe::Receiver,
    paths: [PathBuf; 2],
}

impl Server {
    pub fn new(socket: &Path, at_port: &Path, state: State) -> anyhow::Result<Self> {
        Ok(Self {
            ports: Some(Ports::open(socket, at_port)?),
            socket: socket.into(),
            at_port: at_port.into(),
            state,
            paused_until: None,
        })
    }

    pub async fn run(mut self, mut controls: mpsc::UnboundedReceiver<Control>) {
        loop {
            let deadlines = [self.state.deadline(), self.paused_until];
            let deadline = deadlines.into_iter().flatten().min();
            let timer = when(deadline.map(|at| tokio::time::sleep_until(at.into())));
            tokio::select! {
                biased;
                control = controls.recv() => match control {
                    Some(control) => self.state.control(control),
                    None => return,
                },
                (side, bytes) = when(self.ports.as_mut().map(Ports::read)) => {
                    self.state.receive(side, &bytes);
                }
                () = timer => self.state.settle(),
            }
            self.plug();
            self.write().await;
        }
    }

    fn plug(&mut self) {
        if !self.state.present {
            self.ports = None;
        } else if self.ports.is_none() {
            match Ports::open(&self.socket, &self.at_port) {
                Ok(ports) => self.ports = Some(ports),
                Err(error) => eprintln!("eracall-lab: the module cannot return: {error:#}"),
            }
        }
    }

    /// What nobody reads is lost, as on a serial line.
    async fn write(&mut self) {
        let faults = &self.state.faults;
        let answers = !faults.silent_at_port && !faults.mute_at_port;
        for text in self.state.port(Side::Daemon).output.drain(..) {
            if answers && let Some(ports) = &self.ports {
                let _ = (&ports.pty.master).write_all(text.as_bytes());
            }
        }
        self.paused_until.take_if(|end| *end <= Instant::now());
        while self.paused_until.is_none()
            && let Some(text) = self.state.port(Side::Manager).output.pop_front()
        {
            if let Some(manager) = self.ports.as_mut().and_then(|ports| ports.manager.as_mut()) {
                let _ = manager.write_all(text.as_bytes()).await;
            }
            if CALL_ENDS.contains(&text.trim()) {
                self.paused_until = Some(Instant::now() + PAUSE_AFTER_CALL_END);
            }
        }
    }
}

impl Ports {
    fn open(socket: &Path, at_port: &Path) -> anyhow::Result<Self> {
        let pty = Pty::open().context("cannot open a pty for the module")?;
        let listener = UnixListener::bind(socket)
            .with_context(|| format!("cannot listen on {}", socket.display()))?;
        symlink(&pty.path, at_port)
            .with_context(|| format!("cannot make {}", at_port.display()))?;
        Ok(Self {
            listener,
            manager: None,
            daemon: pipe::Receiver::from_owned_fd_unchecked(
                pty.master.as_fd().try_clone_to_owned()?,
            )?,
            pty,
            paths: [socket.into(), at_port.into()],
        })
    }

    async fn read(&mut self) -> (Side, Vec<u8>) {
        let (mut from_manager, mut from_daemon) = ([0; 512], [0; 512]);
        loop {
            let manager = self.manager.as_mut();
            let manager = manager.map(|stream| stream.read(&mut from_manager));
            let daemon = self.daemon.read(&mut from_daemon);
            tokio::select! {
                biased;
                Ok(length) = daemon => return (Side::Daemon, from_daemon[..length].into()),
                read = when(manager) => match read {
                    Ok(length @ 1..) => return (Side::Manager, from_manager[..length].into()),
                    _ => self.manager = None,
                },
                Ok((stream, _)) = self.listener.accept() => self.manager = Some(stream),
            }
        }
    }
}

impl Drop for Ports {
    fn drop(&mut self) {
        for path in &self.paths {
            // The directory may have gone first.
            let _ = fs::remove_file(path);
        }
    }
}

/// Waits for ever where there is nothing to wait for.
async fn when<F: Future>(future: Option<F>) -> F::Output {
    match future {
        Some(future) => future.await,
        None => std::future::pending().await,
    }
}
