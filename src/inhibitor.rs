//! Keeps the system awake and up during a call and its call-back window, through logind.

use std::time::Duration;

use eracall_unit::Summary;
use futures_util::future::join;
use tokio::sync::watch;
use zbus::OwnedFd;

const RETRY_INTERVAL: Duration = Duration::from_secs(5);

pub fn spawn(mut summaries: watch::Receiver<Summary>) {
    tokio::spawn(async move {
        while summaries.wait_for(Summary::is_in_emergency).await.is_ok() {
            tokio::select! {
                // Asked for both in one lock, logind 252 checks an unrelated polkit action.
                _ = join(hold("sleep"), hold("shutdown")) => {}
                _ = summaries.wait_for(|summary| !summary.is_in_emergency()) => {}
            }
        }
    });
}

/// The lock lasts until this future is dropped.
async fn hold(what: &str) {
    let mut lock = take_lock(what).await;
    if let Err(error) = &lock {
        tracing::warn!("logind does not hold off {what} for this call: {error}");
    }
    while lock.is_err() {
        tokio::time::sleep(RETRY_INTERVAL).await;
        lock = take_lock(what).await;
    }
    std::future::pending().await
}

/// The lock is the descriptor, which outlives the connection.
async fn take_lock(what: &str) -> zbus::Result<OwnedFd> {
    let bus = zbus::Connection::system().await?;
    let why = "An emergency call or its call-back window is open";
    let arguments = (what, "eracalld", why, "block");
    let reply = bus.call_method(
        Some("org.freedesktop.login1"),
        "/org/freedesktop/login1",
        Some("org.freedesktop.login1.Manager"),
        "Inhibit",
        &arguments,
    );
    reply.await?.body().deserialize()
}
