//! What the daemon tells systemd. Without systemd, all of it does nothing.

use std::time::Duration;

use eracall_unit::Summary;
use sd_notify::NotifyState;
use tokio::time::{Interval, MissedTickBehavior, interval};

/// Fed from the event loop, so that a loop which hangs gets the daemon restarted.
pub struct Watchdog(Option<Interval>);

impl Watchdog {
    pub fn new() -> Self {
        let period = sd_notify::watchdog_enabled().map(|limit| limit / 3);
        let mut ticks = period.map(|period| interval(period.max(Duration::from_millis(1))));
        if let Some(ticks) = &mut ticks {
            ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        }
        Self(ticks)
    }

    /// Waits until the watchdog is due, and feeds it.
    pub async fn feed(&mut self) {
        match &mut self.0 {
            Some(ticks) => _ = ticks.tick().await,
            None => std::future::pending().await,
        }
        notify(&[NotifyState::Watchdog]);
    }
}

pub fn ready() {
    notify(&[NotifyState::Ready]);
}

pub fn reloading() {
    if let Ok(now) = NotifyState::monotonic_usec_now() {
        notify(&[NotifyState::Reloading, now]);
    }
}

pub fn stopping() {
    notify(&[NotifyState::Stopping]);
}

pub fn show(summary: &Summary) {
    let mut line = format!("mode {}, network {}", summary.mode, summary.network);
    if let Some(call) = summary.call {
        line += &format!(", call {}", call.phase);
    }
    if !summary.faults.is_empty() {
        line += &format!(", faults: {}", summary.faults.join(", "));
    }
    notify(&[NotifyState::Status(&line)]);
}

fn notify(states: &[NotifyState]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!(%error, "systemd cannot be notified");
    }
}
