//! `eracallctl`, as a person or a script uses it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::{Value, json};

use crate::bench::{Bench, Process, Role};

#[test]
fn parameters_are_read_changed_and_reset_under_any_spelling() {
    let bench = Bench::running(Role::Member);
    let get = |name: &str| bench.succeeds(&format!("param get {name}")).output;
    assert_eq!(get("egts_ecall_dial_duration"), "5\n");
    assert_eq!(bench.succeeds("param set dial-duration 7").output, "");
    assert_eq!(
        bench
            .succeeds("param get ECALL_DIAL_DURATION --json")
            .json(),
        json!({ "name": "ECALL_DIAL_DURATION", "value": "7", "origin": "stored" })
    );
    bench.fails("param set ECALL_DIAL_DURATION -1", 1, "use 1 to 120");
    bench.fails(
        "param get ECALL_DIAL_DURATON",
        1,
        "did you mean ECALL_DIAL_DURATION?",
    );
    bench.succeeds("param reset ECALL_DIAL_DURATION");
    assert_eq!(get("ECALL_DIAL_DURATION"), "5\n");

    bench.succeeds("param set VEHICLE_VIN ERACALL0000000002");
    bench.fails("param reset", 2, "<NAME>");
    bench.succeeds("param reset --all");
    assert_eq!(get("VEHICLE_VIN"), "ERACALL0000000001\n");
}

#[test]
fn a_secret_goes_in_and_never_comes_out() {
    let bench = Bench::running(Role::Member);
    fs::write(bench.path("pin"), "73519842\r\n").unwrap();
    let mut set = bench.command(env!("CARGO_BIN_EXE_eracallctl"));
    set.args(["param", "set", "SIM_PIN", "-"])
        .stdin(fs::File::open(bench.path("pin")).unwrap());
    assert!(set.status().unwrap().success());
    assert_eq!(
        bench.succeeds("param get SIM_PIN --json").json()["origin"],
        "stored"
    );
    for command in ["param get SIM_PIN", "param list", "events", "status --json"] {
        assert!(!bench.succeeds(command).output.contains("73519842"));
    }
}

#[test]
fn a_call_is_watched_listed_and_exported() {
    let mut bench = Bench::running(Role::Member);
    let mut watch = bench.command(env!("CARGO_BIN_EXE_eracallctl"));
    watch
        .args(["watch", "--json"])
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    let mut watch = Process(watch.spawn().unwrap());
    let lines = BufReader::new(watch.0.stdout.take().unwrap()).lines();
    let mut entries = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    assert_eq!(entries.next(), Some(json!({ "kind": "watching" })));

    bench.fails("cancel", 1, "no call");
    assert_eq!(
        bench.succeeds("call --automatic --json").json(),
        json!({ "done": true })
    );
    let refusal = bench
        .fails("cancel --json", 1, "cannot be cancelled")
        .json();
    assert_eq!(
        refusal,
        json!({ "error": "an automatic call cannot be cancelled" })
    );
    assert!(
        bench
            .succeeds("status")
            .output
            .contains("emergency, automatic, dialling")
    );

    let heard = entries
        .find(|entry| entry["detail"] == "emergency_call")
        .unwrap();
    let listed = bench.succeeds("events --json").json();
    assert!(listed.as_array().unwrap().contains(&heard));
    assert_eq!(bench.succeeds("events --last 1").output.lines().count(), 1);

    let files = bench.succeeds("events export out").output;
    assert_eq!(
        files,
        "out/events.json\nout/events.csv\nout/crash-1.json\nout/parameters.json\nout/status.json\n"
    );
    let table = fs::read_to_string(bench.path("out/events.csv")).unwrap();
    assert!(table.contains(&format!(
        "{},mode,emergency_call\n",
        // There is none where the host's clock is not synchronised.
        heard["time"].as_str().unwrap_or_default()
    )));
    bench.fails("events export out", 1, "not empty");

    bench.daemon = None;
    assert_eq!(watch.0.wait().unwrap().code(), Some(1));
}

#[test]
fn inputs_reach_the_unit() {
    let bench = Bench::running(Role::Member);
    let status = |key: &str| bench.succeeds("status --json").json()[key].clone();
    bench.succeeds("passengers 0");
    assert_eq!(status("passengers"), 0);
    bench.succeeds("passengers unknown");
    assert_eq!(status("passengers"), Value::Null);
    for start in ["test", "test --guided --json", "test start --guided"] {
        bench.fails(start, 1, "ECALL_TEST_NUMBER");
    }
    bench.fails("test stop", 1, "no test");
    bench.succeeds("input Ignition OFF");
    assert_eq!(status("ignition"), false);
    assert_eq!(
        bench.succeeds("calibrate --reset --json").json()["forward"],
        Value::Null
    );
    let outbox = bench.succeeds("outbox --json").json();
    assert_eq!(
        outbox,
        json!({ "msds": 0, "emergency_records": 0, "points": 0 })
    );
}

#[test]
fn wrong_usage_is_told_before_the_daemon_is_asked() {
    let bench = Bench::new();
    bench.fails("input pin9 on", 2, "pin1 to pin8");
    bench.fails("input sos 1", 2, "on, off");
    bench.fails("passengers 255", 2, "0 to 254, or unknown");
    bench.fails("stauts", 2, "status");
}

#[test]
fn doctor_helps_whatever_is_down() {
    let mut bench = Bench::new();
    let faults = |bench: &Bench| {
        let report = bench
            .fails("doctor --json --config eracall.toml", 1, "faulty")
            .json();
        let checks = report["checks"].as_array().unwrap();
        assert!(
            checks
                .iter()
                .all(|check| (check["level"] == "sound") == check["advice"].is_null())
        );
        report["faults"].clone()
    };
    assert_eq!(faults(&bench), json!(["bus"]));

    bench.start_bus(Role::Member);
    fs::create_dir(bench.path("eracall.toml.d")).unwrap();
    let drop_in = bench.path("eracall.toml.d/port.toml");
    fs::write(&drop_in, "modem.at_port = '/dev/eracall-no-such-port'").unwrap();
    assert_eq!(faults(&bench), json!(["daemon", "modem", "modem.at_port"]));

    fs::write(&drop_in, "modem.at_prot = ''").unwrap();
    assert_eq!(faults(&bench), json!(["daemon", "modem", "configuration"]));

    bench.start_daemon();
    bench.wait_for_daemon();
    let report = bench.fails("doctor", 1, "configuration").output;
    assert!(report.contains("port.toml, line 1: modem.at_prot") && report.contains("-> mend"));
}

#[test]
fn check_config_prints_the_settings_or_every_error() {
    let bench = Bench::new();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/config/eracall.toml");
    fs::copy(example, bench.path("example.toml")).unwrap();
    let settings = bench.succeeds("check-config example.toml --json").json();
    assert_eq!(settings["crash"]["harsh_braking_g"], 0.45);
    assert_eq!(settings["parameters"]["ECALL_ON"], "true");

    fs::write(
        bench.path("bad.toml"),
        "[modem]\nbaud = 1\nprofile = '/no/such/file'",
    )
    .unwrap();
    let reply = bench.fails(
        "check-config bad.toml --json",
        1,
        "bad.toml, line 2: modem.baud",
    );
    let errors = &reply.json()["errors"];
    assert_eq!(
        (&errors[1]["line"], &errors[1]["key"]),
        (&json!(3), &json!("modem.profile"))
    );
    bench.fails("check-config missing.toml", 1, "missing.toml: No such file");
    bench.fails("check-config -", 1, "empty");
}
