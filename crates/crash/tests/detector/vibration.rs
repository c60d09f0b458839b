//! Generated vibration that goes on, with crashes in it.

use std::f32::consts::TAU;

use eracall_crash::{Event, Fault, GRAVITY};
use glam::Vec3;

use crate::rig::{Rig, Setup, Shape, on_all};

/// Noise of `rms_g` on the axes together, and a frontal pulse of `kmh` at its start.
fn shake(rig: &mut Rig, seconds: f32, rms_g: f32, kmh: f32) -> &mut Rig {
    let mut random = rig.random.fork();
    let mut noise = || (2.0 * random.f32() - 1.0) * rms_g * GRAVITY;
    let pulse = |time| (-Vec3::X * Shape::HalfSine.pulse(time, 0.1, kmh), Vec3::ZERO);
    rig.run(seconds, pulse, |reading| {
        reading + Vec3::new(noise(), noise(), noise())
    })
}

fn setups() -> impl Iterator<Item = Setup> {
    Setup::all()
        .filter(|setup| setup.rate_hz >= 200.0)
        .step_by(2)
}

#[test]
fn noise_makes_no_call_and_hides_no_crash_however_long_it_has_lasted() {
    for seconds in [0.1, 0.3, 0.6, 1.0, 3.0, 40.0] {
        on_all(&format!("after {seconds} s"), setups(), |setup| {
            let mut rig = setup.start();
            let quiet = shake(rig.rest(1.0), seconds, 3.0, 0.0).crash().is_none();
            shake(&mut rig, 2.0, 3.0, 22.0);
            let once = rig.calls().len() == 1 && rig.further_calls().is_empty();
            quiet && once && rig.detector.fault().is_none()
        });
    }
}

#[test]
fn a_bracket_that_rings_hides_no_crash() {
    for hertz in [17.0, 43.0, 77.0] {
        on_all(&format!("{hertz} Hz"), setups(), |setup| {
            let ringing =
                |time: f32| Vec3::new(5.0, 1.0, 3.0) * GRAVITY * (TAU * hertz * time).sin();
            let mut rig = setup.start();
            let quiet = rig.rest(1.0).drive(10.0, ringing).crash().is_none();
            rig.drive(1.0, |time| {
                ringing(time) - Vec3::X * Shape::HalfSine.pulse(time, 0.1, 22.0)
            });
            quiet && rig.calls().len() == 1
        });
    }
}

#[test]
fn each_crash_in_vibration_is_told_with_its_figures_and_the_accident_ends() {
    let mut rig = Setup::ALIGNED.start();
    shake(rig.rest(1.0), 20.0, 4.0, 0.0);
    for (seconds, kmh) in [(3.0, 40.0), (15.0, 30.0), (1.0, 25.0)] {
        shake(&mut rig, seconds, 4.0, kmh);
    }
    assert_eq!((rig.calls().len(), rig.further_calls().len()), (2, 1));
    assert!(
        (21.04..21.06).contains(&rig.calls()[0]),
        "{:?}",
        rig.calls()
    );
    for (called, event) in &rig.events {
        let grew = |(time, event): &(f64, Event)| {
            matches!(event, Event::CrashGrew(_)) && (*called..called + 0.41).contains(time)
        };
        let is_call = matches!(event, Event::Crash(_) | Event::CrashAgain(_));
        assert!(!is_call || rig.events.iter().any(grew), "at {called}");
    }
    let last = rig.crash().unwrap();
    assert!(
        last.impacts == 1 && (last.delta_v_kmh - 25.0).abs() < 3.0,
        "{last:?}"
    );
}

#[test]
fn the_profile_of_a_crash_in_vibration_is_divided_at_the_pulse() {
    for seconds in [0.4, 5.0, 5.2, 5.4] {
        let mut rig = Setup::ALIGNED.start();
        shake(shake(rig.rest(1.0), seconds, 4.0, 0.0), 1.0, 4.0, 40.0);
        let profile = rig.events.iter().find_map(|(_, event)| match event {
            Event::Profile(profile) => Some(profile),
            _ => None,
        });
        let tenths: f32 = profile
            .unwrap()
            .during
            .iter()
            .map(|value| f32::from(value[0]))
            .sum();
        let kmh = -tenths * 0.1 * 0.001 * 3.6;
        assert!((kmh - 40.0).abs() < 5.0, "after {seconds} s: {kmh}");
    }
}

#[test]
fn shaking_that_could_hide_a_crash_is_a_fault_while_it_lasts_and_hard_crashes_call() {
    let mut rig = Setup {
        rate_hz: 100.0,
        ..Setup::ALIGNED
    }
    .start();
    shake(rig.rest(1.0), 60.0, 6.5, 0.0);
    assert_eq!(
        (rig.crash(), rig.detector.fault()),
        (None, Some(Fault::Vibration))
    );
    assert_eq!(shake(&mut rig, 1.0, 6.5, 60.0).calls().len(), 1);
    assert_eq!(shake(&mut rig, 1.0, 2.0, 0.0).detector.fault(), None);
}

#[test]
fn a_crash_calls_half_a_second_after_minutes_of_garbage() {
    on_all("garbage", Setup::all().step_by(5), |setup| {
        let mut rig = setup.start();
        shake(rig.rest(1.0), 120.0, setup.range_g, 0.0);
        let during = (rig.crash(), rig.detector.fault());
        let after = rig.rest(0.5).detector.fault();
        let calls = shake(&mut rig, 1.0, 0.0, 25.0).calls().len();
        (during, after, calls) == ((None, Some(Fault::Erratic)), None, 1)
    });
}

#[test]
fn an_impact_of_two_thirds_of_a_threshold_is_one_near_miss() {
    for (kmh, expected) in [(8.0, 0), (12.0, 1), (20.0, 0)] {
        for rms_g in [0.0, 3.0] {
            let mut rig = Setup::ALIGNED.start();
            shake(shake(rig.rest(1.0), 3.0, rms_g, 0.0), 3.0, rms_g, kmh);
            let is_it = |(_, event): &&(f64, Event)| matches!(event, Event::NearMiss(peaks) if (peaks.delta_v_kmh - kmh).abs() < 2.0);
            assert_eq!(
                rig.events.iter().filter(is_it).count(),
                expected,
                "{kmh} km/h"
            );
        }
    }
}
