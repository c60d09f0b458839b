//! Starts, signals and stops the stack's services, and stands in for systemd when the daemon dies.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::accelerometer::{Accelerometer, Presence};
use super::control::Controller;
use super::disk::{self, Disk, Reach};
use super::gnss::{Receiver, gpsd};
use super::process::{POLL_INTERVAL, Process, Sandbox};
use super::{bus, configuration, sound};
use crate::module::Module;
use crate::observation::{Lane, Seen, Service, Timeline};

/// systemd's `RestartSec`.
const RESTART_DELAY: Duration = Duration::from_millis(200);

/// The values of `key` in the shipped unit file.
pub fn service_settings(key: &str) -> impl Iterator<Item = &'static str> {
    let lines = include_str!("../../../../systemd/eracalld.service").lines();
    lines.filter_map(move |line| line.strip_prefix(key)?.strip_prefix('='))
}

/// The variables that the shipped unit file sets, for a daemon with its `state` elsewhere.
pub fn service_environment(state: &Path) -> impl Iterator<Item = (&str, &OsStr)> {
    let variables = service_settings("Environment").filter_map(|value| value.split_once('='));
    variables.map(|(name, value)| match name {
        "STATE_DIRECTORY" => (name, state.as_os_str()),
        _ => (name, value.as_ref()),
    })
}

pub struct Services {
    pub sandbox: Arc<Sandbox>,
    pub receiver: Receiver,
    pub accelerometer: Accelerometer,
    pub gpsd_port: gpsd::Port,
    pub module: Module,
    pub timeline: Timeline,
    /// Those that are meant to be running.
    pub processes: RefCell<BTreeMap<Service, Process>>,
    pub disk: Cell<Disk>,
    /// What makes the disk faulty for the present daemon.
    pub tracer: RefCell<Option<Process>>,
}

impl Services {
    pub fn configuration_file(&self) -> PathBuf {
        self.sandbox.kept("eracall.toml")
    }

    pub fn running(&self, service: Service) -> Option<Process> {
        self.processes
            .borrow()
            .get(&service)
            .filter(|process| process.is_running())
            .cloned()
    }

    /// Returns when the service answers. One that is running is left alone.
    pub async fn start(self: &Rc<Self>, service: Service) -> Result<()> {
        let sandbox = &self.sandbox;
        if self.running(service).is_none() {
            let process = match service {
                Service::Daemon => self.spawn_daemon()?,
                Service::Modemmanager => bus::start_modem_manager(sandbox, &self.module).await?,
                Service::Gpsd => {
                    let process =
                        gpsd::start(sandbox, self.receiver.path(), &self.gpsd_port).await?;
                    self.receiver.greet_new_gpsd().await;
                    process
                }
                Service::Sound => sound::start(sandbox).await?,
                Service::Dbus => bus::start_bus(sandbox).await?,
                Service::Accelerometer => {
                    self.accelerometer.set_presence(Presence::Working);
                    return Ok(());
                }
                Service::Engine => anyhow::bail!("only the daemon starts the external engine"),
            };
            self.adopt(service, process);
        }
        if let (Service::Daemon, Some(daemon)) = (service, self.running(service)) {
            let controller = Controller(sandbox.clone());
            daemon
                .when_ready(async || controller.ask(&["status"]).await)
                .await?;
            if self.disk.get() != Disk::Working {
                // It has its threads now, and the audio's can be let go.
                self.set_disk(self.disk.get()).await?;
            }
        }
        Ok(())
    }

    /// Gives the daemon the arguments and the environment that systemd would.
    pub fn as_the_service(&self, command: &mut Command) {
        command.arg("--config").arg(self.configuration_file());
        command.envs(service_environment(&configuration::state_directory(
            &self.sandbox,
        )));
    }

    fn spawn_daemon(&self) -> Result<Process> {
        let eracalld = &self.sandbox.programs.eracalld;
        let mut command = self.sandbox.command(eracalld);
        if self.disk.get() != Disk::Working {
            command = self.sandbox.command(Path::new("/bin/sh"));
            command.args(["-c", disk::WHEN_TRACED]).arg(eracalld);
        }
        self.as_the_service(&mut command);
        let daemon = self.sandbox.spawn(&Service::Daemon.to_string(), command)?;
        let tracer = self
            .disk
            .get()
            .afflict(&self.sandbox, &daemon, &Reach::All)?;
        self.tracer.replace(tracer);
        Ok(daemon)
    }

    /// It stays so, also for a daemon that starts later.
    pub async fn set_disk(&self, disk: Disk) -> Result<()> {
        self.disk.set(disk);
        if let Some(tracer) = self.tracer.take() {
            tracer.end(Signal::SIGTERM).await;
        }
        let Some(daemon) = self.running(Service::Daemon) else {
            return Ok(());
        };
        let reach = daemon
            .when_ready(async || Reach::store_and_loop(&daemon))
            .await?;
        if let Some(tracer) = disk.afflict(&self.sandbox, &daemon, &reach)? {
            self.tracer.replace(Some(tracer.clone()));
            tracer.when_ready(async || reach.check_attached()).await?;
        }
        Ok(())
    }

    /// The present daemon's `RLIMIT_DATA`, which counts its heap and its threads' stacks.
    pub async fn cap_memory(&self, mib: u32) -> Result<()> {
        let daemon = self.running(Service::Daemon);
        let daemon = daemon.context("the daemon is not running")?;
        let status = tokio::process::Command::new("prlimit")
            .arg(format!("--pid={}", daemon.id()))
            .arg(format!("--data={}", u64::from(mib) << 20))
            .status();
        let status = status.await.context("cannot run prlimit")?;
        ensure!(status.success(), "prlimit ended with {status}");
        Ok(())
    }

    /// A daemon cannot end while its disk is stalled.
    fn release(&self, service: Service) {
        if service == Service::Daemon {
            self.tracer.take();
        }
    }

    /// Waits for a daemon that is about to be started again.
    async fn revived(&self, service: Service) -> Option<Process> {
        let is_due =
            || service == Service::Daemon && self.processes.borrow().contains_key(&service);
        while is_due() && self.running(service).is_none() {
            tokio::time::sleep(POLL_INTERVAL / 10).await;
        }
        self.running(service)
    }

    fn adopt(self: &Rc<Self>, service: Service, process: Process) {
        self.processes.borrow_mut().insert(service, process.clone());
        self.timeline.record(Lane::Lab, Seen::Started { service });
        let services = self.clone();
        tokio::task::spawn_local(async move {
            let status = process.exited().await;
            services
                .timeline
                .record(Lane::Lab, Seen::Exited { service, status });
            if service == Service::Daemon {
                services.revive_daemon(process.id()).await;
            }
        });
    }

    async fn revive_daemon(self: Rc<Self>, dead: u32) {
        loop {
            tokio::time::sleep(RESTART_DELAY).await;
            if self
                .processes
                .borrow()
                .get(&Service::Daemon)
                .map(Process::id)
                != Some(dead)
            {
                return;
            }
            if let Ok(process) = self.spawn_daemon() {
                return self.adopt(Service::Daemon, process);
            }
        }
    }

    /// SIGTERM, and the service stays down.
    pub async fn stop(self: &Rc<Self>, service: Service) -> Result<()> {
        if matches!(service, Service::Accelerometer | Service::Engine) {
            return self.signal(service, Signal::SIGTERM).await;
        }
        let process = self.processes.borrow_mut().remove(&service);
        if let Some(process) = process {
            self.release(service);
            let from = self.timeline.end();
            process.end(Signal::SIGTERM).await;
            // So that its end stands in the timeline before its next start.
            let ended = |_, seen: &Seen| matches!(seen, Seen::Exited { service: which, .. } if *which == service);
            self.timeline.find(from, POLL_INTERVAL, ended).await;
        }
        Ok(())
    }

    /// After SIGKILL it returns when the service has gone; on a faulty disk, when the daemon is back.
    pub async fn signal(self: &Rc<Self>, service: Service, signal: Signal) -> Result<()> {
        match service {
            Service::Accelerometer => self.accelerometer.set_presence(match signal {
                Signal::SIGSTOP => Presence::Frozen,
                Signal::SIGCONT => Presence::Working,
                _ => Presence::Gone,
            }),
            Service::Engine => kill(
                self.engine()
                    .context("the external engine is not running")?,
                signal,
            )?,
            _ => {
                let process = self
                    .revived(service)
                    .await
                    .with_context(|| format!("{service} is not running"))?;
                process.signal(signal);
                if signal == Signal::SIGKILL {
                    self.release(service);
                    process.exited().await;
                    if self.disk.get() != Disk::Working && self.revived(service).await.is_some() {
                        self.start(service).await?;
                    }
                }
            }
        }
        Ok(())
    }

    fn engine(&self) -> Result<Pid> {
        let id = std::fs::read_to_string(configuration::engine_id_file(&self.sandbox))?;
        let id: i32 = id.trim().parse()?;
        // The file outlasts the engine, and its id may be a stranger's by now.
        let daemon = self.running(Service::Daemon).context("nor is the daemon")?;
        let status = std::fs::read_to_string(format!("/proc/{id}/status"))?;
        ensure!(
            status.contains(&format!("\nPPid:\t{}\n", daemon.id())),
            "it has ended"
        );
        Ok(Pid::from_raw(id))
    }

    pub async fn stop_all(&self) {
        let services = self.processes.take().into_values();
        for process in self.tracer.take().into_iter().chain(services) {
            process.end(Signal::SIGTERM).await;
        }
    }
}
