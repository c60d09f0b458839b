//! `eracall-lab up`, and what any way of ending the lab leaves behind: nothing.

use std::fs;

use nix::sys::signal::Signal;

use crate::common::{Background, Up, descendants, eventually, lab, running, send};

/// The processes of a lab, which must include every service.
fn stack_of(lab: &Background) -> Vec<u32> {
    let (ids, names): (Vec<_>, Vec<_>) = descendants(lab.0.id()).into_iter().unzip();
    for service in [
        "dbus-daemon",
        "ModemManager",
        "gpsd",
        "pulseaudio",
        "eracalld",
    ] {
        assert!(
            names.iter().any(|name| name == service),
            "no {service} among {names:?}"
        );
    }
    ids
}

fn all_end(processes: &[u32]) {
    eventually("every process has ended", || {
        processes.iter().all(|id| running(*id).is_none())
    });
}

#[test]
fn copies_are_apart_and_sigterm_leaves_nothing() {
    let ups = ["3", "4"].map(|attempts| {
        (
            attempts,
            Up::start(&["--param", &format!("ECALL_AUTO_DIAL_ATTEMPTS={attempts}")]),
        )
    });
    for (attempts, mut up) in ups {
        let status = up.ctl(&["status", "--json"]).json();
        assert_eq!(
            (status["mode"].as_str(), status["faults"].to_string()),
            (Some("era"), "[]".into())
        );
        assert_eq!(status["position"]["trusted"], true);
        assert_eq!(
            up.ctl(&["param", "get", "ECALL_AUTO_DIAL_ATTEMPTS"])
                .output
                .trim(),
            attempts
        );

        let (processes, state) = (stack_of(&up.lab), up.state_directory());
        assert!(state.is_dir());
        assert!(up.lab.end(Signal::SIGTERM).success());
        assert_eq!(up.lab.lines().next(), None, "one line and no more");
        assert!(!state.parent().unwrap().exists());
        all_end(&processes);
    }
}

#[test]
fn a_daemon_that_dies_is_started_again_with_its_state() {
    let up = Up::start(&[]);
    assert_eq!(running(up.daemon()).unwrap().0, "eracalld");
    assert_eq!(
        up.ctl(&["param", "set", "ECALL_DIAL_DURATION", "7"]).status,
        Some(0)
    );
    send(up.daemon(), Signal::SIGKILL);
    all_end(&[up.daemon()]);
    eventually("a new daemon answers", || {
        up.ctl(&["param", "get", "ECALL_DIAL_DURATION"])
            .output
            .trim()
            == "7"
    });
}

#[test]
fn no_process_survives_sigkill_of_the_lab() {
    let mut up = Up::start(&["--engine", "external"]);
    let processes = stack_of(&up.lab);
    up.lab.end(Signal::SIGKILL);
    all_end(&processes);
    fs::remove_dir_all(up.state_directory().parent().unwrap()).unwrap();
}

#[test]
fn ctrl_c_in_mid_call_leaves_nothing() {
    let temporary = tempfile::tempdir_in("/tmp").unwrap();
    let mut demo = Background::start(lab().arg("demo").env("TMPDIR", temporary.path()));
    assert!(
        demo.lines().any(|line| line.contains("asks for the MSD")),
        "the timeline is live"
    );
    let processes = stack_of(&demo);
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 1);
    assert_eq!(demo.end(Signal::SIGINT).code(), Some(1));
    assert_eq!(fs::read_dir(&temporary).unwrap().count(), 0);
    all_end(&processes);
}
