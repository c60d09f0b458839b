//! The acceleration that is recorded around a generated crash.

use std::time::Duration;

use eracall_crash::{Event, Profile, Settings};
use glam::Vec3;

use crate::rig::{Rig, Setup, on_all, shock};

fn profiles(rig: &Rig) -> Vec<(f64, &Profile)> {
    let events = rig.events.iter();
    let profiles = events.filter_map(|(time, event)| match event {
        Event::Profile(profile) => Some((*time, profile)),
        _ => None,
    });
    profiles.collect()
}

/// Braking at 5 m/s² for the last second before 12 g for 100 ms.
fn crash(rig: &mut Rig) -> &mut Rig {
    rig.drive(1.0, |_| Vec3::X * -5.0)
        .drive(1.0, |time| -Vec3::X * shock(time, 0.1, 12.0))
}

#[test]
fn the_profile_is_in_the_vehicles_axes_and_starts_with_the_impact() {
    on_all(
        "profile",
        Setup::all().filter(|setup| setup.is_known),
        |setup| {
            let mut rig = setup.start();
            let [(time, profile)] = profiles(crash(rig.rest(9.0)))[..] else {
                return false;
            };
            let near = |value: [i16; 3], expected: [i16; 3]| {
                (0..3).all(|axis| (value[axis] - expected[axis]).abs() <= 4)
            };
            let sum: f32 = profile.during.iter().map(|value| f32::from(value[0])).sum();
            let onset = time - profile.age.as_secs_f64();
            (profile.before.len(), profile.during.len()) == (350, 250)
                && near(profile.before[200], [0, 0, 98])
                && near(profile.before[300], [-50, 0, 98])
                && (sum / 10_000.0 + 7.49).abs() < 0.25
                && (onset - 10.0).abs() < 0.01 + 1.0 / f64::from(setup.rate_hz)
                && time < 10.3
        },
    );
}

#[test]
fn new_times_keep_what_has_been_seen() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(9.0);
    let mut settings = Settings::default();
    settings.profile.time_before = Duration::from_secs(20);
    settings.profile.step_before = Duration::from_millis(100);
    settings.profile.step_during = Duration::from_millis(5);
    rig.detector.configure(settings);
    let (_, profile) = profiles(crash(&mut rig))[0];
    // The 5.5 s that were kept, and the second of braking.
    assert!(
        (64..=65).contains(&profile.before.len()),
        "{}",
        profile.before.len()
    );
    assert_eq!(profile.during.len(), 50);
    let (_, profile) = profiles(crash(rig.rest(30.0)))[1];
    assert_eq!(profile.before.len(), 200);
}

#[test]
fn times_of_zero_give_an_empty_profile() {
    let mut rig = Setup::ALIGNED.start_with(|settings| {
        settings.profile.time_before = Duration::ZERO;
        settings.profile.time_during = Duration::ZERO;
    });
    let (_, profile) = profiles(crash(rig.rest(1.0)))[0];
    assert!(profile.before.is_empty() && profile.during.is_empty());
}

#[test]
fn the_vehicles_signal_records_from_the_start_of_a_mild_impact() {
    let mut rig = Setup::ALIGNED.start();
    rig.rest(5.0)
        .drive(0.15, |time| Vec3::Y * shock(time, 0.06, 6.0))
        .detector
        .record();
    let [(_, profile)] = profiles(rig.rest(1.0))[..] else {
        panic!("{:?}", rig.events);
    };
    assert!(
        (profile.during[28][1] - 589).abs() < 10,
        "{:?}",
        profile.during
    );
    assert_eq!(rig.crash(), None);
}
