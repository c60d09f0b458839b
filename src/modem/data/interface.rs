//! Has systemd give the bearer's interface its address, route and DNS, which the daemon may not.

use std::time::Duration;

use tokio::time::{sleep, timeout};
use zbus::{Connection, OwnedObjectPath};

const SERVICE: &str = "eracall-data.service";
const SYSTEMD: &str = "org.freedesktop.systemd1";
/// A little over that service's own limit.
const TIMEOUT: Duration = Duration::from_secs(20);
const POLL_PAUSE: Duration = Duration::from_millis(200);

/// Returns when the interface is as ModemManager's bearers now are, or that cannot be had.
pub async fn update() {
    match timeout(TIMEOUT, run_service()).await {
        Ok(Ok(())) => {}
        Ok(Err(error)) => {
            tracing::info!("the data interface is left to the system: {SERVICE}: {error}")
        }
        Err(_) => tracing::warn!("{SERVICE} has not finished"),
    }
}

async fn run_service() -> zbus::Result<()> {
    let bus = Connection::system().await?;
    let (path, manager) = (
        "/org/freedesktop/systemd1",
        "org.freedesktop.systemd1.Manager",
    );
    // A start would be merged with a run that has read the bearers already.
    let restart = bus.call_method(
        Some(SYSTEMD),
        path,
        Some(manager),
        "RestartUnit",
        &(SERVICE, "replace"),
    );
    let job: OwnedObjectPath = restart.await?.body().deserialize()?;
    let properties = Some("org.freedesktop.DBus.Properties");
    let state = ("org.freedesktop.systemd1.Job", "State");
    // The job's object goes when the service has ended.
    while (bus
        .call_method(Some(SYSTEMD), &job, properties, "Get", &state)
        .await)
        .is_ok()
    {
        sleep(POLL_PAUSE).await;
    }
    Ok(())
}
