//! Crash records, from the impact to the platform.

use eracall_egts::wire::Subrecord;

use super::rig::START;
use super::*;
use eracall_unit::ports::motion::{Mounting, MountingSource, Profile};

fn profile() -> Profile {
    Profile {
        age: Duration::from_millis(300),
        step_before: Duration::from_millis(10),
        before: vec![[0, 0, 98]; 350],
        step_during: Duration::from_millis(1),
        during: vec![[-2400, 10, 98]; 250],
    }
}

fn record_a_crash(rig: &mut Rig) {
    rig.crash();
    rig.wait_ms(250);
    rig.motion(MotionEvent::Profile(profile()));
    rig.wait_ms(750);
    rig.complete_call();
}

/// How many samples and how many points the platform has.
fn received(rig: &Rig) -> (usize, usize) {
    let add = |(samples, points), subrecord| match subrecord {
        Subrecord::Acceleration(data) => (samples + data.samples.len(), points),
        Subrecord::Track(data) => (samples, points + data.points.len()),
        _ => (samples, points),
    };
    rig.platform.subrecords().fold((0, 0), add)
}

#[test]
fn the_profile_and_the_approach_go_to_disk_as_soon_as_they_exist() {
    let mut rig = Rig::new(&[]);
    rig.drive(MINUTE, 20.0);
    rig.crash();
    let track = rig.records().remove(0).track;
    assert_eq!(track.points.len(), 20);
    assert_eq!(track.points[19], Some(rig.fix));
    assert_eq!(track.start.unwrap().as_second(), START + 41);

    rig.wait_ms(250);
    rig.motion(MotionEvent::Profile(profile()));
    rig.restart();
    let record = rig.records().remove(0);
    assert_eq!(record.profile.unwrap().during, profile().during);
    assert_eq!(
        record.time.unwrap().as_millisecond(),
        (START + 60) * 1000 - 50
    );
}

#[test]
fn the_parameters_set_the_length_and_the_step_of_the_track() {
    for (factory, points) in [
        (&[][..], 30),
        (&["TRACK_PRE_RECORD_TIME=60"], 70),
        (&["TRACK_PRE_RECORD_TIME=0"], 10),
        (&["TRACK_RECORD_TIME=0"], 20),
        (&["TRACK_RECORD_RESOLUTION=20"], 15),
        (&["TRACK_RECORD_RESOLUTION=5"], 60),
    ] {
        let mut rig = Rig::new(factory);
        rig.drive(100, 20.0);
        rig.crash();
        rig.drive(15, 0.0);
        let track = rig.records().remove(0).track;
        assert_eq!(
            (track.points.len(), track.points.iter().flatten().count()),
            (points, points)
        );
    }
}

#[test]
fn a_point_with_no_good_fix_is_empty() {
    let mut rig = Rig::new(&["TRACK_PRE_RECORD_TIME=6", "TRACK_RECORD_TIME=0"]);
    rig.drive(2, 20.0);
    rig.wait(1);
    rig.fix.error = Some(500.0);
    rig.drive(1, 20.0);
    rig.fix.error = Some(5.0);
    rig.drive(2, 20.0);
    rig.crash();
    let known = Vec::from_iter(rig.records()[0].track.points.iter().map(Option::is_some));
    assert_eq!(known, [true, true, false, false, true, true]);
}

#[test]
fn the_profile_is_recorded_for_two_hours_after_ignition_off() {
    for (parked, recorded) in [(2 * HOUR - 1, true), (2 * HOUR, false)] {
        let mut rig = Rig::new(&[]);
        rig.input(InputLine::Ignition, false);
        rig.wait(parked);
        record_a_crash(&mut rig);
        assert_eq!(rig.records()[0].profile.is_some(), recorded);
    }
}

#[test]
fn the_airbag_and_the_sensor_make_one_record_in_either_order() {
    let airbag = |rig: &mut Rig| rig.input(InputLine::Airbag, true);
    for (order, asked) in [([airbag, Rig::crash], 1), ([Rig::crash, airbag], 0)] {
        let mut rig = Rig::new(&[]);
        order.iter().for_each(|trigger| trigger(&mut rig));
        let [record] = &rig.records()[..] else {
            panic!("{:?}", rig.records());
        };
        assert!(record.signalled && record.crash.is_some());
        assert_eq!(rig.count(&Action::Motion(MotionCommand::Record)), asked);
    }
}

#[test]
fn the_operator_gets_both_parts_and_a_track_that_is_still_growing_follows_when_whole() {
    let mut rig = Rig::new(&[SERVER]);
    assert_eq!(rig.command(ask::ACCEL_DATA, &[]), Answer::Failed);
    rig.drive(MINUTE, 20.0);
    record_a_crash(&mut rig);
    for command in [ask::ACCEL_DATA, ask::TRACK_DATA] {
        assert_eq!(rig.command(command, &[]), Answer::Done);
    }
    assert_eq!(received(&rig), (600, 0));
    rig.drive(11, 0.0);
    assert_eq!(received(&rig), (600, 30));
    let record = &rig.records()[0];
    assert!(record.profile_confirmed && record.track_confirmed);
}

#[test]
fn a_request_also_fetches_older_records_that_were_never_confirmed() {
    let mut rig = Rig::new(&[SERVER]);
    for _ in 0..3 {
        record_a_crash(&mut rig);
        rig.restart_after(MINUTE);
    }
    for samples in [1800, 2400] {
        rig.command(ask::ACCEL_DATA, &[]);
        assert_eq!(received(&rig), (samples, 0));
    }
}

#[test]
fn ten_records_are_kept_and_confirmed_ones_make_room_first() {
    let mut rig = Rig::new(&[SERVER, "TRACK_PRE_RECORD_TIME=0", "TRACK_RECORD_TIME=0"]);
    let ids = |rig: &Rig| rig.disk.crash_ids();
    for count in 1..=11 {
        record_a_crash(&mut rig);
        rig.wait(MINUTE);
        if count == 2 {
            rig.command(ask::ACCEL_DATA, &[]);
        }
    }
    assert_eq!(ids(&rig), Vec::from_iter(2..=11));
    assert!(!rig.log.iter().any(|line| line.starts_with("record_lost")));
    (0..2).for_each(|_| record_a_crash(&mut rig));
    assert_eq!(ids(&rig), Vec::from_iter(4..=13));
    rig.assert_logged("record_lost: crash 3");
}

#[test]
fn a_learnt_mounting_is_kept_until_it_is_reset() {
    let learnt = Mounting {
        source: MountingSource::Learnt,
        up: Some([0.0, 1.0, 0.0]),
        forward: Some([0.0, 0.0, 1.0]),
    };
    let given = |rig: &Rig| rig.count(&Action::Motion(MotionCommand::SetMounting(learnt)));
    let mut rig = Rig::new(&[]);
    rig.motion(MotionEvent::Mounting(learnt));
    rig.restart();
    assert_eq!(given(&rig), 1);
    rig.request(Request::ResetMounting).unwrap();
    rig.restart();
    let shown = rig.unit.status(rig.now().uptime).mounting;
    assert_eq!((given(&rig), shown), (1, Mounting::default()));
}
