//! Keeps the system awake and up during a call and its call-back window, through logind.

use std::time::Duration;

use eracall_unit::Summary;
use tokio::sync::watch;
use zbus::OwnedFd;

const RETRY_INTERVAL: Duration = Duration::from_secs(5);

pub fn spawn(mut summaries: watch::Receiver<Summary>) {
    tokio::spawn(async move {
        while summaries.wait_for(Summary::is_in_emergency).await.is_ok() {
            tokio::select! {
                () = hold() => {}
                _ = summaries.wait_for(|summary| !summary.is_in_emergency()) => {}
            }
        }
    });
}

/// The lock lasts until this future is dropped.
async fn hold() {
    let mut lock = take_lock().await;
    if let Err(error) = &lock {
        tracing::warn!("logind does not keep the system up for this call: {error}");
    }
    while lock.is_err() {
        tokio::time::sleep(RETRY_INTERVAL).await;
        lock = take_lock().await;
    }
    std::future::pending().await
}

/// The lock is the descriptor, which outlives the connection.
async fn take_lock() -> zbus::Result<OwnedFd> {
    let bus = zbus::Connection::system().await?;
    let why = "An emergency call or its call-back window is open";
    let arguments = ("sleep:shutdown", "eracalld", why, "block");
    let reply = bus.call_method(
        Some("org.freedesktop.login1"),
        "/org/freedesktop/login1",
        Some("org.freedesktop.login1.Manager"),
        "Inhibit",
        &arguments,
    );
    reply.await?.body().deserialize()
}
