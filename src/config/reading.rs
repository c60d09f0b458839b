//! From the files to the settings, setting aside each key that is wrong.

use std::path::Path;

use eracall_unit::parameters::{ParameterError, Setting};
use serde::Deserialize;
use toml::{Table, Value};

use super::Config;
use super::error::{self, Error};
use super::key::{Key, Step};
use super::source::{self, Source};
use super::{schema, typed};

const PARAMETERS: &str = "parameters";
/// Each one costs another pass over the whole configuration.
const MOST_ERRORS: usize = 200;
/// The config crate reads a key at the top as a path expression, so the files go one level down.
const ROOT: &str = "root";

/// All that could be made of a file and its drop-ins.
pub(super) struct Reading {
    /// From the valid keys.
    pub config: Config,
    /// The valid keys alone, merged, without the parameters.
    pub valid: Value,
    pub errors: Vec<Error>,
    sources: Vec<Source>,
}

impl Reading {
    pub fn of(path: &Path) -> Self {
        let mut errors = Vec::new();
        let sources = source::read_all(path, &mut errors);
        let mut valid = merge(&sources).unwrap_or_else(|error| {
            errors.push(Error::in_file(path, error));
            Table::new().into()
        });
        let mut reading = Self {
            config: Config::default(),
            valid: Table::new().into(),
            errors,
            sources,
        };
        // Anything but a table stays, to be reported.
        if valid.get(PARAMETERS).is_some_and(Value::is_table) {
            Key::dotted(PARAMETERS).remove_from(&mut valid);
        }
        reading.config = reading.prune(&mut valid);
        reading.config.parameters.0 = reading.parameters();
        reading.valid = valid;
        reading.errors.sort();
        reading
    }

    pub fn reject(&mut self, key: &Key, message: String) {
        self.errors.push(self.place(key, message));
    }

    /// At the line that has the last word on `key`.
    pub fn place(&self, key: &Key, message: String) -> Error {
        let mut latest_first = self.sources.iter().rev();
        let place = latest_first.find_map(|source| Some((source, source.line_of(key)?)));
        Error {
            file: place.map_or(&self.sources[0], |place| place.0).path.clone(),
            line: place.map(|place| place.1),
            key: Some(key.to_string()),
            message,
        }
    }

    /// One file that gives the same settings, **secrets included**.
    pub fn into_text(self) -> String {
        let mut table = self.valid.as_table().cloned().unwrap_or_default();
        let settings = self.config.parameters.0.iter();
        let parameters = settings.map(|s| (s.parameter().name.into(), s.text().into()));
        table.insert(PARAMETERS.into(), Table::from_iter(parameters).into());
        table.to_string()
    }

    /// serde stops at the first error, so remove its key and go again.
    fn prune(&mut self, root: &mut Value) -> Config {
        let mut removed: Vec<Key> = Vec::new();
        while removed.len() < MOST_ERRORS {
            let error = match typed::config(root) {
                Ok(config) => return config,
                Err(error) => error,
            };
            let message = error.inner().message();
            let (mut key, value) = Key::follow(error.path(), root);
            let mut reworded = error::reword(message);
            match error::unknown("field", message) {
                Some((typed, _)) => {
                    if let Some(home) = schema::home_of(typed, &key).filter(|_| !value.is_table()) {
                        reworded = format!("this key belongs under [{home}]");
                    }
                }
                None => key = culprit(root, key, value, message),
            }
            let missing = missing_key(message).or(key_asked_for(message, value));
            let in_file = |key: &Key, removed: &[Key]| {
                (removed.iter().rev()).fold(key.clone(), Key::before_removal_of)
            };
            let original = in_file(&key, &removed);
            // A table may be wrong only because it has just lost a key.
            let is_consequence = match missing {
                Some(name) => self.has_reported(&original, name),
                None => removed.split_last().is_some_and(|(last, earlier)| {
                    let table = in_file(&Key::follow(error.path(), root).0, &removed);
                    in_file(last, earlier).is_within(&table)
                }),
            };
            if !is_consequence {
                self.reject(&original, reworded);
            }
            if key.remove_from(root).is_none() {
                break;
            }
            removed.push(key);
        }
        let message = "there are too many errors to go on";
        self.errors
            .push(Error::in_file(&self.sources[0].path, message));
        *root = Table::new().into();
        Config::default()
    }

    /// Whether an error has been told of the key `name` of `table`, or of a misspelling of it.
    fn has_reported(&self, table: &Key, name: &str) -> bool {
        let prefix = format!("{table}.");
        (self.errors.iter())
            .filter_map(|error| error.key.as_ref()?.strip_prefix(&prefix))
            .any(|typed| eracall_text::misspelt(typed, [name]).is_some())
    }

    /// File by file, because one parameter has many spellings.
    fn parameters(&mut self) -> Vec<Setting> {
        let mut settings: Vec<Setting> = Vec::new();
        for source in &self.sources {
            for setting in parameters(source, &mut self.errors, |_| Ok(())) {
                settings.retain(|earlier| earlier.parameter() != setting.parameter());
                settings.push(setting);
            }
        }
        settings.sort_by_key(|setting| setting.parameter().name);
        settings
    }
}

/// Those of one file's `[parameters]` that are valid and that `admit` lets pass.
pub(super) fn parameters(
    source: &Source,
    errors: &mut Vec<Error>,
    admit: impl Fn(&Setting) -> Result<(), String>,
) -> Vec<Setting> {
    let mut found: Vec<(Setting, usize)> = Vec::new();
    for (line, name, text) in source.entries_as_text(PARAMETERS) {
        let outcome = parse_parameter(&name, &text).and_then(|setting| {
            let parameter = setting.parameter();
            if let Some((_, first)) = found.iter().find(|(it, _)| it.parameter() == parameter) {
                return Err(format!("line {first} sets {} already", parameter.name));
            }
            admit(&setting)?;
            found.push((setting, line));
            Ok(())
        });
        errors.extend(outcome.err().map(|message| Error {
            file: source.path.clone(),
            line: Some(line),
            key: Some(format!("{PARAMETERS}.{name}")),
            message,
        }));
    }
    found.into_iter().map(|(setting, _)| setting).collect()
}

fn parse_parameter(name: &str, text: &str) -> Result<Setting, String> {
    Setting::parse(name, text).map_err(|error| {
        let is_unknown = matches!(error, ParameterError::Unknown { .. });
        match schema::table_of(&name.to_lowercase()).filter(|_| is_unknown) {
            Some(home) => format!("this key belongs under [{home}]"),
            None => error.to_string(),
        }
    })
}

/// Narrows a table whose keys do not go together to the last key without which they would.
fn culprit(root: &Value, key: Key, value: &Value, message: &str) -> Key {
    let children: Vec<_> = match value {
        Value::Table(table) => (table.iter())
            .map(|(name, child)| (Step::Name(name.clone()), child))
            .collect(),
        Value::Array(items) => (items.iter().enumerate())
            .filter(|(_, item)| item.is_table())
            .map(|(index, item)| (Step::Index(index), item))
            .collect(),
        _ => Vec::new(),
    };
    let is_to_blame = |key: &Key| {
        let mut rest = root.clone();
        key.remove_from(&mut rest);
        let error = typed::config(&rest).err().map(|error| error.into_inner());
        error.is_none_or(|error| {
            error.message() != message && missing_key(error.message()).is_none()
        })
    };
    let mut children = (children.into_iter().rev()).map(|(step, child)| (key.join(step), child));
    match children.find(|(key, _)| is_to_blame(key)) {
        Some((key, child)) => culprit(root, key, child, message),
        None => key,
    }
}

/// A type with advice of its own gives that advice for a missing key too, as "set line to ...".
fn key_asked_for<'a>(message: &'a str, table: &Value) -> Option<&'a str> {
    let (name, _) = message.strip_prefix("set ")?.split_once(" to ")?;
    (!table.as_table()?.contains_key(name)).then_some(name)
}

fn missing_key(message: &str) -> Option<&str> {
    Some(message.strip_prefix("missing field ")?.trim_matches('`'))
}

/// Tables merge key by key; any other value of a later file replaces the earlier one.
fn merge(sources: &[Source]) -> Result<Value, config::ConfigError> {
    let mut layers = config::Config::builder();
    for source in sources {
        layers = layers.add_source(source.clone());
    }
    layers.build()?.get(ROOT)
}

impl config::Source for Source {
    fn clone_into_box(&self) -> Box<dyn config::Source + Send + Sync> {
        Box::new(self.clone())
    }

    fn collect(&self) -> Result<config::Map<String, config::Value>, config::ConfigError> {
        let table = config::Value::deserialize(self.table.clone())
            .map_err(|error| config::ConfigError::Foreign(error.into()))?;
        Ok([(ROOT.into(), table)].into())
    }
}
