//! Whether the daemon grows over a busy week. Its input is hurried; its clock is the real one.

use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_bench::{Table, grouped};
use tokio::time::sleep;

use super::usage::{Usage, megabytes};
use super::{await_status, expect, on_stack, setup_with};
use crate::crash::generated;
use crate::observation::{Seen, Service};
use crate::stack::{Motion, Stack};

const DAYS: u64 = 7;
const TRIPS_A_DAY: u32 = 4;
/// A trip and the stop after it are equally long.
const TRIP_SECONDS: u32 = 24 * 3600 / TRIPS_A_DAY / 2;
const SAMPLES_A_TRIP: usize = 60_000;
/// By the end of this day each thread has had its busiest moment, and the caches are full.
const WARM_DAY: u64 = 2;
/// The allocator's slack. A leak of one byte a fix would be three times as much.
const MOST_GROWTH: u64 = 140_000;
/// For the audio's threads to close their devices.
const SETTLING: Duration = Duration::from_secs(2);

pub fn measure() -> Result<Table> {
    let header = [
        "End of day",
        "Points at the platform",
        "Anonymous memory",
        "Threads",
        "Open files",
    ];
    let mut table = Table::new("week", &header);
    let setup = setup_with(&[("FLEET_ON", "true"), ("SERVER_CHECK_IN_PERIOD", "1")])?;
    on_stack(setup, async |stack| {
        let daemon = Usage::of(stack, Service::Daemon)?;
        let mut warm = (0, 0, 0);
        for day in 1..=DAYS {
            live_a_day(stack, day).await?;
            let now = (
                daemon.anonymous()?,
                daemon.threads()?,
                daemon.descriptors()?,
            );
            let (memory, threads, files) = now;
            let points = grouped(points(stack));
            let row = table.row(&[&day, &points, &megabytes(memory), &threads, &files]);
            if day == WARM_DAY {
                warm = now;
            } else if day == DAYS {
                let is_flat =
                    memory <= warm.0 + MOST_GROWTH && threads <= warm.1 && files <= warm.2;
                let slack = megabytes(MOST_GROWTH);
                row.target(format!("as on day {WARM_DAY}, within {slack}"), is_flat);
            }
        }
        Ok(())
    })?;
    Ok(table)
}

async fn live_a_day(stack: &Stack, day: u64) -> Result<()> {
    let (receiver, points_before) = (&stack.services.receiver, points(stack));
    for _ in 0..TRIPS_A_DAY {
        let road = generated::drive(1000.0, day).take(SAMPLES_A_TRIP);
        stack.shake(&Motion::spliced(road));
        for (ignition, kmh) in [(true, 56.0), (false, 0.0)] {
            stack.set_input("ignition", ignition).await?;
            receiver.set_speed(kmh).await;
            receiver.hurry(TRIP_SECONDS).await;
        }
        ensure!(stack.motion_played().await, "the sensor is not read");
        stack.far_end.platform.cut();
    }
    let from = stack.timeline.end();
    stack.press_sos().await?;
    expect(stack, from, "msd").await?;
    expect(stack, from, "voice").await?;
    stack.far_end.hang_up();
    await_status(stack, "mode", "era").await?;
    sleep(SETTLING).await;
    ensure!(points(stack) > points_before, "no point has come today");
    Ok(())
}

fn points(stack: &Stack) -> u64 {
    let is_point = |seen: &Seen| matches!(seen, Seen::Platform { subrecords, .. } if subrecords.iter().any(|name| name == "POS_DATA"));
    let all = stack.timeline.since(0);
    all.iter().filter(|it| is_point(&it.seen)).count() as u64
}
