//! The machine, and the size of the programs built for it.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, thread};

use anyhow::{Context, Result, ensure};
use eracall_bench::Table;

use super::usage::{field, megabytes};

const LARGEST_DAEMON: u64 = 6_000_000;

/// A program of the same build as this one.
pub fn program(name: &str) -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name(name))
}

pub fn describe() -> Result<Table> {
    // ARM's kernels give no such name.
    let processor = field("/proc/cpuinfo", "model name").unwrap_or_default();
    let kernel = fs::read_to_string("/proc/sys/kernel/osrelease")?;
    let compiler = output(Command::new("rustc").arg("--version"))?;
    let mut table = Table::new("machine", &["Processor", "Cores", "Linux", "Rust"]);
    table.row(&[
        &format!("{processor} ({})", env::consts::ARCH).trim(),
        &thread::available_parallelism()?,
        &kernel.trim().split(['-', '+']).next().unwrap_or_default(),
        &compiler.split(' ').nth(1).unwrap_or_default(),
    ]);
    Ok(table)
}

pub fn size() -> Result<Table> {
    let stripped = |name| -> Result<u64> {
        let directory = tempfile::tempdir()?;
        let copy = directory.path().join(name);
        let mut strip = Command::new("strip");
        output(strip.arg(program(name)?).arg("-o").arg(&copy))?;
        Ok(fs::metadata(copy)?.len())
    };
    let daemon = stripped("eracalld")?;
    let mut table = Table::new("size", &["Program", "Stripped"]);
    let target = format!("at most {} MB", LARGEST_DAEMON / 1_000_000);
    (table.row(&[&"`eracalld`", &megabytes(daemon)])).target(target, daemon <= LARGEST_DAEMON);
    table.row(&[&"`eracallctl`", &megabytes(stripped("eracallctl")?)]);
    Ok(table)
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output();
    let output = output.with_context(|| format!("cannot run {command:?}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{command:?} failed: {errors}");
    Ok(String::from_utf8_lossy(&output.stdout).into())
}
