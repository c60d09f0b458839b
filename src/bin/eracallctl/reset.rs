//! `factory-reset`.

use std::time::Duration;

use anyhow::{Context, Result};
use eracall::api::{BUS_NAME, ControlProxy};
use zbus::fdo::DBusProxy;

use crate::daemon::{bus, status};
use crate::output::{plain, warn};

const RESTART_TIMEOUT: Duration = Duration::from_secs(30);
const POLL_PAUSE: Duration = Duration::from_millis(50);

/// Ends when the daemon has restarted, since that is what erases the database.
pub async fn run() -> Result<()> {
    let bus = bus().await?;
    let (daemon, names) = (ControlProxy::new(&bus).await?, DBusProxy::new(&bus).await?);
    let owner = async || names.get_name_owner(BUS_NAME.try_into().ok()?).await.ok();
    let before = owner().await;
    daemon.factory_reset().await?;
    let restarted = async {
        while owner().await.is_none_or(|now| Some(now) == before) {
            tokio::time::sleep(POLL_PAUSE).await;
        }
    };
    (tokio::time::timeout(RESTART_TIMEOUT, restarted).await)
        .context("eracalld has not come back; it completes the reset when it starts")?;
    // The store answers this only after it has erased its files.
    daemon.get_events(1).await?;
    let vin = &status(&daemon).await?["vin"];
    if !vin.is_null() {
        warn(format_args!(
            "the configuration still sets VEHICLE_VIN to {}; remove it and reload eracalld, or \
             the unit stores it again at the next boot",
            plain(vin)
        ));
    }
    Ok(())
}
