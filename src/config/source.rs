//! The files of a configuration, read as far as their syntax allows.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Spanned, Table};

use super::error::Error;
use super::inline;
use super::key::{Key, Step};

/// Ten times a file that sets everything and explains it.
const LARGEST_FILE: u64 = 256 * 1024;
/// A file with more is no TOML at all.
const MOST_SYNTAX_ERRORS: usize = 20;

/// One file, without its statements that are not TOML.
#[derive(Debug, Clone)]
pub(super) struct Source {
    pub path: PathBuf,
    /// Each line is where it was in the file.
    text: String,
    pub table: Table,
}

/// The main file, `-` for standard input, then the drop-ins in the order of their names.
pub(super) fn read_all(main: &Path, errors: &mut Vec<Error>) -> Vec<Source> {
    let before = errors.len();
    let mut sources = vec![Source::read(main, errors)];
    // What a power cut leaves of a file that was being saved.
    if sources[0].text.trim().is_empty() && errors.len() == before {
        let message = "the file is empty; for the defaults alone, write [unit] in it";
        errors.push(Error::in_file(main, message));
    }
    let directory = main.with_added_extension("d");
    match drop_ins(&directory) {
        Ok(paths) => sources.extend(paths.iter().map(|path| Source::read(path, errors))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        Err(error) => errors.push(Error::in_file(directory, error)),
    }
    sources
}

fn drop_ins(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().to_lowercase();
        // Editors keep their locks and backups under hidden names.
        if name.ends_with(".toml") && !name.starts_with('.') {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

/// A file as an editor has saved it, or standard input for `-`.
pub fn read_text(path: &Path) -> io::Result<String> {
    let file: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ => Box::new(File::open(path)?),
    };
    let mut bytes = Vec::new();
    if file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        let message = format!("the file is over {} KiB", LARGEST_FILE / 1024);
        return Err(io::Error::other(message));
    }
    eracall_text::decode(&bytes).map_err(io::Error::other)
}

impl Source {
    pub fn read(path: &Path, errors: &mut Vec<Error>) -> Self {
        let text = read_text(path).unwrap_or_else(|error| {
            errors.push(Error::in_file(path, error));
            String::new()
        });
        Self::parse(path, &text, errors)
    }

    /// Blanks one broken statement after another, so that each is reported and the rest counts.
    pub fn parse(path: &Path, text: &str, errors: &mut Vec<Error>) -> Self {
        let mut text = Vec::from_iter(text.lines()).join("\n");
        let source = |text, table| Self {
            path: path.into(),
            text,
            table,
        };
        for _ in 0..MOST_SYNTAX_ERRORS {
            let error = match text.parse::<Table>() {
                Ok(table) => return source(text, table),
                Err(error) => error,
            };
            let offset = error.span().map_or(0, |span| span.start);
            let advice =
                |statement| eracall_text::toml_advice(statement).unwrap_or(error.message());
            let mut reject = |line, key, message: &str| {
                let (file, line, message) = (path.into(), Some(line), message.into());
                errors.push(Error {
                    file,
                    line,
                    key,
                    message,
                });
            };
            if let Some(entry) = inline::broken_entry(&text, offset) {
                let line = line_at(&text, entry.start);
                reject(line, Some(entry.key), advice(&text[entry.start..entry.end]));
                text = entry.rest;
                continue;
            }
            let mut lines = Vec::from_iter(text.split('\n'));
            let statement = broken_statement(&lines, line_at(&text, offset) - 1);
            let first = lines[statement.start];
            reject(
                statement.start + 1,
                assigned_key(first).map(Into::into),
                advice(first),
            );
            lines[statement].fill("");
            text = lines.join("\n");
        }
        errors.push(Error::in_file(path, "this is not a TOML file"));
        source(String::new(), Table::new())
    }

    /// The line that sets `key`, if this file does.
    pub fn line_of(&self, key: &Key) -> Option<usize> {
        let root = self.spanned()?;
        let value = key.0.iter().try_fold(&root, |value, step| match step {
            Step::Name(name) => value.get_ref().get(name.as_str()),
            Step::Index(index) => value.get_ref().get(*index),
        })?;
        Some(line_at(&self.text, value.span().start))
    }

    /// The line, the name and the value of each key of a table, in the file's order.
    ///
    /// A value that is not text is given as it was typed: `+79001234567` keeps its plus sign.
    pub fn entries_as_text(&self, table: &str) -> Vec<(usize, String, String)> {
        let root = self.spanned();
        let table = root.as_ref().and_then(|root| root.get_ref().get(table));
        let entries = table.and_then(|table| table.get_ref().as_table());
        let mut entries: Vec<_> = (entries.into_iter().flatten())
            .map(|(name, value)| {
                let line = line_at(&self.text, name.span().start);
                (line, name.get_ref().to_string(), self.typed(value))
            })
            .collect();
        entries.sort();
        entries
    }

    fn typed(&self, value: &Spanned<DeValue>) -> String {
        match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(_) => self.text[value.span()].replace('_', ""),
            DeValue::Array(items) => {
                let items: Vec<_> = items.iter().map(|item| self.typed(item)).collect();
                items.join(",")
            }
            _ => self.text[value.span()].into(),
        }
    }

    fn spanned(&self) -> Option<Spanned<DeValue<'_>>> {
        let root = DeTable::parse(&self.text).ok()?;
        Some(Spanned::new(root.span(), DeValue::Table(root.into_inner())))
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|b| *b == b'\n').count()
}

/// The lines of the statement that was noticed to be broken, which may have begun earlier.
fn broken_statement(lines: &[&str], noticed: usize) -> Range<usize> {
    let is_statement = |line| is_header(line) || assigned_key(line).is_some();
    let follows_valid_toml = |index: &usize| lines[..*index].join("\n").parse::<Table>().is_ok();
    let start = (0..=noticed)
        .rev()
        .filter(|index| *index == noticed || is_statement(lines[*index]))
        .find(follows_valid_toml)
        .unwrap_or(noticed);
    // Without their header, a table's keys would fall into the table before.
    let takes_its_keys = is_header(lines[start]);
    let is_next = |line| is_header(line) || (!takes_its_keys && is_statement(line));
    let end = (start + 1..lines.len()).find(|index| is_next(lines[*index]));
    start..end.unwrap_or(lines.len())
}

fn is_header(line: &str) -> bool {
    let line = line.trim_start();
    let name = line.trim_start_matches(['[', ' ']);
    line.starts_with('[') && name.starts_with(char::is_alphabetic)
}

pub(super) fn assigned_key(line: &str) -> Option<&str> {
    let key = line.split_once('=')?.0.trim();
    let is_bare = |letter: char| letter.is_alphanumeric() || "_-.".contains(letter);
    (!key.is_empty() && key.chars().all(is_bare)).then_some(key)
}
