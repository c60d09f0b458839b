//! An NMEA log as a list of epochs that can be played at any pace, and stamped anew.

use std::fmt;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use jiff::civil::{Date, Time};

/// One sentence: the address, such as `GPRMC`, then its fields.
#[derive(Debug, Clone, PartialEq)]
pub struct Sentence(Vec<String>);

impl Sentence {
    /// From what stands between `$` and `*`.
    pub fn new(body: &str) -> Self {
        Self(body.split(',').map(String::from).collect())
    }

    /// From what follows `$`. `None` if it has a checksum, and that is wrong.
    fn parse(text: &str) -> Option<Self> {
        let (body, rest) = text
            .split_once('*')
            .map_or((text, None), |(a, b)| (a, Some(b)));
        // As a spreadsheet saves it, or as it is typed. A stray space would turn west into east.
        let delimiter = body.chars().find(|mark| ",;\t".contains(*mark));
        let fields = body.split(delimiter.unwrap_or(',')).map(|field| {
            let bare = field.trim().trim_matches('"');
            bare.replace(',', ".").to_ascii_uppercase()
        });
        let sentence = Self(fields.collect());
        let Some(rest) = rest else {
            return Some(sentence);
        };
        let given = u8::from_str_radix(rest.get(..2)?, 16).ok()?;
        (given == checksum(body) || given == checksum(&sentence.0.join(","))).then_some(sentence)
    }

    /// Proprietary sentences would make gpsd change its driver.
    fn is_standard(&self) -> bool {
        let mut bytes = self.0.iter().flat_map(|field| field.bytes());
        self.0[0].len() == 5
            && !self.0[0].starts_with('P')
            && bytes.all(|byte| matches!(byte, b' '..=b'~'))
    }

    fn kind(&self) -> &str {
        self.0[0].get(2..).unwrap_or_default()
    }

    fn field(&self, index: usize) -> &str {
        self.0.get(index).map_or("", String::as_str)
    }

    fn set(&mut self, first: usize, values: &[String]) {
        for (field, value) in self.0.iter_mut().skip(first).zip(values) {
            field.clone_from(value);
        }
    }

    fn time_index(&self) -> Option<usize> {
        match self.kind() {
            "RMC" | "GGA" | "GNS" | "ZDA" | "GST" | "GBS" | "GRS" => Some(1),
            "GLL" => Some(5),
            _ => None,
        }
    }

    fn time(&self) -> Option<Time> {
        let field = self.field(self.time_index()?);
        Time::strptime("%H%M%S%.f", field).ok()
    }

    fn date(&self) -> Option<Date> {
        let field = (self.kind() == "RMC").then(|| self.field(9))?;
        Date::strptime("%d%m%y", field).ok()
    }

    /// Where its four fields of latitude and longitude begin, if it reports a fix.
    fn fix_index(&self) -> Option<usize> {
        let (index, valid) = match self.kind() {
            "RMC" => (3, self.field(2) == "A"),
            "GLL" => (1, self.field(6) == "A"),
            "GGA" => (2, !matches!(self.field(6), "" | "0")),
            "GNS" => (2, self.field(6).contains(|mode| mode != 'N')),
            _ => return None,
        };
        (valid && self.0.len() > index + 4 && !self.field(index).is_empty()).then_some(index)
    }

    fn stamp(&mut self, date: Option<Date>, time: Time) {
        let Some(index) = self.time_index() else {
            return;
        };
        self.set(index, &[time.strftime("%H%M%S%.2f").to_string()]);
        let formatted = |format| date.map(|date| date.strftime(format).to_string());
        match (self.kind(), formatted("%d%m%y"), formatted("%d,%m,%Y")) {
            ("RMC", Some(date), _) => self.set(9, &[date]),
            ("ZDA", _, Some(date)) => self.set(2, &Self::new(&date).0),
            _ => {}
        }
    }
}

impl fmt::Display for Sentence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = self.0.join(",");
        write!(formatter, "${body}*{:02X}\r\n", checksum(&body))
    }
}

fn checksum(body: &str) -> u8 {
    body.bytes().fold(0, |sum, byte| sum ^ byte)
}

/// All that a receiver says of one moment.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Epoch(pub Vec<Sentence>);

impl Epoch {
    /// A receiver that knows neither place nor time.
    pub fn without_fix() -> Self {
        let bodies = [
            "GPRMC,,V,,,,,,,,,,N",
            "GPGGA,,,,,,0,00,99.99,,,,,,",
            "GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99",
        ];
        Self(bodies.map(Sentence::new).into())
    }

    pub fn time(&self) -> Option<Time> {
        self.0.iter().find_map(Sentence::time)
    }

    fn position_fields(&self) -> Option<&[String]> {
        self.0
            .iter()
            .rev()
            .find_map(|sentence| Some(&sentence.0[sentence.fix_index()?..][..4]))
    }

    /// Latitude and longitude in degrees, if there is a fix.
    pub fn position(&self) -> Option<(f64, f64)> {
        let degrees = |fields: &[String]| {
            let value: f64 = fields[0].parse().ok()?;
            let degrees = (value / 100.0).trunc() + value % 100.0 / 60.0;
            Some(if matches!(fields[1].as_str(), "S" | "W") {
                -degrees
            } else {
                degrees
            })
        };
        let fields = self.position_fields()?;
        Some((degrees(&fields[..2])?, degrees(&fields[2..])?))
    }

    /// The same report, as the receiver would give it that much later.
    pub fn later(&self, by: Duration) -> Self {
        let mut epoch = self.clone();
        if let Some(time) = self.time() {
            let date = self.0.iter().find_map(Sentence::date);
            let moment = date
                .unwrap_or_default()
                .to_datetime(time)
                .saturating_add(by);
            for sentence in &mut epoch.0 {
                sentence.stamp(date.map(|_| moment.date()), moment.time());
            }
        }
        epoch
    }

    /// Adds the sentences that a log cut short. gpsd reports an epoch only when its last has come.
    fn complete(&mut self, previous: &Self) {
        let (Some(time), Some(position)) = (self.time(), self.position_fields()) else {
            return;
        };
        if previous.position_fields().is_none() {
            return;
        }
        let position = position.to_vec();
        let present: Vec<_> = self
            .0
            .iter()
            .map(|sentence| sentence.0[0].clone())
            .collect();
        for sentence in previous
            .0
            .iter()
            .filter(|sentence| !present.contains(&sentence.0[0]))
        {
            let mut sentence = sentence.clone();
            sentence.stamp(None, time);
            if let Some(index) = sentence.fix_index() {
                sentence.set(index, &position);
            }
            self.0.push(sentence);
        }
    }
}

impl fmt::Display for Epoch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|sentence| sentence.fmt(formatter))
    }
}

/// A receiver's output, never empty.
#[derive(Debug, Clone)]
pub struct Log {
    pub name: String,
    pub epochs: Vec<Epoch>,
    /// The lines of the sentences that have a wrong checksum.
    damaged: Vec<usize>,
}

impl Log {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = crate::input::read_bytes(path)?;
        // A capture from a serial port has binary messages and line noise between its sentences.
        let text =
            eracall_text::decode(&bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
        let log = Self::parse(crate::input::name(path), &text)?;
        if let Some(line) = log.damaged.first() {
            let (name, count) = (&log.name, log.damaged.len());
            eprintln!(
                "eracall-lab: {name}: line {line}: a sentence with a wrong checksum is skipped ({count} in all)"
            );
        }
        Ok(log)
    }

    /// Broken sentences are skipped, as gpsd would skip them; a log of nothing else is refused.
    fn parse(name: String, text: &str) -> Result<Self> {
        let lines = (1..).zip(text.lines());
        let lines =
            lines.flat_map(|(number, line)| line.split('\r').map(move |part| (number, part)));
        let mut lines = lines
            .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'));
        let (mut epochs, mut damaged) = (Vec::new(), Vec::new());
        let mut current = Epoch::default();
        for (number, line) in lines.clone() {
            // Loggers put their own time stamps before a sentence.
            let sentence = match line.rsplit_once('$').map(|(_, text)| Sentence::parse(text)) {
                Some(Some(sentence)) if sentence.is_standard() => sentence,
                Some(None) => {
                    damaged.push(number);
                    continue;
                }
                _ => continue,
            };
            let is_new = match (sentence.time(), current.time()) {
                // A receiver that hangs says the very same again.
                (Some(time), Some(known)) => time != known || current.0.contains(&sentence),
                // A receiver that has no time yet still repeats its cycle.
                _ => {
                    sentence.time_index().is_some()
                        && current.0.iter().any(|other| other.0[0] == sentence.0[0])
                }
            };
            if is_new {
                epochs.push(std::mem::take(&mut current));
            }
            current.0.push(sentence);
        }
        if current.0.is_empty() {
            let Some((number, line)) = lines.next() else {
                bail!("{name} is empty");
            };
            let start: String = line.chars().take(40).collect();
            bail!(
                "{name}: line {number}: {start:?} is not an NMEA sentence with a right checksum, and nor is any other line"
            );
        }
        if let Some(previous) = epochs.last() {
            current.complete(previous);
        }
        epochs.push(current);
        let mut sentences = epochs.iter().flat_map(|epoch| &epoch.0);
        ensure!(
            sentences.any(|sentence| matches!(sentence.kind(), "RMC" | "GGA" | "GNS" | "GLL")),
            "{name} has no sentence that can carry a position: RMC, GGA, GNS or GLL"
        );
        Ok(Self {
            name,
            epochs,
            damaged,
        })
    }

    /// Whether it ends with a receiver that says the same over and over, its time included.
    pub fn ends_frozen(&self) -> bool {
        matches!(&self.epochs[..], [.., first, second, last]
            if first == second && first.time().is_some() && first.time() == last.time())
    }

    /// What to tell gpsd first, so that it believes the log's dates.
    ///
    /// gpsd adds 1024 weeks to a date before 2017 as long as it assumes the 18 leap seconds of
    /// today. Garmin's fix sentence is the one by which NMEA can tell it of fewer.
    pub fn preamble(&self) -> Option<Sentence> {
        let mut dates = self
            .epochs
            .iter()
            .flat_map(|epoch| &epoch.0)
            .filter_map(Sentence::date);
        dates
            .any(|date| date.year() < 2017)
            .then(|| Sentence::new("PGRMF,,,,,17,,,,,,0,,,,"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CUT_SHORT: &str = "\
        # a comment\n\
        $GPRMC,235958.50,A,5500.00,N,03730.00,W,30.0,90.0,311216,,,A\n\
        $GPGGA,235958.50,5500.00,N,03730.00,W,1,08,1.0,150.0,M,14.0,M,,\n\
        $GPGGA,235958.75,0000.00,N,00000.00,E,1,08,1.0,150.0,M,14.0,M,,*00\n\
        12:00:01 $GPRMC,235959.50,A,5530.00,S,03745.00,W,30.0,91.0,311216,,,A\n";

    fn parse(text: &str) -> Result<Log> {
        Log::parse("drive.log".into(), text)
    }

    #[test]
    fn the_last_epoch_is_completed_with_its_own_place_and_time() {
        let log = parse(CUT_SHORT).unwrap();
        assert_eq!(
            log.epochs.len(),
            2,
            "the sentence with a wrong checksum is skipped"
        );
        assert_eq!(log.damaged, [4]);
        assert_eq!(log.epochs[1].position(), Some((-55.5, -37.75)));
        let added = Sentence::new("GPGGA,235959.50,5530.00,S,03745.00,W,1,08,1.0,150.0,M,14.0,M,,");
        assert_eq!(log.epochs[1].0[1], added);
        assert!(log.preamble().is_some());
    }

    #[test]
    fn a_held_epoch_goes_on_past_midnight() {
        let held = parse(CUT_SHORT).unwrap().epochs[1].later(Duration::from_secs(2));
        let expected = "GPRMC,000001.50,A,5530.00,S,03745.00,W,30.0,91.0,010117,,,A";
        assert_eq!(held.0[0], Sentence::new(expected));
    }

    #[test]
    fn every_time_of_day_is_read_with_or_without_a_fraction() {
        for (field, time) in [
            ("143308.50", "14:33:08.5"),
            ("102149.000", "10:21:49"),
            ("000435", "00:04:35"),
        ] {
            let sentence = Sentence::new(&format!("GPGGA,{field}"));
            assert_eq!(sentence.time(), Some(time.parse().unwrap()));
        }
    }

    #[test]
    fn sentences_are_written_with_their_checksum() {
        assert_eq!(
            Sentence::new("GPVTG,,,,,,,,,N").to_string(),
            "$GPVTG,,,,,,,,,N*30\r\n"
        );
    }

    #[test]
    fn what_is_no_log_is_refused_with_its_cause() {
        let message = |text| parse(text).unwrap_err().to_string();
        assert_eq!(message("# nothing\n"), "drive.log is empty");
        assert!(message("\nt,ax,ay,az\n").starts_with("drive.log: line 2: \"t,ax,ay,az\" is not"));
        assert!(message("$GPGSV,1,1,00*79\n").contains("no sentence that can carry a position"));
    }

    #[test]
    fn every_way_of_saving_gives_the_same_epochs() {
        let clean = parse(CUT_SHORT).unwrap().epochs;
        let checked = String::from_iter(clean.iter().map(Epoch::to_string)).replace('\r', "");
        let file = tempfile::NamedTempFile::new().unwrap();
        for text in [CUT_SHORT, &checked] {
            let typed = [
                ("small letters", text.to_lowercase()),
                ("a title", format!("Заезд 3\n{text}")),
                ("spaces", text.replace(',', ", ")),
                ("tabs", text.replace(',', "\t")),
                ("quotes", text.replace(',', "\",\"").replace('\n', "\"\n")),
                ("decimal commas", text.replace(',', ";").replace('.', ",")),
            ];
            let typed = typed.map(|(form, text)| (form, text.into_bytes()));
            for (form, bytes) in typed.into_iter().chain(eracall_corpus::saved_forms(text)) {
                std::fs::write(&file, bytes).unwrap();
                assert_eq!(Log::read(file.path()).unwrap().epochs, clean, "{form}");
            }
        }
    }
}
