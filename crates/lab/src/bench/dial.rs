//! From the sample that crosses the threshold to the dial command at a registered module.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use eracall_bench::Table;
use serde_json::json;

use super::busy::Busy;
use super::{PATIENCE, Times, await_status, expect, on_stack, setup_with};
use crate::crash::generated::{self, Accident};
use crate::module::Control;
use crate::observation::{Category, Seen};
use crate::stack::disk::Disk;
use crate::stack::{Behaviour, Motion, Stack};

const RUNS: usize = 60;
const TARGET: Duration = Duration::from_millis(50);
/// The daemon reads this many samples at once, and each run's threshold has another place in them.
const BATCH: usize = 30;
/// After this many samples the detector takes an impact for another accident.
const BETWEEN_ACCIDENTS: usize = 12_000;
/// The generated crash is over by then.
const CRASH: usize = 650;

#[derive(Clone, Copy, Default)]
struct Load {
    busy: bool,
    stalled: bool,
    flooded: bool,
}

pub fn measure() -> Result<Table> {
    let header = ["Load", "Runs", "Median", "95th percentile", "Worst"];
    let mut table = Table::new("dial", &header);
    let (quiet, busy, stalled, flooded) = (Load::default(), true, true, true);
    for (name, load) in [
        ("None", quiet),
        ("All cores busy", Load { busy, ..quiet }),
        (
            "All cores busy, disk stalled",
            Load {
                busy,
                stalled,
                ..quiet
            },
        ),
        ("Floods of packets and SMS", Load { flooded, ..quiet }),
    ] {
        let times = series(load)?;
        let [median, high, worst] = [50, 95, 100].map(|percent| times.text(percent));
        let row = table.row(&[&name, &RUNS, &median, &high, &worst]);
        row.target(
            format!("95th: {} ms", TARGET.as_millis()),
            times.percentile(95) <= TARGET,
        );
    }
    Ok(table)
}

fn series(load: Load) -> Result<Times> {
    // Tracking keeps the module registered, and one refused attempt ends each call.
    let mut setup = setup_with(&[("FLEET_ON", "true"), ("ECALL_AUTO_DIAL_ATTEMPTS", "1")])?;
    setup.psap = Behaviour::Rings;
    if load.flooded {
        setup.platform.flood = true;
        setup.module = vec![Control::FloodSms(true), Control::SmsGapMs(50)];
    }
    on_stack(setup, async |stack| {
        await_status(stack, "network", "registered").await?;
        if load.stalled {
            stack.services.set_disk(Disk::Stalled).await?;
        }
        if load.flooded {
            let repeated = serde_json::from_value(json!({ "get": "ECALL_ON" }))?;
            stack.far_end.command_by_sms(&repeated)?;
            await_floods(stack).await?;
        }
        let _busy = load.busy.then(|| Busy::start(stack)).transpose()?;
        let mut times = Vec::new();
        for run in 0..RUNS {
            times.push(crash(stack, run).await?);
        }
        if load.flooded {
            await_floods(stack).await?;
        }
        Ok(Times::new(times))
    })
}

/// Returns once both are seen to be going on.
async fn await_floods(stack: &Stack) -> Result<()> {
    let from = stack.timeline.end();
    expect(stack, from, "sms_deleted").await?;
    let is_flood =
        |_, seen: &Seen| matches!(seen, Seen::Platform { event, .. } if event == "flooded");
    let found = stack.timeline.find(from, PATIENCE, is_flood).await;
    found.map(drop).context("the flood of packets has stopped")
}

async fn crash(stack: &Stack, run: usize) -> Result<Duration> {
    let seed = run as u64;
    let drive = generated::drive(1000.0, seed).take(BETWEEN_ACCIDENTS + run % BATCH);
    let crash = Accident::Frontal.recording(1000.0, seed).samples;
    let samples = drive.chain(crash.into_iter().take(CRASH));
    let from = stack.timeline.end();
    ensure!(stack.shake(&Motion::spliced(samples)), "it is no crash");

    let impact = expect(stack, from, "impact").await?;
    let dial = expect(stack, from, "dial").await?;
    ensure!(
        matches!(&dial.seen, Seen::Dial { number, category: Category::Automatic } if number == "112"),
        "the call is no automatic eCall: {dial:?}"
    );
    stack.control_module(Control::Busy).await;
    let is_over = |_, seen: &Seen| matches!(seen, Seen::Event { name, .. } if name == "call_over");
    let over = stack.timeline.find(from, PATIENCE, is_over).await;
    over.context("the call does not end")?;
    ensure!(stack.motion_played().await, "the sensor is not read");
    Duration::try_from_secs_f64(dial.time - impact.time).context("a dial came before its crash")
}
