//! Runs the present program again under valgrind, whose counts do not depend on the machine's load.

use std::process::Command;
use std::{env, io};

/// Valgrind's summary of a run with these `options` of its own and these `arguments` of the program.
pub fn run(options: &[&str], arguments: &[&str]) -> io::Result<String> {
    let output = Command::new("valgrind")
        .arg("--vgdb=no")
        .args(options)
        .arg(env::current_exe()?)
        .args(arguments)
        .output()
        .map_err(|error| io::Error::other(format!("cannot run valgrind: {error}")))?;
    let summary = String::from_utf8_lossy(&output.stderr).into_owned();
    if !output.status.success() {
        return Err(io::Error::other(format!("valgrind failed: {summary}")));
    }
    Ok(summary)
}

/// Of a whole run.
pub fn instructions(arguments: &[&str]) -> io::Result<u64> {
    let options = ["--tool=callgrind", "--callgrind-out-file=/dev/null"];
    number_after("Collected :", &run(&options, arguments)?)
}

/// Of a whole run.
pub fn allocations(arguments: &[&str]) -> io::Result<u64> {
    number_after("total heap usage:", &run(&["--tool=memcheck"], arguments)?)
}

fn number_after(label: &str, summary: &str) -> io::Result<u64> {
    let rest = summary.split_once(label).map(|(_, rest)| rest);
    let number = rest.and_then(|rest| rest.split_whitespace().next());
    (number.and_then(|number| number.replace(',', "").parse().ok()))
        .ok_or_else(|| io::Error::other(format!("valgrind gave no count: {summary}")))
}
