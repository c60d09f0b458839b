//! What a profile tells the module, and what it makes of the answers.

use super::*;

#[tokio::test]
async fn a_module_without_the_ecall_is_a_warning_and_nothing_is_dialled() {
    for (answer, is_warning) in [
        ("ERROR", true),
        ("+CECALL: (0,1)\r\nOK", true),
        ("+CECALL: (0-3)\r\nOK", false),
        // No SIM, which says nothing of the command.
        ("+CME ERROR: 10", false),
    ] {
        let mut bench = Bench::new("generic", answers("AT+CECALL=?", [answer]));
        let health = bench.port_health().await;
        let warns = matches!(health, Health::Warning(it) if it.cause.contains("eCall category"));
        assert_eq!(warns, is_warning, "{answer}");
        assert_eq!(bench.heard(), [""; 0]);
    }
}

#[tokio::test]
async fn timers_reach_the_module_when_they_change_but_not_in_a_call() {
    let seconds = Duration::from_secs;
    let mut timers = ModuleTimers {
        invitation: seconds(2),
        send_msd: seconds(5),
        al_ack: seconds(6),
        transfer: seconds(20),
        clear_down: seconds(3600),
        registration: seconds(8 * 3600),
        test_registration: seconds(0),
    };
    let mut bench = Bench::new("telit", Script::default());
    bench.handle.command(ModemCommand::Timers(timers));
    bench.hears("AT#ECALLNWTMR=480,1").await;
    assert_eq!(bench.heard()[0], "AT#ECALLTMR=6000,2000,5000,20,60");

    connect(&mut bench).await;
    bench.heard();
    timers.test_registration = seconds(61);
    bench.handle.command(ModemCommand::Timers(timers));
    bench.is_polled(2).await;
    assert_eq!(bench.heard(), [""; 0]);
    bench.handle.command(ModemCommand::HangUp(ID));
    bench.hears("AT#ECALLNWTMR=480,2").await;
}

#[tokio::test]
async fn a_delivered_msd_is_not_pushed_and_a_transfer_ends_with_the_speech_path() {
    let mut bench = Bench::new("telit", Script::default());
    bench.handle.transfer(TransferCommand::Load(ID, vec![1]));
    bench.handle.command(ModemCommand::AwaitRequest);
    connect(&mut bench).await;
    assert_eq!(bench.commands(), ["AT#MSDSEND", "01", "AT+CECALL=3"]);

    bench.say("#ECALLEV:12\r\n#ECALLEV:11\r\n#ECALLEV:0\r\n#ECALLEV:12");
    assert_eq!(bench.transfer().await.1, TransferEvent::Started(vec![1]));
    let given_up = TransferEvent::Failed(TransferError::ModuleGaveUp);
    assert_eq!(bench.transfer().await.1, given_up);
}

#[tokio::test]
async fn a_cause_is_unknown_unless_the_module_or_the_profile_says_that_it_gives_none() {
    for (text, answer, release) in [
        ("", "+CEER: Something new\r\nOK", Release::Unknown),
        ("", "ERROR", Release::Unreported),
        (
            "causes.unknown_is_hang_up = true",
            "+CEER: 0\r\nOK",
            Release::Unreported,
        ),
    ] {
        let profile = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&profile, text).unwrap();
        let mut bench = Bench::new(
            profile.path().to_str().unwrap(),
            answers("AT+CEER", [answer]),
        );
        connect(&mut bench).await;
        bench.script().call = None;
        assert_eq!(bench.end().await, release, "{answer}");
    }
}

#[tokio::test]
async fn echo_cancelling_goes_off_even_if_modem_manager_has_started_the_audio_first() {
    let mut bench = Bench::new("simcom-sim7600", answers("AT+CPCMREG=1", ["ERROR"]));
    connect(&mut bench).await;
    bench.hears("AT+CECM=0").await;
}
