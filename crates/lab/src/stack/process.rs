//! Finds the stack's programs, and runs them so that none can outlive the lab.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{AccessFlags, Pid, access};
use tokio::process::Command;
use tokio::sync::{mpsc, watch};

/// Generous, for a loaded machine. A service that has died is noticed at once.
pub const START_LIMIT: Duration = Duration::from_secs(60);
const STOP_LIMIT: Duration = Duration::from_secs(3);
pub const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// All that children inherit: `NOTIFY_SOCKET`, `PULSE_SERVER` and the like lead to the host.
const INHERITED: [&str; 5] = [
    "PATH",
    "LD_LIBRARY_PATH",
    "RUST_LOG",
    "RUST_BACKTRACE",
    "LLVM_PROFILE_FILE",
];

/// Every program that the stack runs.
pub struct Programs {
    pub setpriv: PathBuf,
    pub unshare: PathBuf,
    pub chrt: PathBuf,
    pub dbus_daemon: PathBuf,
    pub modem_manager: PathBuf,
    pub gpsd: PathBuf,
    pub pulseaudio: PathBuf,
    pub pacat: PathBuf,
    pub eracalld: PathBuf,
    pub eracallctl: PathBuf,
    pub lab: PathBuf,
}

impl Programs {
    /// The error names everything that is missing, not only the first.
    pub fn find() -> Result<Self> {
        let lab = env::current_exe().context("cannot find the lab's own executable")?;
        let path = env::var_os("PATH").unwrap_or_default();
        // An ordinary user's PATH lacks the folders that hold daemons.
        let system = ["/usr/sbin", "/sbin"].map(PathBuf::from);
        let beside = lab.parent().map(Path::to_path_buf);
        let folders = beside
            .into_iter()
            .chain(env::split_paths(&path))
            .chain(system);
        let folders: Vec<_> = folders.collect();

        let mut missing = Vec::new();
        let mut find = |name: &str, remedy: &str| {
            let mut candidates = folders.iter().map(|folder| folder.join(name));
            let found =
                candidates.find(|path| path.is_file() && access(path, AccessFlags::X_OK).is_ok());
            found
                .and_then(|path| std::path::absolute(path).ok())
                .unwrap_or_else(|| {
                    missing.push(format!("{name} is missing: {remedy}"));
                    PathBuf::new()
                })
        };
        let package = |name| format!("install the Debian package {name}");
        let build = "`make build` puts it beside eracall-lab";
        let programs = Self {
            setpriv: find("setpriv", &package("util-linux")),
            unshare: find("unshare", &package("util-linux")),
            chrt: find("chrt", &package("util-linux")),
            dbus_daemon: find("dbus-daemon", &package("dbus")),
            modem_manager: find("ModemManager", &package("modemmanager")),
            gpsd: find("gpsd", &package("gpsd")),
            pulseaudio: find("pulseaudio", &package("pulseaudio")),
            pacat: find("pacat", &package("pulseaudio-utils")),
            eracalld: find("eracalld", build),
            eracallctl: find("eracallctl", build),
            lab,
        };
        ensure!(missing.is_empty(), "{}", missing.join("\n  "));
        Ok(programs)
    }
}

/// A private folder, and the environment that keeps programs inside it.
pub struct Sandbox {
    pub programs: Programs,
    /// For sockets and state. It is removed at the end.
    pub directory: PathBuf,
    /// The user's folder for what is worth keeping.
    pub out: Option<PathBuf>,
}

impl Sandbox {
    /// Where a file goes that the stack needs, and the user may want to keep.
    pub fn kept(&self, name: &str) -> PathBuf {
        self.out.as_ref().unwrap_or(&self.directory).join(name)
    }

    pub fn bus_address(&self) -> String {
        format!("unix:path={}/bus", self.directory.display())
    }

    /// What a program needs to reach this stack's services in place of the host's.
    pub fn environment(&self) -> [(&'static str, String); 3] {
        let alsa = self.directory.join("asound.conf").display().to_string();
        [
            ("DBUS_SYSTEM_BUS_ADDRESS", self.bus_address()),
            ("DBUS_SESSION_BUS_ADDRESS", self.bus_address()),
            ("ALSA_CONFIG_PATH", alsa),
        ]
    }

    /// Words that run what follows them, and have the kernel kill it when its parent *thread* ends.
    pub fn tether(&self) -> [OsString; 3] {
        [
            self.programs.setpriv.clone().into(),
            "--pdeathsig".into(),
            "KILL".into(),
        ]
    }

    pub fn command(&self, program: &Path) -> std::process::Command {
        self.command_under(&[], program)
    }

    /// `wrappers` come before the tether, because a change of user would undo it.
    pub fn command_under(&self, wrappers: &[OsString], program: &Path) -> std::process::Command {
        use std::os::unix::process::CommandExt;
        let mut words = wrappers.iter().cloned().chain(self.tether());
        let mut command = std::process::Command::new(words.next().unwrap_or_default());
        // The lab may have been killed before the tether was tied.
        let if_still_ours = format!(r#"[ $PPID = {} ] && exec "$0" "$@""#, std::process::id());
        command
            .args(words)
            .args(["/bin/sh", "-c", &if_still_ours])
            .arg(program);
        let inherited = INHERITED
            .iter()
            .filter_map(|name| Some((name, env::var_os(name)?)));
        command.env_clear().envs(inherited).envs(self.environment());
        command
            .env("HOME", &self.directory)
            .env("XDG_RUNTIME_DIR", &self.directory);
        // Ctrl-C is for the lab alone, which then stops the services in order.
        command.stdin(Stdio::null()).process_group(0);
        command
    }

    /// Starts a service whose output goes on in `NAME.log`.
    pub fn spawn(&self, name: &str, mut command: std::process::Command) -> Result<Process> {
        let log = self.kept(&format!("{name}.log"));
        let file = File::options().create(true).append(true).open(&log);
        let mut file = file.with_context(|| format!("cannot write {}", log.display()))?;
        // Through a pipe, because ModemManager would wait for the disk after every line.
        let (mut output, input) = std::io::pipe()?;
        command.stdout(input.try_clone()?).stderr(input);
        std::thread::spawn(move || {
            let _ = std::io::copy(&mut output, &mut file);
            // A full disk must not stop the service.
            std::io::copy(&mut output, &mut std::io::sink())
        });
        Process::spawn(name, command.into(), log)
    }
}

/// A running service. It is killed when the last clone is dropped.
#[derive(Clone)]
pub struct Process {
    name: String,
    id: u32,
    log: PathBuf,
    signals: mpsc::UnboundedSender<Signal>,
    status: watch::Receiver<Option<ExitStatus>>,
}

impl Process {
    fn spawn(name: &str, mut command: Command, log: PathBuf) -> Result<Self> {
        let child = command.kill_on_drop(true).spawn();
        let mut child = child.with_context(|| format!("cannot start {name}"))?;
        let id = child.id().context("a new child has an id")?;
        let (signals, mut to_send) = mpsc::unbounded_channel();
        let (exited, status) = watch::channel(None);
        // Only the task that reaps the child signals it, so the id cannot have passed to another.
        tokio::spawn(async move {
            loop {
                tokio::select! {
                    status = child.wait() => {
                        exited.send_replace(status.ok());
                        break;
                    }
                    signal = to_send.recv() => match signal {
                        Some(signal) => _ = kill(Pid::from_raw(id.cast_signed()), signal),
                        None => break,
                    },
                }
            }
        });
        Ok(Self {
            name: name.into(),
            id,
            log,
            signals,
            status,
        })
    }

    pub fn id(&self) -> u32 {
        self.id
    }

    pub fn is_running(&self) -> bool {
        self.status.borrow().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        let _ = self.signals.send(signal);
    }

    /// Waits for the end, and says how it came.
    pub async fn exited(&self) -> String {
        let mut status = self.status.clone();
        let status = status
            .wait_for(Option::is_some)
            .await
            .ok()
            .and_then(|status| *status);
        status.map_or("unknown status".into(), |status| status.to_string())
    }

    /// Sends `signal`, and SIGKILL if that is not enough.
    pub async fn end(&self, signal: Signal) {
        self.signal(signal);
        self.signal(Signal::SIGCONT);
        if tokio::time::timeout(STOP_LIMIT, self.exited())
            .await
            .is_err()
        {
            self.signal(Signal::SIGKILL);
            self.exited().await;
        }
    }

    /// Repeats `attempt` until it succeeds. Fails, with the end of the log, if the service dies.
    pub async fn when_ready<T, E: Into<anyhow::Error>>(
        &self,
        mut attempt: impl AsyncFnMut() -> Result<T, E>,
    ) -> Result<T> {
        let mut reason = String::from("no answer");
        let attempts = async {
            loop {
                match attempt().await {
                    Ok(value) => return value,
                    Err(error) => reason = format!("{:#}", error.into()),
                }
                tokio::time::sleep(POLL_INTERVAL).await;
            }
        };
        let problem = tokio::select! {
            value = attempts => return Ok(value),
            status = self.exited() => format!("ended at its start ({status})"),
            () = tokio::time::sleep(START_LIMIT) => format!("is not ready after {START_LIMIT:?}"),
        };
        // Its last words are still in the pipe.
        tokio::time::sleep(POLL_INTERVAL).await;
        bail!("{} {problem}: {reason}{}", self.name, log_tail(&self.log))
    }
}

/// The last lines of a log, to follow a message.
pub fn log_tail(log: &Path) -> String {
    const LINES: usize = 15;
    let bytes = std::fs::read(log).unwrap_or_default();
    let text = String::from_utf8_lossy(&bytes);
    let lines: Vec<_> = text.lines().collect();
    let tail = &lines[lines.len().saturating_sub(LINES)..];
    tail.iter().flat_map(|line| ["\n  | ", line]).collect()
}
