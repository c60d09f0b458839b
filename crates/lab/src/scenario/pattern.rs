//! Compares JSON with what a scenario expects of it.

use std::fmt;

use anyhow::{Result, bail, ensure};
use serde_json::{Map, Value};

const OPERATORS: [&str; 5] = ["min", "max", "contains", "not", "absent"];

#[derive(Debug, Clone, PartialEq)]
pub enum Pattern {
    Equals(Value),
    /// A list of just this length.
    List(Vec<Pattern>),
    /// These keys, whatever others there are.
    Fields(Vec<(String, Pattern)>),
    AtLeast(f64),
    AtMost(f64),
    /// An element of a list, or a part of a text.
    Contains(Box<Pattern>),
    Not(Box<Pattern>),
    All(Vec<Pattern>),
}

/// Where a value departs from a pattern.
#[derive(Debug, PartialEq)]
pub struct Mismatch {
    path: Vec<String>,
    found: Value,
    expected: String,
}

impl Pattern {
    pub fn new(value: &Value) -> Result<Self> {
        Ok(match value {
            Value::Array(items) => Self::List(items.iter().map(Self::new).collect::<Result<_>>()?),
            Value::Object(table) if table.keys().any(|key| OPERATORS.contains(&key.as_str())) => {
                Self::All(table.iter().map(Self::operator).collect::<Result<_>>()?)
            }
            Value::Object(table) => Self::fields(table)?,
            value => Self::Equals(value.clone()),
        })
    }

    pub fn fields(table: &Map<String, Value>) -> Result<Self> {
        let fields = table
            .iter()
            .map(|(key, value)| Ok((key.clone(), Self::new(value)?)));
        Ok(Self::Fields(fields.collect::<Result<_>>()?))
    }

    fn operator((name, operand): (&String, &Value)) -> Result<Self> {
        Ok(match (name.as_str(), operand.as_f64(), operand.as_bool()) {
            ("min", Some(least), _) => Self::AtLeast(least),
            ("max", Some(most), _) => Self::AtMost(most),
            ("min" | "max", ..) => bail!("`{name}` takes a number, not {operand}"),
            ("absent", _, Some(true)) => Self::Equals(Value::Null),
            ("absent", _, Some(false)) => Self::Not(Self::Equals(Value::Null).into()),
            ("absent", ..) => bail!("`absent` takes true or false, not {operand}"),
            ("contains", ..) => Self::Contains(Self::new(operand)?.into()),
            ("not", ..) => Self::Not(Self::new(operand)?.into()),
            _ => bail!(
                "unknown operator `{name}`, expected one of `{}`",
                OPERATORS.join("`, `")
            ),
        })
    }

    pub fn matches(&self, value: &Value) -> bool {
        self.mismatch(value).is_none()
    }

    pub fn check(&self, value: &Value) -> Result<()> {
        let mismatch = self
            .mismatch(value)
            .map(|mismatch| mismatch.to_string())
            .unwrap_or_default();
        ensure!(mismatch.is_empty(), mismatch);
        Ok(())
    }

    pub fn mismatch(&self, value: &Value) -> Option<Mismatch> {
        let within = |key: String, pattern: &Self, value: &Value| {
            let mut mismatch = pattern.mismatch(value)?;
            mismatch.path.insert(0, key);
            Some(mismatch)
        };
        let matches = match (self, value) {
            (Self::All(patterns), _) => {
                return patterns.iter().find_map(|pattern| pattern.mismatch(value));
            }
            (Self::Fields(fields), Value::Object(_)) => {
                return fields
                    .iter()
                    .find_map(|(key, pattern)| within(key.clone(), pattern, &value[key]));
            }
            (Self::List(patterns), Value::Array(items)) if patterns.len() == items.len() => {
                let mut pairs = patterns.iter().zip(items).enumerate();
                return pairs
                    .find_map(|(index, (pattern, item))| within(index.to_string(), pattern, item));
            }
            (Self::Equals(Value::Number(expected)), _) => expected.as_f64() == value.as_f64(),
            (Self::Equals(expected), _) => expected == value,
            (Self::AtLeast(least), _) => value.as_f64().is_some_and(|number| number >= *least),
            (Self::AtMost(most), _) => value.as_f64().is_some_and(|number| number <= *most),
            (Self::Contains(pattern), Value::Array(items)) => {
                items.iter().any(|item| pattern.matches(item))
            }
            (Self::Contains(pattern), Value::String(text)) => {
                matches!(&**pattern, Self::Equals(Value::String(part)) if text.contains(part))
            }
            (Self::Not(pattern), _) => !pattern.matches(value),
            (Self::Fields(_) | Self::List(_) | Self::Contains(_), _) => false,
        };
        (!matches).then(|| Mismatch {
            path: Vec::new(),
            found: value.clone(),
            expected: self.to_string(),
        })
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let join = |patterns: &[Self], between| {
            patterns
                .iter()
                .map(Self::to_string)
                .collect::<Vec<_>>()
                .join(between)
        };
        match self {
            Self::Equals(Value::Null) => write!(formatter, "absent"),
            Self::Equals(value) => write!(formatter, "{value}"),
            Self::List(patterns) => write!(formatter, "[{}]", join(patterns, ", ")),
            Self::Fields(fields) => {
                let fields: Vec<_> = fields
                    .iter()
                    .map(|(key, pattern)| format!("{key} = {pattern}"))
                    .collect();
                write!(formatter, "{{ {} }}", fields.join(", "))
            }
            Self::AtLeast(least) => write!(formatter, "at least {least}"),
            Self::AtMost(most) => write!(formatter, "at most {most}"),
            Self::Contains(pattern) => write!(formatter, "something that contains {pattern}"),
            Self::Not(pattern) => write!(formatter, "anything but {pattern}"),
            Self::All(patterns) => write!(formatter, "{}", join(patterns, " and ")),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = if self.path.is_empty() {
            "it".into()
        } else {
            self.path.join(".")
        };
        let found = Pattern::Equals(self.found.clone());
        write!(
            formatter,
            "{place} is {found}, and should be {}",
            self.expected
        )
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn mismatch(pattern: Value) -> Option<String> {
        let status = json!({ "mode": "era", "faults": ["gnss", "sim"], "call": null, "position": { "speed": 15.0 } });
        Pattern::new(&pattern)
            .unwrap()
            .mismatch(&status)
            .map(|mismatch| mismatch.to_string())
    }

    #[test]
    fn every_operator_can_pass() {
        let pattern = json!({
            "mode": { "contains": "er", "not": "passive" },
            "faults": { "contains": "sim" },
            "call": { "absent": true },
            "position": { "speed": { "min": 15, "max": 16 } },
        });
        assert_eq!(mismatch(pattern), None);
        assert_eq!(
            mismatch(json!({ "faults": ["gnss", "sim"], "position": { "speed": 15 } })),
            None
        );
    }

    #[test]
    fn every_operator_can_fail_and_says_where() {
        for (pattern, message) in [
            (
                json!({ "mode": "test" }),
                r#"mode is "era", and should be "test""#,
            ),
            (
                json!({ "faults": [] }),
                r#"faults is ["gnss","sim"], and should be []"#,
            ),
            (
                json!({ "faults": ["gnss", "x"] }),
                r#"faults.1 is "sim", and should be "x""#,
            ),
            (
                json!({ "position": { "speed": { "min": 16 } } }),
                "position.speed is 15.0, and should be at least 16",
            ),
            (
                json!({ "call": { "max": 1 } }),
                "call is absent, and should be at most 1",
            ),
            (
                json!({ "call": { "phase": "voice" } }),
                r#"call is absent, and should be { phase = "voice" }"#,
            ),
            (
                json!({ "call": { "absent": false } }),
                "call is absent, and should be anything but absent",
            ),
            (
                json!({ "mode": { "contains": "x" } }),
                r#"mode is "era", and should be something that contains "x""#,
            ),
        ] {
            assert_eq!(mismatch(pattern).as_deref(), Some(message));
        }
    }
}
