//! The look for a call that an earlier run has left up.

use eracall_unit::ports::modem::CallProgress::TakenOver;
use eracall_unit::ports::modem::Direction;

use super::*;

const ANSWERED_CALLER: Option<&str> = Some("1,1,0,0,0,\"+79001234567\",145");

/// As the unit starts.
fn start(call: Option<&'static str>, mut script: Script) -> Bench {
    script.call = call;
    let bench = Bench::new("generic", script);
    bench.handle.command(ModemCommand::Radio(false));
    bench.handle.command(ModemCommand::TakeOver(ID));
    bench
}

#[tokio::test]
async fn with_no_call_the_last_cause_is_given_and_only_then_is_the_radio_touched() {
    for (report, release) in [
        ("+CEER: 16\r\nOK", Release::Normal),
        ("+CEER: 41\r\nOK", Release::Lost(NetworkFailure::Cause(41))),
        ("ERROR", Release::Unknown),
    ] {
        let mut bench = start(None, answers("AT+CEER", [report]));
        assert_eq!(bench.progress().await, Ended(release));
        bench.hears("AT+CFUN=4").await;
        assert_eq!(bench.heard(), ["AT+CEER", "AT+CFUN=4"]);
    }
}

#[tokio::test]
async fn an_answered_call_of_either_direction_is_followed_despite_a_stray_ok() {
    for (call, direction) in [
        (ANSWERED, Direction::Outgoing),
        (ANSWERED_CALLER, Direction::Incoming),
    ] {
        let mut bench = start(call, answers("AT+CLCC", ["OK"]));
        assert_eq!(bench.progress().await, TakenOver(direction));
        assert_eq!(bench.progress().await, Connected);
        bench.is_polled(2).await;
        assert_eq!(bench.commands(), [""; 0]);

        bench.handle.command(ModemCommand::HangUp(ID));
        assert_eq!(bench.progress().await, Ended(Release::Normal));
        bench.hears("AT+CFUN=4").await;
        assert_eq!(bench.commands(), ["AT+CHUP", "AT+CFUN=4"]);
    }
}

#[tokio::test]
async fn an_emergency_call_that_still_rings_is_followed() {
    let mut bench = start(Some("1,0,3,0,0"), Script::default());
    assert_eq!(bench.progress().await, TakenOver(Direction::Outgoing));
    assert_eq!(bench.progress().await, Alerting);
}

#[tokio::test]
async fn a_test_call_is_not_taken_over() {
    let mut bench = start(Some("1,0,0,0,0,\"+79001234567\",145"), Script::default());
    assert_eq!(bench.progress().await, Ended(Release::Unknown));
}

#[tokio::test]
async fn a_caller_who_rings_meanwhile_is_announced_afterwards() {
    let script = answers("AT+CEER", ["RING\r\nOK"]);
    let mut bench = start(Some("1,1,4,0,0"), script);
    assert_eq!(bench.progress().await, Ended(Release::Unknown));
    let ringing = Event::Modem(ModemEvent::Ringing);
    bench.next(|event| (event == ringing).then_some(())).await;
}

#[tokio::test]
async fn with_no_way_to_the_module_the_cause_is_unknown() {
    let mut script = Script::default();
    script.silent = true;
    let mut bench = start(None, script);
    assert_eq!(bench.progress().await, Ended(Release::Unknown));
}

#[tokio::test]
async fn a_dial_keeps_the_emergency_call_whether_or_not_it_was_found_yet() {
    for is_found in [false, true] {
        let mut bench = start(ANSWERED, Script::default());
        if is_found {
            assert_eq!(bench.progress().await, TakenOver(Direction::Outgoing));
        }
        bench.handle.command(DIAL_NEXT);
        assert_eq!(bench.end().await, Release::Unknown);
        assert_eq!(bench.progress().await, Dialling);
        assert_eq!(bench.progress().await, Connected);
        assert_eq!(bench.commands(), [""; 0]);
    }
}

#[tokio::test]
async fn a_dial_ends_a_caller_that_was_taken_over() {
    let mut bench = start(ANSWERED_CALLER, Script::default());
    assert_eq!(bench.progress().await, TakenOver(Direction::Incoming));
    bench.handle.command(DIAL_NEXT);
    while bench.progress().await != Dialling {}
    assert_eq!(bench.commands(), ["AT+CHUP", "AT+CECALL=3"]);
}
