//! Crash profiles and tracks (GOST 33465 7.3).

use std::time::Duration;

use jiff::Timestamp;

use super::*;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::motion::Profile;

const TAG: u64 = 5;
const IMPACT_MS: i64 = START * 1000 + 730;

/// What a test bench expects (P2): 350 samples at 10 ms, then 250 at 1 ms. x counts them.
fn upload_profile(rig: &mut Rig) {
    let samples = |range: std::ops::Range<i16>| range.map(|x| [x, -x, 98]).collect();
    let profile = Profile {
        age: Duration::ZERO,
        step_before: Duration::from_millis(10),
        before: samples(-350..0),
        step_during: Duration::from_millis(1),
        during: samples(0..250),
    };
    let impact = Timestamp::from_millisecond(IMPACT_MS).ok();
    rig.call(|terminal, context| terminal.upload_profile(TAG, impact, &profile, context));
}

/// Each sample that has arrived, with its time from the impact in milliseconds.
fn samples(rig: &Rig) -> Vec<(i64, [i16; 3])> {
    let mut samples = Vec::new();
    for subrecord in rig.platform.subrecords() {
        if let Subrecord::Acceleration(part) = subrecord {
            let mut time = part.time.unix() * 1000 - IMPACT_MS;
            for sample in part.samples {
                time += i64::from(sample.after_ms);
                samples.push((time, [sample.x, sample.y, sample.z]));
            }
        }
    }
    samples
}

#[test]
fn a_silent_unit_connects_by_itself_sends_a_profile_and_falls_silent_again() {
    let mut rig = Rig::silent();
    upload_profile(&mut rig);
    let time = |x: i16| i64::from(x) * if x < 0 { 10 } else { 1 };
    assert_eq!(
        samples(&rig),
        Vec::from_iter((-350..250).map(|x| (time(x), [x, -x, 98])))
    );
    let services = Vec::from_iter(rig.platform.records.iter().map(|it| it.recipient_service));
    assert_eq!(
        services,
        [
            Service::AUTH,
            Service::ECALL,
            Service::ECALL,
            Service::ECALL
        ]
    );
    assert_eq!(rig.news, [Output::Uploaded(TAG)]);
    assert!(!rig.terminal.wants_radio() && rig.platform.connection.is_none());
    assert_eq!(rig.terminal.poll_timeout(), None);
}

#[test]
fn a_track_keeps_its_times_and_a_point_without_a_fix_goes_empty() {
    let fix = Fix {
        latitude: 55.5,
        speed: Some(20.0),
        course: Some(300.0),
        ..Fix::default()
    };
    let fixes = Vec::from_iter((0..300).map(|index| (index % 7 != 0).then_some(fix)));
    let (start, step) = (
        Timestamp::from_millisecond(IMPACT_MS).ok(),
        Duration::from_secs(3),
    );
    let mut rig = Rig::silent();
    rig.call(|terminal, context| terminal.upload_track(TAG, start, step, &fixes, context));
    let mut index = 0;
    for subrecord in rig.platform.subrecords().skip(1) {
        let Subrecord::Track(part) = subrecord else {
            panic!("{subrecord:?}");
        };
        let mut tenths = (part.time.unix() - START) * 10;
        for point in part.points {
            tenths += i64::from(point.after_tenths);
            assert_eq!(tenths, 7 + 30 * index);
            let node = point.node.map(|node| (node.speed, node.direction));
            assert_eq!(node, (index % 7 != 0).then_some((7200, 300)));
            index += 1;
        }
    }
    assert_eq!((index, &rig.news[..]), (300, &[Output::Uploaded(TAG)][..]));
}

#[test]
fn an_upload_counts_only_once_its_last_record_is_confirmed_also_across_a_restart() {
    let mut rig = Rig::silent();
    // The last of the three records is the short one.
    rig.platform.verdict = |record| (record.data.len() > 2000).then_some(ResultCode::OK);
    upload_profile(&mut rig);
    assert_eq!(
        (
            rig.terminal.status().queued_emergency_records,
            &rig.news[..]
        ),
        (1, &[][..])
    );
    rig.platform.verdict = |_| Some(ResultCode::OK);
    rig.platform.records.clear();
    rig.restart();
    assert_eq!(
        (samples(&rig).len(), &rig.news[..]),
        (90, &[Output::Uploaded(TAG)][..])
    );
}

#[test]
fn asking_twice_does_not_send_twice() {
    let mut rig = Rig::silent();
    rig.platform.is_reachable = false;
    upload_profile(&mut rig);
    upload_profile(&mut rig);
    rig.mend_link();
    assert_eq!(samples(&rig).len(), 600);
}

#[test]
fn a_refused_upload_is_kept_and_offered_again_on_request() {
    let mut rig = Rig::silent();
    rig.platform.verdict = |_| Some(ResultCode::SRVC_DENIED);
    upload_profile(&mut rig);
    assert_eq!(
        (
            rig.disk.outbox().len(),
            rig.news.len(),
            rig.terminal.wants_radio()
        ),
        (3, 0, false)
    );
    rig.platform.verdict = |_| Some(ResultCode::OK);
    upload_profile(&mut rig);
    assert_eq!(rig.news, [Output::Uploaded(TAG)]);
}

#[test]
fn crash_data_goes_before_a_backlog_and_is_never_displaced_by_it() {
    let settings = Settings {
        outbox_points: 100,
        ..Settings::default()
    };
    let mut rig = Rig::tracked_with(settings, &["FLEET_IN_PERIOD=1"]);
    rig.cut_link();
    rig.park(50);
    upload_profile(&mut rig);
    rig.park(200);
    rig.platform.records.clear();
    rig.mend_link();
    assert_eq!(rig.platform.records[1].recipient_service, Service::ECALL);
    assert_eq!(samples(&rig).len(), 600);
}

#[test]
fn a_platform_out_of_reach_does_not_keep_the_radio_on_for_ever() {
    let mut rig = Rig::tracked(&["FLEET_ON=false", "INT_MEM_TRANSMIT_ATTEMPTS=2"]);
    rig.platform.is_reachable = false;
    upload_profile(&mut rig);
    let minutes_on = Vec::from_iter((0..600).filter(|_| {
        let is_on = rig.terminal.wants_radio();
        rig.wait(MINUTE);
        is_on
    }));
    assert_eq!(
        minutes_on,
        Vec::from_iter((0..10).chain(70..80).chain(140..150))
    );
    assert_eq!(
        (rig.disk.outbox().len(), rig.terminal.poll_timeout()),
        (3, None)
    );

    rig.platform.is_reachable = true;
    upload_profile(&mut rig);
    assert_eq!(rig.news, [Output::Uploaded(TAG)]);
}

#[test]
fn a_long_call_without_packet_data_does_not_use_up_the_attempts() {
    let mut rig = Rig::tracked(&["FLEET_ON=false", "INT_MEM_TRANSMIT_ATTEMPTS=0"]);
    rig.platform.is_reachable = false;
    rig.change(|unit| unit.mode = Mode::EmergencyCall);
    upload_profile(&mut rig);
    rig.wait(HOUR);
    rig.platform.is_reachable = true;
    rig.change(|unit| unit.mode = Mode::Era);
    assert_eq!(rig.news, [Output::Uploaded(TAG)]);
}

#[test]
fn a_full_disk_does_not_stop_an_upload() {
    let mut rig = Rig::silent();
    rig.disk.condition = Condition::Full;
    upload_profile(&mut rig);
    assert_eq!(
        (samples(&rig).len(), &rig.news[..]),
        (600, &[Output::Uploaded(TAG)][..])
    );
}
