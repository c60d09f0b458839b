//! Crash profiles and tracks (GOST 33465 7.3).

use super::story::IMPACT_MS;
use super::*;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::modem::{Network, SmsId};

const PROFILE: &str = "uploaded: the profile of crash 1";

/// A unit that is there for emergencies only, and has the record of a crash.
fn after_crash(factory: &[&str]) -> Rig {
    let mut rig = Rig::tracked(&[&["FLEET_ON=false"], factory].concat());
    rig.record_crash();
    rig
}

fn ask_for_profile(rig: &mut Rig) {
    assert_eq!(rig.by_sms(execute(ACCEL_DATA, &[])), Done);
}

/// What the unit counts as confirmed in full.
fn uploaded(rig: &Rig) -> Vec<&str> {
    rig.log_of(&["uploaded"])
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
    let mut rig = after_crash(&[]);
    ask_for_profile(&mut rig);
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
    assert_eq!(uploaded(&rig), [PROFILE]);
    assert!(!rig.radio && rig.platform.connection.is_none());
    assert_eq!(rig.unit.poll_timeout(), None);
}

#[test]
fn a_track_keeps_its_times_and_a_point_without_a_fix_goes_empty() {
    assert!(send_long_track(None) > 2000);
    assert!(send_long_track(Some(200)) <= 200);
}

fn limited_to(max_packet_bytes: Option<u32>) -> Settings {
    Settings {
        max_packet_bytes,
        ..Settings::default()
    }
}

/// Returns the size of the largest packet.
fn send_long_track(max_packet_bytes: Option<u32>) -> usize {
    let fix = Fix {
        latitude: 55.5,
        speed: Some(20.0),
        course: Some(300.0),
        error: Some(10.0),
        ..Fix::default()
    };
    let mut rig = Rig::tracked_with(
        limited_to(max_packet_bytes),
        &[
            "FLEET_ON=false",
            "TRACK_PRE_RECORD_TIME=600",
            "TRACK_RECORD_TIME=180",
            "TRACK_RECORD_RESOLUTION=29",
        ],
    );
    // More points than one subrecord holds. The crash falls on a whole second.
    rig.wait_ms(500);
    for index in 0..268 {
        if index % 7 != 0 {
            rig.report(fix);
        }
        if index == 205 {
            rig.crash_without_call();
        }
        rig.wait_ms(2900);
    }
    assert_eq!(rig.by_sms(execute(TRACK_DATA, &[])), Done);
    let mut index = 0;
    for subrecord in rig.platform.subrecords().skip(1) {
        let Subrecord::Track(part) = subrecord else {
            panic!("{subrecord:?}");
        };
        let mut tenths = (part.time.unix() - START) * 10;
        for point in part.points {
            tenths += i64::from(point.after_tenths);
            assert_eq!(tenths, 5 + 29 * index);
            let node = point.node.map(|node| (node.speed, node.direction));
            assert_eq!(node, (index % 7 != 0).then_some((7200, 300)));
            index += 1;
        }
    }
    assert_eq!(
        (index, uploaded(&rig)),
        (268, vec!["uploaded: the track of crash 1"])
    );
    rig.platform.largest_packet
}

#[test]
fn a_profile_is_split_to_fit_with_every_sample_at_its_time() {
    let mut whole = after_crash(&[]);
    ask_for_profile(&mut whole);
    for limit in [128, 1000, 2071] {
        let mut rig = Rig::tracked_with(limited_to(Some(limit)), &["FLEET_ON=false"]);
        rig.record_crash();
        ask_for_profile(&mut rig);
        assert_eq!(
            (samples(&rig), uploaded(&rig)),
            (samples(&whole), vec![PROFILE])
        );
        assert!(rig.platform.largest_packet <= limit as usize);
    }
}

#[test]
fn a_rejected_profile_costs_neither_the_link_nor_the_track_and_the_log_names_each_result() {
    let mut rig = after_crash(&[]);
    rig.platform.verdict = |record| match (record.subrecords().next()?, record.data.len()) {
        (Ok(Subrecord::Track(_)), _) => Some(ResultCode::OK),
        (_, 2000..) => Some(ResultCode::DATACRC_ERROR),
        _ => Some(ResultCode::INC_DATAFORM),
    };
    ask_for_profile(&mut rig);
    assert_eq!(rig.by_sms(execute(TRACK_DATA, &[])), Done);
    rig.wait(MINUTE);
    assert_eq!(uploaded(&rig), ["uploaded: the track of crash 1"]);
    assert_eq!(rig.platform.attempts.len(), 1);
    assert!(rig.logged("refused with DATACRC_ERROR") > 0);
    assert!(rig.logged("refused with INC_DATAFORM") > 0);
}

#[test]
fn what_is_asked_for_repeats_the_object_of_the_request_and_names_its_crash() {
    let mut rig = Rig::tracked(&[]);
    rig.record_crash();
    rig.begin_call();
    rig.end_call();
    rig.event(Event::Modem(ModemEvent::Network(Network::Registered)));
    let mut ask = |code, object_id| {
        rig.platform.records.clear();
        let mut record = rig.record(&[execute(code, &[])]);
        record.object_id = Some(object_id);
        let mut sms = rig.sms(OPERATOR, &[]);
        sms.data = eracall_egts::sms::encode(0, &record).unwrap();
        assert_eq!(rig.deliver(&sms), Done);
        let answers = rig.platform.records.iter();
        let data = answers.filter(|record| record.recipient_service != Service::COMMANDS);
        Vec::from_iter(data.map(|record| (record.object_id, record.event_id)))
    };
    assert_eq!(ask(ACCEL_DATA, 71), [(Some(71), Some(1)); 3]);
    assert_eq!(ask(TRACK_DATA, 72), [(Some(72), Some(1))]);
    assert_eq!(ask(GET_POS_DATA, 73), [(Some(73), None)]);
    ask(ECALL_MSD_REQ, 74);
    let is_msd = |command: &&_| matches!(command, ModemCommand::SendSms(SmsId::Msd(_), ..));
    let Some(ModemCommand::SendSms(_, _, data)) = rig.modem.iter().rfind(is_msd) else {
        panic!("no SMS");
    };
    assert_eq!(
        eracall_egts::sms::decode(data).unwrap()[0].object_id,
        Some(74)
    );
}

#[test]
fn an_upload_counts_only_once_its_last_record_is_confirmed_also_across_a_restart() {
    let mut rig = after_crash(&[]);
    // The last of the three records is the short one.
    rig.platform.verdict = |record| (record.data.len() > 2000).then_some(ResultCode::OK);
    ask_for_profile(&mut rig);
    assert_eq!(
        (rig.status().queued_emergency_records, uploaded(&rig)),
        (1, vec![])
    );
    rig.platform.verdict = |_| Some(ResultCode::OK);
    rig.platform.records.clear();
    rig.restart();
    assert_eq!((samples(&rig).len(), uploaded(&rig)), (90, vec![PROFILE]));
}

#[test]
fn asking_twice_does_not_send_twice() {
    let mut rig = after_crash(&[]);
    rig.platform.is_reachable = false;
    ask_for_profile(&mut rig);
    ask_for_profile(&mut rig);
    rig.mend_link();
    assert_eq!(samples(&rig).len(), 600);
}

#[test]
fn a_refused_upload_is_kept_and_offered_again_on_request() {
    let mut rig = after_crash(&[]);
    rig.platform.verdict = |_| Some(ResultCode::SRVC_DENIED);
    ask_for_profile(&mut rig);
    assert_eq!(
        (rig.disk.outbox().len(), uploaded(&rig).len(), rig.radio),
        (3, 0, false)
    );
    rig.platform.verdict = |_| Some(ResultCode::OK);
    ask_for_profile(&mut rig);
    assert_eq!(uploaded(&rig), [PROFILE]);
}

#[test]
fn crash_data_goes_before_a_backlog_and_is_never_displaced_by_it() {
    let settings = Settings {
        outbox_points: 100,
        ..Settings::default()
    };
    let mut rig = Rig::tracked_with(settings, &["FLEET_IN_PERIOD=1"]);
    rig.record_crash();
    rig.cut_link();
    rig.park(50);
    ask_for_profile(&mut rig);
    rig.park(200);
    rig.platform.records.clear();
    rig.mend_link();
    assert_eq!(rig.platform.records[1].recipient_service, Service::ECALL);
    assert_eq!(samples(&rig).len(), 600);
}

#[test]
fn a_platform_out_of_reach_does_not_keep_the_radio_on_for_ever() {
    let mut rig = after_crash(&["INT_MEM_TRANSMIT_ATTEMPTS=2"]);
    rig.platform.is_reachable = false;
    ask_for_profile(&mut rig);
    let minutes_on = Vec::from_iter((0..600).filter(|_| {
        let is_on = rig.radio;
        rig.wait(MINUTE);
        is_on
    }));
    assert_eq!(
        minutes_on,
        Vec::from_iter((0..10).chain(70..80).chain(140..150))
    );
    assert_eq!(
        (rig.disk.outbox().len(), rig.unit.poll_timeout()),
        (3, None)
    );

    rig.platform.is_reachable = true;
    ask_for_profile(&mut rig);
    assert_eq!(uploaded(&rig), [PROFILE]);
}

#[test]
fn a_long_call_without_packet_data_does_not_use_up_the_attempts() {
    let mut rig = after_crash(&["INT_MEM_TRANSMIT_ATTEMPTS=0"]);
    rig.platform.is_reachable = false;
    rig.begin_call();
    ask_for_profile(&mut rig);
    rig.wait(HOUR);
    rig.platform.is_reachable = true;
    rig.end_call();
    assert_eq!(uploaded(&rig), [PROFILE]);
}

#[test]
fn a_full_disk_does_not_stop_an_upload() {
    let mut rig = after_crash(&[]);
    rig.disk.condition = Condition::Full;
    ask_for_profile(&mut rig);
    assert_eq!((samples(&rig).len(), uploaded(&rig)), (600, vec![PROFILE]));
}
