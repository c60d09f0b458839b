//! Learning the mounting from generated town driving.

use eracall_crash::{Event, Mounting, Side};
use glam::{Quat, Vec3};

use crate::rig::{Rig, Setup, Shape, on_all, ring};

fn setups() -> impl Iterator<Item = Setup> {
    (0..12).map(|seed| {
        Setup {
            rate_hz: 200.0,
            ..Setup::ALIGNED
        }
        .turned(seed, false)
    })
}

/// From one traffic light to the next in 40 s, with a bend either way and a noisy receiver.
fn drive_blocks(rig: &mut Rig, blocks: u32) {
    let mut speed = 0.0;
    for second in 0..40 * blocks {
        let along = match second % 40 {
            0..8 => 1.75,
            26..33 => -2.0,
            _ => 0.0,
        };
        let across = if (4..12).contains(&(second % 40)) {
            4.0 * rig.random.f32() - 2.0
        } else {
            0.0
        };
        speed += along;
        rig.speed = Some((speed + 0.4 * rig.random.f32() - 0.2_f32).abs());
        rig.drive(1.0, |time| {
            Vec3::new(along, across, ring(time, 9.0, 0.1, 9.0))
        });
    }
}

/// The larger of the errors in "up" and "forward", in degrees.
fn error(rig: &Rig) -> Option<f32> {
    let (found, truth) = (rig.detector.mounting(), rig.setup.mounting());
    let angle =
        |one: [f32; 3], other: [f32; 3]| Vec3::from(one).angle_between(other.into()).to_degrees();
    Some(angle(found.up?, truth.up?).max(angle(found.forward?, truth.forward?)))
}

fn announced(rig: &Rig) -> Vec<Mounting> {
    let mounting = |(_, event): &(f64, Event)| match event {
        Event::Mounting(mounting) => Some(*mounting),
        _ => None,
    };
    rig.events.iter().filter_map(mounting).collect()
}

#[test]
fn up_is_learnt_at_rest_and_forward_from_a_few_starts_and_stops() {
    on_all("learning", setups(), |setup| {
        let mut rig = setup.start();
        let parked = announced(rig.at_speed(Some(0.0)).rest(60.0));
        let knows_up = matches!(
            parked[..],
            [Mounting {
                up: Some(_),
                forward: None
            }]
        );
        drive_blocks(&mut rig, 5);
        let learnt = error(&rig).is_some_and(|degrees| degrees < 12.0);
        rig.drive(1.0, |time| {
            -Vec3::Y * Shape::HalfSine.pulse(time, 0.1, 25.0)
        });
        knows_up && learnt && rig.crash().unwrap().sides() == [Side::Left]
    });
}

#[test]
fn a_learnt_mounting_is_seldom_announced_again() {
    let mut rig = setups().next().unwrap().start();
    drive_blocks(rig.rest(2.0), 45);
    let count = announced(&rig).len();
    assert!(count < 12, "{count} times in half an hour");
    rig.events.clear();
    assert_eq!(announced(rig.at_speed(Some(0.0)).rest(300.0)), []);
}

#[test]
fn a_remount_is_noticed_and_learnt() {
    for (remount, tilts) in [
        (Quat::from_rotation_x(1.2), true),
        (Quat::from_rotation_z(1.6), false),
    ] {
        on_all(&format!("remount {remount}"), setups(), |setup| {
            let mut rig = setup.start();
            drive_blocks(rig.rest(2.0), 3);
            rig.setup.turn *= remount;
            rig.at_speed(Some(0.0)).rest(30.0);
            let forgot = rig.detector.mounting().forward.is_none();
            drive_blocks(&mut rig, 5);
            forgot == tilts
                && error(&rig).is_some_and(|degrees| degrees < 12.0)
                && rig.crash().is_none()
        });
    }
}

#[test]
fn a_stored_mounting_that_is_stale_hides_no_crash() {
    on_all("stale", setups(), |setup| {
        let mut rig = setup.start();
        // Its "up" is along the coming crash.
        let stale = Setup {
            turn: setup.turn * Quat::from_rotation_y(1.57),
            ..setup
        };
        rig.detector.set_mounting(stale.mounting());
        rig.rest(0.1).drive(1.0, |time| {
            -Vec3::X * Shape::HalfSine.pulse(time, 0.1, 20.0)
        });
        rig.crash().is_some()
    });
}

#[test]
fn a_given_mounting_is_kept_and_said_to_be_wrong() {
    let mut rig = Setup::ALIGNED.start();
    assert!(!rig.rest(2.0).detector.is_mounting_contradicted());
    assert!(
        rig.turn(1.0, Vec3::X, 90.0)
            .rest(15.0)
            .detector
            .is_mounting_contradicted()
    );
    assert_eq!(rig.detector.mounting(), Mounting::ALIGNED);
}

#[test]
fn nothing_is_learnt_from_a_receiver_that_wanders() {
    let mut rig = setups().next().unwrap().start();
    for _ in 0..300 {
        rig.speed = Some(5.0 * rig.random.f32());
        rig.rest(1.0);
    }
    assert_eq!(rig.detector.mounting().forward, None);
}
