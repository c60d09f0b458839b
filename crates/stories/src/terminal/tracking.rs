//! When a point is made (order 285), and what its position says.

use super::*;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::health::Component;
use eracall_unit::ports::modem::Network;
use eracall_unit::ports::motion::{Manoeuvre, MotionEvent};

/// A unit that has reported its start at second 0, and will not report by time for a day.
fn without_timer(factory: &[&str], kmh: f32) -> Rig {
    let rare = ["FLEET_IN_PERIOD=86400", "FLEET_IN_OFF_PERIOD=86400"];
    let mut rig = Rig::tracked(&[&rare, factory].concat());
    rig.drive(1, kmh, 0.0);
    assert_eq!(rig.take_points(), [(0, Source::RESTART)]);
    rig
}

fn reasons(rig: &mut Rig) -> Vec<Source> {
    rig.take_points().iter().map(|point| point.1).collect()
}

#[test]
fn points_come_at_the_period_of_the_ignition() {
    let mut rig = Rig::tracked(&[]);
    rig.park(130);
    let on = Source::TIMER_IGNITION_ON;
    assert_eq!(
        rig.take_points(),
        [(0, Source::RESTART), (60, on), (120, on)]
    );
    rig.set_ignition(false);
    rig.park(600);
    let off = Source::TIMER_IGNITION_OFF;
    assert_eq!(
        rig.take_points(),
        [(129, Source::INPUT_CHANGED), (420, off), (720, off)]
    );
}

#[test]
fn a_period_of_one_second_gives_each_epoch_once_with_all_that_was_said_of_it() {
    let mut rig = Rig::tracked(&["FLEET_IN_PERIOD=1"]);
    for _ in 0..100 {
        let fix = Fix {
            latitude: 55.0,
            ..Fix::default()
        };
        rig.report(fix);
        rig.report(Fix {
            altitude: Some(150.0),
            ..fix
        });
        rig.wait(1);
    }
    let points = rig.platform.points();
    assert!(points.iter().all(|point| point.altitude == Some(150)));
    assert!(
        points
            .iter()
            .map(|point| point.time.unix())
            .eq(START..START + 100)
    );
}

#[test]
fn a_new_period_holds_at_once() {
    let mut rig = without_timer(&[], 0.0);
    rig.by_tcp(set(key::FLEET_IN_PERIOD, int(5)));
    rig.park(10);
    assert_eq!(
        rig.take_points(),
        [5, 10].map(|second| (second, Source::TIMER_IGNITION_ON))
    );
}

#[test]
fn a_position_says_what_the_receiver_said() {
    let mut rig = Rig::tracked(&[]);
    rig.report(Fix {
        latitude: -33.45,
        longitude: -70.66,
        altitude: Some(-27.6),
        speed: Some(25.0),
        course: Some(359.4),
        ..Fix::default()
    });
    rig.wait(1);
    let point = rig.platform.points()[0];
    assert!((point.coordinates.latitude_degrees() + 33.45).abs() < 1e-7);
    assert!((point.coordinates.longitude_degrees() + 70.66).abs() < 1e-7);
    assert_eq!((point.speed, point.direction), (900, 359));
    assert_eq!((point.altitude, point.below_sea_level), (Some(28), true));
    assert!(point.valid && point.three_dimensional && point.moving && !point.from_memory);

    rig.set("FLEET_POS_USE_ALT=false");
    rig.by_tcp(execute(GET_POS_DATA, &[]));
    assert_eq!(rig.platform.points()[1].altitude, None);
}

#[test]
fn each_kilometre_gives_a_point() {
    let mut rig = without_timer(&[], 54.0);
    rig.drive(150, 54.0, 0.0);
    assert_eq!(
        rig.take_points(),
        [(67, Source::DISTANCE), (134, Source::DISTANCE)]
    );
}

#[test]
fn a_turn_gives_a_point_also_across_north_but_not_at_a_standstill() {
    let mut rig = without_timer(&[], 30.0);
    for course in [350.0, 15.0, 341.0, 340.0, 355.0, 5.0] {
        rig.drive(1, 30.0, course);
    }
    assert_eq!(
        rig.take_points(),
        [(4, Source::COURSE), (6, Source::COURSE)]
    );
    for course in [90.0, 200.0, 10.0] {
        rig.drive(1, 1.0, course);
    }
    assert_eq!(rig.take_points(), []);
}

#[test]
fn crossing_a_speed_threshold_gives_one_point() {
    let factory = [
        "FLEET_MAX_SPEED_THRESHOLD=60,90",
        "FLEET_MIN_SPEED_THRESHOLDS=50",
    ];
    let mut rig = without_timer(&factory, 55.0);
    for kmh in [59.0, 61.0, 80.0, 91.0, 95.0, 70.0, 49.0, 40.0] {
        rig.drive(1, kmh, 0.0);
    }
    let expected = [
        (2, Source::SPEED_ABOVE),
        (4, Source::SPEED_ABOVE),
        (7, Source::SPEED_BELOW),
    ];
    assert_eq!(rig.take_points(), expected);
}

#[test]
fn harsh_driving_gives_a_point_by_the_receiver_or_by_the_accelerometer() {
    let factory = [
        "FLEET_POS_ACCEL_THRESHOLD=30",
        "FLEET_NEG_ACCEL_THRESHOLD=50",
    ];
    let mut rig = without_timer(&factory, 20.0);
    for kmh in [30.0, 42.0, 25.0, 6.0] {
        rig.drive(1, kmh, 0.0);
    }
    assert_eq!(
        rig.take_points(),
        [(2, Source::HARSH_ACCELERATION), (4, Source::HARSH_BRAKING)]
    );
    for manoeuvre in [
        Manoeuvre::Braking,
        Manoeuvre::Acceleration,
        Manoeuvre::Cornering,
    ] {
        rig.event(Event::Motion(MotionEvent::Harsh(manoeuvre)));
    }
    let expected = [
        Source::HARSH_BRAKING,
        Source::HARSH_ACCELERATION,
        Source::COURSE,
    ];
    assert_eq!(reasons(&mut rig), expected);
}

#[test]
fn a_threshold_of_0_gives_no_point() {
    let factory = [
        "FLEET_DIST_THRESHOLD=0",
        "FLEET_COURSE_THRESHOLD=0",
        "FLEET_MAX_SPEED_THRESHOLD=0",
        "FLEET_POS_ACCEL_THRESHOLD=0",
    ];
    let mut rig = without_timer(&factory, 10.0);
    rig.drive(100, 150.0, 90.0);
    assert_eq!(rig.take_points(), []);
}

#[test]
fn being_towed_is_reported_once() {
    let mut rig = without_timer(&[], 0.0);
    rig.set_ignition(false);
    rig.park(10);
    rig.drive(20, 15.0, 0.0);
    assert_eq!(
        reasons(&mut rig),
        [Source::INPUT_CHANGED, Source::MOVED_IGNITION_OFF]
    );
}

#[test]
fn without_a_fix_points_go_on_with_the_last_position_marked_invalid() {
    let mut rig = Rig::tracked(&[]);
    rig.drive(10, 36.0, 0.0);
    rig.lose_fix();
    rig.wait(60);
    rig.drive(1, 36.0, 0.0);
    let points = rig.platform.points();
    let validity = Vec::from_iter(points.iter().map(|point| (point.valid, point.speed)));
    assert_eq!(validity, [(true, 360), (false, 0), (false, 0), (true, 360)]);
    assert_eq!(points[1].coordinates, points[2].coordinates);
    let (changed, timer) = (Source::NAVIGATION_CHANGED, Source::TIMER_IGNITION_ON);
    assert_eq!(
        rig.take_points()[1..],
        [(10, changed), (60, timer), (70, changed)]
    );
}

#[test]
fn no_point_is_made_while_the_time_is_unknown_unless_it_is_asked_for() {
    let mut rig = Rig::tracked(&[]);
    rig.knows_time = false;
    rig.wait(10 * MINUTE);
    assert_eq!(rig.platform.points(), []);
    rig.by_tcp(execute(GET_POS_DATA, &[]));
    let point = rig.platform.points()[0];
    assert_eq!((point.time.0, point.valid), (0, false));
}

#[test]
fn a_passive_unit_is_not_tracked() {
    let mut rig = Rig::switched_off(Settings::default(), &["FLEET_ON=true"]);

    rig.restart();
    rig.drive(100, 90.0, 0.0);
    assert!(rig.disk.outbox().is_empty() && !rig.radio);
}

#[test]
fn the_odometer_counts_driving_survives_a_restart_and_can_be_cleared() {
    let mut rig = Rig::tracked(&[]);
    rig.drive(182, 55.0, 45.0);
    assert!(rig.status().odometer_m.abs_diff(2765) <= 1);
    let reported = rig.platform.points().last().unwrap().odometer;
    assert_eq!(reported, 27);
    rig.restart();
    rig.park(1);
    assert_eq!(rig.platform.points().last().unwrap().odometer, reported);

    assert_eq!(rig.by_tcp(execute(ODOM_CLEAR, &[])), Done);
    rig.restart();
    assert_eq!(rig.status().odometer_m, 0);
}

#[test]
fn an_odometer_that_cannot_be_saved_is_not_cleared() {
    let mut rig = Rig::tracked(&[]);
    rig.drive(101, 36.0, 0.0);
    let before = rig.status().odometer_m;
    rig.disk.condition = Condition::Full;
    assert_eq!(rig.by_tcp(execute(ODOM_CLEAR, &[])), Failed);
    assert_eq!(rig.status().odometer_m, before);
}

#[test]
fn the_odometer_counts_neither_wander_nor_a_jump() {
    let mut rig = Rig::tracked(&[]);
    for second in 0..600 {
        let latitude = if second == 300 {
            56.0
        } else {
            55.0 + f64::from(second % 2) * 1e-4
        };
        rig.report(Fix {
            latitude,
            speed: Some(0.4),
            ..Fix::default()
        });
        rig.wait(1);
    }
    assert_eq!(rig.status().odometer_m, 0);
}

#[test]
fn no_point_is_made_of_a_fix_that_the_msd_would_not_believe() {
    for (latitude, longitude) in [(0.0, 0.0), (48.0, 20.0)] {
        let mut rig = Rig::tracked(&["FLEET_IN_PERIOD=1"]);
        rig.park(10);
        for _ in 0..8 {
            rig.report(Fix {
                latitude,
                longitude,
                ..Fix::default()
            });
            rig.wait(1);
        }
        let points = rig.platform.points();
        let here = points[0].coordinates;
        assert!(points.iter().all(|point| point.coordinates == here));
        assert!(points[0].valid && !points.last().unwrap().valid);
    }
}

#[test]
fn an_emergency_is_tracked_closely_for_an_hour() {
    let mut rig = without_timer(&[], 0.0);
    rig.begin_call();
    rig.end_call();
    assert!(rig.status().emergency_tracking);
    rig.park(2 * HOUR);
    let mut expected = vec![(0, Source::EMERGENCY_CALL), (0, Source::MODE_CHANGED)];
    expected.extend((1..=360).map(|n| (n * 10, Source::TIMER_EMERGENCY_TRACKING)));
    assert_eq!(rig.take_points(), expected);
    assert!(!rig.status().emergency_tracking);
}

#[test]
fn an_emergency_does_not_make_a_silent_unit_a_tracker() {
    let mut rig = Rig::silent();
    rig.begin_call();
    rig.end_call();
    rig.park(60);
    assert!(rig.disk.outbox().is_empty() && rig.platform.attempts.is_empty());
}

#[test]
fn a_new_mode_and_a_new_fault_each_give_a_point() {
    let mut rig = without_timer(&["GARAGE_MODE_PIN=1", "FLEET_DIN_MASK=0"], 0.0);
    rig.input(InputLine::Pin(1), true);
    use Component::*;
    for component in [Gnss, Gnss, Accelerometer, Battery, Rs485, Speaker] {
        rig.event(fault(component));
    }
    let expected = [
        Source::MODE_CHANGED,
        Source::NAVIGATION_FAULT,
        Source::CRASH_SENSOR_FAULT,
        Source::BACKUP_FAULT,
        Source::PERIPHERAL_LOST,
    ];
    assert_eq!(reasons(&mut rig), expected);
}

#[test]
fn a_trouble_gives_a_point_when_it_comes_often_enough_in_an_hour() {
    let lose_fix: fn(&mut Rig) = |rig| {
        rig.park(1);
        rig.lose_fix();
    };
    let lose_link: fn(&mut Rig) = |rig| {
        rig.cut_link();
        rig.mend_link();
    };
    let register: fn(&mut Rig) = |rig| {
        for network in [Network::Searching, Network::Registered, Network::Roaming] {
            rig.event(Event::Modem(ModemEvent::Network(network)));
        }
    };
    for (threshold, trouble, source) in [
        (
            "FLEET_NAVI_TRB_THRESHOLD=3",
            lose_fix,
            Source::NAVIGATION_UNSTABLE,
        ),
        (
            "FLEET_CONN_TRB_THRESHOLD=3",
            lose_link,
            Source::CONNECTION_UNSTABLE,
        ),
        (
            "FLEET_GSM_REG_TRB_THRESHOLD=3",
            register,
            Source::REGISTRATION_UNSTABLE,
        ),
    ] {
        let mut rig = without_timer(&[threshold], 0.0);
        for pause in [0, 40, 40, 0] {
            assert!(!reasons(&mut rig).contains(&source), "{threshold}");
            rig.wait(pause * MINUTE);
            trouble(&mut rig);
        }
        assert!(reasons(&mut rig).contains(&source), "{threshold}");
    }
}
