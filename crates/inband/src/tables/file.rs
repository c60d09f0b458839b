//! The table file: words and numbers in a fixed order, `#` comments, and a checksum.

use core::fmt;
use core::str::FromStr;

use super::conventions::CHOICES;
use super::{Arrays, Conventions, Fault, Provenance, Tables, TablesError};
use crate::coding::{VERSION_BITS, VERSIONS};

const MAGIC: &str = "eracall-inband-tables";
const FORMAT_VERSION: u32 = 1;
const NUMBERS_PER_LINE: usize = 20;
static CHECKSUM: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(super) enum Problem {
    #[error("this is not a table file, which begins with `{MAGIC}`")]
    OtherFile,
    #[error("the file has format version {0}, and this program reads version {FORMAT_VERSION}")]
    Version(u32),
    #[error("expected `{0}`")]
    Word(&'static str),
    #[error("`{0}` must be one of {1:?}")]
    Choice(&'static str, &'static [&'static str]),
    #[error("expected a number for `{0}`")]
    Number(&'static str),
    #[error("the file ends too soon")]
    Truncated,
    #[error("the checksum does not match: the file was damaged or edited")]
    Checksum,
    #[error("there is more text after the checksum")]
    Surplus,
}

impl Tables {
    /// Reads a table file, and checks the shape of every table.
    pub fn parse(text: &str) -> Result<Self, TablesError> {
        let words = (1..).zip(text.lines()).flat_map(|(number, line)| {
            let content = line.split_once('#').map_or(line, |(content, _)| content);
            content.split_whitespace().map(move |word| (number, word))
        });
        let mut reader = Reader { words, line: 1 };
        (reader.word(MAGIC)).map_err(|_| reader.fault(Problem::OtherFile))?;
        match reader.number(MAGIC)? {
            FORMAT_VERSION => {}
            other => return Err(reader.fault(Problem::Version(other))),
        }

        let provenance = Provenance::ALL[reader.choice("provenance", &Provenance::NAMES)?];
        let mut choices = [0; CHOICES.len()];
        for (choice, (name, names)) in choices.iter_mut().zip(CHOICES) {
            *choice = reader.choice(name, names)? as u8;
        }
        let mut arrays = Arrays {
            next_state: reader.array("next-state")?,
            parity: reader.array("parity")?,
            scrambling: reader.array("scrambling")?,
            interleaver: reader.array("interleaver")?,
            versions: [[0; VERSION_BITS]; VERSIONS],
        };
        for version in &mut arrays.versions {
            *version = reader.array("redundancy-version")?;
        }
        let tables = Self::new(arrays, Conventions::from_choices(choices), provenance)?;

        reader.word("checksum")?;
        if reader.number::<u32>("checksum")? != tables.checksum() {
            return Err(reader.fault(Problem::Checksum));
        }
        match reader.next() {
            Ok(_) => Err(reader.fault(Problem::Surplus)),
            Err(_) => Ok(tables),
        }
    }

    /// Covers the provenance too, so that a slip of the editor cannot promote stand-ins.
    fn checksum(&self) -> u32 {
        let arrays = &self.arrays;
        let mut digest = CHECKSUM.digest();
        digest.update(&[self.provenance as u8]);
        digest.update(&self.conventions.choices());
        digest.update(&arrays.next_state);
        digest.update(&arrays.parity);
        digest.update(&arrays.scrambling);
        for value in (arrays.interleaver.iter()).chain(arrays.versions.as_flattened()) {
            digest.update(&value.to_le_bytes());
        }
        digest.finalize()
    }
}

struct Reader<Words> {
    words: Words,
    line: usize,
}

impl<'text, Words: Iterator<Item = (usize, &'text str)>> Reader<Words> {
    fn fault(&self, problem: Problem) -> TablesError {
        let line = self.line;
        Fault::Syntax { line, problem }.into()
    }

    fn next(&mut self) -> Result<&'text str, TablesError> {
        let (line, word) = (self.words.next()).ok_or_else(|| self.fault(Problem::Truncated))?;
        self.line = line;
        Ok(word)
    }

    fn word(&mut self, expected: &'static str) -> Result<(), TablesError> {
        let found = self.next()? == expected;
        (found.then_some(())).ok_or_else(|| self.fault(Problem::Word(expected)))
    }

    fn number<T: FromStr>(&mut self, name: &'static str) -> Result<T, TablesError> {
        (self.next()?.parse()).map_err(|_| self.fault(Problem::Number(name)))
    }

    fn choice(
        &mut self,
        name: &'static str,
        choices: &'static [&'static str],
    ) -> Result<usize, TablesError> {
        self.word(name)?;
        let word = self.next()?;
        let choice = choices.iter().position(|choice| *choice == word);
        choice.ok_or_else(|| self.fault(Problem::Choice(name, choices)))
    }

    fn array<T: FromStr + Default + Copy, const N: usize>(
        &mut self,
        name: &'static str,
    ) -> Result<[T; N], TablesError> {
        self.word(name)?;
        let mut values = [T::default(); N];
        for value in &mut values {
            *value = self.number(name)?;
        }
        Ok(values)
    }
}

impl fmt::Display for Tables {
    fn fmt(&self, file: &mut fmt::Formatter) -> fmt::Result {
        let notice = match self.provenance {
            Provenance::StandIn => "STAND-IN TABLES: no real answering point understands them.",
            Provenance::Imported => "From the 3GPP archive. Run `eracall-lab inband crosscheck`.",
            Provenance::Verified => "From the 3GPP archive, and checked against an external modem.",
        };
        writeln!(file, "{MAGIC} {FORMAT_VERSION}\n# {notice}")?;
        writeln!(file, "provenance {}", self.provenance)?;
        writeln!(file, "{:#}", self.conventions)?;
        write_array(file, "next-state", &self.arrays.next_state)?;
        write_array(file, "parity", &self.arrays.parity)?;
        write_array(file, "scrambling", &self.arrays.scrambling)?;
        write_array(file, "interleaver", &self.arrays.interleaver)?;
        for version in &self.arrays.versions {
            write_array(file, "redundancy-version", version)?;
        }
        writeln!(file, "\nchecksum {}", self.checksum())
    }
}

fn write_array(file: &mut fmt::Formatter, name: &str, values: &[impl fmt::Display]) -> fmt::Result {
    writeln!(file, "\n{name}")?;
    for line in values.chunks(NUMBERS_PER_LINE) {
        for value in line {
            write!(file, " {value}")?;
        }
        writeln!(file)?;
    }
    Ok(())
}
