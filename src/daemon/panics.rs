//! A panic is a bug, and leaves some part dead. It is mended by a restart, which resumes the call.

use std::time::Duration;

use eracall_unit::{CallPhase, Summary};
use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

/// A part that panics at every start still leaves the others this long to make a call.
const LEAST_RUN: Duration = Duration::from_secs(10);

pub struct Panics {
    happened: watch::Receiver<bool>,
    started: Instant,
}

impl Panics {
    /// Watches every thread and task from now on.
    pub fn watch() -> Self {
        let (report, happened) = watch::channel(false);
        std::panic::set_hook(Box::new(move |panic| {
            tracing::error!("{panic}");
            report.send_replace(true);
        }));
        Self {
            happened,
            started: Instant::now(),
        }
    }

    /// Completes after a panic, but never while a call is connected.
    pub async fn call_for_restart(&mut self, summary: &Summary) {
        let connected = (summary.call).is_some_and(|call| call.phase != CallPhase::Dialling);
        if connected || self.happened.wait_for(|happened| *happened).await.is_err() {
            std::future::pending::<()>().await;
        }
        sleep_until(self.started + LEAST_RUN).await;
    }
}
