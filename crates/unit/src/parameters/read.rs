//! The types that parameters are read as.

use std::time::Duration;

use super::kind::{Kind, SPEEDS, Value};
use super::{ServerAddress, Setting, Vin};
use crate::PhoneNumber;

/// A type that a [`super::Key`] can name.
///
/// Reading cannot fail: a test checks that each key's type suits its row of the table.
pub trait FromValue {
    /// The value of a setting whose row suits this type.
    fn from_setting(setting: &Setting) -> Self;
}

macro_rules! read {
    ($($type:ty: |$setting:ident| $body:expr;)*) => {
        $(impl FromValue for $type {
            fn from_setting($setting: &Setting) -> Self {
                $body
            }
        })*
    };
}

read! {
    bool: |setting| setting.value == Value::Boolean(true);
    u32: |setting| match setting.value {
        Value::Integer(value) => value,
        _ => 0,
    };
    u8: |setting| u32::from_setting(setting).try_into().unwrap_or(u8::MAX);
    Option<u8>: |setting| Some(u8::from_setting(setting)).filter(|value| *value != 0);
    f32: |setting| match setting.value {
        Value::Float(value) => value,
        _ => 0.0,
    };
    Duration: |setting| match setting.parameter.kind {
        Kind::Integer(_, _, unit) => unit.duration() * u32::from_setting(setting),
        _ => Duration::ZERO,
    };
    [u32; SPEEDS]: |setting| match setting.value {
        Value::Speeds(speeds) => speeds,
        _ => [0; SPEEDS],
    };
    String: |setting| text(setting).into();
    Option<String>: |setting| match (&setting.parameter.kind, text(setting)) {
        (Kind::SimPin, "0") | (_, "") => None,
        (_, text) => Some(text.into()),
    };
    PhoneNumber: |setting| text(setting).parse().unwrap_or_else(|_| PhoneNumber::emergency());
    Option<PhoneNumber>: |setting| text(setting).parse().ok();
    Option<ServerAddress>: |setting| ServerAddress::parse(text(setting));
    Option<Vin>: |setting| text(setting).parse().ok();
}

fn text(setting: &Setting) -> &str {
    match &setting.value {
        Value::Text(text) => text,
        _ => "",
    }
}
