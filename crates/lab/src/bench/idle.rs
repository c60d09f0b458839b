//! What the armed daemon uses while nothing happens, and whether it writes while parked.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Result, ensure};
use eracall_bench::Table;
use tokio::time::sleep;

use super::usage::{Usage, megabytes};
use super::{hurry, on_stack};
use crate::observation::Service;
use crate::stack::Stack;
use crate::stack::setup::Setup;

/// For the self-test to end, or what a change of the ignition sets off.
const SETTLING: Duration = Duration::from_secs(5);
const DRIVING: Duration = Duration::from_secs(45);
const PARKED: Duration = Duration::from_secs(15);
const NIGHT_SECONDS: u32 = 12 * 3600;
const MOST_PERCENT: f64 = 0.5;
const MOST_ANONYMOUS: u64 = 4_000_000;
const SERVICES: [Service; 3] = [Service::Daemon, Service::Gpsd, Service::Modemmanager];

pub fn measure() -> Result<Table> {
    let header = ["Figure", "eracalld", "gpsd", "ModemManager"];
    let mut table = Table::new("idle", &header);
    on_stack(Setup::default(), async |stack| {
        sleep(SETTLING).await;
        drive(stack, &mut table).await?;
        park(stack, &mut table).await
    })?;
    Ok(table)
}

async fn drive(stack: &Stack, table: &mut Table) -> Result<()> {
    let read = || each(stack, |usage| Ok(usage.processor_time()?.as_secs_f64()));
    let served = || stack.services.accelerometer.samples_served();
    let (before, samples, started) = (read()?, served(), Instant::now());
    sleep(DRIVING).await;
    let (after, seconds) = (read()?, started.elapsed().as_secs_f64());
    let rate_hz = (served() - samples) as f64 / seconds;
    ensure!(rate_hz > 990.0, "the sensor was read at {rate_hz:.0} Hz");

    let percent = [0, 1, 2].map(|index| 100.0 * (after[index] - before[index]) / seconds);
    let [daemon, gpsd, manager] = percent.map(|percent| format!("{percent:.2} %"));
    let row = table.row(&[&"Share of one core", &daemon, &gpsd, &manager]);
    let target = format!("at most {MOST_PERCENT} %");
    row.target(target, percent[0] <= MOST_PERCENT);

    let anonymous = each(stack, Usage::anonymous)?;
    let [daemon, gpsd, manager] = anonymous.map(megabytes);
    let row = table.row(&[&"Anonymous memory", &daemon, &gpsd, &manager]);
    let target = format!("at most {} MB", MOST_ANONYMOUS / 1_000_000);
    row.target(target, anonymous[0] <= MOST_ANONYMOUS);

    let [daemon, gpsd, manager] = each(stack, Usage::resident)?.map(megabytes);
    let name = "Resident memory, with code and shared libraries";
    table.row(&[&name, &daemon, &gpsd, &manager]);

    let [daemon, gpsd, manager] = each(stack, Usage::locked)?.map(megabytes);
    table.row(&[&"Of that, locked", &daemon, &gpsd, &manager]);
    Ok(())
}

fn each<T>(stack: &Stack, read: impl Fn(Usage) -> Result<T>) -> Result<[T; 3]> {
    let [first, second, third] = SERVICES.map(|service| read(Usage::of(stack, service)?));
    Ok([first?, second?, third?])
}

async fn park(stack: &Stack, table: &mut Table) -> Result<()> {
    let (receiver, daemon) = (&stack.services.receiver, Usage::of(stack, Service::Daemon)?);
    let driving = files(stack)?;
    receiver.set_speed(0.0).await;
    stack.set_input("ignition", false).await?;
    sleep(SETTLING).await;
    let (before, written) = (files(stack)?, daemon.written()?);
    // The end of the drive is saved and logged.
    ensure!(before != driving, "this check does not see writes");

    hurry(stack, NIGHT_SECONDS).await?;
    sleep(PARKED).await;
    let (after, written) = (files(stack)?, daemon.written()? - written);
    let is_changed = |&(path, state): &(_, _)| before.get(path) != Some(state);
    let changed = after.iter().filter(is_changed).count();
    let row = table.row(&[&"Bytes written while parked", &written, &"", &""]);
    row.target("none", written == 0);
    let name = "Files changed while parked, the log included";
    (table.row(&[&name, &changed, &"", &""])).target("none", changed == 0);
    Ok(())
}

/// The size and time of the daemon's log and of each file of its state.
fn files(stack: &Stack) -> Result<BTreeMap<PathBuf, (u64, SystemTime)>> {
    let log = (stack.services.sandbox).kept(&format!("{}.log", Service::Daemon));
    let state = fs::read_dir(stack.state_directory())?.flatten();
    let describe = |path: PathBuf| {
        let metadata = path.metadata()?;
        Ok((path, (metadata.len(), metadata.modified()?)))
    };
    let paths = state.map(|entry| entry.path()).chain([log]);
    paths.map(describe).collect()
}
