//! A panic is a bug, and leaves some part dead. It is mended by a restart, and the next run takes
//! over any call that is up.

use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{Instant, sleep_until};

/// Tells the next run how many runs in a row have ended in a panic.
pub const STREAK_VARIABLE: &str = "ERACALLD_PANICS";
/// A part that panics at every start still leaves the others this long to make a call.
const MIN_REPEATED_RUN: Duration = Duration::from_secs(10);
/// After so many restarts in a row another would hardly help, and is not worth a gap in a call.
const MAX_RESTARTS_IN_CALL: u32 = 2;
/// A panic that comes later in a run than this is taken for a new one.
const STREAK_TIMEOUT: Duration = Duration::from_secs(600);

pub struct Panics {
    /// When this run's first one happened.
    first: watch::Receiver<Option<Instant>>,
    started: Instant,
    /// The runs before this one that ended in a panic.
    inherited_streak: u32,
}

impl Panics {
    /// Watches every thread and task from now on.
    pub fn watch() -> Self {
        let (report, first) = watch::channel(None);
        std::panic::set_hook(Box::new(move |panic| {
            tracing::error!("{panic}");
            report.send_modify(|first| _ = first.get_or_insert_with(Instant::now));
        }));
        let streak = std::env::var(STREAK_VARIABLE).ok();
        Self {
            first,
            started: Instant::now(),
            inherited_streak: streak.and_then(|it| it.parse().ok()).unwrap_or(0),
        }
    }

    /// Completes when a panic is to be mended, with the streak for the next run.
    pub async fn call_for_restart(&mut self, is_connected: bool) -> u32 {
        let first = self.first.wait_for(Option::is_some).await;
        let Some(panicked) = first.ok().and_then(|first| *first) else {
            return std::future::pending().await;
        };
        let streak = match panicked < self.started + STREAK_TIMEOUT {
            true => self.inherited_streak,
            false => 0,
        };
        if is_connected && streak >= MAX_RESTARTS_IN_CALL {
            return std::future::pending().await;
        }
        if streak > 0 && self.started.elapsed() < MIN_REPEATED_RUN {
            sleep_until(self.started + MIN_REPEATED_RUN).await;
        }
        streak.saturating_add(1)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt as _;

    use super::*;

    #[tokio::test]
    async fn only_a_panic_that_keeps_coming_back_has_to_wait() {
        for (streak, panicked_after, run_for, is_connected, expected) in [
            (0, None, 700, false, None),
            (0, Some(0), 0, true, Some(1)),
            (1, Some(0), 0, false, None),
            (1, Some(0), 10, true, Some(2)),
            (2, Some(0), 700, true, None),
            (2, Some(0), 10, false, Some(3)),
            (9, Some(650), 650, true, Some(1)),
        ] {
            let started = Instant::now() - Duration::from_secs(run_for);
            let first = panicked_after.map(|seconds| started + Duration::from_secs(seconds));
            let (_hook, first) = watch::channel(first);
            let mut panics = Panics {
                first,
                started,
                inherited_streak: streak,
            };
            let restart = panics.call_for_restart(is_connected).now_or_never();
            assert_eq!(restart, expected, "{streak}, {panicked_after:?}, {run_for}");
        }
    }
}
