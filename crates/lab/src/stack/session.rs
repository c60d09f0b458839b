//! A stack's life: its private folder, its start, a job on it, and its end on any signal.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::LocalSet;

use super::Stack;
use super::evidence::{Collector, Evidence};
use super::far_end::FarEnd;
use super::journal::{self, Journal, Screen};
use super::process::{Programs, Sandbox};
use super::setup::Setup;
use crate::observation::Timeline;

/// Starts a stack, runs `job` on it, and takes it down. `None` if a signal ended it first.
pub fn run<T>(
    setup: Setup,
    out: Option<&Path>,
    screen: Screen,
    job: impl AsyncFnOnce(&Stack) -> Result<T>,
) -> Result<Option<T>> {
    let collector = Collector::new(Timeline::new());
    run_collecting(setup, out, screen, &collector, out.is_some(), job)
}

/// The same, with the evidence of as much as happened.
pub fn run_for_report<T>(
    setup: Setup,
    out: Option<&Path>,
    screen: Screen,
    job: impl AsyncFnOnce(&Stack) -> Result<T>,
) -> (Result<Option<T>>, Evidence) {
    let collector = Collector::new(Timeline::new());
    let outcome = run_collecting(setup, out, screen, &collector, true, job);
    (outcome, collector.finish())
}

fn run_collecting<T>(
    setup: Setup,
    out: Option<&Path>,
    screen: Screen,
    collector: &Collector,
    captures: bool,
    job: impl AsyncFnOnce(&Stack) -> Result<T>,
) -> Result<Option<T>> {
    let programs = Programs::find()?;
    let out = out.map(journal::prepare_folder).transpose()?;
    // Children are tethered to the thread that starts them, so that must be this one.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    LocalSet::new().block_on(&runtime, async {
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        let mut hang_up = signal(SignalKind::hangup())?;

        let directory = private_directory()?;
        let sandbox = Arc::new(Sandbox {
            programs,
            directory: directory.path().into(),
            out,
        });
        let progress = screen.progress("starting the services");
        let mut journal = Journal::open(&sandbox, screen, progress.clone())?;
        let capture = captures.then(|| sandbox.kept("platform.pcap"));
        let capture = capture.as_deref();
        let (far_end, audio) = FarEnd::start(&sandbox, &setup, collector, capture).await?;
        let stack = Stack::assemble(setup, sandbox, far_end, collector, progress)?;
        let work = async {
            stack.start().await?;
            job(&stack).await
        };
        let outcome = tokio::select! {
            outcome = work => outcome.map(Some),
            never = journal.follow(&stack.timeline) => match never {},
            _ = interrupt.recv() => Ok(None),
            _ = terminate.recv() => Ok(None),
            _ = hang_up.recv() => Ok(None),
        };
        journal.catch_up(&stack.timeline);
        collector.close(capture);
        stack.progress.finish_and_clear();
        stack.services.stop_all().await;
        audio.finish().await;
        outcome
    })
}

/// Its path is short and plain, as socket addresses and the services' option strings need.
fn private_directory() -> Result<tempfile::TempDir> {
    const LONGEST_PARENT: usize = 60;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/._-".contains(&byte);
    let preferred = std::env::temp_dir();
    let fits = preferred
        .to_str()
        .is_some_and(|path| path.len() <= LONGEST_PARENT && path.bytes().all(is_plain));
    let parent = if fits && preferred.is_absolute() && preferred.is_dir() {
        preferred
    } else {
        "/tmp".into()
    };
    let mut builder = tempfile::Builder::new();
    builder
        .prefix("eracall-lab-")
        .permissions(PermissionsExt::from_mode(0o700));
    builder
        .tempdir_in(&parent)
        .with_context(|| format!("cannot make a folder in {}", parent.display()))
}
