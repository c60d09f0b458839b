//! The hours of driving and the near misses that the unit counts.

use eracall_unit::ports::motion::NearMiss;
use eracall_unit::ports::store::{Document, Driving, StoreCommand};

use super::*;

fn counts(rig: &Rig) -> Driving {
    rig.unit.status(rig.now().uptime).driving
}

fn minutes(rig: &Rig) -> f64 {
    (counts(rig).hours * 60.0).round()
}

fn writes(rig: &Rig) -> usize {
    let is_write = |action: &&Action| {
        matches!(
            action,
            Action::Store(StoreCommand::Save(Document::Driving(_), _))
        )
    };
    rig.actions.iter().filter(is_write).count()
}

fn nearly_crash(rig: &mut Rig, delta_v_kmh: f32, asi15: f32) {
    rig.motion(MotionEvent::NearMiss(NearMiss { asi15, delta_v_kmh }));
}

#[test]
fn a_trip_and_its_near_misses_are_counted_seldom_written_and_kept() {
    let mut rig = Rig::new(&[]);
    rig.drive(20 * MINUTE, 15.0);
    for (kmh, asi15) in [(10.4, 0.3), (13.9, 0.7), (13.1, 0.5)] {
        nearly_crash(&mut rig, kmh, asi15);
    }
    assert_eq!((writes(&rig), rig.dials.len()), (1, 0));
    rig.input(InputLine::Ignition, true);
    rig.input(InputLine::Ignition, false);
    assert_eq!(writes(&rig), 2);

    rig.restart();
    let kept = counts(&rig);
    assert_eq!(
        (minutes(&rig), kept.near_misses, kept.nearest_asi15),
        (20.0, 3, 0.7)
    );
    assert_eq!(kept.near_misses_by_kmh, [(10, 1), (13, 2)].into());
    rig.crash();
    assert_eq!((kept.crashes, counts(&rig).crashes), (0, 1));
}

#[test]
fn a_parked_unit_counts_no_hours_and_writes_nothing() {
    let mut rig = Rig::new(&[]);
    rig.input(InputLine::Ignition, true);
    rig.drive(20 * MINUTE, 0.0);
    nearly_crash(&mut rig, 11.0, 0.4);
    rig.input(InputLine::Ignition, false);
    rig.wait(HOUR);
    assert_eq!(
        (minutes(&rig), counts(&rig).near_misses, writes(&rig)),
        (0.0, 1, 0)
    );
}

#[test]
fn time_without_a_fix_or_with_a_faulty_sensor_is_no_driving() {
    let mut rig = Rig::new(&[]);
    rig.drive(2 * MINUTE, 15.0);
    rig.wait(HOUR);
    rig.drive(MINUTE, 15.0);
    rig.health(Component::Accelerometer, false);
    rig.drive(5 * MINUTE, 15.0);
    assert_eq!(minutes(&rig), 3.0);
}
