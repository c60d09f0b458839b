//! Whether the daemon grows over a busy week. Its input is hurried; its clock is the real one.

use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_bench::{Table, grouped};
use tokio::time::sleep;

use super::usage::{Usage, megabytes};
use super::{await_status, expect, hurry, on_stack, setup_with};
use crate::crash::generated;
use crate::observation::{Seen, Service};
use crate::stack::{Motion, Stack};

const DAYS: u64 = 7;
const TRIPS_A_DAY: u32 = 4;
/// A trip and the stop after it are equally long.
const TRIP_SECONDS: u32 = 24 * 3600 / TRIPS_A_DAY / 2;
const SAMPLES_A_TRIP: usize = 60_000;
/// The last so many days are compared with as many before them. The first day fills the caches.
const SPAN: usize = 3;
/// One byte for each fix in that time.
const MOST_GROWTH: u64 = SPAN as u64 * 24 * 3600;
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
        let mut days = Vec::new();
        for day in 1..=DAYS {
            live_a_day(stack, day).await?;
            let (memory, threads) = (daemon.anonymous()?, daemon.threads()?);
            let (files, points) = (daemon.descriptors()? as u64, grouped(points(stack)));
            table.row(&[&day, &points, &megabytes(memory), &threads, &files]);
            days.push([memory, threads, files]);
        }
        let [memory, threads, files] = growth(&days);
        let row = table.row(&[&"Growth", &"", &megabytes(memory), &threads, &files]);
        row.target(
            format!("under {}, and none", megabytes(MOST_GROWTH)),
            memory < MOST_GROWTH && threads == 0 && files == 0,
        );
        Ok(())
    })?;
    Ok(table)
}

/// How far the least of each figure has risen. The allocator's slack comes and goes; a leak stays.
fn growth(days: &[[u64; 3]]) -> [u64; 3] {
    [0, 1, 2].map(|figure| {
        let least = |span: &[[u64; 3]]| span.iter().map(|day| day[figure]).min();
        let mut spans = days.rchunks(SPAN).filter_map(least);
        let (late, early) = (spans.next().unwrap_or(0), spans.next().unwrap_or(0));
        late.saturating_sub(early)
    })
}

async fn live_a_day(stack: &Stack, day: u64) -> Result<()> {
    let (receiver, points_before) = (&stack.services.receiver, points(stack));
    for _ in 0..TRIPS_A_DAY {
        let road = generated::drive(1000.0, day).take(SAMPLES_A_TRIP);
        stack.shake(&Motion::spliced(road));
        for (ignition, kmh) in [(true, 56.0), (false, 0.0)] {
            stack.set_input("ignition", ignition).await?;
            receiver.set_speed(kmh).await;
            hurry(stack, TRIP_SECONDS).await?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leak_is_growth_and_a_peak_or_the_first_day_is_not() {
        let (leak, peak, warming) = (
            [1, 2, 3, 4, 5, 6, 7],
            [5, 5, 5, 5, 9, 5, 9],
            [1, 5, 5, 5, 5, 5, 5],
        );
        let days: Vec<_> = (0..7)
            .map(|day| [leak[day], peak[day], warming[day]])
            .collect();
        assert_eq!(growth(&days), [3, 0, 0]);
    }
}
