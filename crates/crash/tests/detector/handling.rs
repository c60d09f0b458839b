//! A unit in the hand, generated from the kinematics of a swing, and the crashes most like it.

use std::f32::consts::{PI, TAU};
use std::time::Duration;

use eracall_crash::{Criterion, GRAVITY};
use fastrand::Rng;
use glam::{Quat, Vec3};

use crate::rig::{RATES, Rig, Setup, Shape, UP, on_all, shock};

/// The share of the angle at a share of the time, and its first two derivatives.
type Course = fn(f32) -> [f32; 3];

/// The least jerk, as arms move, and two that start and stop with a step of force.
const COURSES: [Course; 3] = [
    |x| {
        [
            x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x),
            30.0 * (x * (1.0 - x)).powi(2),
            60.0 * x * (1.0 - x) * (1.0 - 2.0 * x),
        ]
    },
    |x| {
        let (sine, cosine) = (PI * x).sin_cos();
        [
            (1.0 - cosine) / 2.0,
            PI / 2.0 * sine,
            PI * PI / 2.0 * cosine,
        ]
    },
    |x| [x * x * (3.0 - 2.0 * x), 6.0 * x * (1.0 - x), 6.0 - 12.0 * x],
];

#[derive(Debug)]
struct Swing {
    degrees: f32,
    seconds: f32,
    /// From the pivot to the unit, in metres.
    arm: Vec3,
    axis: Vec3,
    course: usize,
    /// The pause before it is swung back, if it is.
    returned_after: Option<f32>,
}

impl Swing {
    fn seeded(random: &mut Rng) -> Self {
        // Half are about a level axis, which turns gravity the most.
        let turn = match random.bool() {
            true => Setup::ALIGNED.turned(random.u64(..), true).turn,
            false => {
                Quat::from_rotation_z(TAU * random.f32())
                    * Quat::from_rotation_x(TAU * random.f32())
            }
        };
        Self {
            degrees: 170.0 - 110.0 * random.f32().powi(2),
            seconds: 0.5 + 0.5 * random.f32().powi(2),
            arm: turn * Vec3::Y * (0.05 + 0.55 * random.f32()),
            axis: turn * Vec3::X,
            course: random.usize(..COURSES.len()),
            returned_after: random.bool().then(|| random.f32().powi(2)),
        }
    }

    /// What the unit feels and how it turns, in its own axes.
    fn at(&self, time: f32) -> (Vec3, Vec3) {
        let leg = |start: f32| match (time - start) / self.seconds {
            ..0.0 => Vec3::ZERO,
            1.0.. => Vec3::X,
            share => COURSES[self.course](share).into(),
        };
        let back = (self.returned_after).map_or(Vec3::ZERO, |pause| leg(self.seconds + pause));
        let course = (leg(0.0) - back) * self.degrees.to_radians();
        let rate = self.axis * course.y / self.seconds;
        let along = (self.axis * course.z / self.seconds.powi(2)).cross(self.arm);
        let gravity = Quat::from_axis_angle(self.axis, -course.x) * UP;
        (gravity + along + rate.cross(rate.cross(self.arm)), rate)
    }

    /// With `also` on top. The gyroscope comes in batches of 30 ms, as in the daemon.
    fn play(&self, setup: Setup, also: impl Fn(f32) -> Vec3) -> Rig {
        let mut rig = setup.start();
        rig.rest(2.0);
        let (period, batch) = (1.0 / setup.rate_hz, (0.03 * setup.rate_hz) as u32);
        for index in 0..(5.0 * setup.rate_hz) as u32 {
            let time = index as f32 * period;
            let (felt, rate) = self.at(time);
            let noise = Vec3::from([(); 3].map(|()| rig.random.f32() - 0.5));
            rig.sample(period.into(), setup.turn * (felt + also(time)) + noise);
            if setup.has_gyroscope && index % batch == 0 {
                let length = Duration::from_secs_f32(batch as f32 * period);
                rig.detector
                    .push_rotation(length, (setup.turn * rate).into());
            }
        }
        rig
    }
}

fn seeded_setup(random: &mut Rng) -> Setup {
    Setup {
        rate_hz: RATES[random.usize(..4)],
        range_g: 16.0,
        has_gyroscope: random.bool(),
        ..Setup::ALIGNED.turned(random.u64(..), random.bool())
    }
}

#[test]
fn swings_by_hand_make_no_call() {
    let mut random = Rng::with_seed(1);
    let mut wrong = Vec::new();
    for _ in 0..3000 {
        let (swing, setup) = (Swing::seeded(&mut random), seeded_setup(&mut random));
        let rig = swing.play(setup, |_| Vec3::ZERO);
        if let Some(crash) = rig.crash() {
            wrong.push(format!("{swing:?}, {setup:?}: {crash:?}"));
        }
    }
    assert!(wrong.is_empty(), "{} call: {wrong:#?}", wrong.len());
}

#[test]
fn a_crash_in_the_middle_of_a_swing_calls() {
    let mut random = Rng::with_seed(2);
    for _ in 0..500 {
        let (swing, setup) = (Swing::seeded(&mut random), seeded_setup(&mut random));
        let start = swing.seconds * random.f32();
        let pulse = |time| -Vec3::X * Shape::HalfSine.pulse(time - start, 0.1, 40.0);
        assert!(
            swing.play(setup, pulse).crash().is_some(),
            "{swing:?} at {start}"
        );
    }
}

/// Smooth, weak and curved: a push from the front that gives way to one from the side.
fn glancing(time: f32, seconds: f32) -> Vec3 {
    let push = |start: f32| Shape::HalfSine.pulse(time - start, 0.75 * seconds, 16.0);
    Vec3::new(-push(0.0), push(0.25 * seconds), 0.0)
}

#[test]
fn a_soft_collision_that_changes_its_direction_calls() {
    for seconds in [0.12, 0.18, 0.24, 0.28] {
        on_all(&format!("{seconds} s"), Setup::all(), |setup| {
            setup.feel(|time| glancing(time, seconds)).is_some()
        });
    }
}

#[test]
fn so_does_one_that_silences_the_sensor() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(1.0).drive(0.22, |time| glancing(time, 0.28));
    assert_eq!(rig.crash(), None);
    rig.detector.disconnect();
    rig.collect();
    assert_eq!(rig.calls().len(), 1);
}

#[test]
fn a_soft_collision_in_a_skid_or_a_spin_calls() {
    for (shape, lead) in [
        (Shape::HalfSine, 0.05),
        (Shape::Haversine, 0.0),
        (Shape::HalfSine, 1.0),
    ] {
        on_all(
            &format!("{shape:?} after {lead} s"),
            Setup::all(),
            |setup| {
                let motion = |time: f32| {
                    let pulse = Vec3::Y * shape.pulse(time - lead, 0.22, 22.0);
                    (pulse - Vec3::X * 0.8 * GRAVITY, Vec3::Z * 2.0)
                };
                let mut rig = Setup {
                    has_gyroscope: true,
                    ..setup
                }
                .start();
                rig.rest(1.0).run(2.0, motion, |reading| reading);
                rig.crash().is_some()
            },
        );
    }
}

#[test]
fn a_gyroscope_that_feels_no_turn_rules_a_swing_out() {
    for has_gyroscope in [true, false] {
        let setup = Setup {
            has_gyroscope,
            ..Setup::ALIGNED
        };
        let slow_and_curved = |time| 2.0 * glancing(time, 0.7);
        assert_eq!(setup.feel(slow_and_curved).is_some(), has_gyroscope);
    }
}

#[test]
fn a_roll_with_a_soft_landing_and_no_fix_calls() {
    on_all("soft ground", Setup::all().step_by(4), |setup| {
        let mut rig = setup.start();
        rig.rest(3.0).turn(1.0, Vec3::X, 100.0);
        rig.drive(4.0, |time| Vec3::Z * shock(time, 0.15, 3.0));
        (rig.crash()).is_some_and(|crash| crash.criteria().contains(&Criterion::Rollover))
    });
}
