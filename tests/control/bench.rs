//! The daemon with no devices, on a private bus that has the system bus's rules and our policy.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::unistd::{getgid, getuid};
use serde_json::Value;
use tempfile::TempDir;

const POLICY: &str = include_str!("../../systemd/org.eracall.Unit1.conf");
/// What `/usr/share/dbus-1/system.conf` allows before any service's policy.
const SYSTEM_RULES: &str = r#"<policy context="default">
  <allow user="*"/>
  <deny own="*"/>
  <deny send_type="method_call"/>
  <allow send_type="signal"/>
  <allow send_requested_reply="true" send_type="method_return"/>
  <allow send_requested_reply="true" send_type="error"/>
  <allow receive_type="*"/>
  <allow send_destination="org.freedesktop.DBus"/>
</policy>"#;
/// Only a test that fails waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Whether the test's user counts as a member of `eracall-control`.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Member,
    Stranger,
}

pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Reply {
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).expect("standard output is JSON and nothing else")
    }
}

pub struct Bench {
    pub daemon: Option<Process>,
    pub bus: Option<Process>,
    /// Keeps the daemon from the host's gpsd.
    pub gpsd: TcpListener,
    directory: TempDir,
}

impl Bench {
    /// With nothing started yet.
    pub fn new() -> Self {
        let gpsd = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let directory = TempDir::new().expect("a temporary folder");
        let configuration = format!(
            "unit.configured = true\naccelerometer.enabled = false\ngnss.gpsd = '{}'\n\
             parameters.VEHICLE_VIN = 'ERACALL0000000001'\n",
            gpsd.local_addr().expect("it is bound"),
        );
        let bench = Self {
            daemon: None,
            bus: None,
            gpsd,
            directory,
        };
        fs::write(bench.path("eracall.toml"), configuration).expect("it is ours");
        bench
    }

    /// Audio devices that do not exist, since without any neither engine nor prompts are looked at.
    pub fn with_audio() -> Self {
        let bench = Self::new();
        bench.configure(&format!("audio.line_tty = {:?}", bench.path("no-line")));
        bench.configure("audio.speaker = 'no-such-device'");
        bench
    }

    pub fn configure(&self, lines: &str) {
        let file = File::options().append(true).open(self.path("eracall.toml"));
        writeln!(file.expect("it is ours"), "{lines}").expect("there is room");
    }

    pub fn running(role: Role) -> Self {
        let mut bench = Self::new();
        bench.start(role);
        bench
    }

    pub fn start(&mut self, role: Role) {
        self.start_bus(role);
        self.start_daemon();
        self.wait_for_daemon();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn address(&self) -> String {
        format!("unix:path={}", self.path("bus").display())
    }

    /// `tests/system` tries the policy unchanged, with real accounts.
    pub fn start_bus(&mut self, role: Role) {
        let group = if role == Role::Member {
            getgid().to_string()
        } else {
            "no-such-group".into()
        };
        let policy = POLICY
            .replace(r#"user="root""#, r#"user="no-such-user""#)
            .replace(r#"user="eracall""#, &format!(r#"user="{}""#, getuid()))
            .replace("eracall-control", &group);
        fs::write(self.path("policy.conf"), policy).expect("it is ours");
        let (address, include) = (self.address(), "<include>policy.conf</include>");
        let rules =
            format!("<busconfig><listen>{address}</listen>{SYSTEM_RULES}{include}</busconfig>");
        fs::write(self.path("bus.conf"), rules).expect("it is ours");
        let mut command = Command::new("dbus-daemon");
        command.args(["--nofork", "--nosyslog", "--print-address", "--config-file"]);
        command
            .arg(self.path("bus.conf"))
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut bus = Process(command.spawn().expect("dbus-daemon is installed"));
        let mut output = BufReader::new(bus.0.stdout.as_mut().expect("piped")).lines();
        assert!(
            output.next().is_some(),
            "dbus-daemon refuses its configuration"
        );
        self.bus = Some(bus);
    }

    pub fn start_daemon(&mut self) {
        self.start_daemon_with(&[]);
    }

    pub fn start_daemon_with(&mut self, environment: &[(&str, &str)]) {
        let mut command = self.command(env!("CARGO_BIN_EXE_eracalld"));
        command.envs(environment.iter().copied());
        self.spawn_daemon(command);
    }

    /// With `RLIMIT_DATA` at so many bytes from its first instruction on.
    pub fn start_capped_daemon(&mut self, bytes: u64) {
        let mut command = self.command("prlimit");
        command.arg(format!("--data={bytes}"));
        command.arg(env!("CARGO_BIN_EXE_eracalld"));
        self.spawn_daemon(command);
    }

    fn spawn_daemon(&mut self, mut command: Command) {
        command
            .args(["--config", "eracall.toml"])
            .env("RUST_LOG", "off");
        self.daemon = Some(Process(command.spawn().expect("it was built")));
    }

    pub fn wait_for_daemon(&self) {
        let began = Instant::now();
        while self.ctl("status").errors.contains("not running") {
            assert!(
                began.elapsed() < PATIENCE,
                "the daemon never came to the bus"
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.directory.path())
            .stdin(Stdio::null());
        command.env("DBUS_SYSTEM_BUS_ADDRESS", self.address());
        command.env("STATE_DIRECTORY", self.path("state"));
        command
    }

    /// What it printed is shown if the test fails.
    pub fn ctl(&self, arguments: &str) -> Reply {
        let mut command = self.command(env!("CARGO_BIN_EXE_eracallctl"));
        let ended = command
            .args(arguments.split(' '))
            .output()
            .expect("it was built");
        let text = |bytes| String::from_utf8(bytes).expect("UTF-8");
        let (output, errors) = (text(ended.stdout), text(ended.stderr));
        println!("eracallctl {arguments}: {}\n{errors}{output}", ended.status);
        Reply {
            status: ended.status.code(),
            output,
            errors,
        }
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Reply {
        let reply = self.ctl(arguments);
        assert_eq!(reply.status, Some(0));
        reply
    }

    #[track_caller]
    pub fn until_it_says(&self, arguments: &str, words: &str) {
        let began = Instant::now();
        while !self.ctl(arguments).output.contains(words) {
            assert!(began.elapsed() < PATIENCE, "{words:?} is never said");
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// Nothing restarts the daemon here, so this is the one that took it all.
    #[track_caller]
    pub fn still_calls(&self) {
        self.succeeds("call");
        self.until_it_says("status --json", r#""mode":"emergency_call""#);
    }

    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, cause: &str) -> Reply {
        let reply = self.ctl(arguments);
        assert_eq!(reply.status, Some(status));
        assert!(reply.errors.contains(cause), "{cause:?} is not said");
        reply
    }
}
