//! `events export`: the log and the crash records, as files for other tools.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use eracall::api::ControlProxy;
use eracall_unit::ports::motion::Profile;
use eracall_unit::ports::store::{CrashRecord, Track};
use serde_json::{Value, json};

use crate::daemon::{connect, status};
use crate::output::{Output, plain};
use crate::{events, parameters};

pub async fn run(directory: &Path, output: Output) -> Result<()> {
    let paths = write(directory, &files(&connect().await?).await?);
    let paths = paths.with_context(|| format!("cannot export to {}", directory.display()))?;
    output.print(&json!({ "files": paths }), paths.join("\n"))
}

/// The name and the content of each.
pub async fn files(daemon: &ControlProxy<'_>) -> Result<Vec<(String, String)>> {
    let entries = events::stored(daemon, u32::MAX).await?;
    let crashes: Vec<CrashRecord> = serde_json::from_str(&daemon.get_crash_records().await?)?;
    let mut files = vec![
        ("events.json".into(), format!("{:#}\n", json!(entries))),
        ("events.csv".into(), events_csv(&entries)?),
    ];
    for crash in &crashes {
        let name = |extension| format!("crash-{}.{extension}", crash.id);
        files.push((name("json"), serde_json::to_string(crash)? + "\n"));
        files.extend(
            crash
                .profile
                .as_ref()
                .map(|profile| (name("csv"), profile_csv(profile))),
        );
        files.extend(track_gpx(crash.id, &crash.track).map(|gpx| (name("gpx"), gpx)));
    }
    let parameters = json!(parameters::list(daemon).await?);
    files.push(("parameters.json".into(), format!("{parameters:#}\n")));
    files.push((
        "status.json".into(),
        format!("{:#}\n", status(daemon).await?),
    ));
    Ok(files)
}

/// An earlier export may be the only copy of a record, so nothing is overwritten.
fn write(directory: &Path, files: &[(String, String)]) -> Result<Vec<String>> {
    fs::create_dir_all(directory)?;
    ensure!(fs::read_dir(directory)?.next().is_none(), "it is not empty");
    let write = |(name, content): &(String, String)| {
        let path = directory.join(name);
        fs::write(&path, content)?;
        Ok(path.display().to_string())
    };
    files.iter().map(write).collect()
}

fn events_csv(entries: &[Value]) -> Result<String> {
    const KEYS: [&str; 3] = ["time", "kind", "detail"];
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(KEYS)?;
    for entry in entries {
        table.write_record(KEYS.map(|key| cell(&entry[key])))?;
    }
    Ok(String::from_utf8(table.into_inner()?)?)
}

/// A spreadsheet must not take text from outside for a formula.
fn cell(value: &Value) -> String {
    let harmless = |piece: &str| {
        let start = piece.trim_start_matches(|c: char| c == '"' || c.is_whitespace());
        let mark = if start.starts_with(['=', '+', '-', '@']) {
            "'"
        } else {
            ""
        };
        format!("{mark}{piece}")
    };
    match value {
        Value::Null => String::new(),
        // One with Russian settings begins a new cell at each semicolon.
        _ => plain(value).split_inclusive(';').map(harmless).collect(),
    }
}

/// Seconds from the start of the impact and m/s², as `eracall-lab crash` reads them.
fn profile_csv(profile: &Profile) -> String {
    let before = profile.before.iter().zip(-(profile.before.len() as i32)..);
    let before = before.map(|(sample, index)| (sample, index, profile.step_before));
    let during = profile.during.iter().zip(0..);
    let during = during.map(|(sample, index)| (sample, index, profile.step_during));
    let rows = before.chain(during).map(|(sample, index, step)| {
        let time = f64::from(index) * step.as_secs_f64();
        let [x, y, z] = sample.map(|tenths| f64::from(tenths) / 10.0);
        format!("{time:.3},{x:.1},{y:.1},{z:.1}\n")
    });
    std::iter::once("t,ax,ay,az\n".into()).chain(rows).collect()
}

/// GPX 1.1, with a new segment after each loss of the fix. `None` if there never was one.
fn track_gpx(id: u32, track: &Track) -> Option<String> {
    let points = track.points.iter().zip(0..).map(|(fix, index)| {
        let fix = fix.as_ref()?;
        let time = track
            .start
            .and_then(|start| start.checked_add(track.step * index).ok());
        let elevation = fix.altitude.map(|metres| format!("<ele>{metres:.1}</ele>"));
        let time = fix.time.or(time).map(|time| format!("<time>{time}</time>"));
        Some(format!(
            "      <trkpt lat=\"{:.7}\" lon=\"{:.7}\">{}{}</trkpt>\n",
            fix.latitude,
            fix.longitude,
            elevation.unwrap_or_default(),
            time.unwrap_or_default(),
        ))
    });
    let points: Vec<_> = points.collect();
    let segments: String = (points.split(Option::is_none))
        .filter(|run| !run.is_empty())
        .map(|run| run.iter().flatten().cloned().collect::<String>())
        .map(|run| format!("    <trkseg>\n{run}    </trkseg>\n"))
        .collect();
    (!segments.is_empty()).then(|| {
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="eracallctl" xmlns="http://www.topografix.com/GPX/1/1">
  <trk>
    <name>Crash {id}</name>
{segments}  </trk>
</gpx>
"#
        )
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use eracall_unit::ports::gnss::Fix;

    use super::*;

    #[test]
    fn the_impact_starts_at_time_zero() {
        let profile = Profile {
            step_before: Duration::from_millis(5),
            before: vec![[0, 0, 98], [1, -2, 98]],
            step_during: Duration::from_millis(1),
            during: vec![[-3000, 0, 98], [-1, 0, 98]],
            ..Profile::default()
        };
        let rows =
            "-0.010,0.0,0.0,9.8\n-0.005,0.1,-0.2,9.8\n0.000,-300.0,0.0,9.8\n0.001,-0.1,0.0,9.8";
        assert_eq!(profile_csv(&profile), format!("t,ax,ay,az\n{rows}\n"));
    }

    #[test]
    fn a_lost_fix_breaks_the_track() {
        let fix = |latitude, altitude| Fix {
            latitude,
            longitude: -37.5,
            altitude,
            ..Fix::default()
        };
        let track = Track {
            start: "2026-01-01T10:00:00Z".parse().ok(),
            step: Duration::from_secs(1),
            points: vec![
                None,
                Some(fix(55.75, Some(150.0))),
                None,
                Some(fix(55.76, None)),
            ],
        };
        insta::assert_snapshot!(track_gpx(7, &track).unwrap());
        assert_eq!(track_gpx(7, &Track::default()), None);
    }

    #[test]
    fn a_detail_stays_text_in_a_spreadsheet() {
        let entry = json!({ "time": null, "kind": "sms", "detail": "=1+1,\"a\"\nb" });
        let expected = "time,kind,detail\n,sms,\"'=1+1,\"\"a\"\"\\nb\"\n";
        assert_eq!(events_csv(&[entry]).unwrap(), expected);
        assert_eq!(cell(&json!("a; b;=1;\"@c")), "a; b;'=1;'\"@c");
    }
}
