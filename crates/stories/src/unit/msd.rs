//! What the MSD says.

use eracall_msd::{Direction, LocationDelta, Propulsion, Version};

use super::rig::START;
use super::*;
use eracall_unit::ports::gnss::GnssEvent;

fn by_sos(rig: &mut Rig) -> Msd {
    rig.request(Request::Sos).unwrap();
    rig.complete_call()
}

#[test]
fn the_first_msd_tells_of_the_vehicle_and_of_the_moment_of_the_crash() {
    let mut rig = Rig::new(&[
        "VEHICLE_VIN=XTA210990Y2765432",
        "VEHICLE_PROPULSION_STORAGE_TYPE=17",
    ]);
    rig.request(Request::Passengers(Some(3))).unwrap();
    rig.drive(20, 20.0);
    let place = rig.place();
    rig.crash();
    rig.drive(5, 5.0);
    let msd = rig.complete_call();
    // 60 m in each 3 s are 19.4 steps of a tenth of an arcsecond.
    let three_seconds_back = Some(LocationDelta {
        latitude: -19,
        longitude: 0,
    });
    let expected = Msd {
        version: Version::V2,
        automatic_activation: true,
        position_can_be_trusted: true,
        vin: "XTA210990Y2765432".parse().unwrap(),
        propulsion: Propulsion::GASOLINE | Propulsion::ELECTRIC,
        timestamp: START as u32 + 20,
        location: place,
        direction: Direction(175),
        recent_location_n1: three_seconds_back,
        recent_location_n2: three_seconds_back,
        number_of_passengers: Some(3),
        additional_data: msd.additional_data.clone(),
        ..Msd::default()
    };
    assert_eq!(msd, expected);
}

#[test]
fn with_nothing_known_the_call_is_made_and_the_msd_says_so() {
    let mut rig = Rig::new(&[]);
    rig.clock_error = None;
    let msd = Msd {
        additional_data: None,
        ..by_sos(&mut rig)
    };
    assert_eq!(msd, Msd::default());
}

#[test]
fn a_position_is_trusted_only_while_it_is_current_and_within_150_metres() {
    type Spoil = fn(&mut Rig);
    let cases: [(Option<f32>, Spoil, bool); 5] = [
        (Some(150.0), |rig| rig.wait(5), true),
        (Some(151.0), |_| {}, false),
        (None, |_| {}, false),
        (Some(10.0), |rig| rig.wait(6), false),
        (
            Some(10.0),
            |rig| rig.event(Event::Gnss(GnssEvent::NoFix)),
            false,
        ),
    ];
    for (error, spoil, trusted) in cases {
        let mut rig = Rig::new(&[]);
        rig.fix.error = error;
        rig.drive(3, 10.0);
        spoil(&mut rig);
        let msd = by_sos(&mut rig);
        assert_eq!(
            (msd.position_can_be_trusted, msd.location),
            (trusted, rig.place())
        );
    }
}

#[test]
fn a_place_and_a_time_that_are_found_during_the_dialling_go_into_the_first_msd() {
    let mut rig = Rig::new(&[]);
    rig.clock_error = None;
    rig.wait(100);
    rig.crash();
    rig.drive(7, 0.0);
    let msd = rig.complete_call();
    assert_eq!(
        (msd.location, msd.timestamp),
        (rig.place(), START as u32 + 100)
    );
    assert!(msd.position_can_be_trusted);
}

#[test]
fn the_satellites_time_counts_before_the_systems() {
    let mut rig = Rig::new(&[]);
    rig.clock_error = Some(86_400);
    rig.drive(1, 0.0);
    rig.wait(9);
    assert_eq!(by_sos(&mut rig).timestamp, START as u32 + 10);
}

#[test]
fn at_a_standstill_the_direction_and_the_approach_are_those_of_the_last_drive() {
    let mut rig = Rig::new(&[]);
    rig.drive(10, 20.0);
    rig.drive(MINUTE, 0.0);
    let msd = by_sos(&mut rig);
    assert_eq!(
        (msd.direction, msd.recent_location_n2.unwrap().latitude),
        (Direction(175), -19)
    );
    rig.setup.settings.north = eracall_unit::North::True;
    rig.restart();
    rig.drive(1, 20.0);
    assert_eq!(by_sos(&mut rig).direction, Direction(0));
}

#[test]
fn a_recent_location_that_does_not_fit_is_left_out() {
    let mut rig = Rig::new(&[]);
    rig.drive(10, 20.0);
    rig.wait(5 * MINUTE);
    rig.fix.latitude += 0.05;
    rig.drive(1, 20.0);
    let msd = by_sos(&mut rig);
    assert_eq!(
        (msd.recent_location_n1, msd.recent_location_n2),
        (None, None)
    );
}

#[test]
fn the_receiver_sleeps_after_the_ignition_and_its_last_position_outlives_a_restart() {
    let mut rig = Rig::new(&[]);
    let powered = |rig: &Rig| rig.lines[&OutputLine::GnssPower];
    rig.drive(5, 10.0);
    rig.input(InputLine::Ignition, false);
    rig.wait_ms(499);
    assert!(powered(&rig));
    rig.wait_ms(1);
    rig.health(Component::Gnss, false);
    assert!(!powered(&rig) && rig.summary().faults.is_empty());

    rig.restart();
    rig.input(InputLine::Ignition, false);
    rig.wait(HOUR);
    let msd = by_sos(&mut rig);
    assert_eq!(
        (msd.location, msd.position_can_be_trusted),
        (rig.place(), false)
    );
    assert!(powered(&rig));
}

#[test]
fn a_new_msd_has_a_fresh_position_and_the_time_and_crash_of_the_event() {
    let mut rig = Rig::new(&[]);
    rig.drive(10, 20.0);
    rig.crash();
    let first = rig.answer_and_take_msd();
    rig.drive(30, 10.0);
    rig.wait(1);
    let ten_a_second = Some(LocationDelta {
        latitude: -10,
        longitude: 0,
    });
    let expected = Msd {
        message_identifier: 2,
        location: rig.place(),
        recent_location_n1: ten_a_second,
        recent_location_n2: ten_a_second,
        ..first
    };
    assert_eq!(rig.take_msd(), expected);
}

#[test]
fn in_band_and_sms_share_a_counter_that_starts_anew_with_each_event_and_after_255() {
    let mut rig = Rig::new(&[]);
    rig.sos();
    rig.answer_and_take_msd();
    rig.command(ask::ECALL_MSD_REQ, &[0, 0, 0, 0, 2]);
    let in_band: Vec<_> = (0..255)
        .map(|_| rig.take_msd().message_identifier)
        .collect();
    assert_eq!(rig.sms_identifiers(), [2]);
    assert_eq!(in_band, Vec::from_iter((3..=255).chain([1, 2])));
    rig.end(Release::Normal);
    assert_eq!(by_sos(&mut rig).message_identifier, 1);
}

#[test]
fn the_operator_gets_an_earlier_msd_as_it_was_or_a_new_one() {
    let mut rig = Rig::new(&[]);
    assert_eq!(rig.command(ask::ECALL_MSD_REQ, &[0; 5]), Answer::Failed);
    rig.drive(5, 20.0);
    let first = by_sos(&mut rig);
    rig.drive(5, 20.0);
    rig.restart();
    rig.drive(1, 20.0);
    for identifier in [1, 0] {
        rig.command(ask::ECALL_MSD_REQ, &[identifier, 0, 0, 0, 0]);
    }
    assert_eq!(
        rig.command(ask::ECALL_MSD_REQ, &[9, 0, 0, 0, 0]),
        Answer::Failed
    );
    assert_eq!(rig.by_sms[0], ("112".into(), first));
    assert_eq!(
        (rig.sms_identifiers(), rig.by_sms[1].1.location),
        (vec![1, 2], rig.place())
    );
}

fn kinds(msd: &Msd) -> Vec<CrashKind> {
    Vec::from_iter(
        era(msd)
            .crash
            .iter()
            .filter_map(|(kind, is)| is.then_some(kind)),
    )
}

#[test]
fn severity_and_kind_are_those_of_all_impacts_so_far() {
    let mut rig = Rig::new(&[]);
    rig.motion(MotionEvent::Crash(frontal(0.9)));
    rig.motion(MotionEvent::CrashGrew(frontal(2.154)));
    let msd = rig.answer_and_take_msd();
    assert_eq!(era(&msd).crash_severity.unwrap().hundredths(), 215);
    assert_eq!(kinds(&msd), [CrashKind::Front]);

    let rollover = Crash {
        criteria: vec![Criterion::Rollover],
        sides: vec![Side::Left],
        ..frontal(1.0)
    };
    rig.motion(MotionEvent::Crash(rollover.clone()));
    rig.motion(MotionEvent::CrashGrew(rollover));
    let msd = rig.take_msd();
    assert_eq!(era(&msd).crash_severity.unwrap().hundredths(), 215);
    use CrashKind::{Front, Left, Rollover};
    assert_eq!(kinds(&msd), [Front, Left, Rollover, CrashKind::Side]);
}

#[test]
fn the_side_is_left_out_while_the_mounting_is_unknown() {
    let mut rig = Rig::new(&[]);
    let sides = Vec::new();
    rig.motion(MotionEvent::Crash(Crash {
        sides,
        ..frontal(2.0)
    }));
    let msd = rig.complete_call();
    assert_eq!(era(&msd).crash.get(CrashKind::Front), None);
    assert_eq!(kinds(&msd), [CrashKind::AnotherType]);
}

#[test]
fn a_crash_that_was_signalled_and_not_measured_counts_as_severe() {
    let mut rig = Rig::new(&[]);
    rig.input(InputLine::Airbag, true);
    let data = era(&rig.answer_and_take_msd());
    assert_eq!(
        (
            data.crash_severity.unwrap().hundredths(),
            data.crash.is_empty()
        ),
        (2047, true)
    );
    rig.crash();
    assert_eq!(
        era(&rig.take_msd()).crash_severity.unwrap().hundredths(),
        200
    );
}

#[test]
fn the_version_is_a_setting_and_each_fits_in_an_sms() {
    for version in 1..=3 {
        let mut rig = Rig::new(&[]);
        rig.setup.settings.msd_version = version.try_into().unwrap();
        rig.restart();
        rig.crash();
        rig.end(Release::Busy);
        rig.wait(1);
        assert_eq!(i64::from(rig.by_sms[0].1.version.number()), version);
    }
}
