//! `eracall-lab run`: each file of `scenarios/` is a test, named as the file with `_` for `-`.

use std::fs;

use serde_json::json;

use crate::common::{Finished, lab};

macro_rules! scenarios {
    ($($name:ident,)+) => {
        const LISTED: &[&str] = &[$(stringify!($name)),+];
        $(
            #[test]
            fn $name() {
                let file = format!("scenarios/{}.toml", stringify!($name).replace('_', "-"));
                assert_eq!(Finished::run(lab().args(["run", &file])).status, Some(0));
            }
        )+
    };
}

scenarios! {
    audio,
    call_in_trouble,
    caller_holds_line,
    configuration_block,
    crash_between_redials,
    crash_in_conversation,
    damaged_files,
    disk_full,
    disk_read_only,
    disk_stalled,
    engine_hung,
    engine_killed,
    faults_before_call,
    faults_daemon_killed,
    faults_during_call,
    faults_no_sound,
    faults_sound_and_files,
    firmware,
    firmware_crash,
    flood,
    head_unit,
    life_cycle,
    modem_daemon_killed,
    modem_data,
    modem_dead_line,
    modem_engine,
    modem_found_at_scan,
    modem_hangs,
    modem_lost_hang_up,
    modem_lte_only,
    modem_manager_restart,
    modem_missed_registration,
    modem_no_at_port,
    modem_no_bus,
    modem_no_network,
    modem_no_sim,
    modem_no_sim_silent_port,
    modem_pin,
    modem_probe_before_answer,
    modem_quectel,
    modem_radio_off_silent_port,
    modem_refused_ecall,
    modem_silent_port,
    modem_simtech,
    modem_sms,
    modem_sms_during_data,
    modem_sms_errors,
    modem_sms_retried,
    modem_stalled_fallback,
    modem_stalled_sms,
    modem_telit,
    modem_test_call,
    modem_vanishes,
    modes,
    pile_up,
    restart_call_back,
    restart_in_impact,
    restart_sos_stuck,
    self_test,
    terminal_commands,
    terminal_configured_by_sms,
    terminal_configured_by_tcp,
    terminal_crash_records,
    vehicle_lines,
}

#[test]
fn every_shipped_scenario_is_a_test() {
    for file in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios")).unwrap() {
        let file = file.unwrap().file_name().into_string().unwrap();
        if let Some(name) = file.strip_suffix(".toml") {
            assert!(
                LISTED.contains(&name.replace('-', "_").as_str()),
                "add {name} to the list above"
            );
        }
    }
}

/// The error of the step on line 3, which must be the one that fails.
fn failure_of(first_step: &str, failing_step: &str) -> String {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    fs::write(
        &file,
        format!("steps = [\n{first_step},\n{failing_step},\n{{ wait = 0 }}]"),
    )
    .expect("it can be written");
    let finished = Finished::run(lab().args(["run", "--json"]).arg(file.path()));
    let result = finished.json();
    assert_eq!(
        (finished.status, &result["passed"]),
        (Some(1), &json!(false))
    );
    let last = result["steps"]
        .as_array()
        .and_then(|steps| steps.last())
        .expect("a step");
    assert_eq!(last["line"], 3);
    assert!(finished.errors.contains(": line 3: "));
    last["error"].as_str().expect("a text").into()
}

#[test]
fn each_kind_of_check_can_fail() {
    let sos = r#"{ do = "sos" }"#;
    let dialled = format!(r#"{sos}, {{ expect = "dial" }}"#);
    let error = failure_of(
        &dialled,
        r#"{ expect = "dial", category = "automatic", within = 0.1 }"#,
    );
    assert!(error.contains(r#"category is "manual", and should be "automatic""#));
    let error = failure_of(sos, r#"{ never = "dial", for = 60 }"#);
    assert!(error.starts_with("it happened"));
    let error = failure_of(
        "{ wait = 0 }",
        r#"{ ask = "status", answer = { mode = "test" }, within = 0.1 }"#,
    );
    assert_eq!(error, r#"mode is "era", and should be "test""#);
}
