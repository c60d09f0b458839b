//! The `crash` command, recorded acceleration, and generated acceleration.

mod fleet;
pub mod generated;
pub mod plot;
pub mod read;
mod recording;
mod replay;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_crash::{Criterion, GRAVITY, Manoeuvre, Settings, Side};
use serde_json::{Value, json};

use read::{Hints, Reader};
pub use recording::{Recording, Sample};
use replay::{Outcome, Replay};

/// Runs the daemon's crash detector on recorded acceleration, and says whether it would call.
#[derive(clap::Args)]
#[command(after_help = "\
A table has the columns t,ax,ay,az: seconds and m/s^2, x forward, y left, z up, gravity included.
Other units go in the header, as in \"t (ms)\" or \"ax (g)\". Exports of phyphox, Sensor Logger and
Physics Toolbox, NHTSA's ASCII curves and ISO-MME are read as they come, also zipped.
Several recordings give a table of hours, calls and near misses. The exit status is 0, call or no call.

Examples:
  eracall-lab crash test.csv --plot test.svg
  eracall-lab crash test.csv --range 16 --json
  eracall-lab crash test.csv --acceleration-unit g --time-unit ms")]
pub struct Command {
    /// Recordings or folders of them, or - for standard input.
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    hints: Hints,
    /// Prints one JSON object.
    #[arg(long)]
    json: bool,
    /// Clips each axis as a sensor of this range would.
    #[arg(long, value_name = "G", value_parser = positive)]
    range: Option<f32>,
    /// Tries another threshold for ASI15 [default: 1.8].
    #[arg(long, value_name = "INDEX", value_parser = positive)]
    asi15: Option<f32>,
    /// Tries another threshold for the velocity change [default: 15].
    #[arg(long, value_name = "KM/H", value_parser = positive)]
    delta_v: Option<f32>,
    /// Draws the pulse, ASI15 and the velocity change.
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

fn positive(text: &str) -> Result<f32, &'static str> {
    let number = text.replace(',', ".").parse().ok();
    number
        .filter(|&number| number > 0.0)
        .ok_or("expected a number above 0")
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let mut recordings = Vec::new();
        for path in &self.files {
            let found = read::recordings_in(path)?;
            ensure!(!found.is_empty(), "{} holds no recording", path.display());
            recordings.extend(found);
        }
        if recordings.len() > 1 || recordings != self.files {
            ensure!(
                self.plot.is_none(),
                "--plot draws one recording, not a folder or several"
            );
            return fleet::run(&recordings, self.json, |path| self.judge(path));
        }
        let (_, report) = self.judge(&recordings[0])?;
        let text = if self.json {
            report.to_string()
        } else {
            describe(&report)
        };
        writeln!(std::io::stdout(), "{text}")?;
        Ok(ExitCode::SUCCESS)
    }

    fn judge(&self, path: &Path) -> Result<(Outcome, Value)> {
        let mut settings = Settings::default();
        settings.asi15 = self.asi15.or(settings.asi15);
        settings.delta_v_kmh = self.delta_v.or(settings.delta_v_kmh);
        let range = self.range.map_or(f32::INFINITY, |g| g * GRAVITY);
        let reader = Reader::open(path, &self.hints)?;
        let (name, period) = (eracall_text::one_line(&reader.name), reader.period);
        let mut replay = Replay::new(settings, range, period, reader.axes);
        if let Some(gravity) = reader.added_gravity() {
            replay.start_at_rest(gravity, period);
        }
        let mut excerpt = self.plot.as_ref().map(|_| plot::Excerpt::default());
        for sample in reader {
            let sample = sample?;
            replay.push(&sample);
            (excerpt.iter_mut()).for_each(|excerpt| excerpt.push(sample, &replay.outcome));
        }
        replay.finish();
        let outcome = replay.outcome;
        if outcome.mounting_contradicted {
            eprintln!(
                "eracall-lab: {name}: gravity is not along z at the end; are these vehicle axes?"
            );
        }
        if let Some((path, excerpt)) = self.plot.as_ref().zip(excerpt) {
            let pulse = excerpt.into_pulse(&outcome, settings, range);
            pulse.svg(crate::chart::WIDE)?.save(path)?;
        }
        let report = report(period, &outcome);
        Ok((outcome, report))
    }
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}

fn report(period: Duration, outcome: &Outcome) -> Value {
    let crash = outcome.crash.clone().unwrap_or_default();
    let trigger = outcome.trigger.map(|(_, time)| time);
    let count = |kind| outcome.harsh.iter().filter(|&&seen| seen == kind).count();
    json!({
        "asi15": rounded(outcome.peaks.asi15.into(), 3),
        "delta_v_kmh": rounded(outcome.peaks.delta_v_kmh.into(), 1),
        "call": outcome.crash.is_some(),
        "direction": outcome.peaks.side.as_ref().map_or("none", side_name),
        "criteria": crash.criteria().iter().map(criterion_name).collect::<Value>(),
        "call_at_s": trigger.map(|time| rounded(time.as_secs_f64(), 3)),
        "calls": outcome.calls,
        "near_misses": outcome.near_misses.len(),
        "impacts": crash.impacts,
        "sides": crash.sides().iter().map(side_name).collect::<Value>(),
        "saturated": crash.saturated,
        "sensor_fault": outcome.fault.map(|fault| format!("{fault:?}").to_lowercase()),
        "harsh": {
            "acceleration": count(Manoeuvre::Acceleration),
            "braking": count(Manoeuvre::Braking),
            "cornering": count(Manoeuvre::Cornering),
        },
        "rate_hz": rounded(1.0 / period.as_secs_f64(), 1),
        "duration_s": rounded(outcome.duration.as_secs_f64(), 3),
    })
}

fn describe(report: &Value) -> String {
    let plain = |value: &Value| value.to_string().replace(['"', '[', ']', '{', '}'], "");
    let field = |key: &str| plain(&report[key]).replace(',', ", ").replace(':', " ");
    let called = report["call"] == true;
    let call = if called {
        format!("yes, at {} s, by {}", field("call_at_s"), field("criteria"))
    } else {
        "no".into()
    };
    let rows = [
        (
            "Recording",
            format!("{} s at {} Hz", field("duration_s"), field("rate_hz")),
            true,
        ),
        ("ASI15", field("asi15"), true),
        (
            "Velocity change",
            format!("{} km/h", field("delta_v_kmh")),
            true,
        ),
        ("Direction", field("direction"), true),
        (
            "Impacts",
            format!("{} ({})", field("impacts"), field("sides")),
            report["impacts"].as_u64() > Some(1),
        ),
        (
            "Saturated",
            "yes, so the figures are too low".into(),
            report["saturated"] == true,
        ),
        (
            "Sensor fault",
            field("sensor_fault"),
            !report["sensor_fault"].is_null(),
        ),
        ("Harsh driving", field("harsh"), !called),
        ("Call", call, true),
    ];
    let shown = rows.iter().filter(|(_, _, shown)| *shown);
    let lines: Vec<_> = shown
        .map(|(label, value, _)| format!("{label:<17}{value}"))
        .collect();
    lines.join("\n")
}

fn side_name(side: &Side) -> &'static str {
    match side {
        Side::Front => "front",
        Side::Rear => "rear",
        Side::Left => "left",
        Side::Right => "right",
    }
}

fn criterion_name(criterion: &Criterion) -> &'static str {
    match criterion {
        Criterion::Asi15 => "asi15",
        Criterion::DeltaV => "delta_v",
        Criterion::Rollover => "rollover",
    }
}

#[cfg(test)]
mod tests {
    use super::generated::{Accident, drive};
    use super::*;

    fn judged(recording: &Recording) -> Value {
        report(
            recording.period(),
            &recording.replay(Settings::default(), f32::INFINITY),
        )
    }

    #[test]
    fn the_generated_signals_are_what_they_claim_at_any_rate() {
        for rate_hz in [100.0, 1000.0, 3200.0] {
            let [frontal, side, rollover] = [Accident::Frontal, Accident::Side, Accident::Rollover]
                .map(|accident| judged(&accident.recording(rate_hz, 1)));
            assert_eq!(frontal["criteria"], json!(["delta_v", "asi15"]));
            assert_eq!(frontal["direction"], "front");
            assert_eq!(side["criteria"], json!(["delta_v"]));
            assert_eq!(side["direction"], "left");
            assert_eq!(rollover["criteria"], json!(["rollover"]));

            let samples = drive(rate_hz, 1).take(20 * rate_hz as usize).collect();
            let driving = judged(&Recording { samples });
            assert_eq!(driving["call"], false);
            assert_eq!(driving["direction"], "none");
            assert_eq!(driving["sensor_fault"], Value::Null);
        }
    }

    #[test]
    fn the_report_agrees_with_the_manifest() {
        let Some(folder) = eracall_corpus::find("crash") else {
            return;
        };
        let manifest = std::fs::read(folder.join("manifest.json")).unwrap();
        let records: Vec<Value> = serde_json::from_slice(&manifest).unwrap();
        assert!(records.len() >= 23);
        for record in records {
            let file = record["file"].as_str().unwrap();
            let report = judged(&Recording::read(&folder.join(file), &Hints::default()).unwrap());
            let error = |key: &str| report[key].as_f64().unwrap() - record[key].as_f64().unwrap();
            assert!(error("asi15").abs() <= 0.02, "{file}: {report}");
            assert!(error("delta_v_kmh").abs() <= 1.0, "{file}: {report}");
            assert_eq!(report["direction"], record["direction"], "{file}");
        }
    }
}
