//! Instructions and allocations for each sample of generated signals, counted by valgrind.
//!
//! Each case runs at two lengths. The difference leaves out the cost of starting.

use std::error::Error;
use std::hint::black_box;
use std::time::Duration;
use std::{env, io};

use eracall_bench::{Table, grouped, valgrind};
use eracall_crash::{Detector, GRAVITY, Mounting, Sensor, Settings};

const MOST_INSTRUCTIONS: u64 = 200;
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

fn main() -> Result<(), Box<dyn Error>> {
    if let [_, flag, case, loops] = &env::args().collect::<Vec<_>>()[..]
        && flag == "--play"
    {
        play(CASES[case.parse::<usize>()?], loops.parse()?);
        return Ok(());
    }
    let header = [
        "Signal",
        "Instructions a sample",
        "A millisecond",
        "Allocations",
    ];
    let mut table = Table::new("crash", &header);
    for (case, (rate_hz, potholes)) in CASES.into_iter().enumerate() {
        let of_one_loop = |count: fn(&[&str]) -> io::Result<u64>| {
            let of = |loops| count(&["--play", &case.to_string(), loops]);
            io::Result::Ok(of("2")? - of("1")?)
        };
        let instructions = of_one_loop(valgrind::instructions)?;
        let allocations = of_one_loop(valgrind::allocations)?;
        let [each_sample, each_millisecond] =
            [rate_hz, 1000].map(|rate| instructions.div_ceil((rate * LOOP_SECONDS).into()));
        let road = if potholes { ", with potholes" } else { "" };
        let signal = format!("{rate_hz} Hz{road}");
        table.row(&[
            &signal,
            &grouped(each_sample),
            &each_millisecond,
            &allocations,
        ]);
        // Below 1 kHz each sample stands for several of the detector's milliseconds.
        let (each, unit) = match rate_hz {
            ..1000 => (each_millisecond, "millisecond"),
            _ => (each_sample, "sample"),
        };
        table.target(
            format!("{MOST_INSTRUCTIONS} a {unit}, no allocation"),
            each <= MOST_INSTRUCTIONS && allocations == 0,
        );
    }
    Ok(table.publish()?)
}

/// As the daemon does it: batches of 30 ms, a speed each second, and the mounting being learnt.
fn play((rate_hz, potholes): (u32, bool), loops: u32) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample = |index| {
        let time = index as f32 / rate_hz as f32;
        let jolt = if potholes && (10.0..10.02).contains(&time) {
            8.0 * GRAVITY
        } else {
            0.0
        };
        [time.sin(), 0.0, GRAVITY + jolt].map(|axis| axis + random.f32() - 0.5)
    };
    let period = Duration::from_secs(1) / rate_hz;
    let signal = (0..rate_hz * LOOP_SECONDS).map(|index| (period, sample(index)));
    let signal: Vec<_> = signal.collect();
    let mut settings = Settings::default();
    settings.learn_mounting = true;
    let mut detector = Detector::new(settings, Mounting::ALIGNED);
    detector.connect(Sensor::new(period));
    for second in (0..loops).flat_map(|_| signal.chunks(rate_hz as usize)) {
        detector.set_speed(Some(15.0));
        for batch in second.chunks(rate_hz as usize * 30 / 1000) {
            detector.push_batch(black_box(batch));
            assert_eq!(detector.poll_event(), None);
        }
    }
}
