//! Instructions and allocations for each sample of generated signals, counted by valgrind.
//!
//! Each case runs at two lengths. The difference leaves out the cost of starting.

use std::env;
use std::error::Error;
use std::hint::black_box;
use std::process::{Command, ExitCode};
use std::time::Duration;

use eracall_crash::{Detector, GRAVITY, Mounting, Sensor, Settings};

const MOST_INSTRUCTIONS: f64 = 200.0;
/// The signal repeats after this many seconds.
const LOOP_SECONDS: u32 = 20;
/// The rate in hertz, and whether each loop has a pothole.
const CASES: [(u32, bool); 5] = [
    (1000, false),
    (1000, true),
    (3200, false),
    (400, false),
    (100, false),
];

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if let [_, flag, case, loops] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--play"
    {
        play(CASES[case.parse::<usize>()?], loops.parse()?);
        return Ok(ExitCode::SUCCESS);
    }
    println!("Crash detector      instructions a sample   a millisecond   allocations");
    let mut met = true;
    for (case, (rate_hz, potholes)) in CASES.into_iter().enumerate() {
        let extra = |tool: &[&str], label| {
            Ok::<_, Box<dyn Error>>(count(tool, label, case, 2)? - count(tool, label, case, 1)?)
        };
        let instructions = extra(
            &["--tool=callgrind", "--callgrind-out-file=/dev/null"],
            "Collected :",
        )?;
        let allocations = extra(&["--tool=memcheck"], "total heap usage:")?;
        let each_sample = instructions / f64::from(rate_hz * LOOP_SECONDS);
        let each_millisecond = instructions / f64::from(1000 * LOOP_SECONDS);
        let road = if potholes { "potholes" } else { "driving" };
        println!(
            "{rate_hz:>4} Hz, {road:<10} {each_sample:>21.0} {each_millisecond:>15.0} {allocations:>13}"
        );
        // Below 1 kHz each sample stands for several of the detector's milliseconds.
        met &= each_sample.min(each_millisecond) <= MOST_INSTRUCTIONS && allocations == 0.0;
    }
    if !met {
        eprintln!("The target is {MOST_INSTRUCTIONS} instructions and no allocation.");
    }
    Ok(if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// The number after `label` in valgrind's summary.
fn count(tool: &[&str], label: &str, case: usize, loops: u32) -> Result<f64, Box<dyn Error>> {
    let mut valgrind = Command::new("valgrind");
    valgrind
        .args(tool)
        .arg("--vgdb=no")
        .arg(env::current_exe()?);
    valgrind.args(["--play", &case.to_string(), &loops.to_string()]);
    let output = valgrind
        .output()
        .map_err(|error| format!("valgrind: {error}"))?;
    let summary = String::from_utf8_lossy(&output.stderr);
    let number = summary
        .split_once(label)
        .and_then(|(_, rest)| rest.split_whitespace().next());
    match number {
        Some(number) if output.status.success() => Ok(number.replace(',', "").parse()?),
        _ => Err(summary.into()),
    }
}

/// As the daemon does it: batches of 20 ms, a speed each second, and the mounting being learnt.
fn play((rate_hz, potholes): (u32, bool), loops: u32) {
    let mut random = fastrand::Rng::with_seed(1);
    let sample = |index| {
        let time = index as f32 / rate_hz as f32;
        let jolt = if potholes && (10.0..10.02).contains(&time) {
            8.0 * GRAVITY
        } else {
            0.0
        };
        [time.sin(), 0.0, GRAVITY + jolt].map(|axis| axis + random.f32() - 0.5)
    };
    let signal: Vec<_> = (0..rate_hz * LOOP_SECONDS).map(sample).collect();
    let mut settings = Settings::default();
    settings.learn_mounting = true;
    let period = Duration::from_secs(1) / rate_hz;
    let mut detector = Detector::new(settings, Mounting::ALIGNED);
    detector.connect(Sensor::new(period));
    for second in (0..loops).flat_map(|_| signal.chunks(rate_hz as usize)) {
        detector.set_speed(Some(15.0));
        for batch in second.chunks(rate_hz as usize / 50) {
            batch
                .iter()
                .for_each(|&sample| detector.push(black_box(period), sample));
            assert_eq!(detector.poll_event(), None);
        }
    }
}
