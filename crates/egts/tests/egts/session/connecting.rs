use std::collections::BTreeSet;

use eracall_egts::session::{Reason, Status};

use super::*;

#[test]
fn a_fleet_that_lost_its_server_comes_back_spread_over_a_quarter_of_the_delay() {
    let times = BTreeSet::from_iter((0..200).map(|seed| {
        let mut unit = Unit::stopped(identity(), Settings::default(), seed);
        unit.session.start(unit.now);
        unit.session.handle_disconnected(unit.now);
        unit.session.poll_timeout().unwrap().as_secs()
    }));
    assert_eq!(times, BTreeSet::from_iter(30..=37));
}

#[test]
fn an_attempt_that_hangs_is_given_up_and_counted() {
    let mut unit = Unit::stopped(identity(), Settings::default(), 1);
    unit.session.start(unit.now);
    unit.wait(98 * SECOND);
    assert_eq!(
        unit.take_outputs(),
        [
            Output::Connect { failures: 0 },
            Output::Close,
            Output::Offline(Reason::ConnectTimeout),
            Output::Connect { failures: 1 },
        ]
    );

    unit.session.handle_connected(unit.now);
    unit.authorise();
    unit.session.handle_disconnected(unit.now);
    unit.session.hurry(unit.now);
    assert_eq!(
        unit.take_outputs(),
        [
            Output::Offline(Reason::Closed),
            Output::Connect { failures: 1 }
        ]
    );
}

#[test]
fn a_stopped_session_is_silent_and_keeps_its_records() {
    let mut unit = Unit::online(Settings::default());
    unit.queue_point(1);
    unit.one_packet();
    unit.session.stop();
    unit.wait(3600 * SECOND);
    assert_eq!(unit.take_outputs(), [Output::Close]);
    assert_eq!(
        (unit.session.status(), unit.take_packets()),
        (Status::Stopped, vec![])
    );

    unit.session.start(unit.now);
    unit.session.handle_connected(unit.now);
    unit.take_outputs();
    unit.authorise();
    assert_eq!(unit.one_packet().points(), [1]);
}

#[test]
fn timings_of_zero_or_for_ever_neither_spin_nor_overflow() {
    for (time, expected) in [
        (Duration::ZERO, SECOND),
        (Duration::MAX, 365 * 24 * 3600 * SECOND),
    ] {
        let mut settings = Settings::default();
        settings.response_timeout = time;
        let unit = Unit::connected(identity(), settings);
        assert_eq!(unit.session.poll_timeout(), Some(expected));
    }
}
