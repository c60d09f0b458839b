//! What the daemon tells systemd. Without systemd, all of it does nothing.

use std::time::Duration;

use eracall_unit::Summary;
use sd_notify::NotifyState;
use tokio::time::{Interval, MissedTickBehavior, interval};

use super::courier::Courier;

const MOST_UNSENT: usize = 64;

pub enum Notice {
    Ready,
    Reloading,
    Stopping,
    Alive,
    Status(String),
}

/// Its socket blocks when systemd has frozen, and then no watchdog would end the wait.
pub struct Systemd(Courier<Notice>);

impl Systemd {
    pub fn start() -> Self {
        Self(Courier::start("systemd", MOST_UNSENT, notify))
    }

    pub fn tell(&self, notice: Notice) {
        self.0.send(notice);
    }

    pub fn show(&self, summary: &Summary) {
        let mut line = format!("mode {}, network {}", summary.mode, summary.network);
        if !summary.armed.manual {
            line += ", not armed";
        }
        if let Some(call) = summary.call {
            line += &format!(", call {}", call.phase);
        }
        if !summary.faults.is_empty() {
            line += &format!(", faults: {}", summary.faults.join(", "));
        }
        self.tell(Notice::Status(line));
    }
}

impl Drop for Systemd {
    fn drop(&mut self) {
        self.0.flush();
    }
}

/// Paces [`Notice::Alive`] in the event loop, so that a loop which hangs gets the daemon restarted.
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

    pub async fn due(&mut self) {
        match &mut self.0 {
            Some(ticks) => _ = ticks.tick().await,
            None => std::future::pending().await,
        }
    }
}

fn notify(notice: Notice) {
    let sent = match notice {
        Notice::Ready => sd_notify::notify(&[NotifyState::Ready]),
        Notice::Reloading => NotifyState::monotonic_usec_now()
            .and_then(|now| sd_notify::notify(&[NotifyState::Reloading, now])),
        Notice::Stopping => sd_notify::notify(&[NotifyState::Stopping]),
        Notice::Alive => sd_notify::notify(&[NotifyState::Watchdog]),
        Notice::Status(line) => sd_notify::notify(&[NotifyState::Status(&line)]),
    };
    if let Err(error) = sent {
        tracing::debug!(%error, "systemd cannot be notified");
    }
}
