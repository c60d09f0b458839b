//! Points on their way through the outbox.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn each_second() -> Rig {
    Rig::tracked(&["FLEET_IN_PERIOD=1"])
}

/// The second of each valid point, in the order of arrival.
fn arrived(rig: &Rig) -> Vec<i64> {
    let points = rig
        .platform
        .points()
        .into_iter()
        .filter(|point| point.valid);
    points.map(|point| point.time.unix() - START).collect()
}

/// The platform comes back, and the unit drives on until it has found out.
fn come_back(rig: &mut Rig) {
    rig.platform.is_reachable = true;
    rig.park(40);
}

#[test]
fn a_point_leaves_the_outbox_only_when_it_is_confirmed() {
    let mut rig = each_second();
    rig.platform.verdict = |_| None;
    rig.park(3);
    assert_eq!((arrived(&rig), rig.status().queued_points), (vec![0], 3));
    rig.platform.verdict = |_| Some(ResultCode::OK);
    rig.park(3);
    assert_eq!(arrived(&rig), [0, 0, 1, 2, 3, 4, 5]);
    assert_eq!(
        (rig.disk.outbox().len(), rig.status().queued_points),
        (0, 0)
    );
}

#[test]
fn what_was_made_offline_arrives_in_order_and_flagged_as_from_memory() {
    let mut rig = each_second();
    rig.park(10);
    rig.cut_link();
    rig.park(20);
    rig.restart();
    rig.park(20);
    rig.platform.is_reachable = true;
    rig.event(Event::Modem(ModemEvent::Data(true)));
    rig.park(10);
    assert_eq!(arrived(&rig), Vec::from_iter(0..60));
    for point in rig.platform.points() {
        let second = point.time.unix() - START;
        assert_eq!(point.from_memory, (10..50).contains(&second), "{second}");
    }
}

#[test]
fn a_backlog_is_read_a_window_at_a_time_and_sent_in_packets_of_one_segment() {
    let mut rig = each_second();
    rig.cut_link();
    rig.park(1000);
    come_back(&mut rig);
    assert_eq!(arrived(&rig), Vec::from_iter(0..1040));
    assert_eq!(rig.largest_load, 128);
    assert!((1200..1400).contains(&rig.platform.largest_packet));
}

#[test]
fn a_full_outbox_keeps_the_newest_points_and_says_so_once() {
    let settings = Settings {
        outbox_points: 100,
        ..Settings::default()
    };
    let mut rig = Rig::tracked_with(settings, &["FLEET_IN_PERIOD=1"]);
    rig.cut_link();
    rig.park(250);
    assert_eq!(
        rig.logged("the outbox is full: the oldest points are making room"),
        1
    );
    rig.platform.is_reachable = true;
    rig.restart();
    assert_eq!(arrived(&rig), Vec::from_iter(150..250));
}

#[test]
fn a_refused_point_blocks_no_other_and_is_offered_again_an_hour_later() {
    let mut rig = Rig::tracked(&["FLEET_IN_PERIOD=1500"]);
    rig.platform.verdict = |_| Some(ResultCode::PROC_DENIED);
    rig.park(1);
    rig.assert_logged(
        "outbox: a record was refused with PROC_DENIED; it is offered again in 60 min",
    );
    rig.platform.verdict = |_| Some(ResultCode::OK);
    rig.park(HOUR);
    assert_eq!(arrived(&rig), [0, 1500, 3000, 0]);
    assert!(rig.disk.outbox().is_empty());
}

#[test]
fn a_platform_that_refuses_everything_is_not_sent_the_whole_backlog_again() {
    let mut rig = Rig::tracked(&["FLEET_IN_PERIOD=1", "INT_MEM_TRANSMIT_INTERVAL=20"]);
    rig.platform.verdict = |_| Some(ResultCode::SRVC_DENIED);
    rig.park(20 * MINUTE + 10);
    let again = arrived(&rig).len() - 1210;
    // A window is in flight, and another is being read, when the 256th is refused.
    assert!((256..=256 + 2 * 128).contains(&again), "{again}");
    assert_eq!(rig.disk.outbox().len(), 1210);
}

#[test]
fn points_still_reach_the_platform_when_the_disk_is_full() {
    let mut rig = each_second();
    rig.disk.condition = Condition::Full;
    rig.park(10);
    assert_eq!(arrived(&rig), Vec::from_iter(0..10));
    let failure = format!("the outbox has failed: {}", disk::FULL);
    assert_eq!(rig.logged(&failure), 1);
}

#[test]
fn a_backlog_drains_once_from_a_failing_disk_and_is_removed_when_that_recovers() {
    let mut rig = each_second();
    rig.cut_link();
    rig.park(300);
    (rig.disk.condition, rig.unreadable_after) = (Condition::Full, Some(100));
    rig.lose_fix();
    rig.platform.is_reachable = true;
    rig.event(Event::Modem(ModemEvent::Data(true)));
    assert_eq!(rig.platform.points().len(), 128);
    rig.wait(10);
    assert_eq!(
        (arrived(&rig), rig.disk.outbox().len()),
        (Vec::from_iter(0..300), 300)
    );
    rig.mend_disk();
    rig.park(1);
    assert!(rig.disk.outbox().is_empty());
}

#[test]
fn a_damaged_record_is_dropped_and_the_rest_is_delivered() {
    let mut rig = each_second();
    rig.cut_link();
    rig.park(3);
    let damage = "UPDATE outbox SET record = substr(record, 1, 9) WHERE id = 2";
    rig.disk.db.execute(damage, []).unwrap();
    rig.platform.is_reachable = true;
    rig.restart();
    assert_eq!((arrived(&rig), rig.disk.outbox().len()), (vec![0, 2], 0));
    rig.assert_logged("outbox: record 2 is damaged and was dropped");
}

#[test]
fn points_that_wait_when_tracking_is_switched_off_go_when_it_is_on_again() {
    let mut rig = each_second();
    rig.cut_link();
    rig.park(3);
    rig.set("FLEET_ON=false");
    come_back(&mut rig);
    assert!(arrived(&rig).is_empty() && !rig.radio);
    rig.set("FLEET_ON=true");
    assert_eq!(arrived(&rig), [0, 1, 2]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_befalls_the_link_and_the_power_every_point_arrives_in_order(
        history in prop::collection::vec((0..5, 1..30u64), 12),
    ) {
        let mut rig = each_second();
        for (mishap, seconds) in history {
            match mishap {
                0 if rig.platform.connection.is_some() => rig.cut_link(),
                1 => rig.restart(),
                2 => rig.platform.verdict = |_| None,
                3 => rig.platform.verdict = |_| Some(ResultCode::OK),
                _ => rig.platform.is_reachable = true,
            }
            rig.park(seconds);
        }
        rig.platform.verdict = |_| Some(ResultCode::OK);
        come_back(&mut rig);
        // What was sent but not confirmed comes again.
        let mut next = 0;
        for second in arrived(&rig) {
            prop_assert!(second <= next, "{second} came before {next}");
            next = next.max(second + 1);
        }
        prop_assert_eq!(next as u64, rig.time.as_secs());
        prop_assert!(rig.disk.outbox().is_empty());
    }
}
