use std::fs;
use std::io::Write;

use eracall_crash::{Settings, Side};

use super::*;
use crate::crash::replay::{Outcome, Replay};

const CLEAN: &str = "t,ax,ay,az\n0.000,0,0,9.81\n0.002,-19.62,4.905,9.81\n";

fn read(text: &str, hints: &Hints) -> Result<Reader> {
    let raw = table::open(Box::new(std::io::Cursor::new(text.to_owned())))?;
    Ok(Reader::new(raw, hints)?.0)
}

fn parse(text: &str) -> Result<Vec<Sample>> {
    read(text, &Hints::default())?.collect()
}

fn judge(reader: Result<Reader>) -> Outcome {
    let reader = reader.unwrap();
    let mut replay = Replay::new(
        Settings::default(),
        f32::INFINITY,
        reader.period,
        reader.axes,
    );
    reader.for_each(|sample| replay.push(&sample.unwrap()));
    replay.finish();
    replay.outcome
}

fn refusal(reader: Result<Reader>) -> String {
    format!("{:#}", reader.map(|_| ()).unwrap_err())
}

fn hinted(acceleration: &str, time: &str) -> Hints {
    Hints {
        acceleration_unit: units::acceleration(acceleration).ok(),
        time_unit: units::time(time).ok(),
        ..Hints::default()
    }
}

/// In g: a half-sine from time 0 that changes the velocity by 36 km/h in 100 ms.
fn pulse(seconds: f64) -> f64 {
    let phase = (seconds / 0.1).clamp(0.0, 1.0) * std::f64::consts::PI;
    phase.sin() * 50.0 * std::f64::consts::PI / 9.81
}

/// From 50 ms before the pulse to 300 ms after its start, at 10 kHz.
fn test_rows(row: impl Fn(f64, f64) -> String) -> String {
    let times = (-500..3000).map(|index| f64::from(index) / 1e4);
    times.map(|time| row(time, pulse(time)) + "\n").collect()
}

#[track_caller]
fn assert_pulse(outcome: &Outcome, side: Option<Side>) {
    assert!(
        (outcome.peaks.delta_v_kmh - 36.0).abs() < 0.5,
        "{:?}",
        outcome.peaks
    );
    assert_eq!((outcome.calls, outcome.peaks.side), (1, side));
}

#[test]
fn every_way_of_saving_gives_the_same_samples() {
    let clean = parse(CLEAN).unwrap();
    assert_eq!(clean[1].acceleration, [-19.62, 4.905, 9.81]);
    assert_eq!(clean[1].time, Duration::from_millis(2));
    let timed =
        |first, second| format!("time,ax,ay,az\n{first},0,0,9.81\n{second},-19.62,4.905,9.81");
    let delimited = [",", ";", "\t", "|", " ", ", "].map(|delimiter| {
        "t (ms),ax [g],ay (g),az (m/s^2)\n0,0,0,9.81\n2,-2,0.5,9.81".replace(',', delimiter)
    });
    let times = [
        timed("1700000000.000", "1700000000.002"),
        timed("1700000000000", "1700000000002"),
        timed("1700000000000000", "1700000000002000"),
        timed("1700000000000000000", "1700000000002000000"),
        timed("2024-02-29T23:59:59.999Z", "2024-03-01T03:00:00.001+03:00"),
        timed("2024-02-29 23:59:59.999", "2024-03-01 00:00:00.001"),
        timed("23:59:59:999", "00:00:00:001"),
    ];
    let others = [
        "0.000,0,0,9.81\n0.002,-19.62,4.905,9.81",
        "t (ms),ax,ay,az\n0,0,0,9.81\n2,-19.62,4.905,9.81",
        "sep=;\nЗаезд \"3;;;\n\nT;AX;AY;AZ;\n0;0;0;9,81;\n;;;\n0,002;−19,62;4,905;9,81;\n",
        "# log\nt\tax\tay\taz\n0\t0\t0\t9,81\n# more\n2e-3\t-19,62\t4,905\t9,81\n",
        "t,ax,ay,az\n0,0,0,\"9,81\"\n\"0,002\", -19.62 ,\"4,905\",\"9,81\"\n",
        "t,ax,ay,az\nms,[g],g,m/s^2\n0,0,0,9.81\n2,-2,0.5,9.81\n",
        "t   ax  ay az\n 0  0 0  9.81\n 0.002  -19.62 4.905 9.81\n",
        "note,Accel Z [g],a_y (g),ax_g,Time (ms)\nhit,1,0,0,-2\n,1,0.5,-2,0\n",
        "\"Time (s)\";\"Acceleration x (m/s^2)\";\"Acceleration y (m/s^2)\";\"Acceleration z (m/s^2)\"\n\
         0;0;0;9,81E0\n2E-3;-1,962E1;4,905E0;9,81E0",
        "time,seconds_elapsed,z,y,x\n1700000000000000000,0.1,9.81,0,0\n1700000000002000000,0.102,9.81,4.905,-19.62",
        "\ntime,gFx,gFy,gFz,ax,ay,az\n0,0,0,1,0,0,0\n0.001,,,,7,7,7\n0.002,-2,0.5,1,7,7,7",
    ];
    for text in delimited
        .iter()
        .chain(&times)
        .map(String::as_str)
        .chain(others)
    {
        let samples = parse(text).unwrap_or_else(|error| panic!("{text}: {error:#}"));
        let values = Vec::from_iter(samples.iter().map(|sample| sample.acceleration));
        assert_eq!(
            values,
            [clean[0].acceleration, clean[1].acceleration],
            "{text}"
        );
        assert!(
            samples[1].time.abs_diff(clean[1].time).as_nanos() < 500,
            "{text}"
        );
    }
}

#[test]
fn rows_that_share_a_time_are_spread_evenly() {
    let samples = parse("0,0,0,9\n0,0,0,9\n0.01,0,0,9\n0.01,0,0,9").unwrap();
    let times: Vec<_> = samples
        .iter()
        .map(|sample| sample.time.as_millis())
        .collect();
    assert_eq!(times, [0, 5, 10, 15]);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let with = |row| format!("{CLEAN}{row}");
    for (text, expected) in [
        (with("0.004,x,0,9"), r#"line 4: ax is "x", which is not"#),
        (with("0.004,0,NaN,9"), r#"line 4: ay is "NaN""#),
        (with("#DIV/0!,0,0,9"), "line 4: t is \"#DIV/0!\""),
        (
            "t,ax,ay,az\ns,g,g,ft".into(),
            "line 2: the unit of \"az (ft)\"",
        ),
        (with("0.004,0,0"), "line 4: no value for az"),
        (with("0,004,0,0,9,81"), "line 4: 6 values for 4 columns"),
        (with("0.001,0,0,9"), "line 4: t goes back from 0.002 s"),
        (with("1e300,0,0,9"), "too far from the first sample"),
        (
            "t,ax,ay\n0,0,0".into(),
            "line 1: the header has no column az",
        ),
        (
            "a,b,c,d\n0,0,0,0".into(),
            "line 2: the header t,ax,ay,az must",
        ),
        (
            "t,ax (ft/s2),ay,az".into(),
            "line 1: the unit of \"ax (ft/s2)\"",
        ),
        ("t,x,ax,ay,az".into(), "two columns could be ax"),
        ("t,ax,ay,az\n".into(), "at least two samples"),
        ("0,0,0,9\n0,0,0,9".into(), "t does not advance"),
        ("0,0,0,9\n1,0,0,9".into(), "as in \"t (ms)\""),
        ("0,0,0,1\n0.01,0,0,1".into(), "if the values are in g"),
        (
            "t,ax (g),ay (g),az (g)\n0,0,0,9.8\n0.01,0,0,9.8".into(),
            "at rest is 9.8 g",
        ),
        ("hello".into(), "no header"),
        (" \n".into(), "empty"),
    ] {
        let message = format!("{:#}", parse(&text).unwrap_err());
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn a_unit_that_is_not_given_is_refused_with_the_flag_that_then_reads_it_right() {
    let front = Some(Side::Front);
    for (time, scale, gravity, unit, side) in [
        (1.0, 1.0, [0.0, 0.0, 0.0], "--acceleration-unit g", front),
        (1.0, 1.0, [0.0, 0.0, 1.0], "--acceleration-unit g", front),
        (1.0, 1.0, [0.0, 0.0, -1.0], "--acceleration-unit g", None),
        (1.0, 1.0, [0.0, 1.0, 0.0], "--acceleration-unit g", None),
        (
            1.0,
            1000.0,
            [0.0, 0.0, 1.0],
            "--acceleration-unit mg",
            front,
        ),
        (
            1.0,
            2048.0,
            [0.0, 0.0, 1.0],
            "--acceleration-unit 2048/g",
            front,
        ),
        (1e3, 9.81, [0.0, 0.0, 1.0], "--time-unit ms", front),
    ] {
        let text = test_rows(|seconds, g| {
            let [x, y, z] = [gravity[0] - g, gravity[1], gravity[2]].map(|g| g * scale);
            format!("{:.5},{x},{y},{z}", seconds * time)
        });
        let message = refusal(read(&text, &Hints::default()));
        assert!(message.contains(unit), "{unit}: {message}");
        let (_, value) = unit.split_once(' ').unwrap();
        assert_pulse(&judge(read(&text, &hinted(value, value))), side);
    }
}

#[test]
fn a_phones_table_without_gravity_counts_every_direction_and_names_no_side() {
    let row = |index| {
        format!(
            "0,{},{},0,0\n",
            f64::from(index) / 500.0,
            9.81 * pulse(f64::from(index) / 500.0 - 1.0)
        )
    };
    let text = format!(
        "time,seconds_elapsed,z,y,x\n{}",
        String::from_iter((0..1500).map(row))
    );
    let folder = tempfile::tempdir().unwrap();
    for name in ["Accelerometer.csv", "Gyroscope.csv", "Metadata.csv"] {
        fs::write(folder.path().join(name), &text).unwrap();
    }
    assert_eq!(recordings_in(folder.path()).unwrap(), [folder.path()]);
    assert_pulse(&judge(Reader::open(folder.path(), &Hints::default())), None);
    let gyroscope = Reader::open(&folder.path().join("Gyroscope.csv"), &Hints::default());
    assert!(refusal(gyroscope).contains("another sensor"));
}

/// The files in a folder `test`, and in `test.zip` beside it.
fn saved(files: &[(&str, String)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut archive =
        zip::ZipWriter::new(fs::File::create(folder.path().join("test.zip")).unwrap());
    for (name, text) in files {
        let path = folder.path().join("test").join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        archive
            .start_file(
                format!("test/{name}"),
                zip::write::SimpleFileOptions::default(),
            )
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap();
    folder
}

#[test]
fn an_nhtsa_test_is_read_from_the_body_and_not_from_the_dummy_or_the_engine() {
    let instruments = [
        "1|AC|01|HDCG|XL",
        "2|AC|NA|ENGN|XG",
        "3|AC|NA|FLLR|XG",
        "4|AC|NA|FLLR|YG",
        "5|LC|NA|FLLR|ZG",
    ];
    let instruments = instruments.map(|start| {
        format!("1|{start}|SEC|G'S|1650|S/N 1|01/JAN/2020|2000|2|0.0|-500|2999|100|AM|P|\n")
    });
    // The sensors have an offset of 2 g.
    let curve = |share: f64| test_rows(|time, g| format!("{time:.6}\t{:.6}", share * g + 2.0));
    let folder = saved(&[
        (
            "v1.EV5",
            format!(
                "----- EV5 -----\n----- INSTRUMENTATION -----\n{}",
                instruments.concat()
            ),
        ),
        ("v1.001", curve(-3.0)),
        ("v1.002", curve(-1.0)),
        ("v1.003", curve(-0.6)),
        ("v1.004", curve(0.8)),
        ("v1.005", curve(900.0)),
    ]);
    let open = |name: &str, channels: &[u32]| {
        let hints = Hints {
            channels: channels.into(),
            ..Hints::default()
        };
        Reader::open(&folder.path().join(name), &hints)
    };
    for name in ["test", "test.zip", "test/v1.EV5"] {
        assert_pulse(&judge(open(name, &[])), Some(Side::Left));
    }
    assert_pulse(&judge(open("test", &[2])), Some(Side::Front));
    assert_pulse(&judge(open("test/v1.002", &[])), Some(Side::Front));
    assert!(refusal(open("test/v1.005", &[])).contains("channel 5 is no acceleration"));
    assert!(refusal(open("test", &[2, 3])).contains("same axis"));

    let lone = test_rows(|time, g| format!("{time:.6}\t{g:.6}"));
    assert!(refusal(read(&lone, &Hints::default())).contains("--acceleration-unit g"));
    assert_pulse(&judge(read(&lone, &hinted("g", ""))), None);
}

#[test]
fn an_iso_mme_test_is_read_and_a_channel_that_is_cut_short_is_refused() {
    let channel = |code: &str, unit: &str, scale: f64| {
        let header = [
            ("Test object number", "1"),
            ("Channel code", code),
            ("Unit", unit),
            ("Sampling interval", "0.0001"),
            ("Time of first sample", "-0.05"),
            ("Number of samples", "3500"),
        ];
        let header = header
            .map(|(key, value)| format!("{key:28}:{value}\r\n"))
            .concat();
        header + &test_rows(|_, g| format!("{:E}", scale * g))
    };
    let folder = saved(&[
        ("t.mme", "Data format edition number  :1.6\n".into()),
        ("Channel/t.chn", "Number of channels          :4\n".into()),
        (
            "Channel/t.001",
            channel("11HEAD0000H3ACXP", "m/(s*s)", -30.0),
        ),
        (
            "Channel/t.002",
            channel("M0VEHCCG0000ACXP", "m/(s*s)", -20.0),
        ),
        (
            "Channel/t.003",
            channel("14BPILLO0000ACXP", "m/(s*s)", 0.6 * 9.81),
        ),
        ("Channel/t.004", channel("14BPILLO0000ACYP", "g", -0.8)),
    ]);
    let open = |name: &str| Reader::open(&folder.path().join(name), &Hints::default());
    for name in ["test", "test.zip", "test/t.mme", "test/Channel/t.chn"] {
        assert_pulse(&judge(open(name)), Some(Side::Right));
    }
    let cut = channel("14BPILLO0000ACYP", "g", -0.8);
    let cut = Vec::from_iter(cut.lines().take(1000)).join("\n");
    fs::write(folder.path().join("test/Channel/t.004"), cut).unwrap();
    assert!(refusal(open("test")).contains("channel 4: it ends after 994 of 3500"));
}

#[test]
fn each_recording_from_the_field_is_judged_as_expected() {
    let Some(folder) = eracall_corpus::find("crash/field") else {
        return;
    };
    let manifest = fs::read(folder.join("manifest.json")).unwrap();
    let records: Vec<serde_json::Value> = serde_json::from_slice(&manifest).unwrap();
    assert!(records.len() > 100);
    for record in records {
        let file = record["file"].as_str().unwrap();
        let flag = [("-mg-", "mg"), ("-g-", "g"), ("-ms-", "ms")]
            .into_iter()
            .find(|(mark, _)| file.contains(mark));
        let unit = flag.map_or("", |(_, unit)| unit);
        let path = folder.join(file);
        if flag.is_some() {
            let message = refusal(Reader::open(&path, &Hints::default()));
            assert!(message.contains(&format!("-unit {unit}")), "{message}");
        }
        let outcome = judge(Reader::open(&path, &hinted(unit, unit)));
        let expected = record["expected_call"].as_bool();
        assert!(
            expected.is_none_or(|call| call == (outcome.calls > 0)),
            "{file}"
        );
        if record["kind"] == "file-form" || file.starts_with("ciren") {
            let error =
                f64::from(outcome.peaks.delta_v_kmh) - record["delta_v_kmh"].as_f64().unwrap();
            assert!(error.abs() <= 1.0, "{file}: off by {error}");
        }
    }
}
