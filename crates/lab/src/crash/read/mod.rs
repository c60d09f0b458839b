//! The one reader of recorded acceleration. It keeps no more than the start of a file in memory.

mod checks;
mod files;
mod laboratory;
mod lines;
mod table;
#[cfg(test)]
mod tests;
pub mod units;

use std::collections::VecDeque;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use glam::Vec3;

use self::checks::Levelling;
pub use self::files::recordings_in;
use super::Sample;
use super::recording::{GAP, usual_step};
use crate::{input, progress};

/// So many samples show the units, the rate and the axes.
const HEAD: usize = 20_000;
/// Room for nanoseconds that are taken for seconds, which the check of the rate names.
const MAX_SECONDS: f64 = 1e15;

/// What the user knows and the file does not say.
#[derive(Debug, Clone, Default, clap::Args)]
pub struct Hints {
    /// The unit of the recorded acceleration: m/s2, g, mg, or the counts of one g, as in 2048/g
    #[arg(long, value_name = "UNIT", value_parser = units::acceleration)]
    pub acceleration_unit: Option<f64>,
    /// The unit of the recorded time: s, ms, us or ns
    #[arg(long, value_name = "UNIT", value_parser = units::time)]
    pub time_unit: Option<f64>,
    /// The curves to read of a test of NHTSA or in ISO-MME [default: the best on the vehicle's body]
    #[arg(long, value_name = "N,N,N", value_delimiter = ',')]
    pub channels: Vec<u32>,
    /// It is in the vehicle's axes, even where it starts on the roof.
    #[arg(skip)]
    pub is_in_vehicle_axes: bool,
}

/// How much is known of the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Axes {
    /// x forward, y left, z up.
    Vehicle,
    /// Only that z is up.
    Level,
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Logger,
    Phone,
    SensorLogger,
    Laboratory,
    /// Two columns with no header.
    LoneCurve,
}

/// In the file's units.
#[derive(Clone, Copy)]
struct Row {
    line: usize,
    time: f64,
    axes: [f64; 3],
}

/// A file's rows, and what it says of them.
struct Raw {
    rows: Box<dyn Iterator<Item = Result<Row>>>,
    /// The times are in seconds, whatever anybody says.
    is_clock: bool,
    time_unit: Option<f64>,
    axis_units: [Option<f64>; 3],
    origin: Origin,
    notes: Vec<String>,
}

/// Gives the samples of a recording, in m/s² with gravity along z.
pub struct Reader {
    pub name: String,
    /// The usual time between the first samples.
    pub period: Duration,
    pub axes: Axes,
    head: std::vec::IntoIter<Sample>,
    rest: Timed,
    levelling: Levelling,
}

impl Reader {
    /// Tells on standard error what it has had to assume.
    pub fn open(path: &Path, hints: &Hints) -> Result<Self> {
        let name = input::name(path);
        let progress = progress::bar(1, format!("reading {name}"));
        progress.unset_length();
        let opened = files::open(path, hints, &progress).and_then(|raw| Self::new(raw, hints));
        let (mut reader, notes) =
            opened.map_err(|error| match error.to_string().contains(&name) {
                true => error,
                false => error.context(name.clone()),
            })?;
        for note in notes {
            let note = eracall_text::one_line(&format!("{name}: {note}"));
            progress.suspend(|| eprintln!("eracall-lab: {note}"));
        }
        reader.name = name;
        Ok(reader)
    }

    fn new(raw: Raw, hints: &Hints) -> Result<(Self, Vec<String>)> {
        let (mut rows, mut notes) = (raw.rows, raw.notes);
        let too_short = "a recording needs at least two samples";
        let first = rows.next().context(too_short)??;
        let time_unit = (raw.is_clock.then_some(1.0))
            .or(hints.time_unit)
            .or(raw.time_unit)
            .or(units::of_epoch(first.time));
        // A laboratory's curves come converted.
        let hinted = (hints.acceleration_unit).filter(|_| raw.origin != Origin::Laboratory);
        let axis_units = raw.axis_units.map(|unit| hinted.or(unit));
        let mut rest = Timed {
            rows,
            first_time: first.time,
            time_unit: time_unit.unwrap_or(1.0),
            axis_units: axis_units.map(|unit| unit.unwrap_or(1.0)),
            next: Some(first),
            batch: VecDeque::new(),
            step: 0.0,
        };
        let head: Vec<_> = rest.by_ref().take(HEAD).collect::<Result<_>>()?;
        ensure!(head.len() > 1, too_short);
        if axis_units.contains(&None) {
            checks::check_default_unit(&head, raw.origin)?;
            if raw.origin == Origin::Logger && axis_units.iter().flatten().any(|&unit| unit != 1.0)
            {
                notes.push("only some axes have a unit; the others are taken as m/s^2".into());
            }
        } else if hinted.is_none() && raw.origin != Origin::Laboratory {
            checks::check_given_unit(&head)?;
        }
        let period = usual_step(&head);
        checks::check_rate(&head, period, time_unit.is_some(), &mut notes)?;
        let levelling = match hints.is_in_vehicle_axes {
            true => Levelling::NONE,
            false => checks::level(&head, raw.origin, &mut notes),
        };
        let reader = Self {
            name: String::new(),
            period,
            axes: levelling.axes,
            head: head.into_iter(),
            rest,
            levelling,
        };
        Ok((reader, notes))
    }

    /// What was added to each sample, if the file has no gravity.
    pub fn added_gravity(&self) -> Option<[f32; 3]> {
        (self.levelling.gravity != Vec3::ZERO).then(|| self.levelling.gravity.into())
    }
}

impl Iterator for Reader {
    type Item = Result<Sample>;

    fn next(&mut self) -> Option<Self::Item> {
        let sample = self.head.next().map(Ok).or_else(|| self.rest.next())?;
        let Levelling { turn, gravity, .. } = self.levelling;
        let levelled = sample.map(|sample| Sample {
            acceleration: (turn * Vec3::from(sample.acceleration) + gravity).into(),
            ..sample
        });
        Some(levelled.with_context(|| self.name.clone()))
    }
}

/// Turns rows into samples. A logger that stamps a batch at a time, or a rounded column, gives
/// several rows one time, and those are spread evenly.
struct Timed {
    rows: Box<dyn Iterator<Item = Result<Row>>>,
    first_time: f64,
    time_unit: f64,
    axis_units: [f64; 3],
    /// The first row of the next batch.
    next: Option<Row>,
    batch: VecDeque<Sample>,
    /// In seconds, within the last batch.
    step: f64,
}

impl Timed {
    fn read_batch(&mut self) -> Result<()> {
        let Some(first) = self.next else {
            return Ok(());
        };
        while let Some(row) = self.next.take_if(|row| row.time == first.time) {
            ensure!(
                self.batch.len() < HEAD,
                "line {}: t does not advance",
                row.line
            );
            self.batch.push_back(Sample {
                time: Duration::ZERO,
                acceleration: std::array::from_fn(|axis| {
                    (row.axes[axis] * self.axis_units[axis]) as f32
                }),
            });
            self.next = self.rows.next().transpose()?;
        }
        if let Some(next) = self.next {
            let [from, to] = [first.time, next.time].map(|time| time * self.time_unit);
            ensure!(
                next.time > first.time,
                "line {}: t goes back from {from} s to {to} s",
                next.line
            );
            self.step = (next.time - first.time) * self.time_unit / self.batch.len() as f64;
            self.step = self.step.min(GAP.as_secs_f64());
        }
        let start = (first.time - self.first_time) * self.time_unit;
        for (sample, place) in self.batch.iter_mut().zip(0..) {
            let time = start + self.step * f64::from(place);
            ensure!(
                time < MAX_SECONDS,
                "line {}: t is too far from the first sample",
                first.line
            );
            sample.time = Duration::from_secs_f64(time);
        }
        Ok(())
    }
}

impl Iterator for Timed {
    type Item = Result<Sample>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.batch.is_empty()
            && let Err(error) = self.read_batch()
        {
            return Some(Err(error));
        }
        self.batch.pop_front().map(Ok)
    }
}
