//! RAUC over D-Bus. Each call has its own connection, so nothing is held between updates.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use futures_util::StreamExt;
use zbus::Variant;
use zbus::proxy::CacheProperties;

use super::system::Trouble;

#[zbus::proxy(
    interface = "de.pengutronix.rauc.Installer",
    default_service = "de.pengutronix.rauc",
    default_path = "/"
)]
trait Rauc {
    fn install_bundle(&self, source: &str, args: HashMap<&str, Variant<'_>>) -> zbus::Result<()>;
    fn mark(&self, state: &str, slot: &str) -> zbus::Result<(String, String)>;
    #[zbus(property)]
    fn operation(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn last_error(&self) -> zbus::Result<String>;
    #[zbus(property)]
    fn boot_slot(&self) -> zbus::Result<String>;
    #[zbus(signal)]
    fn completed(&self, result: i32) -> zbus::Result<()>;
}

async fn connect() -> zbus::Result<RaucProxy<'static>> {
    let bus = zbus::Connection::system().await?;
    RaucProxy::builder(&bus)
        .cache_properties(CacheProperties::No)
        .build()
        .await
}

pub async fn booted() -> Result<String, Trouble> {
    Ok(connect().await?.boot_slot().await?)
}

/// `state` is `good` or `bad`.
pub async fn mark(state: &str) -> Result<(), Trouble> {
    connect().await?.mark(state, "booted").await?;
    Ok(())
}

/// RAUC checks the signature before it writes anything.
pub async fn install(bundle: &Path) -> Result<(), Trouble> {
    let rauc = connect().await?;
    // An installation outlives a daemon that was killed.
    while rauc.operation().await? != "idle" {
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let mut completions = rauc.receive_completed().await?;
    let mut owners = rauc.inner().receive_owner_changed().await?;
    rauc.install_bundle(&bundle.to_string_lossy(), HashMap::new())
        .await?;
    let result = tokio::select! {
        biased;
        Some(completion) = completions.next() => completion.args()?.result,
        _ = owners.next() => return Err(Trouble::Unavailable("RAUC has ended".into())),
    };
    match result {
        0 => Ok(()),
        _ => Err(Trouble::Rejected(format!(
            "RAUC: {}",
            rauc.last_error().await?
        ))),
    }
}
