//! From a TOML value to the settings' types.
//!
//! `toml::Value` can do this too. But it also takes a list for a table, matching keys by position,
//! and the code that it makes for each type adds up to a tenth of the daemon.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error as _, IntoDeserializer, Unexpected, Visitor};
use toml::Value;
use toml::de::Error;

use super::Config;

/// The error tells the path to the first value that is wrong.
pub(super) fn config(root: &Value) -> Result<Config, serde_path_to_error::Error<Error>> {
    serde_path_to_error::deserialize(Node(root))
}

pub(super) fn value<T: serde::de::DeserializeOwned>(value: &Value) -> Result<T, Error> {
    T::deserialize(Node(value))
}

struct Node<'a>(&'a Value);

impl Node<'_> {
    fn is_not(&self, expected: &str) -> Error {
        let found = match self.0 {
            Value::String(text) => Unexpected::Str(text),
            Value::Integer(number) => Unexpected::Signed(*number),
            Value::Float(number) => Unexpected::Float(*number),
            Value::Boolean(truth) => Unexpected::Bool(*truth),
            Value::Datetime(_) => Unexpected::Other("date"),
            Value::Array(_) => Unexpected::Seq,
            Value::Table(_) => Unexpected::Map,
        };
        Error::invalid_type(found, &expected)
    }
}

impl IntoDeserializer<'_, Error> for Node<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Node<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::String(text) => visitor.visit_str(text),
            Value::Integer(number) => visitor.visit_i64(*number),
            Value::Float(number) => visitor.visit_f64(*number),
            Value::Boolean(truth) => visitor.visit_bool(*truth),
            Value::Datetime(date) => visitor.visit_str(&date.to_string()),
            Value::Array(items) => {
                SeqDeserializer::new(items.iter().map(Node)).deserialize_any(visitor)
            }
            Value::Table(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let table = self.0.as_table().ok_or_else(|| self.is_not("a map"))?;
        let entries = table.iter().map(entry);
        visitor.visit_map(MapDeserializer::new(entries))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let name = self.0.as_str().ok_or_else(|| self.is_not("a string"))?;
        visitor.visit_enum(name.into_deserializer())
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf
        unit unit_struct seq tuple tuple_struct identifier ignored_any
    }
}

/// A closure here would give each type of table a reader of its own.
fn entry<'a>((key, value): (&'a String, &'a Value)) -> (&'a str, Node<'a>) {
    (key, Node(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_no_table() {
        let error = config(&toml::toml! { store = ["/data"] }.into()).unwrap_err();
        assert_eq!(error.path().to_string(), "store");
        let message = super::super::error::reword(error.inner().message());
        assert_eq!(message, "a list is not allowed: use a table");
    }
}
