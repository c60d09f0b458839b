//! Recorded collisions and driving, as other sensors in other mountings would have seen them.

use std::fs;

use eracall_crash::{Peaks, Side};
use glam::{Quat, Vec3};
use serde_json::Value;

use crate::rig::{RATES, Rig, Setup, UP};

const MOUNTINGS: u64 = 100;
const UNLIMITED: f32 = f32::INFINITY;

pub struct Record {
    pub name: String,
    pub expected: Value,
    pub samples: Vec<(f64, Vec3)>,
}

fn records() -> Vec<Record> {
    records_in("crash")
}

/// Files in other forms are left to the lab's reader.
pub fn records_in(folder: &str) -> Vec<Record> {
    let Some(folder) = eracall_corpus::find(folder) else {
        return Vec::new();
    };
    let manifest: Vec<Value> =
        serde_json::from_slice(&fs::read(folder.join("manifest.json")).unwrap()).unwrap();
    assert!(!manifest.is_empty());
    let sample = |line: &str| {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        (
            cells[0],
            Vec3::new(cells[1] as f32, cells[2] as f32, cells[3] as f32),
        )
    };
    let record = |expected: Value| {
        let name = expected["file"].as_str().unwrap().to_owned();
        let text = fs::read_to_string(folder.join(&name)).unwrap();
        let samples = text.lines().skip(1).map(sample).collect();
        Record {
            name,
            expected,
            samples,
        }
    };
    let plain = (manifest.into_iter()).filter(|entry| entry["kind"] != "file-form");
    plain.map(record).collect()
}

fn collisions() -> impl Iterator<Item = Record> {
    records().into_iter().filter(|record| !record.is_driving())
}

impl Record {
    fn is_driving(&self) -> bool {
        self.expected["kind"] == "no-crash"
    }

    pub fn figure(&self, key: &str) -> f32 {
        self.expected[key].as_f64().unwrap() as f32
    }

    /// `None` between 10 and 20 km/h, where either answer will do.
    fn must_call(&self) -> Option<bool> {
        let delta_v = self.figure("delta_v_kmh");
        if self.is_driving() || delta_v < 10.0 {
            Some(false)
        } else {
            (delta_v >= 20.0).then_some(true)
        }
    }

    /// Interpolated, for a time up to that of the last sample.
    pub fn at(&self, time: f64) -> Vec3 {
        let next = (self.samples.partition_point(|sample| sample.0 < time)).max(1);
        let [(start, from), (end, to)] = [self.samples[next - 1], self.samples[next]];
        from.lerp(to, ((time - start) / (end - start)).max(0.0) as f32)
    }

    fn resampled(&self, setup: Setup) -> Vec<(f64, Vec3)> {
        let (first, last) = (self.samples[0].0, self.samples[self.samples.len() - 1].0);
        let times = (0..).map(|index| first + f64::from(index) / f64::from(setup.rate_hz));
        let sample = |time| {
            (
                time,
                setup.filtered(0.0, |shift| self.at(time + f64::from(shift))),
            )
        };
        times.take_while(|&time| time < last).map(sample).collect()
    }

    /// As a sensor of another rate would have seen it.
    pub fn at_rate(&self, rate_hz: f32) -> Self {
        self.with(self.resampled(Setup {
            rate_hz,
            ..Setup::ALIGNED
        }))
    }

    pub fn with(&self, samples: Vec<(f64, Vec3)>) -> Self {
        Self {
            name: self.name.clone(),
            expected: self.expected.clone(),
            samples,
        }
    }

    /// As recorded, clipped at 24 g and at 16 g, and at 400 Hz; each with its range.
    fn variants(&self) -> [(Self, f32); 4] {
        let same = || self.with(self.samples.clone());
        [
            (same(), UNLIMITED),
            (same(), 24.0),
            (same(), 16.0),
            (self.at_rate(400.0), UNLIMITED),
        ]
    }

    /// Brought to another velocity change, with all of its vibration or with its share of it.
    fn scaled(&self, kmh: f32, keeps_vibration: bool) -> Self {
        let removed = 1.0 - kmh / self.figure("delta_v_kmh");
        let reach = if keeps_vibration { 25 } else { 0 };
        let sample = |(index, &(time, reading)): (usize, &(f64, Vec3))| {
            let near = &self.samples
                [index.saturating_sub(reach)..self.samples.len().min(index + reach + 1)];
            let mean = near.iter().map(|sample| sample.1).sum::<Vec3>() / near.len() as f32;
            (time, reading - (mean - UP) * removed)
        };
        self.with(self.samples.iter().enumerate().map(sample).collect())
    }

    pub fn play(&self, setup: Setup, range_g: f32) -> Rig {
        self.play_turned(setup, setup.turn, range_g)
    }

    fn play_turned(&self, setup: Setup, turn: Quat, range_g: f32) -> Rig {
        let samples = &self.samples;
        let mut last = samples[0].0;
        let rate_hz = (samples.len() as f64 / (samples[samples.len() - 1].0 - last)) as f32;
        let mut rig = Setup {
            range_g,
            rate_hz,
            ..setup
        }
        .start();
        for &(time, reading) in samples {
            rig.sample(time - std::mem::replace(&mut last, time), turn * reading);
        }
        rig
    }

    fn assert_figures(&self, peaks: Peaks) {
        let side = match self.expected["direction"].as_str().unwrap() {
            "front" => Some(Side::Front),
            "rear" => Some(Side::Rear),
            "left" => Some(Side::Left),
            "right" => Some(Side::Right),
            _ => None,
        };
        let told = format!("{}: {peaks:?}", self.name);
        assert!((peaks.asi15 - self.figure("asi15")).abs() <= 0.02, "{told}");
        assert!(
            (peaks.delta_v_kmh - self.figure("delta_v_kmh")).abs() <= 1.0,
            "{told}"
        );
        assert_eq!(peaks.side, side, "{told}");
    }
}

#[test]
fn the_figures_are_the_references_in_any_known_mounting() {
    for record in records() {
        let mountings = if record.is_driving() { 2 } else { MOUNTINGS };
        let turned = (0..mountings).map(|seed| Setup::ALIGNED.turned(seed, true));
        for setup in turned.chain([Setup::ALIGNED]) {
            record.assert_figures(record.play(setup, UNLIMITED).detector.peaks());
        }
    }
}

#[test]
fn the_index_of_a_clipped_record_is_the_references() {
    for record in collisions() {
        for (range_g, key) in [(24.0, "asi15_sat24g"), (16.0, "asi15_sat16g")] {
            let rig = record.play(Setup::ALIGNED, range_g);
            let asi15 = rig.detector.peaks().asi15;
            assert!(
                (asi15 - record.figure(key)).abs() <= 0.02,
                "{}: {asi15}",
                record.name
            );
            if record.figure(key) < record.figure("asi15") - 0.01 {
                assert!(rig.crash().unwrap().saturated, "{}", record.name);
            }
        }
    }
}

#[test]
fn collisions_from_20_kmh_call_once_and_those_under_10_do_not() {
    for record in collisions() {
        let Some(must_call) = record.must_call() else {
            continue;
        };
        let turned = (0..MOUNTINGS)
            .flat_map(|seed| [true, false].map(|known| Setup::ALIGNED.turned(seed, known)));
        for (variant, range_g) in record.variants() {
            for setup in turned.clone().chain([Setup::ALIGNED]) {
                let calls = variant.play(setup, range_g).calls().len();
                assert_eq!(
                    calls,
                    usize::from(must_call),
                    "{}, {range_g} g, {setup:?}",
                    record.name
                );
            }
        }
    }
}

/// The variants take turns, since no driving record comes near 16 g.
#[test]
fn driving_makes_no_call_and_no_fault() {
    for record in records().iter().filter(|record| record.is_driving()) {
        let turned = (0..MOUNTINGS).map(|seed| Setup::ALIGNED.turned(seed, false));
        let variants = record.variants();
        for (setup, (variant, range_g)) in turned
            .chain([Setup::ALIGNED; 4])
            .zip(variants.iter().cycle())
        {
            let rig = variant.play(setup, *range_g);
            let seen = (rig.crash(), rig.detector.fault());
            assert_eq!(
                seen,
                (None, None),
                "{}, {range_g} g, {setup:?}",
                record.name
            );
        }
    }
}

#[test]
fn a_mount_matrix_that_is_wrong_changes_no_decision() {
    for record in records()
        .iter()
        .filter(|record| record.must_call().is_some())
    {
        for seed in 0..if record.is_driving() { 10 } else { MOUNTINGS } {
            let turn = Setup::ALIGNED.turned(seed, false).turn;
            let calls = record
                .play_turned(Setup::ALIGNED, turn, 16.0)
                .crash()
                .is_some();
            assert_eq!(
                Some(calls),
                record.must_call(),
                "{}, seed {seed}",
                record.name
            );
        }
    }
}

#[test]
fn collisions_are_judged_alike_from_100_hz_to_3200_hz() {
    for record in collisions().filter(|record| record.must_call().is_some()) {
        for rate_hz in RATES {
            let calls = record
                .at_rate(rate_hz)
                .play(Setup::ALIGNED, 16.0)
                .crash()
                .is_some();
            assert_eq!(
                Some(calls),
                record.must_call(),
                "{} at {rate_hz} Hz",
                record.name
            );
        }
    }
}

/// Guards against a rule that fits only these records, most of which are far above the limit.
#[test]
fn collisions_that_are_scaled_to_the_limits_are_judged_by_their_velocity_change() {
    for record in collisions().filter(|record| record.must_call() == Some(true)) {
        for (kmh, keeps_vibration) in [(20.0, false), (20.0, true), (9.9, false)] {
            for (variant, range_g) in record.scaled(kmh, keeps_vibration).variants() {
                for setup in [Setup::ALIGNED, Setup::ALIGNED.turned(1, false)] {
                    let calls = variant.play(setup, range_g).crash().is_some();
                    assert_eq!(
                        calls,
                        kmh >= 20.0,
                        "{}, {kmh} km/h, {range_g} g, {setup:?}",
                        record.name
                    );
                }
            }
        }
    }
}
