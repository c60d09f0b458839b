//! An object of one ModemManager process, and how a call to it can fail.

use std::collections::HashMap;
use std::time::Duration;

use zbus::names::OwnedUniqueName;
use zbus::proxy::{Builder, CacheProperties, Defaults};
use zbus::{Connection, OwnedObjectPath, OwnedVariant, Proxy};

use super::SERVICE;
use crate::modem::printable;

/// For what ModemManager answers without asking the module.
pub const QUICK: Duration = Duration::from_secs(5);
/// For what it has to ask the module, but not the network.
pub const SLOW: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("ModemManager does not answer")]
    Timeout,
    /// The name has no `org.freedesktop.ModemManager1.Error.` before it.
    #[error("{text} ({name})")]
    Refused { name: String, text: String },
    #[error("{0}")]
    Bus(String),
}

impl Error {
    /// Names last from one version to the next, and texts do not.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Refused { name, .. } => Some(name),
            Self::Timeout | Self::Bus(_) => None,
        }
    }

    /// As when PPP holds its only one. Version 1.24 tells that for an SMS by the text alone.
    pub fn is_for_want_of_port(&self) -> bool {
        self.is("Core.Connected")
            || matches!(self, Self::Refused { text, .. } if text.contains("No AT port available"))
    }

    pub fn is(&self, wanted: &str) -> bool {
        self.name() == Some(wanted)
    }
}

impl From<zbus::Error> for Error {
    fn from(error: zbus::Error) -> Self {
        match error {
            zbus::Error::MethodError(name, text, _) => Self::Refused {
                name: name.replace(&format!("{SERVICE}.Error."), ""),
                text: printable(&text.unwrap_or_default()),
            },
            error => Self::Bus(printable(&error.to_string())),
        }
    }
}

/// Addressed by the process's unique name. So a path is never taken for its namesake after a
/// restart, and no call of ours starts ModemManager, whose probing would end a call.
#[derive(Debug, Clone)]
pub struct Object {
    pub(super) bus: Connection,
    pub(super) owner: OwnedUniqueName,
    pub path: OwnedObjectPath,
}

impl PartialEq for Object {
    fn eq(&self, other: &Self) -> bool {
        (&self.owner, &self.path) == (&other.owner, &other.path)
            && self.bus.server_guid() == other.bus.server_guid()
    }
}

impl Object {
    /// Another object of the same process.
    pub fn at(&self, path: OwnedObjectPath) -> Self {
        Self {
            path,
            ..self.clone()
        }
    }

    pub fn has_owner_of(&self, other: &Self) -> bool {
        *self == other.at(self.path.clone())
    }

    /// Calls methods of the proxy `P`, for no longer than `limit`.
    pub async fn call<P, T, F>(
        &self,
        limit: Duration,
        method: impl FnOnce(P) -> F,
    ) -> Result<T, Error>
    where
        P: From<Proxy<'static>> + Defaults,
        F: Future<Output = zbus::Result<T>>,
    {
        let proxy = Builder::<P>::new(&self.bus)
            .destination(self.owner.clone())
            .path(self.path.clone())
            .cache_properties(CacheProperties::No);
        within(limit, async { method(proxy.build().await?).await }).await
    }

    /// `interface` is what follows `org.freedesktop.ModemManager1.`.
    pub async fn properties(&self, interface: &str) -> Result<Properties, Error> {
        let interface = format!("{SERVICE}.{interface}");
        let properties = Some("org.freedesktop.DBus.Properties");
        let owner = Some(&self.owner);
        let call = (self.bus).call_method(owner, &self.path, properties, "GetAll", &interface);
        Ok(Properties(within(QUICK, call).await?.body().deserialize()?))
    }
}

pub(super) async fn within<T>(
    limit: Duration,
    call: impl Future<Output = zbus::Result<T>>,
) -> Result<T, Error> {
    let answer = tokio::time::timeout(limit, call).await;
    Ok(answer.map_err(|_| Error::Timeout)??)
}

#[derive(Default)]
pub struct Properties(pub(super) HashMap<String, OwnedVariant>);

impl Properties {
    /// The type's default stands for one that is missing, as it does in ModemManager.
    pub fn take<T: TryFrom<OwnedVariant> + Default>(&mut self, name: &str) -> T {
        let value = self.0.remove(name);
        value.and_then(|v| v.try_into().ok()).unwrap_or_default()
    }
}
