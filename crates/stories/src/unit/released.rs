//! State folders that the first release wrote, taken up by this one.

use jiff::Timestamp;

use super::rig::START;
use super::*;
use eracall_unit::ports::modem::Direction;

const DIALLING: &str = include_str!("../../../store/src/released/schema-1-dialling.sql");
const CONVERSATION: &str = include_str!("../../../store/src/released/schema-1.sql");
const CALL_BACK: &str = include_str!("../../../store/src/released/schema-1-call-back.sql");

/// A unit that has yet to start on this dump, so many seconds after its last event.
fn with_dump(dump: &str, seconds: u64, factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    let tables = ["events", "parameters", "documents", "crashes", "outbox"];
    let emptied = tables.map(|table| format!("DROP TABLE {table};")).concat();
    rig.disk.db.execute_batch(&(emptied + dump)).unwrap();
    let last: String = rig.disk.select("SELECT max(time) FROM events").remove(0);
    let last = last.parse::<Timestamp>().unwrap().as_second() + 1;
    rig.time = Duration::from_secs((last - START) as u64 + seconds);
    rig
}

fn second(time: &str) -> u32 {
    time.parse::<Timestamp>().unwrap().as_second() as u32
}

#[test]
fn a_call_that_rang_is_dialled_again_with_its_msd() {
    let mut rig = with_dump(DIALLING, MINUTE, &[]);
    rig.restart();
    let msd = rig.answer_and_take_msd();
    assert_eq!(rig.calls(), [Automatic]);
    assert_eq!(
        (
            msd.message_identifier,
            msd.number_of_passengers,
            severity(&msd)
        ),
        (1, Some(2), 2047)
    );
    assert_eq!(msd.timestamp, second("2026-12-25T01:37:40Z"));
    assert!(msd.position_can_be_trusted);
}

#[test]
fn one_from_long_ago_only_sends_that_msd() {
    let mut rig = with_dump(DIALLING, HOUR, &[]);
    rig.restart();
    assert_eq!((rig.calls(), rig.sms_identifiers()), (vec![], vec![1]));
}

#[test]
fn a_conversation_is_taken_over_and_its_queued_msd_leaves() {
    let mut rig = with_dump(CONVERSATION, 1, &[]);
    rig.line = Some(Default::default());
    (rig.direction, rig.is_answered) = (Direction::Outgoing, true);
    rig.restart_daemon();
    assert_eq!(
        (rig.route, rig.calls(), rig.invitations()),
        (Route::Voice, vec![], 0)
    );
    let later = rig.take_msd();
    assert_eq!((later.message_identifier, severity(&later)), (2, 233));
    assert_eq!(rig.sms_identifiers(), [1]);
}

#[test]
fn a_conversation_of_unknown_age_is_not_dialled_again() {
    let mut rig = with_dump(CONVERSATION, 1, &[]);
    rig.clock_error = None;
    rig.restart();
    rig.wait(MINUTE);
    assert_eq!((rig.calls(), rig.sms_identifiers()), (vec![], vec![1]));
}

#[test]
fn a_wait_for_a_call_back_goes_on_with_its_msds_records_and_backlog() {
    let mut rig = with_dump(CALL_BACK, 19 * MINUTE, &[SERVER, "FLEET_ON=true"]);
    let (records, backlog) = (rig.records(), rig.disk.outbox());
    assert_eq!((records.len(), backlog.len()), (2, 6));
    rig.restart();
    let sent = rig.by_sms.iter().map(|(_, msd)| severity(msd));
    assert_eq!(Vec::from_iter(sent), [233, 146]);
    let points = rig.platform.points();
    let is_stored = |time: i64| time <= second("2026-12-25T01:38:30Z").into();
    assert_eq!(
        points.iter().filter(|it| is_stored(it.time.unix())).count(),
        6
    );
    let status = rig.unit.status(rig.now().uptime);
    assert_eq!((status.crash_records, status.platform.odometer_m), (2, 653));
    assert_eq!(rig.records(), records);
    let test_number = rig.unit.parameters().get(key::ECALL_TEST_NUMBER);
    assert_eq!(test_number.unwrap().as_str(), "+99900000001");

    rig.ring();
    assert_eq!(rig.take_msd().message_identifier, 2);
    rig.end(Release::Normal);
    rig.wait(8 * HOUR - 20 * MINUTE);
    assert!(rig.summary().awaiting_call_back);
    rig.wait(MINUTE);
    assert!(!rig.summary().awaiting_call_back && rig.dials.is_empty());
}
