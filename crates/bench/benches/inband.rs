//! Counts the instructions of each frame on the vehicle's side, and fails if a target is missed.
//!
//! It runs itself under callgrind, so it needs valgrind, and espeak-ng for the speech.

use std::array::from_fn;
use std::error::Error;
use std::hint::black_box;
use std::process::Command;

use eracall_bench::{Table, grouped, valgrind};
use eracall_inband::internals::{CORRELATOR_SPAN, Control, MESSAGE_SAMPLES, scalar, vector};
use eracall_inband::*;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LISTENING_TARGET: u64 = 5000;
const WORST_FRAME_TARGET: u64 = 300_000;
const STATE_TARGET: u64 = 8000;

const TEXT: &str = "Emergency services. Can you hear me? Is anyone hurt? How many people are in the \
    car? Stay where you are, and do not try to move them. An ambulance is on its way to you now.";

/// Callgrind counts what happens within each call of this.
#[inline(never)]
fn measured(work: &mut dyn FnMut()) {
    black_box(work)();
    black_box(());
}

/// Brought from espeak-ng's 22,050 Hz to 8 kHz by averaging.
fn speech() -> Result<Vec<i16>> {
    let output = Command::new("espeak-ng").args(["--stdout", TEXT]).output();
    let file = output
        .map_err(|error| format!("cannot run espeak-ng: {error}"))?
        .stdout;
    let (samples, _) = file.get(44..).ok_or("espeak-ng is silent")?.as_chunks();
    let times = (0..).map_while(|index| samples.get(index * 22_050 / 8000..)?.get(..3));
    let mean = |near: &[[u8; 2]]| {
        near.iter()
            .map(|bytes| i16::from_le_bytes(*bytes) / 3)
            .sum()
    };
    Ok(times.map(mean).collect())
}

/// A request, a restart in the robust mode, and both kinds of ACK.
fn transfer() -> Vec<i16> {
    let runs = [
        (Control::Start, 4),
        (Control::Nack, 10),
        (Control::Start, 4),
        (Control::Nack, 6),
        (Control::Ack, 3),
        (Control::AlAck(AlAck::POSITIVE), 3),
    ];
    let samples = runs.into_iter().flat_map(|(message, count)| {
        (0..count * MESSAGE_SAMPLES).map(move |index| message.sample(index % MESSAGE_SAMPLES))
    });
    samples.collect()
}

fn play(downlink: &[i16], first: VehicleCommand) -> Vec<VehicleEvent> {
    let tables = Tables::stand_in();
    let mut vehicle = Vehicle::new(&tables);
    vehicle.command(VehicleCommand::Load(Msd::from([0x5a; MSD_BYTES])));
    vehicle.command(first);
    let events = downlink.as_chunks().0.iter().filter_map(|frame| {
        let mut event = None;
        measured(&mut || event = black_box(&vehicle.process(frame)).event);
        event
    });
    events.collect()
}

/// The kernels that run for every frame.
macro_rules! kernels {
    ($module:ident) => {{
        let mut random = fastrand::Rng::with_seed(1);
        let signal: [i16; CORRELATOR_SPAN] = from_fn(|_| random.i16(-400..400));
        let (frame, samples) = (
            from_fn(|index| signal[index]),
            from_fn(|index| signal[index]),
        );
        measured(&mut || {
            black_box(&$module::sharpen(black_box(&samples)));
            black_box(&$module::correlate(black_box(&signal)));
            black_box($module::tone_share(black_box(&frame)));
        });
    }};
}

fn work(name: &str) -> Result<()> {
    match name {
        "listening" => assert_eq!(play(&speech()?, VehicleCommand::StopInviting), []),
        "transfer" => assert_eq!(play(&transfer(), VehicleCommand::Invite).len(), 3),
        "vector" => kernels!(vector),
        "scalar" => kernels!(scalar),
        _ => return Err(format!("there is no work named {name}").into()),
    }
    Ok(())
}

/// The mean and the largest count among the measured calls of some work.
fn count(name: &str) -> Result<(u64, u64)> {
    let profile = format!("{}/inband-{name}.callgrind", env!("CARGO_TARGET_TMPDIR"));
    let options = [
        "--tool=callgrind",
        "--combine-dumps=yes",
        "--toggle-collect=inband::measured",
        "--dump-after=inband::measured",
        &format!("--callgrind-out-file={profile}"),
    ];
    valgrind::run(&options, &["--work", name])?;
    let profile = std::fs::read_to_string(profile)?;
    let totals = (profile.lines()).filter_map(|line| line.strip_prefix("totals: ")?.parse().ok());
    let counts: Vec<u64> = totals.filter(|&count| count > 0).collect();
    let worst = counts.iter().max();
    let worst = *worst.ok_or_else(|| format!("callgrind has not counted `{name}`"))?;
    Ok((counts.iter().sum::<u64>() / counts.len() as u64, worst))
}

fn main() -> Result<()> {
    if let Some(name) = std::env::args().skip_while(|word| word != "--work").nth(1) {
        return work(&name);
    }
    let (listening, worst_listening) = count("listening")?;
    let (transferring, worst_transferring) = count("transfer")?;
    let worst = worst_listening.max(worst_transferring);
    let baseline = listening - count("vector")?.0 + count("scalar")?.0;
    let state = size_of::<Vehicle<&Tables>>() as u64;

    let mut table = Table::new("inband", &["Vehicle side", "Count"]);
    let at_most = |target| format!("at most {}", grouped(target));
    let mut row = |name: &str, count, target: Option<(String, bool)>| {
        table.row(&[&name, &grouped(count)]);
        if let Some((target, is_met)) = target {
            table.target(target, is_met);
        }
    };
    let target = (at_most(LISTENING_TARGET), listening <= LISTENING_TARGET);
    row(
        "Instructions a frame, listening to speech",
        listening,
        Some(target),
    );
    let target = ("at least 3 times as many".into(), baseline >= 3 * listening);
    row("The same with the scalar kernels", baseline, Some(target));
    row("Instructions a frame during a transfer", transferring, None);
    let target = (at_most(WORST_FRAME_TARGET), worst <= WORST_FRAME_TARGET);
    row("Instructions of the worst frame", worst, Some(target));
    let target = (at_most(STATE_TARGET), state <= STATE_TARGET);
    row("Bytes of state", state, Some(target));
    row(
        "Bytes of read-only tables",
        size_of::<Tables>() as u64,
        None,
    );
    Ok(table.publish()?)
}
