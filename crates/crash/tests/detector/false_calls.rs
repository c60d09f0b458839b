//! What a vehicle and a unit go through without an accident. Generated: no recordings were to be had.

use eracall_crash::{Event, GRAVITY, Manoeuvre};
use glam::Vec3;

use crate::rig::{Setup, on_all, ring, shock};

const DIRECTIONS: [Vec3; 4] = [Vec3::NEG_X, Vec3::Y, Vec3::Z, Vec3::splat(0.577)];

#[track_caller]
fn assert_no_call(case: &str, acceleration: impl Fn(f32) -> Vec3) {
    on_all(case, Setup::all(), |setup| {
        setup.feel(&acceleration).is_none()
    });
}

#[test]
fn a_door_slam() {
    assert_no_call("door", |time| {
        Vec3::new(
            ring(time, 210.0, 8.0, 0.02),
            ring(time, 65.0, 15.0, 0.04) + shock(time, 0.02, 2.0),
            ring(time, 30.0, 3.0, 0.1),
        )
    });
}

#[test]
fn a_kerb_with_one_axle_after_the_other() {
    let axle = |time| {
        let body = shock(time, 0.04, 6.0) + ring(time, 12.0, 3.0, 0.1);
        Vec3::new(
            -shock(time, 0.03, 5.0),
            shock(time, 0.04, 3.0),
            body + ring(time, 140.0, 15.0, 0.02),
        )
    };
    assert_no_call("kerb", |time| axle(time) + axle(time - 0.18));
}

#[test]
fn a_pothole_under_full_braking() {
    let axle = |time: f32| {
        let drop = if (0.0..0.05).contains(&time) {
            -GRAVITY
        } else {
            0.0
        };
        let edge = time - 0.05;
        Vec3::new(
            -shock(edge, 0.015, 6.0),
            0.0,
            drop + shock(edge, 0.02, 12.0) + ring(edge, 90.0, 10.0, 0.03),
        )
    };
    assert_no_call("pothole", |time| {
        axle(time - 0.3) + axle(time - 0.42) - Vec3::X * 0.9 * GRAVITY
    });
}

#[test]
fn cobbles_and_a_landing_after_a_humpback() {
    assert_no_call("cobbles", |time| {
        Vec3::new(
            ring(time, 23.0, 2.0, 9.0),
            ring(time, 31.0, 2.0, 9.0),
            ring(time, 14.0, 4.0, 9.0) + ring(time, 77.0, 5.0, 9.0),
        )
    });
    assert_no_call("landing", |time| {
        Vec3::Z
            * if time < 0.5 {
                -GRAVITY
            } else {
                shock(time - 0.5, 0.15, 2.6 + 1.0)
            }
    });
}

#[test]
fn knocks_on_the_unit() {
    for direction in DIRECTIONS {
        assert_no_call("fist", |time| {
            direction * ring(time - 0.0013, 180.0, 60.0, 0.01)
        });
        let drumming = |time| direction * ring(time % 0.11, 320.0, 40.0, 0.008);
        on_all("drumming", Setup::all(), |setup| {
            setup.feel(|time| setup.filtered(time, drumming)).is_none()
        });
    }
}

#[test]
fn a_shock_of_75_g_for_1_to_5_ms() {
    for direction in DIRECTIONS {
        for milliseconds in [1.0, 2.0, 3.0, 4.0, 5.0] {
            let seconds = milliseconds / 1000.0;
            // Placed so that even the slowest sensor catches its peak.
            let start = 0.05 - seconds / 2.0;
            assert_no_call("half-sine", |time| {
                direction * shock(time - start, seconds, 75.0)
            });
            let square = |time| {
                if (start..start + seconds).contains(&time) {
                    75.0 * GRAVITY
                } else {
                    0.0
                }
            };
            assert_no_call("square", |time| direction * square(time));
            assert_no_call("while braking", |time| {
                direction * square(time - 0.3) - Vec3::X * GRAVITY
            });
        }
    }
}

#[test]
fn driving_at_the_limit_of_grip_is_harsh_and_no_more() {
    let mut rig = Setup::ALIGNED.start();
    rig.at_speed(Some(20.0)).rest(2.0);
    for push in [Vec3::X * 0.6, Vec3::X * -1.1, Vec3::Y * 1.0, Vec3::X * -0.3] {
        rig.drive(3.0, |_| push * GRAVITY).rest(3.0);
    }
    let events: Vec<_> = rig.events.into_iter().map(|(_, event)| event).collect();
    assert_eq!(
        events,
        [
            Manoeuvre::Acceleration,
            Manoeuvre::Braking,
            Manoeuvre::Cornering
        ]
        .map(Event::Harsh)
    );
}

#[test]
fn the_unit_turned_over_by_hand_in_a_parked_car() {
    for (speed, has_gyroscope) in [
        (None, false),
        (None, true),
        (Some(0.3), false),
        (Some(0.3), true),
    ] {
        on_all("by hand", Setup::all().step_by(4), |setup| {
            let mut rig = Setup {
                has_gyroscope,
                ..setup
            }
            .start();
            rig.at_speed(speed).rest(3.0);
            for (seconds, degrees, lying) in [
                (1.0, 180.0, 12.0),
                (0.3, 180.0, 3.0),
                (0.5, 90.0, 4.0),
                (1.0, 360.0, 3.0),
            ] {
                rig.drive(0.3, |time| Vec3::Z * ring(time, 3.3, 0.7, 9.0))
                    .turn(seconds, Vec3::X, degrees);
                // Put down none too gently.
                rig.drive(lying, |time| Vec3::Z * shock(time, 0.004, 20.0));
            }
            rig.crash().is_none()
        });
    }
}
