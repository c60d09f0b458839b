//! What needs ModemManager is in `scenarios/modem-*.toml`, on the real one.

mod bench;
mod profiles;
mod take_over;

use eracall_unit::ports::health::Health;
use eracall_unit::ports::link::{ConnectionId, LinkEvent};
use eracall_unit::ports::modem::CallProgress::{Alerting, Connected, Dialling, Ended, Readable};
use eracall_unit::ports::modem::{
    Activation, CallId, Destination, DialError, Liveness, LocalFailure, NetworkFailure, Release,
    SmsError, SmsId,
};
use eracall_unit::ports::transfer::{TransferError, TransferEvent};

use super::*;
use bench::{Bench, Script};

const ID: CallId = CallId(1);
const DIAL: ModemCommand = ModemCommand::Dial(ID, Destination::Emergency(Activation::Automatic));
const NEXT: CallId = CallId(2);
const DIAL_NEXT: ModemCommand =
    ModemCommand::Dial(NEXT, Destination::Emergency(Activation::Automatic));
const DIAL_PLAIN: ModemCommand = ModemCommand::Dial(ID, Destination::Plain112);
const ANSWERED: Option<&str> = Some("1,0,0,0,0,\"112\",129");

fn answers<const N: usize>(command: &'static str, answers: [&'static str; N]) -> Script {
    let mut script = Script::default();
    script.answers.insert(command, answers.into());
    script
}

async fn connect(bench: &mut Bench) {
    bench.handle.command(DIAL);
    assert_eq!(bench.progress().await, Dialling);
    bench.script().call = ANSWERED;
    assert_eq!(bench.progress().await, Connected);
}

#[tokio::test]
async fn an_ecall_is_followed_to_its_cause_without_modem_manager() {
    let script = answers("AT+CEER", ["+CEER: 8,41,0\r\nOK"]);
    let mut bench = Bench::new("generic", script);
    connect(&mut bench).await;
    bench.script().call = None;
    let lost = Release::Lost(NetworkFailure::Cause(41));
    assert_eq!(bench.progress().await, Ended(lost));
    assert_eq!(bench.heard(), ["AT+CFUN=1", "AT+CECALL=3", "AT+CEER"]);
}

#[tokio::test]
async fn the_radio_stays_on_until_the_call_is_over() {
    let mut bench = Bench::new("generic", Script::default());
    let manual = Destination::Emergency(Activation::Manual);
    bench.handle.command(ModemCommand::Dial(ID, manual));
    bench.handle.command(ModemCommand::Radio(false));
    bench.handle.command(ModemCommand::HangUp(CallId(0)));
    assert_eq!(bench.progress().await, Dialling);
    bench.is_polled(2).await;
    assert_eq!(bench.heard(), ["AT+CFUN=1", "AT+CECALL=2"]);

    bench.handle.command(ModemCommand::HangUp(ID));
    assert_eq!(bench.progress().await, Ended(Release::Normal));
    bench.hears("AT+CFUN=4").await;
    assert_eq!(bench.heard(), ["AT+CHUP", "AT+CFUN=4"]);
}

#[tokio::test]
async fn a_refused_ecall_is_reported_with_its_cause_and_nothing_else_is_tried() {
    let refusals = ["+CME ERROR: 30", "NO CARRIER", "ERROR"];
    let mut bench = Bench::new("generic", answers("AT+CECALL=3", refusals));
    for error in [
        DialError::NoNetwork,
        DialError::NoNetwork,
        DialError::Refused,
    ] {
        bench.handle.command(DIAL);
        assert_eq!(bench.progress().await, Ended(Release::NotDialled(error)));
    }
    connect(&mut bench).await;
    assert_eq!(bench.commands(), ["AT+CECALL=3"; 4]);
}

#[tokio::test]
async fn a_profile_without_an_ecall_command_refuses_it() {
    let profile = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&profile, "call.automatic = []").unwrap();
    let mut bench = Bench::new(profile.path().to_str().unwrap(), Script::default());
    assert!(matches!(bench.port_health().await, Health::Warning(_)));
    bench.handle.command(DIAL);
    assert_eq!(bench.end().await, Release::NotDialled(DialError::Refused));
}

#[tokio::test]
async fn a_plain_call_goes_on_the_port_if_modem_manager_is_away() {
    let mut bench = Bench::new("generic", answers("ATD112;", ["+CME ERROR: 30"]));
    bench.handle.command(DIAL_PLAIN);
    assert_eq!(bench.end().await, Release::NotDialled(DialError::NoNetwork));
    bench.handle.command(DIAL_PLAIN);
    assert_eq!(bench.progress().await, Dialling);
    assert_eq!(bench.commands(), ["ATD112;"; 2]);
}

#[tokio::test]
async fn the_ringing_at_the_far_end_is_reported_once() {
    let mut bench = Bench::new("generic", Script::default());
    bench.handle.command(DIAL);
    assert_eq!(bench.progress().await, Dialling);
    bench.script().call = Some("1,0,3,0,0");
    assert_eq!(bench.progress().await, Alerting);
    bench.is_polled(3).await;
    bench.script().call = ANSWERED;
    assert_eq!(bench.progress().await, Connected);
}

#[tokio::test]
async fn a_call_that_is_slow_to_go_is_not_taken_for_the_one_that_replaces_it() {
    let mut bench = Bench::new("generic", Script::default());
    connect(&mut bench).await;
    bench.heard();
    bench.script().stuck_call = Some("2,0,0,0,0,\"112\",129");
    bench.handle.command(ModemCommand::HangUp(ID));
    bench.handle.command(DIAL_NEXT);
    assert_eq!(bench.progress().await, Ended(Release::Normal));
    assert_eq!(bench.progress().await, Dialling);
    assert_eq!(bench.commands(), ["AT+CHUP", "AT+CHUP", "AT+CECALL=3"]);

    bench.is_polled(2).await;
    bench.script().call = Some("1,0,3,0,0");
    assert_eq!(bench.progress().await, Alerting);
}

#[tokio::test]
async fn an_emergency_call_that_is_up_is_taken_over() {
    let mut script = Script::default();
    script.call = ANSWERED;
    let mut bench = Bench::new("generic", script);
    connect(&mut bench).await;
    assert!(bench.heard().iter().all(|command| command == "AT+CFUN=1"));
}

#[tokio::test]
async fn any_other_call_makes_way() {
    let mut script = Script::default();
    script.call = Some("1,0,0,0,0,\"+79001234567\",145");
    let mut bench = Bench::new("generic", script);
    connect(&mut bench).await;
    let mut heard = bench.heard();
    heard.retain(|command| command != "AT+CFUN=1");
    assert_eq!(heard, ["AT+CHUP", "AT+CECALL=3"]);
}

#[tokio::test]
async fn a_dial_that_gets_no_answer_is_not_repeated() {
    let mut script = Script::default();
    script.dials_silently = true;
    let mut bench = Bench::new("generic", script);
    connect(&mut bench).await;
    assert_eq!(bench.heard(), ["AT+CFUN=1", "AT+CECALL=3"]);
}

#[tokio::test]
async fn neither_a_stray_ok_nor_a_silent_port_ends_a_conversation() {
    let mut bench = Bench::new("generic", Script::default());
    connect(&mut bench).await;
    bench.script().answers.insert("AT+CLCC", ["OK"].into());
    bench.is_polled(3).await;
    bench.script().silent = true;
    assert_eq!(bench.progress().await, Readable(false));
    assert!(matches!(bench.port_health().await, Health::Fault(_)));
    bench.script().silent = false;
    assert_eq!(bench.progress().await, Readable(true));
    bench.is_polled(3).await;

    bench
        .script()
        .answers
        .insert("AT+CEER", ["+CEER: 38\r\nOK"].into());
    bench.script().call = None;
    let lost = Release::Lost(NetworkFailure::Cause(38));
    assert_eq!(bench.progress().await, Ended(lost));
}

#[tokio::test]
async fn a_call_that_ends_while_the_module_is_away_is_lost() {
    let mut bench = Bench::new("generic", Script::default());
    connect(&mut bench).await;
    bench.script().silent = true;
    assert!(matches!(bench.port_health().await, Health::Fault(_)));
    *bench.script() = Script::default();
    let lost = Release::Interrupted(LocalFailure::ModuleGone);
    assert_eq!(bench.end().await, lost);
}

#[tokio::test]
async fn a_module_that_restarts_before_the_answer_has_interrupted_the_call() {
    let mut bench = Bench::new("generic", Script::default());
    bench.handle.command(DIAL);
    assert_eq!(bench.progress().await, Dialling);
    bench.script().silent = true;
    assert!(matches!(bench.port_health().await, Health::Fault(_)));
    *bench.script() = Script::default();
    let lost = Release::Interrupted(LocalFailure::ModuleGone);
    assert_eq!(bench.progress().await, Ended(lost));
    assert_eq!(bench.commands(), [""; 0]);
}

#[tokio::test]
async fn nothing_of_a_flood_is_handled_between_the_decision_and_the_dial() {
    let mut bench = Bench::new("generic", Script::default());
    let (events, packet) = (
        bench.events.clone(),
        LinkEvent::Received(ConnectionId(1), vec![0]),
    );
    tokio::spawn(async move {
        loop {
            events.send_paced(Event::Link(packet.clone())).await;
        }
    });
    let is_flood = |event: Event| match event {
        Event::Link(_) => Some(true),
        Event::Modem(ModemEvent::Call(_, Dialling)) => Some(false),
        _ => None,
    };
    assert!(bench.next(is_flood).await);
    bench.handle.command(DIAL);
    assert!(!bench.next(is_flood).await);
    assert_eq!(bench.heard(), ["AT+CFUN=1", "AT+CECALL=3"]);
    assert!(bench.next(is_flood).await);
}

#[tokio::test]
async fn with_no_way_to_the_module_it_is_unreachable() {
    let mut script = Script::default();
    script.silent = true;
    let mut bench = Bench::new("generic", script);
    for dial in [DIAL, DIAL_PLAIN] {
        bench.handle.command(dial);
        let unreachable = Release::NotDialled(DialError::Unreachable);
        assert_eq!(bench.progress().await, Ended(unreachable));
    }
}

#[tokio::test]
async fn a_port_that_has_fallen_silent_is_sent_the_reset_all_the_same() {
    let mut bench = Bench::new("generic", Script::default());
    assert_eq!(bench.port_health().await, Health::Sound);
    bench.script().silent = true;
    bench.handle.command(DIAL);
    let is =
        |liveness| move |it| (it == Event::Modem(ModemEvent::Liveness(liveness))).then_some(());
    bench.next(is(Liveness::Silent)).await;
    bench.handle.command(ModemCommand::Reset);
    bench.next(is(Liveness::Answering)).await;
}

#[tokio::test]
async fn an_unreadable_profile_is_a_fault_and_does_not_stop_the_call() {
    let folder = tempfile::tempdir().unwrap();
    let missing = folder.path().join("missing.toml");
    let mut bench = Bench::new(missing.to_str().unwrap(), Script::default());
    let health = bench.port_health().await;
    assert!(matches!(health, Health::Fault(it) if it.cause.contains("missing.toml")));
    connect(&mut bench).await;
}

#[tokio::test]
async fn a_test_never_dials_112() {
    let mut bench = Bench::new("telit", Script::default());
    let number = Destination::Test("112".parse().unwrap());
    bench.handle.command(ModemCommand::Dial(ID, number));
    let refusal = Release::NotDialled(DialError::Refused);
    assert_eq!(bench.progress().await, Ended(refusal));
}

#[tokio::test]
async fn a_call_back_is_heard_and_answered_on_the_port() {
    let mut bench = Bench::new("simcom-sim7600", Script::default());
    assert_eq!(bench.port_health().await, Health::Sound);
    bench.say("RING");
    let ringing = Event::Modem(ModemEvent::Ringing);
    bench.next(|event| (event == ringing).then_some(())).await;
    bench.handle.command(ModemCommand::Answer(ID));
    assert_eq!(bench.progress().await, Connected);
    bench.hears("AT+CPCMREG=1").await;

    bench.handle.command(ModemCommand::Dtmf(';'));
    bench.handle.command(ModemCommand::Dtmf('1'));
    bench.hears("AT+VTS=1").await;
    assert!(!bench.heard().concat().contains(';'));
    bench.script().call = None;
    assert_eq!(bench.progress().await, Ended(Release::Unknown));
    bench.hears("AT+CPCMREG=0").await;
}

#[tokio::test]
async fn the_module_gets_the_msd_before_the_dial_and_keeps_it_through_a_transfer() {
    let mut bench = Bench::new("telit", Script::default());
    bench
        .handle
        .transfer(TransferCommand::Load(ID, vec![0x02, 0xab]));
    connect(&mut bench).await;
    let mut heard = bench.heard();
    heard.retain(|command| command != "AT+CFUN=1");
    assert_eq!(heard, ["AT#MSDSEND", "02AB", "AT#MSDPUSH", "AT+CECALL=3"]);

    bench.say("#ECALLEV:11\r\n#ECALLEV:0\r\n#ECALLEV:0");
    assert_eq!(
        bench.transfer().await,
        (ID, TransferEvent::Started(vec![0x02, 0xab]))
    );
    bench.handle.transfer(TransferCommand::Load(ID, vec![0x03]));
    bench.is_polled(2).await;
    assert_eq!(bench.heard(), [""; 0]);

    bench.say("#ECALLEV:2,0\r\n#ECALLEV:2,0\r\n#ECALLEV:2,1\r\n#ECALLEV:0");
    assert_eq!(bench.transfer().await, (ID, TransferEvent::Received));
    for clear_down in [false, true] {
        assert_eq!(
            bench.transfer().await,
            (ID, TransferEvent::Acknowledged { clear_down })
        );
    }
    assert_eq!(
        bench.transfer().await,
        (ID, TransferEvent::Started(vec![0x03]))
    );
}

#[tokio::test]
async fn late_reports_of_one_call_are_not_taken_for_the_next() {
    const LATE: &str = "#ECALLEV:2,1";
    let mut bench = Bench::new("telit", answers("AT#MSDPUSH", ["OK", "#ECALLEV:2,1\r\nOK"]));
    bench.handle.transfer(TransferCommand::Load(ID, vec![1]));
    connect(&mut bench).await;

    bench.handle.command(ModemCommand::HangUp(ID));
    bench.handle.transfer(TransferCommand::Reset);
    bench.handle.transfer(TransferCommand::Load(NEXT, vec![2]));
    bench.handle.command(DIAL_NEXT);
    bench.say(LATE);
    let no_transfer_until = |wanted| {
        move |event| match event {
            Event::Transfer(..) => panic!("{event:?}"),
            _ => (event == Event::Modem(ModemEvent::Call(NEXT, wanted))).then_some(()),
        }
    };
    bench.next(no_transfer_until(Dialling)).await;
    bench.say(LATE);
    bench.is_polled(2).await;
    bench.script().call = ANSWERED;
    bench.next(no_transfer_until(Connected)).await;

    bench.say("#ECALLEV:0");
    assert_eq!(
        bench.transfer().await,
        (NEXT, TransferEvent::Started(vec![2]))
    );
}

#[tokio::test]
async fn a_module_that_refuses_the_msd_still_dials() {
    let mut bench = Bench::new("telit", answers("AT#MSDSEND", ["ERROR"; 9]));
    bench.handle.transfer(TransferCommand::Load(ID, vec![0x02]));
    connect(&mut bench).await;
    bench.handle.transfer(TransferCommand::Invite);
    assert_eq!(
        bench.transfer().await,
        (ID, TransferEvent::Failed(TransferError::NotLoaded))
    );
}

#[tokio::test]
async fn messages_beyond_the_limits_are_refused_at_once_and_an_msd_is_not() {
    let mut bench = Bench::new("generic", Script::default());
    let send = |id, length| {
        let number = "112".parse().unwrap();
        bench
            .handle
            .command(ModemCommand::SendSms(id, number, vec![0; length]));
    };
    (0..65).for_each(|id| send(SmsId::Terminal(id), 1));
    send(SmsId::Msd(1), 140);
    send(SmsId::Msd(2), 34_171);
    for expected in [
        (SmsId::Terminal(64), SmsError::NotReady),
        (SmsId::Msd(2), SmsError::Invalid),
    ] {
        let refused = bench.next(|event| match event {
            Event::Modem(ModemEvent::SmsSent(id, Err(error))) => Some((id, error)),
            _ => None,
        });
        assert_eq!(refused.await, expected);
    }
}

#[test]
fn the_module_engine_needs_a_port_and_a_profile_that_takes_the_msd() {
    let mut settings = Settings::default();
    assert_eq!(check_profile(&settings, false), Ok(()));
    assert!(
        check_profile(&settings, true)
            .unwrap_err()
            .contains("msd.load")
    );
    settings.profile = "telit".into();
    assert!(
        check_profile(&settings, true)
            .unwrap_err()
            .contains("modem.at_port")
    );
    settings.at_port = Some("/dev/ecall-at".into());
    assert_eq!(check_profile(&settings, true), Ok(()));
}
