//! Runs `eracall-lab` as a user would, for tests on the real stack.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

/// No test asserts on speed; this only keeps a broken one from hanging.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// `eracall-lab`, in the workspace's root.
pub fn lab() -> Command {
    let lab = Path::new(env!("CARGO_BIN_EXE_eracalld")).with_file_name("eracall-lab");
    assert!(
        lab.exists(),
        "{} is missing: run `cargo build --workspace` first",
        lab.display()
    );
    let mut command = Command::new(lab);
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
        .stdin(Stdio::null());
    command
}

/// A command that has ended.
pub struct Finished {
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl Finished {
    /// What it printed is shown if the test fails.
    pub fn run(command: &mut Command) -> Self {
        let Output {
            status,
            stdout,
            stderr,
        } = command.output().expect("the program starts");
        let text = |bytes| String::from_utf8(bytes).expect("UTF-8");
        let (output, errors) = (text(stdout), text(stderr));
        println!("{command:?}: {status}\n{errors}{output}");
        Self {
            status: status.code(),
            output,
            errors,
        }
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.output).expect("standard output is JSON and nothing else")
    }
}

/// A lab in the background. It is stopped when dropped, also by a failing test.
pub struct Background(pub Child);

impl Background {
    pub fn start(command: &mut Command) -> Self {
        Self(
            command
                .stdout(Stdio::piped())
                .spawn()
                .expect("the lab starts"),
        )
    }

    pub fn lines(&mut self) -> impl Iterator<Item = String> {
        BufReader::new(self.0.stdout.as_mut().expect("piped"))
            .lines()
            .map_while(Result::ok)
    }

    pub fn end(&mut self, signal: Signal) -> ExitStatus {
        if let Ok(None) = self.0.try_wait() {
            send(self.0.id(), signal);
        }
        self.0.wait().expect("it is our child")
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.end(Signal::SIGTERM);
    }
}

/// `eracall-lab up`, once it is ready.
pub struct Up {
    pub lab: Background,
    /// The line that it printed.
    pub ready: Value,
}

impl Up {
    pub fn start(flags: &[&str]) -> Self {
        let mut lab = Background::start(lab().args(["up", "--json"]).args(flags));
        let line = lab.lines().next().expect("`up` prints a line");
        Self {
            lab,
            ready: serde_json::from_str(&line).expect("the line is JSON"),
        }
    }

    pub fn ctl(&self, arguments: &[&str]) -> Finished {
        let environment = self.ready["env"].as_object().expect("`env` is an object");
        let environment = environment
            .iter()
            .map(|(name, value)| (name, value.as_str().expect("a text")));
        Finished::run(
            Command::new(env!("CARGO_BIN_EXE_eracallctl"))
                .envs(environment)
                .args(arguments),
        )
    }

    pub fn daemon(&self) -> u32 {
        serde_json::from_value(self.ready["daemon_pid"].clone()).expect("`daemon_pid` is a number")
    }

    pub fn state_directory(&self) -> PathBuf {
        self.ready["state_dir"]
            .as_str()
            .expect("`state_dir` is a text")
            .into()
    }
}

pub fn send(process: u32, signal: Signal) {
    kill(Pid::from_raw(process.cast_signed()), signal).expect("the process exists");
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it did not happen that {what}");
        thread::sleep(Duration::from_millis(100));
    }
}

/// The name and the parent of a process that is running, and is no zombie.
pub fn running(process: u32) -> Option<(String, u32)> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    let (name, rest) = stat.split_once('(')?.1.rsplit_once(')')?;
    let mut fields = rest.split_whitespace();
    fields.next().filter(|state| *state != "Z")?;
    Some((name.into(), fields.next()?.parse().ok()?))
}

/// The ids and names of a process's children, their children, and so on.
pub fn descendants(ancestor: u32) -> Vec<(u32, String)> {
    let entries = fs::read_dir("/proc").expect("/proc is mounted").flatten();
    let processes = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let children = processes
        .filter_map(|id| Some((id, running(id).filter(|(_, parent)| *parent == ancestor)?.0)));
    children
        .flat_map(|child| descendants(child.0).into_iter().chain([child]))
        .collect()
}
