//! Acceleration in a table, as loggers, phones and spreadsheets save it.

use std::borrow::Cow;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};

use super::lines::Lines;
use super::units::{self, G, letters, number};
use super::{Origin, Raw, Row};

/// A comma comes late, as it may also be the decimal mark.
const DELIMITERS: [char; 5] = ['\t', ';', '|', ',', ' '];
/// The header is looked for in so many lines.
const MAX_TITLE_LINES: usize = 2000;
const DAY: f64 = 86_400.0;
const QUANTITIES: [&str; 4] = ["t", "ax", "ay", "az"];
/// A name, with `*` for the axis; its rank, where the lowest of a file is taken; and its own unit.
type Name = (&'static str, u8, Option<f64>);
const TIME_NAMES: &[Name] = &[
    // Sensor Logger.
    ("secondselapsed", 0, Some(1.0)),
    ("t", 1, None),
    ("time", 1, None),
    ("timestamp", 1, None),
    ("время", 1, None),
    ("elapsed", 2, None),
    ("epoch", 3, None),
    ("unixtime", 3, None),
    ("datetime", 4, None),
    ("timeutc", 4, None),
    ("timestamputc", 4, None),
];
const AXIS_NAMES: &[Name] = &[
    // Physics Toolbox, whose ax is without gravity.
    ("gf*", 0, Some(G)),
    ("a*", 1, None),
    ("*", 1, None),
    ("acc*", 1, None),
    ("accel*", 1, None),
    ("acceleration*", 2, None),
    ("accelerometer*", 2, None),
    ("*acc", 2, None),
    ("*accel", 2, None),
    ("*acceleration", 2, None),
    ("ускорение*", 2, None),
    ("linearacceleration*", 3, None),
];
/// Headings that begin like this are a phone's.
const PHONE_HEADINGS: [&str; 5] = [
    "secondselapsed",
    "gfx",
    "absoluteacceleration",
    "linearacceleration",
    "atms2",
];

/// Where a quantity stands in a row, and what turns it into seconds or m/s².
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    rank: u8,
    factor: Option<f64>,
}

struct Layout {
    delimiter: char,
    /// A lone curve has no y and no z.
    columns: [Option<Column>; 4],
    width: usize,
    /// The header's last line, or 0.
    rows_after: usize,
    origin: Origin,
}

pub fn open(source: Box<dyn Read>) -> Result<Raw> {
    let is_content = |line: &str| !line.trim().is_empty() && !is_comment(line);
    let mut lines = Lines::new(source)
        .filter(move |line| line.as_ref().map_or(true, |(_, line)| is_content(line)));
    let first: Vec<_> = (lines.by_ref().take(MAX_TITLE_LINES)).collect::<Result<_>>()?;
    ensure!(!first.is_empty(), "the file is empty");
    let layout = Layout::find(&first)?;
    let below = |(number, _): &(usize, String)| *number > layout.rows_after;
    let first: Vec<_> = first.into_iter().filter(below).collect();
    let mut times = first.iter().filter_map(|(_, line)| {
        let time = layout.columns[0]?.index;
        cells(line, layout.delimiter).into_iter().nth(time)
    });
    let is_clock =
        (times.next()).is_some_and(|cell| number(&cell).is_none() && units::clock(&cell).is_some());
    // The axes that a lone curve lacks are zero in any unit.
    let [time_unit, axis_units @ ..] =
        (layout.columns).map(|column| column.map_or(Some(1.0), |column| column.factor));
    let origin = layout.origin;
    let (mut days, mut last) = (0.0, f64::MIN);
    let row = move |line: Result<(usize, String)>| {
        let (line, text) = line?;
        let values = layout
            .values(&text, is_clock)
            .with_context(|| format!("line {line}"))?;
        Ok(values.map(|[time, axes @ ..]| {
            if is_clock && time < DAY && time < last - DAY / 2.0 {
                days += DAY;
            }
            last = time;
            Row {
                line,
                time: time + days,
                axes,
            }
        }))
    };
    let rows = first.into_iter().map(Ok).chain(lines).map(row);
    Ok(Raw {
        rows: Box::new(rows.filter_map(Result::transpose)),
        is_clock,
        time_unit,
        axis_units,
        origin,
        notes: Vec::new(),
    })
}

/// A spreadsheet's error, such as `#DIV/0!` or `#N/A`, is a bad value and not a comment.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    let is_error = || {
        let word = line.split(DELIMITERS).next().unwrap_or_default();
        word.contains(['!', '?', '/']) && !word.contains(char::is_lowercase)
    };
    line.starts_with('#') && !is_error()
}

/// Trimmed, and without the empty cells at the end. A line is split by itself, so that a stray
/// quote cannot swallow the lines after it.
fn cells(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    let mut cells: Vec<Cow<str>> = if line.contains('"') {
        let mut reader = (csv::ReaderBuilder::new().has_headers(false))
            .buffer_capacity(line.len())
            .delimiter(delimiter as u8)
            .from_reader(line.as_bytes());
        let record = reader.records().flatten().next().unwrap_or_default();
        let unquoted = |cell: &str| cell.trim().trim_matches('"').to_owned().into();
        record.iter().map(unquoted).collect()
    } else {
        line.split(delimiter)
            .map(|cell| cell.trim().into())
            .collect()
    };
    if delimiter == ' ' {
        cells.retain(|cell| !cell.is_empty());
        // A unit in brackets belongs to the name before it.
        cells.dedup_by(|cell, name| {
            let is_unit = cell.starts_with(['(', '[']) && !name.ends_with([')', ']']);
            if is_unit {
                *name = format!("{name} {cell}").into();
            }
            is_unit
        });
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

impl Layout {
    /// From the header, whatever stands above it; or from two or four numbers in the first line.
    fn find(lines: &[(usize, String)]) -> Result<Self> {
        let mut nearest: Option<(usize, Vec<&str>)> = None;
        for (place, (line, text)) in lines.iter().enumerate() {
            // A heading that is wrong under one delimiter may be several under the next.
            let mut refusal = None;
            for delimiter in DELIMITERS {
                let cells = cells(text, delimiter);
                let found = match find_columns(&cells) {
                    Ok(found) => found,
                    Err(error) => {
                        refusal = refusal.or((cells.len() >= 4).then_some(error));
                        continue;
                    }
                };
                if found.iter().all(Option::is_some) {
                    return Self::headed(&cells, found, delimiter, &lines[place..]);
                }
                let absent = QUANTITIES.iter().zip(found).filter(|(_, at)| at.is_none());
                let missing: Vec<_> = absent.map(|(name, _)| *name).collect();
                if missing.len() < nearest.as_ref().map_or(4, |(_, fewest)| fewest.len()) {
                    nearest = Some((*line, missing));
                }
                let is_value =
                    |cell: &Cow<str>| number(cell).or_else(|| units::clock(cell)).is_some();
                if !cells.iter().all(is_value) {
                    continue;
                }
                match (cells.len(), place, &nearest) {
                    (2 | 4, 0, _) => return Ok(Self::bare(cells.len(), delimiter)),
                    (0..=2, ..) => {}
                    (.., Some((line, missing))) => bail!(
                        "line {line}: the header has no column {}; it needs t,ax,ay,az",
                        missing.join(", ")
                    ),
                    _ => bail!("line {line}: the header t,ax,ay,az must come before this row"),
                }
            }
            if let Some(error) = refusal {
                return Err(error.context(format!("line {line}")));
            }
        }
        bail!("line 1: no header t,ax,ay,az here or further down; is this acceleration in CSV?")
    }

    fn bare(width: usize, delimiter: char) -> Self {
        let column = |index| Column {
            index,
            rank: 0,
            factor: None,
        };
        Self {
            delimiter,
            columns: [0, 1, 2, 3].map(|index| (index < width).then(|| column(index))),
            width,
            rows_after: 0,
            origin: if width == 2 {
                Origin::LoneCurve
            } else {
                Origin::Logger
            },
        }
    }

    /// `lines` begin with the header. Loggers often give the units a row of their own below it.
    fn headed(
        headings: &[Cow<str>],
        columns: [Option<Column>; 4],
        delimiter: char,
        lines: &[(usize, String)],
    ) -> Result<Self> {
        let has =
            |start: &str| (headings.iter()).any(|heading| letters(heading).starts_with(start));
        let is_phone =
            PHONE_HEADINGS.into_iter().any(has) || headings.iter().any(|heading| heading == "aT");
        let mut layout = Self {
            delimiter,
            columns,
            width: headings.len(),
            rows_after: lines[0].0,
            origin: match is_phone {
                true if has("secondselapsed") => Origin::SensorLogger,
                true => Origin::Phone,
                false => Origin::Logger,
            },
        };
        if let Some((line, text)) = lines.get(1) {
            let row = cells(text, delimiter);
            if row.len() == headings.len() && row.iter().all(|cell| number(cell).is_none()) {
                let join = |(name, unit)| format!("{name} ({unit})").into();
                let joined: Vec<_> = headings.iter().zip(row).map(join).collect();
                let columns = find_columns(&joined).with_context(|| format!("line {line}"))?;
                if columns.iter().all(Option::is_some) {
                    (layout.columns, layout.rows_after) = (columns, *line);
                }
            }
        }
        Ok(layout)
    }

    /// `None` for a row that holds nothing, or only another sensor's values.
    fn values(&self, line: &str, is_clock: bool) -> Result<Option<[f64; 4]>> {
        let cells = cells(line, self.delimiter);
        ensure!(
            cells.len() <= self.width,
            "{} values for {} columns; decimal commas need semicolons between the values",
            cells.len(),
            self.width
        );
        let cell = |column: &Column| cells.get(column.index).filter(|cell| !cell.is_empty());
        let has_no_axis = || {
            self.columns[1..]
                .iter()
                .flatten()
                .all(|column| cell(column).is_none())
        };
        if cells.is_empty() || self.width > 4 && cells.len() > 1 && has_no_axis() {
            return Ok(None);
        }
        let mut values = [0.0; 4];
        for (quantity, column) in self.columns.iter().flatten().enumerate() {
            let name = QUANTITIES[quantity];
            let cell = cell(column).with_context(|| format!("no value for {name}"))?;
            let (value, kind) = match is_clock && quantity == 0 {
                true => (units::clock(cell), "time"),
                false => (number(cell), "number"),
            };
            values[quantity] =
                value.with_context(|| format!("{name} is {cell:?}, which is not a {kind}"))?;
        }
        Ok(Some(values))
    }
}

/// A heading is a name, and then perhaps a unit: `ax`, `Accel X (g)`, `t_ms`.
fn find_columns(headings: &[Cow<str>]) -> Result<[Option<Column>; 4]> {
    let mut found = [None; 4];
    for (quantity, found) in found.iter_mut().enumerate() {
        let mut columns = Vec::new();
        for (index, heading) in headings.iter().enumerate() {
            columns.extend(column_of(quantity, index, heading)?);
        }
        columns.sort_by_key(|column| column.rank);
        let is_tie = matches!(columns[..], [first, second, ..] if first.rank == second.rank);
        ensure!(!is_tie, "two columns could be {}", QUANTITIES[quantity]);
        *found = columns.first().copied();
    }
    Ok(found)
}

fn column_of(quantity: usize, index: usize, heading: &str) -> Result<Option<Column>> {
    let (names, units) = match quantity {
        0 => (TIME_NAMES, units::TIME),
        _ => (AXIS_NAMES, units::ACCELERATION),
    };
    let spelt = letters(heading);
    let before_bracket = (heading.split_once(['(', '['])).map(|(name, _)| letters(name));
    let mut has_unknown_unit = false;
    for &(name, rank, own_unit) in names {
        let name = name.replace('*', &QUANTITIES[quantity][1..]);
        let Some(unit) = spelt.strip_prefix(&name) else {
            continue;
        };
        let factor = match units.iter().find(|(known, _)| *known == unit) {
            Some(&(_, factor)) => Some(factor),
            None if matches!(unit, "" | "raw" | "counts" | "lsb" | "iso" | "iso8601") => own_unit,
            None => {
                has_unknown_unit |= before_bracket.as_ref() == Some(&name);
                continue;
            }
        };
        return Ok(Some(Column {
            index,
            rank,
            factor,
        }));
    }
    ensure!(
        !has_unknown_unit,
        "the unit of {heading:?} is not known; use s, ms, us or ns, and m/s^2, g or mg"
    );
    Ok(None)
}
