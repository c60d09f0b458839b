//! Road crashes from airbag modules, a scooter's vibration and falls, and dropped phones.

use eracall_crash::Event;
use fastrand::Rng;
use glam::Vec3;

use crate::measured::{Record, records_in};
use crate::rig::{Setup, UP};

fn records() -> Vec<Record> {
    records_in("crash/field")
}

fn road_crashes() -> impl Iterator<Item = (Record, bool)> {
    let crashes = (records().into_iter()).filter(|record| record.name.starts_with("ciren"));
    crashes.filter_map(|record| {
        record.expected["expected_call"]
            .as_bool()
            .map(|call| (record, call))
    })
}

fn mountings(count: u64) -> impl Iterator<Item = Setup> {
    let turned = |seed| [true, false].map(|known| Setup::ALIGNED.turned(seed, known));
    (0..count).flat_map(turned).chain([Setup::ALIGNED])
}

/// The hardest stretches of the scooter's rides, as intervals and readings.
fn vibrations() -> Vec<Vec<(f64, Vec3)>> {
    let stretch = |record: Record| {
        // One was stamped on arrival, up to 115 ms late, and gets back the sensor's even pace.
        let (seconds, even) = match record.name.as_str() {
            "scooter-rough-ride.csv" => (30.0..61.0, None),
            "scooter-tip-over-after-30s-rough.csv" => (9.0..35.0, Some(0.0047)),
            "composite-rear-46kmh-after-20s-vibration.csv" => (0.0..19.5, None),
            _ => return None,
        };
        let pairs = (record.samples.windows(2)).filter(|pair| seconds.contains(&pair[0].0));
        Some(
            pairs
                .map(|pair| (even.unwrap_or(pair[1].0 - pair[0].0), pair[1].1))
                .collect(),
        )
    };
    records().into_iter().filter_map(stretch).collect()
}

/// The pulse, which is 2 s into its record, comes after `seconds`. The vibration outlasts it.
fn within(crash: &Record, vibration: &[(f64, Vec3)], seconds: f64) -> Record {
    let (mut time, end) = (0.0, crash.samples[crash.samples.len() - 1].0);
    let samples = vibration.iter().cycle().map_while(|&(interval, reading)| {
        time += interval;
        let in_crash = (time - seconds + 2.0).max(0.0);
        (in_crash < end).then(|| (time, reading + crash.at(in_crash) - UP))
    });
    crash.with(samples.collect())
}

#[test]
fn each_recording_calls_or_not_as_expected() {
    let mut wrong = Vec::new();
    for record in records() {
        let Some(expected) = record.expected["expected_call"].as_bool() else {
            continue;
        };
        let rig = record.play(Setup::ALIGNED, f32::INFINITY);
        if rig.calls().len() != usize::from(expected) {
            wrong.push(record.name);
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn road_crashes_are_judged_alike_at_16_g_in_any_mounting() {
    for (crash, expected) in road_crashes() {
        for setup in mountings(10) {
            let calls = crash.play(setup, 16.0).calls().len();
            assert_eq!(calls, usize::from(expected), "{}, {setup:?}", crash.name);
        }
    }
}

#[test]
fn a_scooter_that_tips_over_calls_in_any_mounting() {
    let falls = records().into_iter();
    for fall in falls.filter(|record| record.expected["kind"] == "tip-over") {
        for setup in mountings(3) {
            let calls = fall.play(setup, 16.0).calls();
            assert_eq!(calls.len(), 1, "{}, {setup:?}", fall.name);
        }
    }
}

/// The vibration adds a few km/h of its own, so a crash near the threshold can go either way.
#[test]
fn road_crashes_are_judged_alike_after_10_to_120_s_of_vibration() {
    let (vibrations, mut random) = (vibrations(), Rng::with_seed(1));
    let mut wrong = Vec::new();
    for (crash, expected) in road_crashes() {
        if (10.0..20.0).contains(&crash.figure("delta_v_kmh")) {
            continue;
        }
        for (index, vibration) in vibrations.iter().enumerate() {
            let seconds = 10.0 + 110.0 * random.f64().powi(3);
            let setup = Setup::ALIGNED.turned(random.u64(..), random.bool());
            let rig = within(&crash, vibration, seconds).play(setup, 16.0);
            let in_time = |call: &f64| (seconds - 0.1..seconds + 0.6).contains(call);
            let calls = rig.calls();
            if calls.len() != usize::from(expected) || !calls.iter().all(in_time) {
                wrong.push(format!("{} in {index} at {seconds}: {calls:?}", crash.name));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn ten_minutes_of_vibration_are_no_crash_no_near_miss_and_no_fault() {
    for vibration in vibrations() {
        for setup in mountings(1) {
            let mut rig = Setup {
                rate_hz: 200.0,
                ..setup
            }
            .start();
            for &(interval, reading) in vibration.iter().cycle().take(600 * 210) {
                rig.sample(interval, setup.turn * reading);
                assert_eq!(rig.detector.fault(), None, "at {} s", rig.now);
            }
            (rig.events).retain(|(_, event)| matches!(event, Event::Crash(_) | Event::NearMiss(_)));
            assert_eq!(rig.events, []);
        }
    }
}
