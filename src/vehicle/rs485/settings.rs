//! The `[rs485]` table. The port's speed and character format are the operator's parameters.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::register::Register;
use crate::validate::{checked_table, within};
use crate::vehicle::sensor::check_distinct;

/// `[rs485]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub struct Rs485Settings {
    pub(crate) port: Option<PathBuf>,
    /// How long a peripheral may take to answer.
    #[serde(deserialize_with = "within::<_, 10, 10_000>")]
    pub(super) answer_ms: u32,
    /// The pause between rounds of the registers.
    #[serde(deserialize_with = "within::<_, 100, 3_600_000>")]
    pub(super) interval_ms: u32,
    pub(super) registers: Vec<Register>,
}

checked_table!(Rs485Settings);

impl Default for Rs485Settings {
    fn default() -> Self {
        Self {
            port: None,
            answer_ms: 1000,
            interval_ms: 10_000,
            registers: Vec::new(),
        }
    }
}

impl Rs485Settings {
    fn check(&self) -> Result<(), String> {
        if self.port.is_none() && !self.registers.is_empty() {
            return Err("the registers need a port, such as \"/dev/ttyS1\"".into());
        }
        check_distinct(self.registers.iter().map(|register| register.sensor))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_setting_is_told_what_is_allowed() {
        for (register, advice) in [
            ("device = 0, address = 0", "1 to 247"),
            ("device = 1, address = 65536", "0 to 65535"),
            (
                "device = 1, address = 65535, format = 'u32'",
                "two registers",
            ),
            (
                "device = 1, address = 0, table = 'coil', format = 'f32'",
                "single bits",
            ),
            ("device = 1, address = 0, format = 'u64'", "`u32`"),
            ("device = 1, address = 0, scale = inf", "a finite number"),
        ] {
            let text = format!("port = 'x'\nregisters = [{{ sensor = 'counter 1', {register} }}]");
            let error = toml::from_str::<Rs485Settings>(&text)
                .unwrap_err()
                .to_string();
            assert!(error.contains(advice), "{register}: {error}");
        }
        let text = "registers = [{ sensor = 'counter 1', device = 1, address = 0 }]";
        let error = toml::from_str::<Rs485Settings>(text).unwrap_err();
        assert!(error.to_string().contains("need a port"), "{error}");
    }
}
