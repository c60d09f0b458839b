//! Acceleration in CSV, as loggers and spreadsheets save it.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::{Recording, Sample};

const GRAVITY: f64 = 9.81;
/// A comma comes late, as it may also be the decimal mark.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The names that each column goes by; messages use the first.
const NAMES: [&[&str]; 4] = [
    &["t", "time", "timestamp", "время"],
    &["ax", "x", "accx", "accelx"],
    &["ay", "y", "accy", "accely"],
    &["az", "z", "accz", "accelz"],
];
const TIME_UNITS: &[(&str, f64)] = &[
    ("s", 1.0),
    ("sec", 1.0),
    ("с", 1.0),
    ("ms", 1e-3),
    ("мс", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ns", 1e-9),
];
/// Without their punctuation: `ms2` is m/s^2.
const ACCELERATION_UNITS: &[(&str, f64)] = &[
    ("ms2", 1.0),
    ("ms²", 1.0),
    ("мс2", 1.0),
    ("мс²", 1.0),
    ("g", GRAVITY),
    ("mg", GRAVITY / 1000.0),
];
const LONGEST_PERIOD: Duration = Duration::from_millis(100);
const SHORTEST_PERIOD: Duration = Duration::from_micros(1);

/// Where a quantity stands in a row, and what turns it into seconds or m/s².
#[derive(Clone, Copy)]
struct Column {
    index: usize,
    factor: f64,
}

struct Layout {
    delimiter: u8,
    columns: [Column; 4],
    width: usize,
    /// The header's line, or 0.
    rows_after: usize,
}

pub fn parse(text: &str) -> Result<Recording> {
    ensure!(!text.trim().is_empty(), "the file is empty");
    let layout = Layout::find(text)?;
    let mut splitter = Splitter::new(layout.delimiter);
    let mut rows: Vec<[f64; 4]> = Vec::new();
    for (number, line) in lines(text).skip_while(|&(number, _)| number <= layout.rows_after) {
        let cells = splitter.cells(line);
        if cells.is_empty() {
            continue;
        }
        let row = layout
            .row(&cells)
            .with_context(|| format!("line {number}"))?;
        if let Some([before, ..]) = rows.last().filter(|before| row[0] < before[0]) {
            bail!("line {number}: t goes back from {before} s to {} s", row[0]);
        }
        rows.push(row);
    }
    ensure!(rows.len() > 1, "a recording needs at least two samples");
    spread_equal_times(&mut rows);
    let recording = Recording {
        samples: samples(&rows)?,
    };
    check_units(&recording)?;
    Ok(recording)
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !is_comment(line))
}

/// A spreadsheet's error, such as `#DIV/0!` or `#N/A`, is a bad value and not a comment.
fn is_comment(line: &str) -> bool {
    let mut words = line.trim_start().split(DELIMITERS.map(char::from));
    let word = words.next().unwrap_or_default();
    let is_error = word.contains(['!', '?', '/']) && !word.contains(char::is_lowercase);
    word.starts_with('#') && !is_error
}

/// Splits one line at a time, so that a stray quote cannot swallow the lines after it.
struct Splitter {
    reader: csv::Reader<std::io::Cursor<Vec<u8>>>,
    delimiter: char,
}

impl Splitter {
    fn new(delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter);
        Self {
            reader: builder.from_reader(Default::default()),
            delimiter: delimiter.into(),
        }
    }

    /// Trimmed, and without the empty cells at the end.
    fn cells(&mut self, line: &str) -> Vec<String> {
        let mut record = csv::StringRecord::new();
        *self.reader.get_mut().get_mut() = line.into();
        let start = std::io::SeekFrom::Start(0);
        // Valid text in memory, rows of any width: nothing here can fail.
        let _ = (self.reader.seek_raw(start, csv::Position::new()))
            .and_then(|()| self.reader.read_record(&mut record));
        let mut cells: Vec<_> = (record.iter())
            .map(|cell| cell.trim().trim_matches('"').to_owned())
            .filter(|cell| self.delimiter != ' ' || !cell.is_empty())
            .collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}

impl Layout {
    /// From the header, whatever stands above it; or four numbers in the first line.
    fn find(text: &str) -> Result<Self> {
        let mut splitters = DELIMITERS.map(Splitter::new);
        let mut nearest: Option<(usize, Vec<&str>)> = None;
        let mut titled = false;
        for (number, line) in lines(text).filter(|(_, line)| !line.trim().is_empty()) {
            for (splitter, delimiter) in splitters.iter_mut().zip(DELIMITERS) {
                let cells = splitter.cells(line);
                let layout = |columns, rows_after| Self {
                    delimiter,
                    columns,
                    width: cells.len(),
                    rows_after,
                };
                let found = find_columns(&cells).with_context(|| format!("line {number}"))?;
                if let [Some(t), Some(x), Some(y), Some(z)] = found {
                    let mut below = lines(text).filter(|&(later, _)| later > number);
                    let (next, units) = below.next().unwrap_or_default();
                    let with_units = with_units(&cells, &splitter.cells(units));
                    return Ok(match with_units.with_context(|| format!("line {next}"))? {
                        Some(columns) => layout(columns, next),
                        None => layout([t, x, y, z], number),
                    });
                }
                let absent = NAMES.iter().zip(found).filter(|(_, at)| at.is_none());
                let missing: Vec<_> = absent.map(|(names, _)| names[0]).collect();
                if missing.len() < nearest.as_ref().map_or(4, |(_, fewest)| fewest.len()) {
                    nearest = Some((number, missing));
                }
                if cells.len() < 3 || cells.iter().any(|cell| number_in(cell).is_none()) {
                    continue;
                }
                if cells.len() == 4 && !titled {
                    return Ok(layout(
                        [0, 1, 2, 3].map(|index| Column { index, factor: 1.0 }),
                        0,
                    ));
                }
                match nearest {
                    Some((number, missing)) => bail!(
                        "line {number}: the header has no column {}; it needs t,ax,ay,az",
                        missing.join(", ")
                    ),
                    None => bail!("line {number}: the header t,ax,ay,az must come before this row"),
                }
            }
            titled = true;
        }
        bail!("line 1: no header t,ax,ay,az here or further down; is this acceleration in CSV?")
    }

    fn row(&self, cells: &[String]) -> Result<[f64; 4]> {
        ensure!(
            cells.len() <= self.width,
            "{} values for {} columns; decimal commas need semicolons between the values",
            cells.len(),
            self.width
        );
        let mut row = [0.0; 4];
        for ((value, column), names) in row.iter_mut().zip(self.columns).zip(NAMES) {
            let cell = cells.get(column.index).filter(|cell| !cell.is_empty());
            let cell = cell.with_context(|| format!("no value for {}", names[0]))?;
            let number = number_in(cell)
                .with_context(|| format!("{} is {cell:?}, which is not a number", names[0]))?;
            *value = number * column.factor;
        }
        Ok(row)
    }
}

/// Loggers often give the units a row of their own. `None` if `row` is not one.
fn with_units(headings: &[String], row: &[String]) -> Result<Option<[Column; 4]>> {
    if row.len() != headings.len() || row.iter().any(|cell| number_in(cell).is_some()) {
        return Ok(None);
    }
    let joined = headings
        .iter()
        .zip(row)
        .map(|(name, unit)| format!("{name} ({unit})"));
    Ok(match find_columns(&joined.collect::<Vec<_>>())? {
        [Some(t), Some(x), Some(y), Some(z)] => Some([t, x, y, z]),
        _ => None,
    })
}

/// A heading is a name, and then perhaps a unit: `ax`, `Accel X (g)`, `t_ms`.
fn find_columns(cells: &[String]) -> Result<[Option<Column>; 4]> {
    let mut found = [None; 4];
    for (index, cell) in cells.iter().enumerate() {
        let heading = cell.to_lowercase();
        let letters = |text: &str| text.replace(|c: char| !c.is_alphanumeric(), "");
        let (name, bracketed) = heading.split_once(['(', '[']).unwrap_or((&heading, ""));
        for (quantity, names) in NAMES.iter().enumerate() {
            let units = [TIME_UNITS, ACCELERATION_UNITS][quantity.min(1)];
            let mut spellings = names.iter().flat_map(|name| {
                let with_unit = move |(unit, factor): &(_, f64)| (format!("{name}{unit}"), *factor);
                units.iter().chain(&[("", 1.0)]).map(with_unit)
            });
            let Some((_, factor)) = spellings.find(|(spelt, _)| *spelt == letters(&heading)) else {
                ensure!(
                    bracketed.is_empty() || !names.contains(&letters(name).as_str()),
                    "the unit of {cell:?} is not known; use s, ms, us or ns, and m/s^2, g or mg"
                );
                continue;
            };
            let earlier = found[quantity].replace(Column { index, factor });
            ensure!(earlier.is_none(), "two columns could be {}", names[0]);
        }
    }
    Ok(found)
}

fn number_in(cell: &str) -> Option<f64> {
    let number = (cell.parse()).or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// A logger that stamps a batch at a time, or a rounded column, gives several rows one time.
fn spread_equal_times(rows: &mut [[f64; 4]]) {
    let mut batches = rows.chunk_by_mut(|a, b| a[0] == b[0]).peekable();
    let mut step = 0.0;
    while let Some(batch) = batches.next() {
        if let Some(next) = batches.peek() {
            let even = (next[0][0] - batch[0][0]) / batch.len() as f64;
            step = even.min(LONGEST_PERIOD.as_secs_f64());
        }
        for (row, place) in batch.iter_mut().zip(0..) {
            row[0] += step * f64::from(place);
        }
    }
}

fn samples(rows: &[[f64; 4]]) -> Result<Vec<Sample>> {
    let sample = |&[t, x, y, z]: &[f64; 4]| {
        Ok(Sample {
            time: Duration::try_from_secs_f64(t - rows[0][0])
                .with_context(|| format!("t = {t:e} s is too far from the first sample"))?,
            acceleration: [x as f32, y as f32, z as f32],
        })
    };
    rows.iter().map(sample).collect()
}

/// Milliseconds taken for seconds, or g for m/s², would turn a crash into nothing.
fn check_units(recording: &Recording) -> Result<()> {
    let period = recording.period();
    ensure!(period >= SHORTEST_PERIOD, "t does not advance");
    ensure!(
        period <= LONGEST_PERIOD,
        "the samples are {} s apart, too far to show a crash; \
         if t is not in seconds, give its unit in the header, as in \"t (ms)\"",
        period.as_secs_f64()
    );
    let near_one = |sample: &&Sample| {
        let [x, y, z] = sample.acceleration;
        x.hypot(y) < 0.5 && (0.7..1.3).contains(&z)
    };
    ensure!(
        2 * recording.samples.iter().filter(near_one).count() <= recording.samples.len(),
        "az is about 1 at rest, not 9.81; if the values are in g, say so in the header, \
         as in \"ax (g),ay (g),az (g)\""
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "t,ax,ay,az\n0.000,-19.62,0,9.81\n0.002,0,4.905,9.81\n";

    #[test]
    fn every_way_of_saving_gives_the_same_samples() {
        let clean = parse(CLEAN).unwrap();
        assert_eq!(clean.samples[0].acceleration, [-19.62, 0.0, 9.81]);
        assert_eq!(clean.samples[1].time, Duration::from_millis(2));
        for text in [
            "0.000,-19.62,0,9.81\n0.002,0,4.905,9.81",
            "sep=;\nЗаезд \"3;;;\n\nT;AX;AY;AZ;\n0;−19,62;0;9,81;\n;;;\n0,002;0;4,905;9,81;\n",
            "# log\nt\tax\tay\taz\n0\t-19,62\t0\t9,81\n# more\n2e-3\t0\t4,905\t9,81\n",
            "t,ax,ay,az\n0,\"-19,62\",0,\"9,81\"\n\"0,002\", 0 ,\"4,905\",\"9,81\"\n",
            "t,ax,ay,az\nms,[g],g,m/s^2\n0,-2,0,9.81\n2,0,0.5,9.81\n",
            "t   ax  ay az\n 0  -19.62 0  9.81\n 0.002  0 4.905 9.81\n",
            "note,Accel Z [g],a_y (g),ax_g,Time (ms)\nhit,1,0,-2,-2\n,1,0.5,0,0\n",
        ] {
            assert_eq!(parse(text).unwrap(), clean, "{text}");
        }
    }

    #[test]
    fn rows_that_share_a_time_are_spread_evenly() {
        let recording = parse("0,0,0,9\n0,0,0,9\n0.01,0,0,9\n0.01,0,0,9").unwrap();
        let times: Vec<_> = (recording.samples.iter().map(|s| s.time.as_millis())).collect();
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
            ("hello".into(), "no header"),
            (" \n".into(), "empty"),
        ] {
            let message = format!("{:#}", parse(&text).unwrap_err());
            assert!(message.contains(expected), "{text}: {message}");
        }
    }
}
