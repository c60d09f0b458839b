//! Faults of the disk under the daemon, and of the files on it.
//!
//! strace makes the daemon's own system calls fail or hang, which needs no mount and no root.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use super::process::{Process, Sandbox};

pub const TRACER: &str = "strace";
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

/// Which of the daemon's threads feel a fault.
pub enum Reach {
    /// For a daemon that is starting, and has yet to make its threads.
    All,
    /// A traced thread stops at every call that it makes, which the audio could not bear.
    Only(Vec<String>),
}

impl Reach {
    /// The store's thread, and the event loop, which must never write.
    pub fn store_and_loop(daemon: &Process) -> Result<Self> {
        let mut threads = vec![daemon.id().to_string()];
        for thread in fs::read_dir(format!("/proc/{}/task", daemon.id()))?.flatten() {
            if fs::read(thread.path().join("comm")).is_ok_and(|name| name == b"store\n") {
                threads.push(thread.file_name().to_string_lossy().into());
            }
        }
        ensure!(threads.len() > 1, "the daemon has no thread named store");
        Ok(Self::Only(threads))
    }

    pub fn check_attached(&self) -> Result<()> {
        let Self::Only(threads) = self else {
            return Ok(());
        };
        for thread in threads {
            ensure!(
                !fs::read_to_string(format!("/proc/{thread}/status"))?
                    .contains("\nTracerPid:\t0\n"),
                "it has not attached to the daemon; where kernel.yama.ptrace_scope is 1 that takes root"
            );
        }
        Ok(())
    }
}

impl Disk {
    /// The fault lasts as long as the process that is returned.
    pub fn afflict(
        self,
        sandbox: &Sandbox,
        daemon: &Process,
        reach: &Reach,
    ) -> Result<Option<Process>> {
        let effect = match self {
            Self::Working => return Ok(None),
            Self::Full => "error=ENOSPC",
            Self::ReadOnly => "error=EROFS",
            Self::Stalled => "delay_enter=3600s",
        };
        let mut command = sandbox.command(Path::new(TRACER));
        command.args(["-qq", "-e", "signal=none"]);
        command.args(["-e", &format!("trace={CALLS}")]);
        command.args(["-e", &format!("inject={CALLS}:{effect}")]);
        match reach {
            Reach::All => command.args(["-f", "-p", &daemon.id().to_string()]),
            Reach::Only(threads) => command.args(["-p", &threads.join(",")]),
        };
        sandbox.spawn(TRACER, command).map(Some)
    }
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
