//! The way from the top of a configuration to one of its values.

use std::fmt;

use serde_path_to_error::Segment;
use toml::Value;

use super::typed;

/// More than any table with fixed names has, so a wrong entry is among the first so many.
const MAX_ENTRIES_TRIED: usize = 32;

/// Prints as `rs485.registers[1].address`.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Key(pub Vec<Step>);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Step {
    Name(String),
    Index(usize),
}

impl Key {
    pub fn dotted(names: &str) -> Self {
        Self(
            names
                .split('.')
                .map(|name| Step::Name(name.into()))
                .collect(),
        )
    }

    pub fn join(&self, step: Step) -> Self {
        Self(self.0.iter().cloned().chain([step]).collect())
    }

    /// As much of serde's path as exists in `root`, and the value there.
    pub fn follow<'a>(path: &serde_path_to_error::Path, root: &'a Value) -> (Self, &'a Value) {
        let (mut key, mut value) = (Self::default(), root);
        for segment in path {
            let (step, inner) = match segment {
                Segment::Map { key: name } | Segment::Enum { variant: name } => {
                    (Step::Name(name.clone()), value.get(name))
                }
                // A list of tables can lose one of them. Any other list stands or falls as one.
                Segment::Seq { index } => {
                    let item = value.get(index).filter(|item| item.is_table());
                    (Step::Index(*index), item)
                }
                Segment::Unknown => match key.first_faulty_entry(path, root, value) {
                    Some(name) => (Step::Name(name.clone()), value.get(name)),
                    None => break,
                },
            };
            let Some(inner) = inner else { break };
            key.0.push(step);
            value = inner;
        }
        (key, value)
    }

    /// serde's path does not name a key that it read as an enum, such as `sos`. It stops at the
    /// first entry that is wrong, so that is the first which fails in the same place by itself.
    fn first_faulty_entry<'a>(
        &self,
        path: &serde_path_to_error::Path,
        root: &Value,
        table: &'a Value,
    ) -> Option<&'a String> {
        let names = table.as_table()?.keys();
        let fails_alone = |name: &&String| {
            let mut alone = root.clone();
            for other in table.as_table().into_iter().flat_map(|it| it.keys()) {
                if other != *name {
                    self.join(Step::Name(other.clone())).remove_from(&mut alone);
                }
            }
            typed::config(&alone).is_err_and(|error| error.path().to_string() == path.to_string())
        };
        names.take(MAX_ENTRIES_TRIED).find(fails_alone)
    }

    /// Takes the value out of `root`. The empty key has none.
    pub fn remove_from(&self, root: &mut Value) -> Option<Value> {
        let (last, parents) = self.0.split_last()?;
        let parent = parents.iter().try_fold(root, |value, step| match step {
            Step::Name(name) => value.get_mut(name),
            Step::Index(index) => value.get_mut(index),
        })?;
        match last {
            Step::Name(name) => parent.as_table_mut()?.remove(name),
            Step::Index(index) => Some(parent.as_array_mut()?.remove(*index)),
        }
    }

    /// The same value's key at the time when `removed` was still there.
    pub fn before_removal_of(mut self, removed: &Self) -> Self {
        if let Some((Step::Index(gone), list)) = removed.0.split_last()
            && self.0.starts_with(list)
            && let Some(Step::Index(index)) = self.0.get_mut(list.len())
            && *index >= *gone
        {
            *index += 1;
        }
        self
    }

    pub fn is_within(&self, other: &Self) -> bool {
        self.0.starts_with(&other.0)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.0.iter().enumerate() {
            match step {
                Step::Name(name) if depth == 0 => formatter.write_str(name)?,
                Step::Name(name) => write!(formatter, ".{name}")?,
                Step::Index(index) => write!(formatter, "[{index}]")?,
            }
        }
        Ok(())
    }
}
