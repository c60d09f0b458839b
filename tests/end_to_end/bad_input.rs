//! Bad input is refused with its place and cause, before any service starts.

use std::fs;

use crate::common::{Finished, lab};

#[track_caller]
fn assert_refused(finished: &Finished, status: i32, causes: &[&str]) {
    assert_eq!(finished.status, Some(status));
    assert!(
        causes.iter().all(|cause| finished.errors.contains(cause)),
        "{causes:?} are not all named"
    );
    assert!(!finished.errors.contains("has started") && finished.output.is_empty());
}

#[test]
fn a_bad_flag_is_wrong_usage() {
    for (flags, causes) in [
        (["--vin", "XTA2190123456789O"], ["--vin", "17"]),
        (
            ["--param", "ECALL_DIAL_DURATON=5"],
            ["--param", "ECALL_DIAL_DURATION"],
        ),
        (
            ["--param", "ECALL_AUTO_DIAL_ATTEMPTS=0"],
            ["ECALL_AUTO_DIAL_ATTEMPTS", "255"],
        ),
        (["--param", "ECALL_ON"], ["--param", "NAME=VALUE"]),
        (["--codec", "opus"], ["--codec", "amr-4.75"]),
        (["--erasures", "3"], ["--erasures", "1"]),
        (["--psap", "asleep"], ["--psap", "silent"]),
    ] {
        for command in ["demo", "up"] {
            assert_refused(
                &Finished::run(lab().args([command, "--json"]).args(flags)),
                2,
                &causes,
            );
        }
    }
}

#[test]
fn a_bad_file_is_named_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("input");
    for (command, text, causes) in [
        (
            "demo --acceleration",
            "t,ax,ay,az\n0,0,0,9.8\n0.001,zero,0,9.8\n",
            ["line 3", "zero"],
        ),
        (
            "up --nmea",
            "# a drive\nt,ax,ay,az\n",
            ["line 2", "not an NMEA sentence"],
        ),
        (
            "run",
            "steps = [\n{ expect = \"dial\", numbr = \"112\" }]",
            ["line 2", "`number`"],
        ),
        (
            "run",
            "config.modem.baud = 1\nsteps = [{ wait = 0 }]",
            ["baud", "baud_rate"],
        ),
    ] {
        fs::write(&file, text).unwrap();
        let finished = Finished::run(lab().args(command.split(' ')).arg(&file).arg("--json"));
        assert_refused(
            &finished,
            1,
            &[file.to_str().unwrap(), causes[0], causes[1]],
        );
    }
}

#[test]
fn a_missing_program_is_named_with_its_package() {
    let empty = tempfile::tempdir().unwrap();
    let finished = Finished::run(lab().args(["up", "--json"]).env("PATH", empty.path()));
    assert_refused(
        &finished,
        1,
        &["pacat is missing", "Debian package pulseaudio-utils"],
    );
}
