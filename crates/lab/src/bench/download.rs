//! Whether the daemon's memory grows with the size of a firmware object.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_bench::Table;
use tokio::time::sleep;

use super::usage::{Usage, megabytes};
use super::{PATIENCE, on_stack, setup_with};
use crate::observation::{Seen, Service};
use crate::platform::Upload;
use crate::stack::Stack;

const SIZES: [u64; 2] = [2_000_000, 50_000_000];
const MOST_MORE: u64 = 400_000;
const PART: usize = 32 * 1024;

pub fn measure() -> Result<Table> {
    let mut peaks = Vec::new();
    for size in SIZES {
        let mut setup = setup_with(&[("FLEET_ON", "true")])?;
        // Stands in for an installer. The vehicle's motion keeps the unit from rebooting.
        setup.configuration = toml::toml! {
            [update]
            installer = "command"
            command = ["sh", "-c", "echo A"]
            reboot_command = ["true"]
        };
        peaks.push(on_stack(setup, async |stack| send(stack, size).await)?);
    }
    let mut table = Table::new("download", &["Object", "Most anonymous memory"]);
    for (size, &peak) in SIZES.iter().zip(&peaks) {
        table.row(&[&format!("{} MB", size / 1_000_000), &megabytes(peak)]);
    }
    let target = format!("at most {} more", megabytes(MOST_MORE));
    table.target(target, peaks[1] <= peaks[0] + MOST_MORE);
    Ok(table)
}

async fn send(stack: &Stack, size: u64) -> Result<u64> {
    let daemon = Usage::of(stack, Service::Daemon)?;
    // The self-test at start has memory of its own.
    sleep(Duration::from_secs(2)).await;
    stack.far_end.platform.send_object(&Upload {
        name: "generated".into(),
        data: (0..size).map(|index| (index % 251) as u8).collect(),
        part_size: PART,
        options: Default::default(),
    })?;
    let result = |seen: &Seen| match seen {
        Seen::Platform { event, detail, .. } if event == "uploaded" => {
            Some(detail["result_name"].clone())
        }
        _ => None,
    };
    let over = (stack.timeline).find(0, 2 * PATIENCE, |_, seen| result(seen).is_some());
    let (mut over, mut peak) = (std::pin::pin!(over), 0);
    loop {
        peak = daemon.anonymous()?.max(peak);
        if let Ok(over) = tokio::time::timeout(Duration::from_millis(10), &mut over).await {
            let result = over.and_then(|(_, over)| result(&over.seen));
            let result = result.context("the download does not end")?;
            ensure!(result == "OK", "the object was refused: {result}");
            return Ok(peak);
        }
    }
}
