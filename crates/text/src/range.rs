//! A number's limits, checked as it is deserialised, so that the error has its place in the file.

use serde::de::Error as _;
use serde::{Deserialize as _, Deserializer};

/// For `deserialize_with`: a whole number from `LEAST` to `MOST`.
pub fn within<'de, D: Deserializer<'de>, const LEAST: u32, const MOST: u32>(
    input: D,
) -> Result<u32, D::Error> {
    let value = i64::deserialize(input)?;
    u32::try_from(value)
        .ok()
        .filter(|value| (LEAST..=MOST).contains(value))
        .ok_or_else(|| D::Error::custom(format!("{value} is not allowed: use {LEAST} to {MOST}")))
}
