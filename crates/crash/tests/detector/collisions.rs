//! Generated collisions: every shape, length and direction that a vehicle's pulse can have.

use std::f32::consts::TAU;

use eracall_crash::{Criterion, Event, GRAVITY, Side};
use glam::{Quat, Vec3};

use crate::rig::{Setup, Shape, on_all, shock};

/// From a stiff side impact to an underride.
const LENGTHS: [f32; 4] = [0.06, 0.1, 0.16, 0.24];

fn sweep(speeds: &[f32], calls: bool) {
    let mut random = fastrand::Rng::with_seed(1);
    for shape in Shape::ALL {
        for (seconds, &kmh) in LENGTHS
            .into_iter()
            .flat_map(|seconds| speeds.iter().map(move |kmh| (seconds, kmh)))
        {
            on_all(
                &format!("{shape:?}, {seconds} s, {kmh} km/h"),
                Setup::all(),
                |setup| {
                    let direction = Quat::from_rotation_z(TAU * random.f32()) * Vec3::X;
                    let delay = 0.01 * random.f32();
                    let pulse = |time| direction * shape.pulse(time - delay, seconds, kmh);
                    setup.feel(|time| setup.filtered(time, pulse)).is_some() == calls
                },
            );
        }
    }
}

#[test]
fn any_pulse_of_20_kmh_or_more_calls() {
    sweep(&[20.0, 35.0, 70.0, 120.0], true);
}

#[test]
fn no_pulse_under_10_kmh_calls() {
    sweep(&[9.9], false);
}

#[test]
fn a_sleds_flat_pulse_calls_though_one_axis_clips_all_of_it() {
    for (seconds, kmh) in [(0.06, 55.0), (0.1, 90.0)] {
        for delay in [0.0, 0.0007, 0.0014] {
            on_all("sled", Setup::all(), |setup| {
                let pulse = |time| -Vec3::X * Shape::Trapezium.pulse(time - delay, seconds, kmh);
                setup.feel(pulse).is_some()
            });
        }
    }
}

#[test]
fn the_figures_hold_at_any_rate_with_jitter() {
    let setups = Setup::all().filter(|setup| setup.is_known && setup.range_g > 30.0);
    on_all("30 g for 100 ms", setups, |setup| {
        let crash = setup
            .feel(|time| -Vec3::X * shock(time, 0.1, 30.0))
            .unwrap();
        let slack = if setup.rate_hz < 400.0 { 2.5 } else { 1.0 };
        (crash.asi15 - 2.251).abs() < 0.02 * slack
            && (crash.delta_v_kmh - 67.4).abs() < slack
            && !crash.saturated
    });
}

#[test]
fn the_side_struck_is_opposite_the_push() {
    for (push, side) in [
        (-Vec3::X, Side::Front),
        (Vec3::X, Side::Rear),
        (-Vec3::Y, Side::Left),
        (Vec3::Y, Side::Right),
    ] {
        let oblique = Quat::from_rotation_z(0.5) * push;
        on_all(&format!("{side:?}"), Setup::all(), |setup| {
            let crash = setup.feel(|time| oblique * shock(time, 0.1, 12.0)).unwrap();
            crash.sides() == &[side][..usize::from(setup.is_known)]
        });
    }
}

#[test]
fn the_call_comes_during_the_pulse_and_the_figures_soon_after() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(1.0)
        .drive(1.0, |time| -Vec3::X * shock(time, 0.1, 30.0));
    // The pulse has changed the velocity by 15 km/h at 31 ms.
    assert!(
        (1.031..1.038).contains(&rig.calls()[0]),
        "{:?}",
        rig.calls()
    );
    let grew = rig
        .events
        .iter()
        .filter(|(_, event)| matches!(event, Event::CrashGrew(_)));
    let times: Vec<_> = grew.map(|&(time, _)| time).collect();
    assert!(matches!(times[..], [time] if time < 1.431), "{times:?}");
}

#[test]
fn a_fall_onto_the_wheels_calls_by_the_index() {
    let crash = Setup::ALIGNED.feel(|time| Vec3::Z * shock(time, 0.08, 25.0));
    assert_eq!(crash.unwrap().criteria(), [Criterion::Asi15]);
}

#[test]
fn several_impacts_are_one_accident_and_a_later_one_is_another() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(1.0)
        .drive(1.5, |time| Vec3::X * Shape::HalfSine.pulse(time, 0.1, 8.0))
        .drive(2.0, |time| {
            -Vec3::Y * Shape::HalfSine.pulse(time, 0.08, 22.0)
        })
        .drive(15.0, |time| {
            -Vec3::X * Shape::HalfSine.pulse(time, 0.1, 60.0)
        });
    let crash = rig.crash().unwrap();
    assert_eq!(rig.calls().len(), 1);
    assert_eq!(
        (crash.impacts, crash.sides()),
        (3, &[Side::Rear, Side::Left, Side::Front][..])
    );
    assert_eq!(crash.criteria(), [Criterion::DeltaV, Criterion::Asi15]);
    assert!((crash.delta_v_kmh - 60.0).abs() < 1.0);

    rig.drive(1.0, |time| {
        Vec3::Y * Shape::HalfSine.pulse(time, 0.08, 22.0)
    });
    assert_eq!(rig.calls().len(), 2);
    assert_eq!(rig.crash().unwrap().sides(), [Side::Right]);
}

#[test]
fn a_further_impact_calls_again_once_and_only_if_it_would_call_alone() {
    let strike = |kmh| move |time| -Vec3::X * Shape::HalfSine.pulse(time, 0.1, kmh);
    on_all("a pile-up", Setup::all(), |setup| {
        let mut rig = setup.start();
        rig.rest(1.0).drive(8.0, strike(40.0));
        // The light blow keeps the accident open for more than 10 s.
        rig.drive(8.0, strike(8.0)).drive(1.0, strike(60.0));
        let further = rig.further_calls();
        let [(time, crash)] = further[..] else {
            return false;
        };
        // A slow sensor that clips is believed only when the pulse is over.
        rig.calls().len() == 1 && (17.0..17.15).contains(&time) && crash.impacts == 3
    });
}

#[test]
fn a_crash_under_full_braking_or_just_after_the_start_calls() {
    let pulse = |time| -Vec3::X * Shape::Haversine.pulse(time, 0.1, 20.0);
    on_all("braking", Setup::all(), |setup| {
        let braking = -Vec3::X * GRAVITY;
        setup
            .start()
            .rest(1.0)
            .drive(3.0, |_| braking)
            .drive(1.0, pulse)
            .crash()
            .is_some()
    });
    on_all("at the start", Setup::all(), |setup| {
        setup.start().rest(0.02).drive(1.0, pulse).crash().is_some()
    });
}

#[test]
fn a_high_g_sensors_offset_and_noise_change_nothing() {
    let coarse = Setup::all()
        .filter(|setup| setup.range_g > 100.0 && setup.rate_hz >= 400.0)
        .map(|setup| Setup {
            offset: Vec3::new(2.5, -1.5, 3.0) * GRAVITY,
            noise: 0.6 * GRAVITY,
            ..setup
        });
    on_all("offset", coarse, |setup| {
        let mut rig = setup.start();
        rig.rest(5.0)
            .drive(1.0, |time| Vec3::Y * Shape::HalfSine.pulse(time, 0.1, 9.0));
        let quiet = rig.crash().is_none() && rig.detector.fault().is_none();
        rig.drive(1.0, |time| Vec3::Y * Shape::HalfSine.pulse(time, 0.2, 20.0));
        quiet
            && rig
                .crash()
                .is_some_and(|crash| (crash.delta_v_kmh - 20.0).abs() < 2.0)
    });
}

#[test]
fn a_sensor_that_dies_in_mid_pulse_has_still_called() {
    // At 100 Hz and 16 g the start of this pulse is one step to the rail, as from a failing sensor.
    let setups = Setup::all().filter(|setup| setup.rate_hz > 100.0 || setup.range_g > 16.0);
    on_all("cut short", setups, |setup| {
        let mut rig = setup.start();
        rig.rest(1.0)
            .drive(0.06, |time| -Vec3::X * shock(time, 0.1, 30.0));
        rig.detector.disconnect();
        rig.collect();
        rig.calls().len() == 1
    });
}
