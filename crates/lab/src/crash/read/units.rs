//! Units and times as files and users spell them.

pub const G: f64 = 9.81;

/// Each without its punctuation, and what turns it into seconds.
pub const TIME: &[(&str, f64)] = &[
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
    ("с", 1.0),
    ("ms", 1e-3),
    ("msec", 1e-3),
    ("milliseconds", 1e-3),
    ("мс", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("μs", 1e-6),
    ("мкс", 1e-6),
    ("ns", 1e-9),
];
/// Likewise into m/s²: `ms2` is m/s^2.
pub const ACCELERATION: &[(&str, f64)] = &[
    ("ms2", 1.0),
    ("ms²", 1.0),
    // The same from a Western Windows, read as a Russian one.
    ("msі", 1.0),
    ("mss", 1.0),
    ("мс2", 1.0),
    ("мс²", 1.0),
    ("g", G),
    ("gn", G),
    ("gs", G),
    ("mg", G / 1000.0),
];

/// In lower case and without punctuation.
pub fn letters(text: &str) -> String {
    (text.to_lowercase()).replace(|character: char| !character.is_alphanumeric(), "")
}

fn factor(units: &[(&str, f64)], text: &str) -> Option<f64> {
    let text = letters(text);
    let found = units.iter().find(|(unit, _)| *unit == text);
    found.map(|&(_, factor)| factor)
}

pub fn time(text: &str) -> Result<f64, &'static str> {
    factor(TIME, text).ok_or("expected s, ms, us or ns")
}

pub fn acceleration(text: &str) -> Result<f64, &'static str> {
    let counts = text
        .strip_suffix("/g")
        .and_then(|counts| number(counts.trim()));
    let of_counts = counts
        .filter(|&counts| counts > 0.0)
        .map(|counts| G / counts);
    (of_counts.or_else(|| factor(ACCELERATION, text)))
        .ok_or("expected m/s2, g, mg, or the counts of one g, as in 2048/g")
}

pub fn number(cell: &str) -> Option<f64> {
    let number = (cell.parse()).or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// In seconds: an ISO 8601 time with or without a zone, or a time of day.
pub fn clock(cell: &str) -> Option<f64> {
    let civil = || {
        let time = cell.parse::<jiff::civil::DateTime>().ok()?;
        jiff::tz::Offset::UTC.to_timestamp(time).ok()
    };
    match cell.parse::<jiff::Timestamp>().ok().or_else(civil) {
        Some(time) => Some(time.as_duration().as_secs_f64()),
        None => time_of_day(cell),
    }
}

/// Physics Toolbox has a colon before the fraction too.
fn time_of_day(cell: &str) -> Option<f64> {
    let mut parts = cell.splitn(3, ':');
    let [hours, minutes] = [(); 2].map(|()| parts.next()?.parse::<u8>().ok());
    let seconds = number(&parts.next()?.replace(':', "."))?;
    Some(f64::from(hours?) * 3600.0 + f64::from(minutes?) * 60.0 + seconds)
}

/// The unit in which a number is a Unix time between 2001 and 2096, if there is one.
pub fn of_epoch(time: f64) -> Option<f64> {
    ([1.0, 1e-3, 1e-6, 1e-9].into_iter()).find(|factor| (1e9..4e9).contains(&(time * factor)))
}
