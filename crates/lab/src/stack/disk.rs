//! Faults of the disk under the daemon, and of the files on it.
//!
//! strace makes the daemon's own system calls fail or hang, which needs no mount and no root.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::priority;
use super::process::{Process, Sandbox};

/// Those by which SQLite writes and any file is made durable. Nothing but files uses them.
const CALLS: &str = "/^(pwrite|f(data)?sync|rename)";
/// A shell script that runs its arguments once it is traced, so that no early write gets through.
pub const WHEN_TRACED: &str = r#"
    until grep -q '^TracerPid:.[1-9]' /proc/$$/status; do sleep 0.01; done
    exec "$0" "$@""#;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Disk {
    #[default]
    Working,
    Full,
    ReadOnly,
    Stalled,
}

impl Disk {
    /// The fault lasts as long as the process that is returned.
    pub fn afflict(self, sandbox: &Sandbox, daemon: &Process) -> Result<Option<Process>> {
        let effect = match self {
            Self::Working => return Ok(None),
            Self::Full => "error=ENOSPC",
            Self::ReadOnly => "error=EROFS",
            Self::Stalled => "delay_enter=3600s",
        };
        let mut command = sandbox.command(Path::new("strace"));
        command.args(["-f", "-qq", "-e", "signal=none"]);
        command.args(["-e", &format!("trace={CALLS}")]);
        command.args(["-e", &format!("inject={CALLS}:{effect}")]);
        command.args(["-p", &daemon.id().to_string()]);
        let tracer = sandbox.spawn("strace", command)?;
        // The audio's threads wait for it at each of their calls.
        priority::raise_process(sandbox, &tracer);
        Ok(Some(tracer))
    }
}

pub fn check_traced(daemon: &Process) -> Result<()> {
    for thread in fs::read_dir(format!("/proc/{}/task", daemon.id()))? {
        let status = fs::read_to_string(thread?.path().join("status"))?;
        ensure!(
            !status.contains("\nTracerPid:\t0\n"),
            "it has not attached to the daemon; where kernel.yama.ptrace_scope is 1 that takes root"
        );
    }
    Ok(())
}

/// Overwrites the start of the database and of its write-ahead log, either of which could mend the
/// other.
pub fn damage_database(state: &Path) -> Result<()> {
    const MAGIC: [&[u8]; 2] = [b"SQLite format 3", &[0x37, 0x7f, 0x06]];
    let mut found = false;
    for entry in fs::read_dir(state)? {
        let path = entry?.path();
        let bytes = fs::read(&path).unwrap_or_default();
        if MAGIC.iter().any(|magic| bytes.starts_with(magic)) {
            let mut file = fs::File::options().write(true).open(&path)?;
            file.write_all(&b"damaged by the lab ".repeat(100))?;
            found = true;
        }
    }
    ensure!(found, "there is no database in {}", state.display());
    Ok(())
}

/// Leaves nothing of it that could be read.
pub fn damage_configuration(file: &Path) -> Result<()> {
    fs::write(file, "[damaged by the lab\n")
        .with_context(|| format!("cannot write {}", file.display()))
}
