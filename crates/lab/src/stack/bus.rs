//! The private D-Bus, and the real ModemManager on it.

use anyhow::{Context, Result};

use super::process::{Process, Sandbox};
use crate::module::Module;

const MODEM_MANAGER: &str = "org.freedesktop.ModemManager1";

pub async fn start_bus(sandbox: &Sandbox) -> Result<Process> {
    // Unlike `--session`, this names no service files, so a missing name starts nothing.
    let configuration = format!(
        r#"<busconfig>
  <listen>{}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/>
    <allow send_destination="*" eavesdrop="true"/>
    <allow eavesdrop="true"/>
  </policy>
</busconfig>
"#,
        sandbox.bus_address()
    );
    let file = sandbox.directory.join("bus.conf");
    std::fs::write(&file, configuration)?;
    let mut command = sandbox.command(&sandbox.programs.dbus_daemon);
    command
        .args(["--nofork", "--nopidfile", "--nosyslog", "--config-file"])
        .arg(file);
    let process = sandbox.spawn("dbus-daemon", command)?;
    let answers = async || connect(sandbox).await.map(drop);
    process.when_ready(answers).await?;
    Ok(process)
}

/// ModemManager scans for nothing, so the emulated module is the only one that it can ever see.
pub async fn start_modem_manager(sandbox: &Sandbox, module: &Module) -> Result<Process> {
    let program = &sandbox.programs.modem_manager;
    let mut help = tokio::process::Command::from(sandbox.command(program));
    let help = help
        .arg("--help")
        .output()
        .await
        .context("cannot start ModemManager")?;
    let help = String::from_utf8_lossy(&help.stdout);
    // Each exists only where the feature that it turns off was compiled in.
    let optional = [
        "--test-no-udev",
        "--test-no-suspend-resume",
        "--test-no-qrtr",
    ];

    let mut command = sandbox.command(program);
    command.args(["--test-session", "--test-enable", "--no-auto-scan"]);
    command.args(optional.into_iter().filter(|flag| help.contains(flag)));
    // Without a file it logs to the host's syslog.
    command.args(["--log-timestamps", "--log-file=/dev/stdout"]);
    if sandbox.out.is_some() {
        command.arg("--log-level=DEBUG");
    }
    let process = sandbox.spawn("ModemManager", command)?;
    process
        .when_ready(async || announce_module(sandbox, module).await)
        .await?;
    Ok(process)
}

/// Does udev's part: ModemManager forgets the module that it had, and probes the port.
pub async fn announce_module(sandbox: &Sandbox, module: &Module) -> zbus::Result<()> {
    let port = module.socket().display().to_string();
    let (path, interface) = (
        "/org/freedesktop/ModemManager1",
        format!("{MODEM_MANAGER}.Test"),
    );
    let profile = ("lab", module.plugin(), vec![port]);
    let bus = connect(sandbox).await?;
    bus.call_method(
        Some(MODEM_MANAGER),
        path,
        Some(interface.as_str()),
        "SetProfile",
        &profile,
    )
    .await?;
    Ok(())
}

async fn connect(sandbox: &Sandbox) -> zbus::Result<zbus::Connection> {
    zbus::connection::Builder::address(sandbox.bus_address().as_str())
        .build()
        .await
}
