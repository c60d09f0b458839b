//! A unit from the production line to its next owner, by `eracallctl`.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::bench::{Bench, Role};

const VIN: &str = "XTA21901234567890";
const VEHICLE: &str = r#"
[unit]
configured = true
[parameters]
VEHICLE_VIN = "XTA21901234567890"
VEHICLE_TYPE = "m1"
VEHICLE_PROPULSION_STORAGE_TYPE = "Petrol"
UNIT_SERIAL_NUMBER = "SN-0001"
SIM_PIN = "73519842"
[platform]
authorisation_code = "open sesame"
password = "hunter22"
"#;

/// Passive, with no VIN.
fn from_the_factory() -> Bench {
    let mut bench = Bench::new();
    let gpsd = bench.gpsd.local_addr().expect("it is bound");
    let text = format!("accelerometer.enabled = false\ngnss.gpsd = '{gpsd}'\n");
    fs::write(bench.path("eracall.toml"), text).expect("it is ours");
    fs::write(bench.path("vehicle.toml"), VEHICLE).expect("it is ours");
    bench.start(Role::Member);
    bench
}

fn files_with(text: &str, path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => (entries
            .flatten()
            .flat_map(|it| files_with(text, &it.path())))
        .collect(),
        Err(_) => {
            let bytes = fs::read(path).unwrap_or_default();
            Vec::from_iter(
                String::from_utf8_lossy(&bytes)
                    .contains(text)
                    .then(|| path.into()),
            )
        }
    }
}

#[test]
fn a_file_with_an_error_changes_nothing_and_every_error_is_told() {
    let bench = from_the_factory();
    let before = bench.succeeds("provision --export").output;
    let bad = VEHICLE.replace("m1", "M9").replace("password", "pasword") + "[parameter]\nX = 1";
    fs::write(bench.path("bad.toml"), bad).unwrap();
    let reply = bench.fails(
        "provision bad.toml --json",
        1,
        "bad.toml, line 6: parameters.VEHICLE_TYPE",
    );
    assert!(reply.errors.contains("did you mean password?") && !reply.errors.contains("hunter22"));
    assert_eq!(reply.json()["errors"].as_array().unwrap().len(), 3);
    fs::write(
        bench.path("bad.toml"),
        "parameters.UNIT_IMEI = '350000000000001'",
    )
    .unwrap();
    bench.fails("provision bad.toml", 1, "read-only");
    bench.fails("provision -", 1, "sets nothing");
    bench.fails("provision", 2, "<FILE>");
    assert_eq!(bench.succeeds("provision --export").output, before);
    bench.fails("doctor", 1, "arming");
}

#[test]
fn a_unit_is_provisioned_exported_reset_and_provisioned_again() {
    let bench = from_the_factory();
    let applied = bench.succeeds("provision vehicle.toml --json").json();
    assert_eq!(
        (&applied["mode"], &applied["authorisation_code_set"]),
        (&json!("era"), &json!(true))
    );
    assert_eq!(bench.succeeds("param get VEHICLE_TYPE").output, "1\n");
    assert_eq!(
        bench.succeeds("identity --json").json()["serial_number"],
        "SN-0001"
    );
    let exported = bench.succeeds("provision --export").output;
    fs::write(bench.path("exported.toml"), &exported).unwrap();

    bench.succeeds("support-bundle unit.zip");
    bench.fails("support-bundle unit.zip", 1, "exists");
    let mut archive =
        zip::ZipArchive::new(fs::File::open(bench.path("unit.zip")).unwrap()).unwrap();
    archive.extract(bench.path("bundle")).unwrap();
    for name in [
        "events.json",
        "identity.json",
        "configuration.toml",
        "journal.txt",
    ] {
        assert!(bench.path("bundle").join(name).exists(), "{name}");
    }
    for secret in ["73519842", "open sesame", "hunter22"] {
        assert!(files_with(secret, &bench.path("bundle")).is_empty() && !exported.contains(secret));
    }

    bench.succeeds("call");
    bench.fails("factory-reset --yes", 1, "emergency_call");
    bench.fails("deregister", 1, "emergency_call");
    bench.succeeds("cancel");
    bench.succeeds("deregister");
    bench.fails("factory-reset", 2, "--yes");
    fs::write(bench.path("state/eracall.db.damaged-1-wal"), VIN).unwrap();
    bench.succeeds("factory-reset --yes");
    assert_eq!(files_with(VIN, &bench.path("state")), Vec::<PathBuf>::new());
    let status = bench.succeeds("status --json").json();
    assert_eq!(
        (&status["mode"], &status["vin"]),
        (&json!("passive"), &json!(null))
    );
    assert_eq!(status["platform"]["authorisation_code_set"], false);

    bench.succeeds("provision exported.toml");
    let without_comments = Vec::from_iter(exported.lines().filter(|line| !line.starts_with('#')));
    assert_eq!(
        Vec::from_iter(bench.succeeds("provision --export").output.lines()),
        without_comments
    );
}

#[test]
fn a_reset_does_not_copy_the_configured_vin_back() {
    let vin = "ERACALL0000000001";
    let mut bench = Bench::running(Role::Member);
    bench.succeeds("events");
    assert!(!files_with(vin, &bench.path("state")).is_empty());
    let reply = bench.succeeds("factory-reset --yes");
    assert!(
        reply
            .errors
            .contains("the configuration still sets VEHICLE_VIN")
    );
    bench.until_it_says("status --json", r#""mode":"era""#);
    bench.daemon = None;
    assert_eq!(files_with(vin, &bench.path("state")), Vec::<PathBuf>::new());
}

#[test]
fn a_test_that_does_not_pass_fails_the_command() {
    let bench = from_the_factory();
    bench.succeeds("param set ECALL_TEST_NUMBER +99900000001");
    let reply = bench.fails("test start --wait --json", 1, "VEHICLE_VIN is not set");
    assert_eq!(reply.json()["result"], "failed");
}
