//! `eracall-lab demo`: what reaches the far end is what went in.

use std::fmt::Write;
use std::fs;

use serde_json::{Value, json};

use crate::common::{Finished, lab};

const VIN: &str = "XTA21901234567890";
const AMR_12_2: [&str; 2] = ["--codec", "amr-12.2"];
const LOSSY_AMR_4_75: [&str; 6] = ["--codec", "amr-4.75", "--erasures", "0.03", "--seed", "7"];
const UNKNOWN_COORDINATE: i64 = 0x7FFF_FFFF;

/// A receiver's log, and what its last RMC sentence says.
struct Drive {
    log: &'static str,
    latitude: f64,
    longitude: f64,
    /// From magnetic north.
    course: f64,
    time: &'static str,
}

/// The receiver gives 221.54° from true north, and the variation there is about 7.5° east.
const LITHUANIA: Drive = Drive {
    log: "gnss/bt451.log",
    latitude: 55.0 + 46.81633 / 60.0,
    longitude: 23.0 + 34.70079 / 60.0,
    course: 221.54 - 7.5,
    time: "2009-12-09T14:33:08Z",
};

fn demo(flags: &[&str]) -> Value {
    let finished = Finished::run(lab().args(["demo", "--json"]).args(flags));
    assert_eq!(finished.status, Some(0));
    finished.json()
}

fn corpus(relative: &str) -> Option<String> {
    Some(eracall_corpus::find(relative)?.to_str()?.into())
}

fn calls(category: &str, count: usize) -> Value {
    vec![json!({ "number": "112", "category": category }); count].into()
}

/// The fields of the first MSD, which must have come this way.
fn first_msd<'a>(result: &'a Value, via: &str) -> &'a Value {
    assert_eq!(result["msd"][0]["via"], via);
    &result["msd"][0]["fields"]
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let value = value.as_f64().expect("a number");
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not {expected} ± {tolerance}"
    );
}

/// Makes a call at the end of `drive`, checks all that does not depend on the trigger, and returns the MSD.
fn call_after(drive: &Drive, line: &[&str], trigger: &[&str], category: &str) -> Option<Value> {
    let log = corpus(drive.log)?;
    let vehicle = [
        "--vin",
        VIN,
        "--param",
        "vehicle_type=2",
        "--param",
        "EGTS_VEHICLE_PROPULSION_STORAGE_TYPE=2",
    ];
    let result = demo(&[&["--nmea", &log], &vehicle[..], line, trigger].concat());
    assert_eq!(result["calls"], calls(category, 1));
    assert_eq!(result["voice_connected"], true);
    assert!(result["trigger_to_dial_ms"].is_u64() && result["answer_to_msd_ms"].is_u64());

    let msd = first_msd(&result, "inband");
    assert_eq!(
        (&msd["vin"], &msd["vehicle_type"]),
        (&json!(VIN), &json!(2))
    );
    assert_eq!(
        (&msd["diesel_tank_present"], &msd["gasoline_tank_present"]),
        (&json!(true), &json!(false))
    );
    assert_eq!(msd["automatic_activation"], category == "automatic");
    assert_eq!(
        (&msd["test_call"], &msd["message_identifier"]),
        (&json!(false), &json!(1))
    );
    assert_eq!(msd["position_can_be_trusted"], true);
    assert_near(&msd["latitude_mas"], drive.latitude * 3_600_000.0, 1.0);
    assert_near(&msd["longitude_mas"], drive.longitude * 3_600_000.0, 1.0);
    assert_near(&msd["vehicle_direction"], drive.course / 2.0, 1.0);
    // The receiver's clock goes on between the log's end and the trigger, for longer under load.
    let end = drive.time.parse::<jiff::Timestamp>().ok()?.as_second();
    let delay = msd["timestamp"].as_i64().map(|time| time - end);
    assert!(
        matches!(delay, Some(0..=20)),
        "{delay:?} s after the log's end"
    );
    Some(msd.clone())
}

fn crash_call(line: &[&str], record: &str, asi15: f64) {
    let Some(record) = corpus(record) else { return };
    let Some(msd) = call_after(&LITHUANIA, line, &["--acceleration", &record], "automatic") else {
        return;
    };
    assert_near(&msd["era_crash_severity"], asi15 * 100.0, 2.0);
    assert_eq!(msd["era_crash_front"], true);
}

fn sos_call(line: &[&str]) {
    let Some(msd) = call_after(&LITHUANIA, line, &["--trigger", "sos"], "manual") else {
        return;
    };
    assert_eq!(msd["era_crash_severity"], Value::Null);
}

#[test]
fn a_measured_crash_reaches_the_answering_point_on_amr_12_2() {
    crash_call(&AMR_12_2, "crash/nhtsa-10146-frontal-57kmh.csv", 2.354);
}

#[test]
fn a_measured_crash_reaches_the_answering_point_on_lossy_amr_4_75() {
    crash_call(
        &LOSSY_AMR_4_75,
        "crash/nhtsa-7292-offset-striking.csv",
        2.231,
    );
}

#[test]
fn sos_reaches_the_answering_point_on_amr_12_2() {
    sos_call(&AMR_12_2);
}

#[test]
fn sos_reaches_the_answering_point_on_lossy_amr_4_75() {
    sos_call(&LOSSY_AMR_4_75);
}

#[test]
fn ordinary_driving_makes_no_call() {
    let Some(manifest) = corpus("crash/manifest.json") else {
        return;
    };
    let manifest: Vec<Value> = serde_json::from_slice(&fs::read(manifest).unwrap()).unwrap();
    let (mut all, mut start) = (String::from("t,ax,ay,az\n"), 0.0);
    for record in manifest
        .iter()
        .filter(|record| record["kind"] == "no-crash")
    {
        let path = corpus(&format!("crash/{}", record["file"].as_str().unwrap())).unwrap();
        let mut time = start;
        for row in fs::read_to_string(path).unwrap().lines().skip(1) {
            let (own_time, acceleration) = row.split_once(',').unwrap();
            time = start + own_time.parse::<f64>().unwrap();
            writeln!(all, "{time:.5},{acceleration}").unwrap();
        }
        start = time + 0.02;
    }
    assert!(start > 600.0, "only {start} s of driving");
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, all).unwrap();

    let finished = Finished::run(
        lab()
            .args(["demo", "--json", "--acceleration"])
            .arg(file.path()),
    );
    let result = finished.json();
    assert_eq!((&result["calls"], &result["msd"]), (&json!([]), &json!([])));
    assert_eq!(
        (finished.status, &result["voice_connected"]),
        (Some(1), &json!(false))
    );
    assert!(finished.errors.contains("the unit has read all of it"));
    assert!(finished.errors.contains("no call was made"));
}

fn call_without(part: &str) {
    let result = demo(&["--trigger", "sos", "--without", part]);
    let msd = first_msd(&result, "inband");
    assert_eq!(msd["position_can_be_trusted"], false);
    assert_eq!(msd["latitude_mas"], UNKNOWN_COORDINATE);
    assert_eq!(msd["longitude_mas"], UNKNOWN_COORDINATE);
}

#[test]
fn with_no_fix_the_call_is_made_with_an_unknown_position() {
    call_without("fix");
}

#[test]
fn with_no_gpsd_the_call_is_made_with_an_unknown_position() {
    call_without("gpsd");
}

#[test]
fn the_plain_demo_tells_the_whole_story_and_keeps_it() {
    let out = tempfile::tempdir().unwrap();
    let finished = Finished::run(lab().args(["demo", "--out"]).arg(out.path()));
    assert_eq!(finished.status, Some(0));
    let mut rest = finished.output.as_str();
    for part in [
        "Generated   the drive and the crash pulse",
        "Stand-ins",
        "CRASH",
        "dials 112 as an automatic eCall",
        "receives MSD 1 in-band",
        "the voice path is open both ways",
        "receives ACCEL_DATA",
        "receives TRACK_DATA",
        "VIN ERACALL0LAB000001",
        "ASI15 2.",
        "samples of acceleration",
    ] {
        rest = rest
            .split_once(part)
            .unwrap_or_else(|| panic!("{part:?} is missing, or out of order"))
            .1;
    }
    assert!(
        !finished.output.contains('\x1b'),
        "colour belongs on a terminal only"
    );

    let capture = out.path().join("platform.pcap");
    let packets = Finished::run(lab().args(["egts", "decode"]).arg(capture));
    assert_eq!(packets.status, Some(0));
    for subrecord in ["TERM_IDENTITY", "RESULT_CODE", "ACCEL_DATA", "TRACK_DATA"] {
        assert!(packets.output.contains(subrecord), "no {subrecord}");
    }

    for name in [
        "eracall.toml",
        "eracalld.log",
        "ModemManager.log",
        "timeline.txt",
        "timeline.jsonl",
        "platform.jsonl",
    ] {
        assert!(
            fs::metadata(out.path().join(name)).unwrap().len() > 0,
            "{name} is empty"
        );
    }
    let analysis = Finished::run(
        lab()
            .args(["inband", "analyse"])
            .arg(out.path().join("uplink.wav")),
    )
    .json();
    let recorded = analysis["msd"]
        .as_str()
        .expect("the recording holds the MSD");
    assert!(finished.output.contains(&recorded[..64]));

    let page = out.path().join("report.html");
    assert!(
        finished
            .output
            .ends_with(&format!("Report: {}\n", page.display()))
    );
    crate::report::check_the_plain_demo(&page, &recorded[..64]);
}

#[test]
fn with_a_silent_answering_point_the_msd_arrives_by_sms_and_the_voice_goes_on() {
    let result = demo(&["--trigger", "sos", "--psap", "silent", "--vin", VIN]);
    assert_eq!(first_msd(&result, "sms")["vin"], VIN);
    assert_eq!(
        (&result["calls"], &result["voice_connected"]),
        (&calls("manual", 1), &json!(true))
    );
}

#[test]
fn with_a_busy_answering_point_the_msd_arrives_by_sms_and_the_unit_dials_again() {
    let result = demo(&["--psap", "busy", "--vin", VIN]);
    assert_eq!(first_msd(&result, "sms")["vin"], VIN);
    assert_eq!(result["calls"], calls("automatic", 2));
    assert_eq!(
        (&result["voice_connected"], &result["answer_to_msd_ms"]),
        (&json!(false), &Value::Null)
    );
}

#[test]
fn after_a_drop_the_msd_arrives_in_band_on_the_redial() {
    let result = demo(&["--psap", "drops", "--vin", VIN]);
    assert_eq!(first_msd(&result, "inband")["vin"], VIN);
    assert_eq!(
        (&result["calls"], &result["voice_connected"]),
        (&calls("automatic", 2), &json!(true))
    );
    assert!(result["platform"]["acceleration_samples"].as_u64() > Some(250));
    assert!(result["platform"]["track_points"].as_u64() > Some(10));
}

fn call_through(engine: &str, via: &str) {
    let result = demo(&["--trigger", "sos", "--engine", engine, "--vin", VIN]);
    assert_eq!(first_msd(&result, via)["vin"], VIN);
    assert_eq!(
        (&result["calls"], &result["voice_connected"]),
        (&calls("manual", 1), &json!(true))
    );
}

#[test]
fn an_external_engine_sends_the_msd_through_the_pipe() {
    call_through("external", "inband");
}

#[test]
fn a_module_sends_the_msd_itself() {
    call_through("module", "inband");
}

#[test]
fn with_no_engine_the_msd_goes_by_sms() {
    call_through("none", "sms");
}

/// The MSD of a manual call after a log of `faults/devices`, to which `edit` may do more.
fn msd_after(name: &str, edit: impl Fn(String) -> String) -> Option<Value> {
    let text = std::fs::read_to_string(corpus(&format!("faults/devices/{name}.nmea"))?).ok()?;
    let log = tempfile::NamedTempFile::new().ok()?;
    // Without their checksums the sentences can be edited.
    let sentences = text.lines().filter_map(|line| line.split('*').next());
    std::fs::write(&log, edit(Vec::from_iter(sentences).join("\n"))).ok()?;
    let result = demo(&["--trigger", "sos", "--nmea", log.path().to_str()?]);
    Some(first_msd(&result, "inband").clone())
}

#[test]
fn a_receivers_zeros_jump_and_date_1024_weeks_back_stay_out_of_the_msd() {
    for (name, date) in [("zero-position", "241226"), ("position-jump", "100507")] {
        let Some(msd) = msd_after(name, |log| log.replace("241226", date)) else {
            return;
        };
        assert_near(&msd["latitude_mas"], 55.75 * 3_600_000.0, 1.0);
        assert_near(
            &msd["longitude_mas"],
            (37.0 * 60.0 + 37.33515) * 60_000.0,
            1.0,
        );
        let last_fix: jiff::Timestamp = "2026-12-24T10:00:07Z".parse().unwrap();
        assert_near(&msd["timestamp"], last_fix.as_second() as f64, 20.0);
    }
}

#[test]
fn a_receiver_that_simulates_or_hangs_is_not_trusted() {
    let hang = |log: String| {
        let lines = Vec::from_iter(log.lines());
        [&lines[..21], &lines[21..24].repeat(5)].concat().join("\n")
    };
    let msds = [
        msd_after("simulated-fix", |log| log),
        msd_after("zero-position", hang),
    ];
    for msd in msds.into_iter().flatten() {
        assert_eq!(msd["position_can_be_trusted"], false);
        assert_near(&msd["latitude_mas"], 55.75 * 3_600_000.0, 1.0);
    }
}
