//! Real-time priority for what stands in for hardware, which does not wait for a busy processor.
//!
//! An ordinary user is refused it, and goes on without.

use std::process::Stdio;

use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

use super::process::{Process, Sandbox};

const PRIORITY: u8 = 5;

pub fn raise_process(sandbox: &Sandbox, process: &Process) {
    let mut chrt = tokio::process::Command::from(sandbox.command(&sandbox.programs.chrt));
    chrt.args(["--all-tasks", "--fifo", "--pid"]);
    chrt.args([PRIORITY.to_string(), process.id().to_string()]);
    tokio::spawn(chrt.stderr(Stdio::null()).status());
}

/// The programs that this thread starts inherit it.
pub fn raise_this_thread() {
    if let Ok(priority) = PRIORITY.try_into() {
        let _ = thread_priority::set_thread_priority_and_policy(
            thread_priority::thread_native_id(),
            ThreadPriority::Crossplatform(priority),
            ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo),
        );
    }
}
