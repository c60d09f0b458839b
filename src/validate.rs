//! Checks on settings that run while they are deserialised, so that an error has its place.

pub use eracall_text::within;
use serde::de::Error as _;
use serde::{Deserialize as _, Deserializer};

/// Completes `#[serde(remote = "Self")]`: the table's `check` runs as it is deserialised.
macro_rules! checked_table {
    ($table:ty) => {
        impl<'de> serde::Deserialize<'de> for $table {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                let table = Self::deserialize(input)?;
                table.check().map_err(serde::de::Error::custom)?;
                Ok(table)
            }
        }

        impl serde::Serialize for $table {
            fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
                Self::serialize(self, output)
            }
        }
    };
}
pub(crate) use checked_table;

/// Any number but infinity and NaN, both of which TOML can spell.
pub fn finite<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    match f64::deserialize(input)? {
        value if value.is_finite() => Ok(value),
        value => Err(D::Error::custom(format!(
            "{value} is not allowed: use a finite number"
        ))),
    }
}
