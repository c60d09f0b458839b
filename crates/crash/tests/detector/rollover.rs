//! Generated rollovers, and what resembles them.

use eracall_crash::{Criterion, Event};
use glam::Vec3;

use crate::rig::{Rig, Setup, Shape, on_all};

fn setups() -> impl Iterator<Item = Setup> {
    Setup::all().step_by(4)
}

fn land(rig: &mut Rig, seconds: f32) -> &mut Rig {
    rig.drive(seconds, |time| {
        Vec3::Z * Shape::HalfSine.pulse(time, 0.08, 9.0)
    })
}

fn rolled_over(rig: &Rig) -> bool {
    rig.calls().len() == 1
        && rig
            .crash()
            .unwrap()
            .criteria()
            .contains(&Criterion::Rollover)
}

#[test]
fn a_moving_vehicle_that_ends_on_its_side_or_roof_calls() {
    for (axis, degrees) in [
        (Vec3::X, 90.0_f32),
        (Vec3::X, -180.0),
        (Vec3::X, 630.0),
        (Vec3::Y, 75.0),
    ] {
        on_all(&format!("{degrees} about {axis}"), setups(), |setup| {
            let mut rig = setup.start();
            rig.at_speed(Some(15.0))
                .rest(3.0)
                .turn(degrees.abs() / 180.0, axis, degrees);
            rolled_over(rig.at_speed(None).rest(5.0))
        });
    }
}

#[test]
fn without_a_fix_it_takes_a_blow() {
    on_all("no fix", setups(), |setup| {
        let mut rig = setup.start();
        rig.rest(3.0).turn(1.0, Vec3::X, 180.0);
        rolled_over(land(&mut rig, 4.0))
    });
}

#[test]
fn a_parked_vehicle_that_is_knocked_over_calls() {
    on_all("parked", setups(), |setup| {
        let mut rig = setup.start();
        rig.at_speed(Some(0.0)).rest(3.0);
        rig.drive(0.2, |time| Vec3::Y * Shape::HalfSine.pulse(time, 0.1, 13.0))
            .turn(1.0, Vec3::X, -90.0);
        rolled_over(land(&mut rig, 4.0))
    });
}

#[test]
fn only_a_gyroscope_sees_a_roll_that_ends_on_the_wheels() {
    for has_gyroscope in [true, false] {
        on_all("right round", setups(), |setup| {
            let mut rig = Setup {
                has_gyroscope,
                ..setup
            }
            .start();
            rig.at_speed(Some(20.0))
                .rest(3.0)
                .turn(1.5, Vec3::X, 360.0)
                .at_speed(Some(0.0));
            rolled_over(land(&mut rig, 4.0)) == has_gyroscope
        });
    }
}

#[test]
fn a_rollover_after_an_impact_joins_its_accident_and_is_no_remount() {
    let mut rig = Setup::ALIGNED.turned(1, false).start();
    rig.rest(3.0)
        .drive(0.3, |time| Vec3::Y * Shape::HalfSine.pulse(time, 0.1, 30.0));
    rig.turn(1.0, Vec3::X, 180.0).rest(10.0);
    assert_eq!(rig.calls().len(), 1);
    assert_eq!(
        rig.crash().unwrap().criteria(),
        [Criterion::DeltaV, Criterion::Rollover]
    );
    assert!(
        rig.events
            .iter()
            .all(|(time, event)| *time < 3.0 || !matches!(event, Event::Mounting(_)))
    );
}

#[test]
fn a_rollover_after_an_impact_calls_again_once_however_long_the_vehicle_lies() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(3.0)
        .drive(0.3, |time| Vec3::Y * Shape::HalfSine.pulse(time, 0.1, 90.0));
    rig.turn(1.0, Vec3::X, 180.0).rest(60.0);
    let [(_, crash)] = rig.further_calls()[..] else {
        panic!("{:?}", rig.further_calls());
    };
    assert_eq!(crash.criteria().last(), Some(&Criterion::Rollover));
    assert_eq!(rig.calls().len(), 1);
}

#[test]
fn a_steep_bank_a_spin_and_a_unit_that_falls_off_make_no_call() {
    on_all("no rollover", setups(), |setup| {
        let mut rig = Setup {
            has_gyroscope: true,
            ..setup
        }
        .start();
        rig.at_speed(Some(8.0))
            .rest(3.0)
            .turn(1.0, Vec3::X, 40.0)
            .at_speed(Some(0.0))
            .rest(5.0);
        rig.turn(1.0, Vec3::X, -40.0).at_speed(Some(20.0)).rest(3.0);
        rig.turn(2.0, Vec3::Z, 540.0).at_speed(Some(0.0));
        land(&mut rig, 15.0)
            .at_speed(Some(20.0))
            .rest(3.0)
            .turn(0.3, Vec3::Y, 170.0);
        // The vehicle drives on, and stops much later.
        land(&mut rig, 20.0)
            .at_speed(Some(0.0))
            .rest(10.0)
            .crash()
            .is_none()
    });
}

#[test]
fn the_criterion_follows_its_settings() {
    let calls = |change: fn(&mut eracall_crash::Settings)| {
        let mut rig = Setup::ALIGNED.start_with(change);
        land(rig.rest(3.0).turn(0.5, Vec3::X, 90.0), 4.0);
        rig.crash()
            .is_some_and(|crash| crash.criteria().contains(&Criterion::Rollover))
    };
    assert!(calls(|_| {}));
    assert!(!calls(|settings| settings.rollover = None));
    assert!(!calls(|settings| settings
        .rollover
        .as_mut()
        .unwrap()
        .tilt_degrees = 120.0));
    assert!(!calls(|settings| settings
        .rollover
        .as_mut()
        .unwrap()
        .held_for =
        std::time::Duration::from_secs(5)));
}
