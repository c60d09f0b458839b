//! Keeps every core busy, as other programs of a head unit would.

use std::process::{self, Command};
use std::sync::Arc;
use std::{fs, hint, thread};

use anyhow::{Context, Result};

use super::machine::output;
use super::usage::Usage;
use crate::observation::Service;
use crate::stack::{Stack, service_settings};

const THREADS_A_CORE: usize = 2;

/// Threads spin at the ordinary priority until this is dropped.
pub struct Busy {
    _leash: Arc<()>,
}

impl Busy {
    /// The daemon gets the priority that its service has. The lab's present threads and the tracer
    /// stand in for hardware, which does not wait for a processor. Only root may do either.
    pub fn start(stack: &Stack) -> Result<Self> {
        let Usage(daemon) = Usage::of(stack, Service::Daemon)?;
        let tracer = stack.services.tracer.borrow().as_ref().map(|it| it.id());
        let mut hardware = tracer.into_iter().chain([process::id()]);
        let raised = renice(daemon)
            .and_then(|()| hardware.try_for_each(|id| schedule(id, ["--fifo", "--pid", "5"])));
        if let Err(error) = raised {
            eprintln!("The times under load will be too long: {error:#}");
        }
        let busy = Self {
            _leash: Arc::new(()),
        };
        for _ in 0..THREADS_A_CORE * thread::available_parallelism()?.get() {
            let held = Arc::downgrade(&busy._leash);
            thread::spawn(move || while hint::black_box(&held).strong_count() > 0 {});
        }
        Ok(busy)
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        let _ = schedule(process::id(), ["--other", "--pid", "0"]);
    }
}

fn renice(daemon: u32) -> Result<()> {
    let nice = service_settings("Nice").next();
    let threads = fs::read_dir(format!("/proc/{daemon}/task"))?.flatten();
    let mut renice = Command::new("renice");
    renice.args([nice.context("the service has no Nice=")?, "--pid"]);
    output(renice.args(threads.map(|thread| thread.file_name()))).map(drop)
}

/// The threads and programs that it starts later inherit nothing of this.
fn schedule(id: u32, policy: [&str; 3]) -> Result<()> {
    let mut chrt = Command::new("chrt");
    chrt.args(["--all-tasks", "--reset-on-fork"]).args(policy);
    output(chrt.arg(id.to_string())).map(drop)
}
