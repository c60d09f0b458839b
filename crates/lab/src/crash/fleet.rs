//! Many recordings at once: how often the detector calls, and how near it comes.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value, json};

use super::replay::Outcome;
use super::rounded;

const NEAREST_MISSES: usize = 5;
const CONFIDENCE: f64 = 0.95;

/// A recording that cannot be read is left out of the totals, and the status is 1.
pub fn run(
    paths: &[PathBuf],
    as_json: bool,
    judge: impl Fn(&Path) -> Result<(Outcome, Value)>,
) -> Result<ExitCode> {
    let (mut recordings, mut misses) = (Vec::new(), Vec::new());
    let (mut hours, mut calls, mut near_misses, mut unread) = (0.0, 0, 0, 0);
    for path in paths {
        let file = crate::input::name(path);
        let mut report = match judge(path) {
            Ok((outcome, mut report)) => {
                let own_hours = outcome.covered.as_secs_f64() / 3600.0;
                report["hours"] = rounded(own_hours, 6).into();
                hours += own_hours;
                calls += outcome.calls;
                near_misses += outcome.near_misses.len();
                misses.extend(misses_of(&file, outcome));
                report
            }
            Err(error) => {
                let error = format!("{error:#}");
                eprintln!("eracall-lab: {}", eracall_text::one_line(&error));
                unread += 1;
                json!({ "error": error })
            }
        };
        report["file"] = file.into();
        recordings.push(report);
    }
    misses
        .sort_by(|one, other| figure(other, "delta_v_kmh").total_cmp(&figure(one, "delta_v_kmh")));
    misses.truncate(NEAREST_MISSES);
    let fleet = json!({
        "recordings": recordings,
        "unread": unread,
        "hours": rounded(hours, 6),
        "calls": calls,
        "near_misses": near_misses,
        "nearest_misses": misses,
        "max_calls_per_hour": (hours > 0.0).then(|| upper_bound(calls) / hours),
    });
    let text = if as_json {
        fleet.to_string()
    } else {
        describe(&fleet)
    };
    writeln!(std::io::stdout(), "{text}")?;
    Ok(ExitCode::from(u8::from(unread > 0)))
}

/// The detector's near misses, or the worst moment of a recording that has neither those nor a call.
fn misses_of(file: &str, mut outcome: Outcome) -> Vec<Value> {
    if outcome.calls == 0 && outcome.near_misses.is_empty() {
        outcome.near_misses.push((outcome.peak_time, outcome.peaks));
    }
    let entries = outcome.near_misses.iter().map(|(time, peaks)| {
        json!({
            "file": file,
            "at_s": rounded(time.as_secs_f64(), 1),
            "delta_v_kmh": rounded(peaks.delta_v_kmh.into(), 1),
            "asi15": rounded(peaks.asi15.into(), 3),
        })
    });
    entries.collect()
}

/// The largest mean of a Poisson count under which so few calls are still not unlikely.
fn upper_bound(calls: usize) -> f64 {
    let chance_of_so_few = |mean: f64| {
        // In logarithms, since the first terms of a large count are too small for a float.
        let terms = (1..=calls).scan(-mean, |logarithm, count| {
            *logarithm += (mean / count as f64).ln();
            Some(logarithm.exp())
        });
        (-mean).exp() + terms.sum::<f64>()
    };
    let (mut low, mut high) = (0.0, 2.0 * calls as f64 + 10.0);
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        match chance_of_so_few(middle) > 1.0 - CONFIDENCE {
            true => low = middle,
            false => high = middle,
        }
    }
    high
}

fn figure(entry: &Value, key: &str) -> f64 {
    entry[key].as_f64().unwrap_or_default()
}

fn describe(fleet: &Value) -> String {
    let list = |key: &str| fleet[key].as_array().into_iter().flatten();
    let file = |entry: &Value| eracall_text::one_line(entry["file"].as_str().unwrap_or_default());
    let counts = |entry: &Value| {
        let [hours, calls, near] = ["hours", "calls", "near_misses"].map(|key| figure(entry, key));
        format!("{hours:>9.4} {calls:>6} {near:>12}")
    };
    let peaks = |entry: &Value| {
        format!(
            "{:>9.1} {:>6.2}",
            figure(entry, "delta_v_kmh"),
            figure(entry, "asi15")
        )
    };
    let mut lines = vec!["    Hours  Calls  Near misses  Δv, km/h  ASI15  Recording".to_owned()];
    lines.extend(
        list("recordings").map(|entry| match entry["sensor_fault"].as_str() {
            _ if entry["error"].is_string() => format!("{:>46}  {}", "not read", file(entry)),
            Some(fault) => format!(
                "{} {}  {} (sensor fault: {fault})",
                counts(entry),
                peaks(entry),
                file(entry)
            ),
            None => format!("{} {}  {}", counts(entry), peaks(entry), file(entry)),
        }),
    );
    lines.push(format!("{} {:16}  in all", counts(fleet), ""));
    if list("nearest_misses").next().is_some() {
        lines.push("\nThe nearest misses:\n Δv, km/h  ASI15     At, s  Recording".into());
        let row = |miss| {
            format!(
                "{} {:>9.1}  {}",
                peaks(miss),
                figure(miss, "at_s"),
                file(miss)
            )
        };
        lines.extend(list("nearest_misses").map(row));
    }
    if let Some(rate) = fleet["max_calls_per_hour"].as_f64() {
        let bound = match rate < 1.0 {
            true => format!("one call in {:.1} hours", 1.0 / rate),
            false => format!("{rate:.1} calls an hour"),
        };
        let percent = 100.0 * CONFIDENCE;
        lines.push(format!(
            "\nWith {percent:.0} % confidence, such driving makes at most {bound}."
        ));
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Half of the 95th percentile of χ² with 2 (calls + 1) degrees of freedom.
    #[test]
    fn the_bound_is_that_of_the_tables() {
        for (calls, expected) in [(0, 2.996), (1, 4.744), (10, 16.962), (1000, 1053.6)] {
            assert!(
                (upper_bound(calls) / expected - 1.0).abs() < 2e-4,
                "{calls}"
            );
        }
    }
}
