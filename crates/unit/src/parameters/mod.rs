//! The operator's parameters: one table, and the values in force.
//!
//! A value comes from the first layer that has one: what was set at run time, then the factory
//! value from the configuration file, then the default.

mod address;
mod kind;
mod names;
mod read;
#[cfg(test)]
mod reference;
mod table;
#[cfg(test)]
mod tests;
mod wire;

use std::fmt;
use std::marker::PhantomData;

pub use address::ServerAddress;
pub use eracall_msd::Vin;
use eracall_text::quoted;
use kind::{Kind, Value};
pub use read::FromValue;
pub use table::*;

/// What is shown in place of a secret.
pub const HIDDEN: &str = "(hidden)";

/// One row of the table.
#[derive(Debug, PartialEq)]
pub struct Parameter {
    index: usize,
    /// The standard's name without `EGTS_`. Values are stored under it.
    pub name: &'static str,
    /// `CCD` in a command.
    pub code: u16,
    kind: Kind,
    default: &'static str,
    /// Who may change it.
    pub access: Access,
    group: &'static str,
    description: &'static str,
}

/// Who may change a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Anybody who may command the unit.
    Open,
    /// It can switch off, weaken or redirect an emergency call or its data, so the platform needs
    /// the authorisation code once one is set.
    Guarded,
    /// As [`Self::Guarded`], and never read back or logged.
    Secret,
    /// Only the configuration file.
    ReadOnly,
}

/// Names a parameter together with the type that it is read as.
#[derive(Debug)]
pub struct Key<T>(usize, PhantomData<fn() -> T>);

impl<T> Key<T> {
    /// The row of the table.
    pub fn parameter(&self) -> &'static Parameter {
        &TABLE[self.0]
    }
}

/// Why a name or a value was not taken.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ParameterError {
    /// The table has no such name.
    #[error("there is no parameter {}{}", quoted(.name), advice(*.suggestion))]
    Unknown {
        /// As it was typed.
        name: String,
        /// The nearest name in the table.
        suggestion: Option<&'static str>,
    },
    /// The value has the wrong type, length or range.
    #[error("{name} cannot be {given}: use {allowed}")]
    Invalid {
        /// Of the parameter.
        name: &'static str,
        /// The value, unless it is a secret.
        given: String,
        /// What would have been taken.
        allowed: String,
    },
    /// A VIN has an error of its own, which points at the character.
    #[error("VEHICLE_VIN: {0}")]
    Vin(eracall_msd::VinError),
    /// The parameter is [`Access::ReadOnly`].
    #[error("{0} is read-only: only the configuration file can set it")]
    ReadOnly(&'static str),
}

fn advice(suggestion: Option<&str>) -> String {
    match suggestion {
        Some(name) => format!("; did you mean {name}?"),
        None => "; `eracallctl param list` shows them all".into(),
    }
}

impl Parameter {
    /// The whole table.
    pub fn all() -> &'static [Self] {
        TABLE
    }

    /// The parameter with this `CCD`.
    pub fn by_code(code: u16) -> Option<&'static Self> {
        TABLE.iter().find(|parameter| parameter.code == code)
    }

    /// Finds a name in any case, with or without `EGTS_` and `ECALL_`, in any of the standards'
    /// spellings.
    pub fn by_name(name: &str) -> Result<&'static Self, ParameterError> {
        let typed = name.trim().to_uppercase().replace(['-', ' '], "_");
        let typed = typed.strip_prefix("EGTS_").unwrap_or(&typed);
        let spelling = OTHER_SPELLINGS
            .iter()
            .find(|(other, _)| stem(other) == stem(typed))
            .map_or(typed, |(_, name)| name);
        TABLE
            .iter()
            .find(|parameter| stem(parameter.name) == stem(spelling))
            .ok_or_else(|| ParameterError::Unknown {
                name: name.into(),
                suggestion: eracall_text::misspelt(typed, TABLE.iter().map(|row| row.name)),
            })
    }

    /// Checks a value that is given as text.
    pub fn parse(&'static self, text: &str) -> Result<Setting, ParameterError> {
        let text = text.trim();
        if self.kind == Kind::Vin && !text.is_empty() {
            text.parse::<Vin>().map_err(ParameterError::Vin)?;
        }
        let named = names::number(self, text).map(Value::Integer);
        self.setting(named.or_else(|| self.kind.parse(text)), || quoted(text))
    }

    /// Checks a value that is given as the `DT` field of a command.
    pub fn decode(&'static self, data: &[u8]) -> Result<Setting, ParameterError> {
        match wire::to_text(&self.kind, data) {
            Some(text) => self.parse(&text),
            None => self.setting(None, || format!("these {} bytes", data.len())),
        }
    }

    /// The standard's name for the type of the value, such as `INT`.
    pub fn wire_type(&self) -> &'static str {
        wire::type_name(&self.kind)
    }

    /// What may be given, in words.
    pub fn allowed(&self) -> String {
        self.kind.allowed() + names::allowed(self)
    }

    /// What the parameter does, in a sentence or two.
    pub fn description(&self) -> &'static str {
        self.description.trim()
    }

    /// The value that holds when no other is given.
    pub fn default_text(&self) -> &'static str {
        self.default
    }

    /// Whether the value must never be shown.
    pub fn is_secret(&self) -> bool {
        self.access == Access::Secret
    }

    /// Of the read-only ones, a production line gives those that describe the hardware.
    pub fn can_be_provisioned(&self) -> bool {
        let hardware = [UNIT_SERIAL_NUMBER.0, UNIT_HW_VERSION.0, UNIT_VENDOR_ID.0];
        self.access != Access::ReadOnly || hardware.contains(&self.index)
    }

    fn setting(
        &'static self,
        value: Option<Value>,
        given: impl FnOnce() -> String,
    ) -> Result<Setting, ParameterError> {
        let parameter = self;
        value
            .map(|value| Setting { parameter, value })
            .ok_or_else(|| ParameterError::Invalid {
                name: self.name,
                given: if self.is_secret() {
                    "that".into()
                } else {
                    given()
                },
                allowed: self.allowed(),
            })
    }

    fn writable(&'static self) -> Result<&'static Self, ParameterError> {
        match self.access {
            Access::ReadOnly => Err(ParameterError::ReadOnly(self.name)),
            _ => Ok(self),
        }
    }
}

/// GOST R 54620 leaves out the `ECALL_` that GOST 33465 puts before most names.
fn stem(name: &str) -> &str {
    match name.strip_prefix("ECALL_") {
        Some("ON") | None => name,
        Some(stem) => stem,
    }
}

/// A parameter with a value that is valid for it. Prints as `NAME = value`, hiding a secret.
#[derive(Clone, PartialEq)]
pub struct Setting {
    parameter: &'static Parameter,
    value: Value,
}

impl Setting {
    /// Checks a name and a value, as a file or a command line gives them.
    pub fn parse(name: &str, text: &str) -> Result<Self, ParameterError> {
        Parameter::by_name(name)?.parse(text)
    }

    /// The row of the table.
    pub fn parameter(&self) -> &'static Parameter {
        self.parameter
    }

    /// The bare value as it is stored, **even if it is a secret**.
    pub fn text(&self) -> String {
        self.value.to_string()
    }

    /// The bare value, or [`HIDDEN`] for a secret.
    pub fn shown(&self) -> String {
        if self.parameter.is_secret() {
            HIDDEN.into()
        } else {
            self.text()
        }
    }

    /// The value as the `DT` field of a command.
    pub fn encode(&self) -> Vec<u8> {
        wire::encode(&self.parameter.kind, &self.value)
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} = {}", self.parameter.name, self.shown())
    }
}

impl fmt::Debug for Setting {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// A change to the layer that is set at run time. Prints as a line for the event log.
#[derive(Debug, Clone, PartialEq)]
pub enum Change {
    /// Make it with [`Change::set`], which refuses a read-only parameter.
    Set(Setting),
    /// Set all of these or none. None of them is read-only.
    SetAll(Vec<Setting>),
    /// Go back to the factory value or the default. Make it with [`Change::remove`].
    Remove(&'static Parameter),
    /// Remove every parameter.
    ResetAll,
}

impl Change {
    /// Sets a parameter that is not read-only.
    pub fn set(setting: Setting) -> Result<Self, ParameterError> {
        setting.parameter.writable().map(|_| Self::Set(setting))
    }

    /// Removes a parameter that is not read-only.
    pub fn remove(parameter: &'static Parameter) -> Result<Self, ParameterError> {
        parameter.writable().map(Self::Remove)
    }
}

impl fmt::Display for Change {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set(setting) => setting.fmt(formatter),
            Self::SetAll(settings) => formatter
                .write_str(&Vec::from_iter(settings.iter().map(Setting::to_string)).join(", ")),
            Self::Remove(parameter) => write!(formatter, "{} reset", parameter.name),
            Self::ResetAll => formatter.write_str("all parameters reset"),
        }
    }
}

/// The layer that a value in force comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Origin {
    /// The table.
    Default,
    /// The configuration file, or provisioning.
    Factory,
    /// The platform or `eracallctl`.
    Stored,
}

/// The values in force.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameters(Vec<Layers>);

#[derive(Debug, Clone, PartialEq)]
struct Layers {
    default: Setting,
    factory: Option<Setting>,
    stored: Option<Setting>,
}

impl Layers {
    fn in_force(&self) -> (&Setting, Origin) {
        match (&self.stored, &self.factory) {
            (Some(stored), _) => (stored, Origin::Stored),
            (None, Some(factory)) => (factory, Origin::Factory),
            (None, None) => (&self.default, Origin::Default),
        }
    }
}

impl Default for Parameters {
    fn default() -> Self {
        let layers = TABLE.iter().map(|parameter| Layers {
            default: (parameter.parse(parameter.default)).expect("a test parses every default"),
            factory: None,
            stored: None,
        });
        Self(layers.collect())
    }
}

impl Parameters {
    /// The defaults under these factory values, which may be of read-only parameters.
    pub fn new(factory: impl IntoIterator<Item = Setting>) -> Self {
        let mut parameters = Self::default();
        factory
            .into_iter()
            .for_each(|it| parameters.set_factory(it));
        parameters
    }

    pub(crate) fn set_factory(&mut self, setting: Setting) {
        let index = setting.parameter.index;
        self.0[index].factory = Some(setting);
    }

    /// The value in force, as the type that its key names.
    pub fn get<T: FromValue>(&self, key: Key<T>) -> T {
        T::from_setting(self.0[key.0].in_force().0)
    }

    /// The value in force, for showing or sending.
    pub fn setting(&self, parameter: &Parameter) -> &Setting {
        self.0[parameter.index].in_force().0
    }

    /// Where the value in force comes from.
    pub fn origin(&self, parameter: &Parameter) -> Origin {
        self.0[parameter.index].in_force().1
    }

    /// Changes the layer that is set at run time.
    pub fn apply(&mut self, change: &Change) {
        match change {
            Change::Set(setting) => self.0[setting.parameter.index].stored = Some(setting.clone()),
            Change::SetAll(settings) => {
                (settings.iter().cloned()).for_each(|setting| self.apply(&Change::Set(setting)));
            }
            Change::Remove(parameter) => self.0[parameter.index].stored = None,
            Change::ResetAll => self.0.iter_mut().for_each(|layers| layers.stored = None),
        }
    }

    /// Makes the module's IMEI the default of `UNIT_IMEI`, if it is one.
    pub fn learn_imei(&mut self, imei: &str) {
        if let Ok(setting) = UNIT_IMEI.parameter().parse(imei) {
            self.0[UNIT_IMEI.0].default = setting;
        }
    }
}
