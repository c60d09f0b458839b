//! `doctor`: the daemon's own checks or, when it is down, what can be seen without it.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use eracall::api::ControlProxy;
use eracall::config;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::net::TcpStream;
use zbus::Connection;

use crate::daemon;
use crate::output::{Output, Verdict, columns, plain};

const GPSD_PATIENCE: Duration = Duration::from_secs(3);

/// An entry of the status's `checks`.
#[derive(Serialize, Deserialize)]
struct Check {
    component: String,
    level: String,
    cause: Option<String>,
    advice: Option<String>,
}

impl Check {
    fn of<T>(component: &str, outcome: &Result<T>, advice: &str) -> Self {
        let cause = outcome.as_ref().err().map(daemon::explain);
        Self {
            component: component.into(),
            level: if cause.is_some() { "fault" } else { "sound" }.into(),
            advice: cause.is_some().then(|| advice.into()),
            cause,
        }
    }
}

pub async fn run(config: &Path, output: Output) -> Result<()> {
    let checks = examine(config).await?;
    let mut rows = Vec::new();
    for check in &checks {
        let shown = |text: &Option<String>| plain(&text.as_deref().unwrap_or_default().into());
        rows.push([
            check.level.clone(),
            check.component.clone(),
            shown(&check.cause),
        ]);
        if check.advice.is_some() {
            rows.push([
                String::new(),
                String::new(),
                format!("-> {}", shown(&check.advice)),
            ]);
        }
    }
    let faults = checks.iter().filter(|check| check.level == "fault");
    let faults: Vec<_> = faults.map(|check| check.component.as_str()).collect();
    output.print(
        &json!({ "faults": faults, "checks": checks }),
        columns(&rows),
    )?;
    match faults.is_empty() {
        true => Ok(()),
        false => Err(Verdict(format!("faulty: {}", faults.join(", "))).into()),
    }
}

async fn examine(config: &Path) -> Result<Vec<Check>> {
    let bus = daemon::bus().await;
    let advice = "start dbus, or correct DBUS_SYSTEM_BUS_ADDRESS; eracalld can call without it";
    let mut checks = vec![Check::of("bus", &bus, advice)];
    if let Ok(bus) = &bus {
        let status = match daemon::status(&ControlProxy::new(bus).await?).await {
            Err(error) if daemon::is_denied(&error) => return Err(error),
            status => status,
        };
        let advice = "run `systemctl start eracalld`, and read `journalctl -u eracalld`";
        checks.push(Check::of("daemon", &status, advice));
        if let Ok(status) = status {
            checks.extend(Vec::deserialize(&status["checks"])?);
            return Ok(checks);
        }
        let advice = "run `systemctl start ModemManager`";
        checks.push(Check::of("modem", &modem_manager(bus).await, advice));
    }
    let settings = config::check(config).map_err(anyhow::Error::from);
    let advice = "mend the file, or name another with --config";
    checks.push(Check::of("configuration", &settings, advice));
    if let Ok(settings) = settings {
        let settings = serde_json::to_value(settings)?;
        let gpsd = gpsd(&plain(&settings["gnss"]["gpsd"])).await;
        checks.push(Check::of("gnss", &gpsd, "start gpsd, or correct gnss.gpsd"));
        check_devices("", &settings, &mut checks);
    }
    Ok(checks)
}

async fn modem_manager(bus: &Connection) -> Result<()> {
    let name = "org.freedesktop.ModemManager1".try_into()?;
    let is_running = zbus::fdo::DBusProxy::new(bus)
        .await?
        .name_has_owner(name)
        .await?;
    anyhow::ensure!(is_running, "ModemManager is not running");
    Ok(())
}

async fn gpsd(address: &str) -> Result<TcpStream> {
    let stream = async {
        anyhow::Ok(tokio::time::timeout(GPSD_PATIENCE, TcpStream::connect(address)).await??)
    };
    stream
        .await
        .map_err(|error| error.context(format!("gpsd at {address}")))
}

/// Looks for each device that the settings name, and opens none: the daemon may be using it.
fn check_devices(key: &str, settings: &Value, checks: &mut Vec<Check>) {
    match settings {
        Value::String(path) if path.starts_with("/dev/") => {
            let found = anyhow::Context::context(Path::new(path).metadata(), path.clone());
            let advice = "check the device's power and its udev rule, or correct this key";
            checks.push(Check::of(key.trim_start_matches('.'), &found, advice));
        }
        Value::Object(table) => {
            for (name, value) in table {
                check_devices(&format!("{key}.{name}"), value, checks);
            }
        }
        _ => {}
    }
}
