use std::path::Path;
use std::{fs, thread};

use eracall_inband::Provenance;

use super::*;
use crate::audio::frame::{SILENCE, frames_in};
use crate::audio::testing::Operator;
use crate::events::{self, Inbox};
use crate::testing::{eventually, pending, wait_for};

const ID: CallId = CallId(1);
const HELLO: &str = r"printf '\1\2\0\1\0'";
/// Reads a frame, and answers with silence that is marked as a transmission.
const TRANSMIT: &str =
    r"head -c 323 >/dev/null; printf '\3\101\1'; head -c 320 /dev/zero; printf '\1'";

fn engine(settings: InbandSettings) -> (Inband, Inbox) {
    let (events, inbox) = events::channel();
    let audio = toml::from_str("line_tty = 'never opened'").unwrap();
    (
        Inband::new(settings, &audio, Background::new(), events),
        inbox,
    )
}

fn external(command: &[&str]) -> (Inband, Inbox) {
    engine(InbandSettings {
        engine: Engine::External,
        command: command.iter().copied().map(String::from).collect(),
        ..InbandSettings::default()
    })
}

fn health(inbox: &mut Inbox) -> Health {
    wait_for(inbox, |event| match event {
        Event::Health(Component::Inband, health) => Some(health),
        _ => None,
    })
}

fn invite(inband: &mut Inband) {
    inband.command(TransferCommand::Load(ID, b"help".into()));
    inband.command(TransferCommand::Invite);
}

/// Runs the line until the unit is told that nothing can be sent, and gives the cause.
fn failure(inband: &mut Inband, inbox: &mut Inbox) -> String {
    let failed = Event::Transfer(ID, TransferEvent::Failed(TransferError::NoEngine));
    eventually(|| {
        inband.process(&SILENCE, true);
        pending(inbox).contains(&failed).then_some(())
    });
    assert_eq!(inband.process(&SILENCE, true), None);
    match &inband.modem {
        Modem::Absent(cause) => cause.clone(),
        _ => panic!("the engine is still there"),
    }
}

#[test]
fn doubtful_tables_need_permission_and_then_bring_a_warning() {
    let directory = tempfile::tempdir().unwrap();
    let file = |provenance: Provenance| {
        let path = directory.path().join(provenance.to_string());
        fs::write(
            &path,
            Tables::stand_in().with_provenance(provenance).to_string(),
        )
        .unwrap();
        Some(path)
    };
    let missing = Some(directory.path().join("missing"));
    for (tables, allow_stand_in_tables, expected) in [
        (None, false, "Fault"),
        (None, true, "Warning"),
        (file(Provenance::StandIn), false, "Fault"),
        (file(Provenance::Imported), false, "Fault"),
        (file(Provenance::Imported), true, "Warning"),
        (file(Provenance::Verified), false, "Sound"),
        (missing, true, "Fault"),
    ] {
        let settings = InbandSettings {
            tables,
            allow_stand_in_tables,
            ..InbandSettings::default()
        };
        let (mut inband, mut inbox) = engine(settings.clone());
        inband.check();
        let health = health(&mut inbox);
        assert!(
            format!("{health:?}").starts_with(expected),
            "{settings:?}: {health:?}"
        );
        invite(&mut inband);
        match health {
            Health::Fault(finding) => assert_eq!(failure(&mut inband, &mut inbox), finding.cause),
            _ => assert!(inband.process(&SILENCE, true).is_some()),
        }
    }
}

#[test]
fn the_invitation_waits_for_the_line_and_the_msd_follows() {
    let (mut inband, mut inbox) = engine(toml::from_str("allow_stand_in_tables = true").unwrap());
    inband.check();
    pending(&mut inbox);
    invite(&mut inband);
    assert_eq!(inband.process(&SILENCE, false), None);

    let (mut operator, mut downlink) = (Operator::new(), SILENCE);
    for _ in 0..frames_in(10_000) {
        let uplink = inband.process(&downlink, true).unwrap_or(SILENCE);
        downlink = operator.process(&uplink).unwrap_or(SILENCE);
    }
    let story = [
        TransferEvent::Started(b"help".into()),
        TransferEvent::Received,
        TransferEvent::Acknowledged { clear_down: false },
    ];
    assert_eq!(pending(&mut inbox), story.map(|it| Event::Transfer(ID, it)));
}

#[test]
fn a_transfer_that_is_cut_short_tells_the_next_call_nothing() {
    let (mut inband, mut inbox) = engine(toml::from_str("allow_stand_in_tables = true").unwrap());
    inband.check();
    invite(&mut inband);
    let (mut operator, mut downlink) = (Operator::new(), SILENCE);
    let mut carry = |inband: &mut Inband| {
        let uplink = inband.process(&downlink, true).unwrap_or(SILENCE);
        downlink = operator.process(&uplink).unwrap_or(SILENCE);
        !operator.received.is_empty()
    };
    assert!((0..frames_in(10_000)).any(|_| carry(&mut inband)));
    pending(&mut inbox);

    // The acknowledgements are still on their way.
    inband.command(TransferCommand::Reset);
    inband.command(TransferCommand::Load(CallId(2), b"crash".into()));
    (0..frames_in(5000)).for_each(|_| _ = carry(&mut inband));
    assert_eq!(pending(&mut inbox), []);
}

#[test]
fn tables_that_come_late_serve_the_next_msd() {
    let (mut inband, mut inbox) = engine(InbandSettings::default());
    let (disk, loading) = std::sync::mpsc::channel();
    inband.loading = Some(loading);
    invite(&mut inband);
    assert!(failure(&mut inband, &mut inbox).contains("are not read"));

    let tables = Box::new(Tables::stand_in());
    disk.send((Some(tables), Health::Sound)).unwrap();
    invite(&mut inband);
    assert!(inband.process(&SILENCE, true).is_some());
    assert_eq!(health(&mut inbox), Health::Sound);
}

#[test]
fn a_program_that_misbehaves_makes_the_transfer_fail_with_the_cause() {
    let scripts = [
        ("exit 1".into(), "it has exited"),
        ("exec sleep 60".into(), "it does not say hello"),
        (
            "echo usage: modem; exec sleep 60".into(),
            "it does not speak the frame pipe",
        ),
        (
            r"printf '\1\2\0\1\1'; exec sleep 60".into(),
            "the vehicle's side",
        ),
        (format!("{HELLO}; {TRANSMIT}"), "it has exited"),
        (
            format!("{HELLO}; {TRANSMIT}; exec sleep 60"),
            "it does not answer",
        ),
        (
            format!(r"{HELLO}; while printf '\41\0\0'; do :; done"),
            "events without end",
        ),
    ];
    let fails_with = |command: &[&str], expected| {
        let (mut inband, mut inbox) = external(command);
        invite(&mut inband);
        let cause = failure(&mut inband, &mut inbox);
        assert!(cause.contains(expected), "{cause}");
    };
    thread::scope(|scope| {
        for (script, expected) in &scripts {
            scope.spawn(|| fails_with(&["sh", "-c", script], *expected));
        }
        fails_with(&["/nonexistent/modem"], "it cannot be started");
    });
}

#[test]
fn a_program_that_keeps_failing_is_given_up_until_the_next_call() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("runs");
    let (mut inband, mut inbox) = external(&["sh", "-c", &format!("echo >>{log:?}")]);
    for runs_so_far in [3, 6] {
        for _ in 0..5 {
            invite(&mut inband);
            failure(&mut inband, &mut inbox);
        }
        assert_eq!(fs::read(&log).unwrap().len(), runs_so_far);
        inband.command(TransferCommand::Reset);
    }
}

#[test]
fn the_self_test_tries_the_program() {
    let (mut inband, mut inbox) = external(&["sh", "-c", &format!("{HELLO}; {TRANSMIT}")]);
    inband.check();
    assert_eq!(health(&mut inbox), Health::Sound);
    let (mut inband, mut inbox) = external(&["false"]);
    inband.check();
    assert!(matches!(health(&mut inbox), Health::Fault(_)));
}

#[test]
fn a_program_that_will_not_stop_transmitting_cannot_keep_the_line() {
    let script = format!("{HELLO}; while :; do {TRANSMIT}; done");
    for stop in [TransferCommand::StopInviting, TransferCommand::Abort] {
        let (mut inband, _inbox) = external(&["sh", "-c", &script]);
        invite(&mut inband);
        eventually(|| inband.process(&SILENCE, true));
        inband.command(stop);
        assert_eq!(inband.process(&SILENCE, true), None);
    }
}

#[test]
fn the_end_of_the_call_ends_the_program_and_its_children() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("child");
    let script = format!("sleep 60 & echo $! >{file:?}; wait");
    let (mut inband, _inbox) = external(&["sh", "-c", &script]);
    invite(&mut inband);
    let child: u32 = eventually(|| fs::read_to_string(&file).ok()?.trim().parse().ok());
    // A process that has ended has no executable, even before it is reaped.
    let executable = format!("/proc/{child}/exe");
    assert!(Path::new(&executable).exists());
    inband.command(TransferCommand::Reset);
    eventually(|| (!Path::new(&executable).exists()).then_some(()));
}
