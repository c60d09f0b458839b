//! Sensors that are out of order.

use eracall_crash::{Fault, GRAVITY};
use glam::Vec3;

use crate::rig::{Rig, Setup, Shape, UP, on_all, shock};

fn still_calls(rig: &mut Rig) -> bool {
    let quiet = rig.crash().is_none();
    rig.drive(1.0, |time| {
        -Vec3::X * Shape::HalfSine.pulse(time, 0.1, 25.0)
    });
    quiet && rig.crash().is_some()
}

#[test]
fn a_stuck_sensor_is_a_fault_until_it_moves() {
    on_all("stuck", Setup::all(), |setup| {
        let mut rig = setup.start();
        rig.rest(11.0);
        let sound = rig.detector.fault().is_none();
        let stuck = rig.spoil(11.0, |_| setup.turn * UP).detector.fault() == Some(Fault::Stuck);
        sound && stuck && rig.rest(0.1).detector.fault().is_none() && still_calls(&mut rig)
    });
}

#[test]
fn a_sensor_that_sticks_at_any_value_makes_no_call() {
    for g in [
        Vec3::ZERO,
        Vec3::X * 2.0,
        Vec3::NEG_Z,
        Vec3::Y * -4.0,
        Vec3::splat(9.0),
        Vec3::X * 15.0,
    ] {
        on_all(&format!("stuck at {g}"), Setup::all(), |setup| {
            let mut rig = setup.start();
            rig.at_speed(Some(20.0))
                .rest(2.0)
                .at_speed(None)
                .spoil(12.0, |_| g * GRAVITY);
            rig.detector.fault().is_some() && still_calls(rig.rest(12.0))
        });
    }
}

#[test]
fn a_railed_axis_is_a_fault_and_makes_no_call() {
    for rail in [Vec3::X, Vec3::NEG_Y, Vec3::Z, Vec3::ONE] {
        on_all(&format!("railed {rail}"), Setup::all(), |setup| {
            let mut rig = setup.start();
            rig.rest(1.0).spoil(2.0, |reading| reading + rail * 1e4);
            let railed = rig.detector.fault() == Some(Fault::Railed);
            railed && rig.rest(2.0).detector.fault().is_none() && still_calls(&mut rig)
        });
    }
}

#[test]
fn a_fast_sensor_that_is_railed_for_a_moment_makes_no_call() {
    for seconds in [0.01, 0.03, 0.1, 0.3] {
        let fast = Setup::all().filter(|setup| setup.rate_hz >= 1000.0);
        on_all(&format!("railed for {seconds} s"), fast, |setup| {
            let mut rig = setup.start();
            rig.rest(1.0)
                .spoil(seconds, |reading| reading + Vec3::X * 1e4);
            still_calls(rig.rest(2.0))
        });
    }
}

#[test]
fn the_other_axes_are_watched_while_one_is_railed() {
    let mut rig = Setup::ALIGNED.start();
    let railed = |reading| reading + Vec3::Y * 1e4;
    rig.rest(1.0).spoil(2.0, railed);
    rig.run(
        1.0,
        |time| (-Vec3::X * shock(time, 0.1, 15.0), Vec3::ZERO),
        railed,
    );
    assert_eq!(rig.calls().len(), 1);
}

#[test]
fn one_wild_sample_makes_no_call() {
    for wild in [f32::MAX, -f32::INFINITY, f32::NAN, 90.0 * GRAVITY] {
        for before in [0.0, 0.2, 1.0] {
            on_all(&format!("{wild} at {before} s"), Setup::all(), |setup| {
                let mut rig = setup.start();
                rig.rest(before)
                    .sample((1.0 / setup.rate_hz).into(), Vec3::splat(wild));
                still_calls(rig.rest(1.0))
            });
        }
    }
}

#[test]
fn a_gap_does_not_stretch_a_knock_into_a_crash() {
    for gap in [0.04, 0.2, 5.0, 1e6] {
        on_all(&format!("a gap of {gap} s"), Setup::all(), |setup| {
            let knock = setup.turn * (UP - Vec3::X * 12.0 * GRAVITY);
            let mut rig = setup.start();
            rig.rest(1.0).sample((1.0 / setup.rate_hz).into(), knock);
            rig.sample(gap, knock);
            still_calls(rig.rest(1.0))
        });
    }
}

#[test]
fn a_crash_with_samples_missing_calls() {
    on_all("a gap of 20 ms", Setup::all(), |setup| {
        let pulse = |time| -Vec3::X * Shape::HalfSine.pulse(time, 0.1, 30.0);
        let mut rig = setup.start();
        rig.rest(1.0)
            .drive(0.04, pulse)
            .sample(0.02, setup.turn * (UP + pulse(0.06)));
        rig.drive(1.0, |time| pulse(time + 0.06)).crash().is_some()
    });
}

#[test]
fn garbage_from_the_bus_is_a_fault_and_makes_no_call() {
    on_all("garbage", Setup::all(), |setup| {
        let mut random = fastrand::Rng::with_seed(setup.seed);
        let mut word = || (2.0 * random.f32() - 1.0) * setup.range_g * GRAVITY;
        let mut rig = setup.start();
        rig.rest(1.0)
            .spoil(5.0, |_| Vec3::new(word(), word(), word()));
        rig.detector.fault().is_some() && still_calls(rig.rest(3.0))
    });
}

#[test]
fn no_input_panics_or_blinds_the_detector() {
    for seed in 0..30 {
        let mut rig = Setup {
            range_g: f32::INFINITY,
            ..Setup::ALIGNED
        }
        .start_with(|settings| settings.learn_mounting = true);
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..2000 {
            let value = Vec3::from([(); 3].map(|()| f32::from_bits(random.u32(..))));
            let interval = [0.0, 1e-9, 1e-3, 0.09, 1e9][random.usize(..5)];
            match random.u8(..20) {
                0 => rig.detector.set_speed(Some(value.x)),
                1 => rig
                    .detector
                    .push_rotation(std::time::Duration::from_secs_f64(interval), value.into()),
                2 => rig.detector.record(),
                3 => rig.detector.disconnect(),
                _ => rig.sample(interval, value),
            }
        }
        rig.now = 0.0;
        rig.rest(30.0).events.clear();
        assert!(still_calls(&mut rig), "seed {seed}");
    }
}
