//! The way to the daemon, and what to tell the user when it is barred.

use std::io::ErrorKind;
use std::time::Duration;

use anyhow::{Context, Result};
use eracall::api::{BUS_NAME, ControlProxy, Error};
use eracall_unit::Refusal;
use serde_json::Value;
use zbus::{Connection, DBusError};

const PATIENCE: Duration = Duration::from_secs(15);

pub async fn bus() -> Result<Connection> {
    let bus = zbus::connection::Builder::system().method_timeout(PATIENCE);
    let bus = async { anyhow::Ok(tokio::time::timeout(PATIENCE, bus.build()).await??) };
    bus.await.context("cannot reach the system bus")
}

pub async fn connect() -> Result<ControlProxy<'static>> {
    Ok(ControlProxy::new(&bus().await?).await?)
}

pub async fn status(daemon: &ControlProxy<'_>) -> Result<Value> {
    Ok(serde_json::from_str(&daemon.get_status().await?)?)
}

pub fn is_denied(error: &anyhow::Error) -> bool {
    standard_name(error).is_some_and(|name| name == "AccessDenied")
}

pub fn explain(error: &anyhow::Error) -> String {
    match (error.downcast_ref(), standard_name(error).as_deref()) {
        (Some(Error::Refused(text)), _) if *text == Refusal::AwaitingCallBack.to_string() => {
            format!("{text}; `eracallctl deregister` ends that")
        }
        (Some(Error::Refused(text) | Error::Invalid(text) | Error::Failed(text)), _) => {
            text.clone()
        }
        (_, Some("AccessDenied")) => "only root and the group eracall-control may do this".into(),
        (_, Some("ServiceUnknown" | "NameHasNoOwner")) => {
            format!("eracalld is not running: nothing has the name {BUS_NAME} on the system bus")
        }
        (_, Some("NoReply")) => "eracalld stopped before it answered".into(),
        (Some(Error::Bus(zbus::Error::InputOutput(cause))), _)
            if cause.kind() == ErrorKind::TimedOut =>
        {
            format!("eracalld has not answered in {PATIENCE:?}; it may still carry this out")
        }
        _ => format!("{error:#}"),
    }
}

fn standard_name(error: &anyhow::Error) -> Option<String> {
    let name = error.downcast_ref::<Error>()?.name();
    Some(name.strip_prefix("org.freedesktop.DBus.Error.")?.into())
}
