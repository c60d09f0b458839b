//! A crash laboratory's test, with a file for each curve: NHTSA's ASCII form, and ISO-MME.
//!
//! Both have the axes of SAE J211 (x forward, y right, z down), no gravity, and the impact at time 0.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::units::{self, number};
use super::{Origin, Raw, Row};
use crate::input;

/// Parts of the body that stay whole and so feel what a unit would, the best first.
const NHTSA_PLACES: [&str; 9] = [
    "VECG", "FLTU", "FLLR", "FLRR", "DSRR", "DSLR", "DSRF", "DSLF", "REDK",
];
const MME_PLACES: [&str; 7] = ["VEHCCG", "TUNN", "CRME", "FLOR", "SILL", "BPIL", "VEHC"];

/// One axis of one accelerometer.
pub struct Channel {
    number: u32,
    file: PathBuf,
    vehicle: String,
    /// The same for the axes of one sensor.
    place: String,
    /// Among the places on the body; `None` elsewhere, and if the laboratory doubts the curve.
    rank: Option<usize>,
    axis: usize,
    unit: String,
    /// The time of the first value and the step, in a file that has no column for the time.
    pace: Option<(f64, f64)>,
    count: Option<usize>,
}

/// The number in a name such as `v07292.145`.
pub fn curve_number(file: &Path) -> Option<u32> {
    let extension = file.extension()?.to_str()?;
    extension.parse().ok().filter(|_| extension.len() >= 3)
}

fn axis_of(name: &str) -> Option<usize> {
    "XYZ".find(name.chars().next()?)
}

/// From the table of instruments in a `.EV5` file.
pub fn nhtsa_channels(index: &Path) -> Result<Vec<Channel>> {
    let text = input::read_text(index)?;
    let instruments = text
        .lines()
        .skip_while(|line| !line.contains("- INSTRUMENTATION -"));
    let channel = |line: &str| {
        let fields: Vec<_> = line.split('|').map(str::trim).collect();
        let &[
            vehicle,
            curve,
            "AC",
            occupant,
            place,
            axis,
            _,
            unit,
            _,
            _,
            _,
            _,
            _,
            _,
            first,
            last,
            _,
            status,
            role,
            ..,
        ] = &fields[..]
        else {
            return None;
        };
        let number: u32 = curve.parse().ok()?;
        let is_usable = occupant == "NA" && status == "AM" && role == "P";
        let span = last.parse::<i32>().ok().zip(first.parse::<i32>().ok());
        Some(Channel {
            number,
            file: index.with_extension(format!("{number:03}")),
            vehicle: vehicle.into(),
            place: place.into(),
            rank: (NHTSA_PLACES.iter().position(|known| *known == place)).filter(|_| is_usable),
            axis: axis_of(axis)?,
            unit: unit.into(),
            pace: None,
            count: span.map(|(last, first)| last.abs_diff(first) as usize),
        })
    };
    Ok(instruments.filter_map(channel).collect())
}

/// From the headers of these files, where they are ISO-MME channels.
pub fn mme_channels(files: &[PathBuf]) -> Result<Vec<Channel>> {
    let mut channels = Vec::new();
    for (file, curve) in files
        .iter()
        .filter_map(|file| Some((file, curve_number(file)?)))
    {
        let text = input::read_text(file)?;
        let header: BTreeMap<_, _> = (text
            .lines()
            .take_while(|line| number(line.trim()).is_none()))
        .filter_map(|line| line.split_once(':'))
        .map(|(key, value)| (key.trim().to_lowercase(), value.trim()))
        .collect();
        let field = |key: &str| header.get(key).copied().unwrap_or_default();
        // Test object, position, ten letters of place, dimension, direction and filter class.
        let is_code = |code: &&str| code.is_ascii() && code.get(12..14) == Some("AC");
        let code = ["channel code", "location"]
            .map(field)
            .into_iter()
            .find(is_code);
        let Some((code, axis)) = code.and_then(|code| Some((code, axis_of(&code[14..])?))) else {
            continue;
        };
        let pace = number(field("time of first sample")).zip(number(field("sampling interval")));
        let status = field("data status").to_lowercase();
        let is_usable = pace.is_some() && matches!(status.as_str(), "" | "ok" | "novalue");
        channels.push(Channel {
            number: curve,
            file: file.clone(),
            vehicle: code[..1].into(),
            place: code[1..12].into(),
            rank: (MME_PLACES
                .iter()
                .position(|place| code[2..].starts_with(place)))
            .filter(|_| is_usable),
            axis,
            unit: field("unit").into(),
            pace,
            count: field("number of samples").parse().ok(),
        });
    }
    Ok(channels)
}

impl Channel {
    /// Seconds and m/s², less what the sensor read before the impact.
    fn read(&self, unit: Option<f64>) -> Result<Vec<(f64, f64)>> {
        let factor = unit.or(units::acceleration(&self.unit).ok());
        let factor = factor.with_context(|| {
            format!(
                "the unit {:?} is not known; pass --acceleration-unit",
                self.unit
            )
        })?;
        let text = input::read_text(&self.file)?;
        let lines = (1..)
            .zip(text.lines())
            .filter(|(_, line)| !line.trim().is_empty());
        let mut points: Vec<(f64, f64)> = Vec::new();
        for (line, text) in lines.skip_while(|(_, line)| line.contains(':')) {
            let values: Option<Vec<_>> = text.split_whitespace().map(number).collect();
            let (time, value) = match (values.as_deref(), self.pace) {
                (Some(&[value]), Some((first, step))) => {
                    (first + step * points.len() as f64, value)
                }
                (Some(&[time, value]), None) => (time, value),
                (Some([_]), None) => {
                    bail!("it gives no sampling interval and time of its first sample")
                }
                _ => bail!("line {line}: {text:?} is not a sample"),
            };
            ensure!(
                points.last().is_none_or(|last| time > last.0),
                "line {line}: the time does not advance"
            );
            points.push((time, value * factor));
        }
        let expected = self.count.unwrap_or_default().max(2);
        ensure!(
            points.len() >= expected,
            "it ends after {} of {expected} samples",
            points.len()
        );
        let before = &points[..points.partition_point(|point| point.0 < 0.0)];
        let offset = before.iter().map(|point| point.1).sum::<f64>() / before.len().max(1) as f64;
        Ok(points
            .iter()
            .map(|&(time, value)| (time, value - offset))
            .collect())
    }
}

/// The first channel of each axis of the sensor that `one` belongs to.
fn sensor_of<'a>(one: &'a Channel, channels: &'a [Channel]) -> Vec<&'a Channel> {
    // A place that is not on the list, such as "other", may be several.
    let is_sibling = |other: &Channel| {
        other.rank.is_some() && (&other.vehicle, &other.place) == (&one.vehicle, &one.place)
    };
    let of_axis = |axis| match axis == one.axis {
        true => Some(one),
        false => channels
            .iter()
            .find(|other| other.axis == axis && is_sibling(other)),
    };
    (0..3).filter_map(of_axis).collect()
}

fn describe(sensor: &[&Channel]) -> String {
    let numbers = Vec::from_iter(sensor.iter().map(|channel| channel.number.to_string()));
    let axes = String::from_iter(sensor.iter().map(|channel| ['x', 'y', 'z'][channel.axis]));
    let Channel { vehicle, place, .. } = sensor[0];
    format!(
        "--channels {} (vehicle {vehicle}, {place}, {axes})",
        numbers.join(",")
    )
}

/// Reads the channels with the `wanted` numbers, or else the best sensor on the first vehicle.
pub fn open(channels: &[Channel], wanted: &[u32], unit: Option<f64>) -> Result<Raw> {
    let mut on_body: Vec<_> = channels
        .iter()
        .filter(|channel| channel.rank.is_some())
        .collect();
    on_body.sort_by_key(|channel| (&channel.vehicle, channel.rank, &channel.place, channel.axis));
    on_body.dedup_by_key(|channel| (&channel.vehicle, &channel.place));
    let sensors = Vec::from_iter(on_body.iter().map(|one| sensor_of(one, channels)));
    let by_number = |number: &u32| {
        let found = channels.iter().find(|channel| channel.number == *number);
        found.with_context(|| {
            format!("channel {number} is no acceleration along x, y or z of this test")
        })
    };
    let chosen = match wanted {
        [] => sensors.first().cloned().context(
            "no sound accelerometer on the vehicle's body was found; name its curves, as in --channels 93,94,95",
        )?,
        _ => wanted.iter().map(by_number).collect::<Result<_>>()?,
    };
    let mut curves = [None, None, None];
    for channel in &chosen {
        let points = channel
            .read(unit)
            .with_context(|| format!("channel {}", channel.number))?;
        let earlier = curves[channel.axis].replace(points);
        ensure!(earlier.is_none(), "two of the channels have the same axis");
    }
    let mut notes = vec![format!("read {}", describe(&chosen))];
    if chosen.len() < 3 {
        notes.push(
            "an axis that is not among these counts as at rest, so the figures may be too low"
                .into(),
        );
    }
    if wanted.is_empty() && sensors.len() > 1 {
        let others = Vec::from_iter(sensors[1..].iter().map(|sensor| describe(sensor)));
        notes.push(format!("the test also has {}", others.join(", ")));
    }
    let longest = curves.iter().flatten().max_by_key(|curve| curve.len());
    let row = |(&(time, _), line): (&(f64, f64), usize)| {
        let [x, y, z] = (curves.each_ref())
            .map(|curve| curve.as_ref().map_or(0.0, |curve| value_at(curve, time)));
        Ok(Row {
            line,
            time,
            axes: [x, -y, -z],
        })
    };
    let rows = Vec::from_iter(longest.into_iter().flatten().zip(1..).map(row));
    Ok(Raw {
        rows: Box::new(rows.into_iter()),
        is_clock: true,
        time_unit: None,
        axis_units: [Some(1.0); 3],
        origin: Origin::Laboratory,
        notes,
    })
}

/// Zero outside the curve.
fn value_at(curve: &[(f64, f64)], time: f64) -> f64 {
    let next = curve.partition_point(|point| point.0 < time).max(1);
    match curve.get(next - 1..=next) {
        Some(&[(start, from), (end, to)]) if time >= start => {
            from + (to - from) * (time - start) / (end - start)
        }
        _ => 0.0,
    }
}
