//! From the start of the process until it is armed: ready for systemd, and reading its sensor.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use eracall_bench::Table;
use nix::sys::signal::Signal;
use tokio::net::UnixDatagram;
use tokio::time::{sleep, timeout};

use super::{PATIENCE, Times, on_stack};
use crate::observation::Service;
use crate::stack::Stack;
use crate::stack::setup::Setup;

const RUNS: usize = 20;
const TARGET: Duration = Duration::from_millis(200);
const OTHERS: [Service; 4] = [
    Service::Modemmanager,
    Service::Gpsd,
    Service::Sound,
    Service::Dbus,
];

pub fn measure() -> Result<Table> {
    let header = [
        "D-Bus, ModemManager, gpsd, sound",
        "Runs",
        "Median",
        "Worst",
    ];
    let mut table = Table::new("start", &header);
    on_stack(Setup::default(), async |stack| {
        stack.services.stop(Service::Daemon).await?;
        for (others, to_stop) in [("Up", &[][..]), ("Down", &OTHERS)] {
            for &service in to_stop {
                stack.services.stop(service).await?;
            }
            let mut times = Vec::new();
            for _ in 0..RUNS {
                times.push(start(stack).await?);
            }
            let times = Times::new(times);
            let row = table.row(&[&others, &RUNS, &times.text(50), &times.text(100)]);
            row.target(
                format!("worst: {} ms", TARGET.as_millis()),
                times.percentile(100) <= TARGET,
            );
        }
        Ok(())
    })?;
    Ok(table)
}

async fn start(stack: &Stack) -> Result<Duration> {
    let (services, sandbox) = (&stack.services, &stack.services.sandbox);
    let directory = tempfile::tempdir_in(&sandbox.directory)?;
    let address = directory.path().join("notify");
    let systemd = UnixDatagram::bind(&address)?;
    let mut command = sandbox.command(&sandbox.programs.eracalld);
    services.as_the_service(&mut command);
    command.env("NOTIFY_SOCKET", address);

    // The sensor may still be serving the last daemon's last request.
    sleep(Duration::from_millis(100)).await;
    let (served, started) = (services.accelerometer.samples_served(), Instant::now());
    let daemon = sandbox.spawn(&Service::Daemon.to_string(), command)?;
    let armed = async {
        let mut message = [0; 1024];
        while !message.starts_with(b"READY=1") {
            systemd.recv(&mut message).await?;
        }
        while services.accelerometer.samples_served() == served {
            sleep(Duration::from_millis(1)).await;
        }
        anyhow::Ok(started.elapsed())
    };
    let time = timeout(PATIENCE, armed).await;
    drop(systemd);
    daemon.end(Signal::SIGTERM).await;
    time.context("the daemon does not arm")?
}
