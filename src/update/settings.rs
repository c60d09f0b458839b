//! The `[update]` table.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::validate::{checked_table, within};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", default, deny_unknown_fields)]
pub struct Settings {
    /// What installs the unit's software.
    pub installer: Installer,
    /// The program of the `command` installer, and its first arguments.
    pub command: Vec<String>,
    /// What takes objects for peripherals. Empty refuses them.
    pub peripheral_command: Vec<String>,
    /// What restarts the system. Empty asks logind.
    pub reboot_command: Vec<String>,
    /// Where downloads are kept. Unset, it is `updates` in the store's directory.
    pub directory: Option<PathBuf>,
    #[serde(deserialize_with = "within::<_, 1, 4000>")]
    pub largest_object_mib: u32,
    /// The free space that downloads leave for emergency data.
    #[serde(deserialize_with = "within::<_, 16, 1_000_000>")]
    pub keep_free_mib: u32,
    /// How long an unfinished download waits for its next part.
    #[serde(deserialize_with = "within::<_, 1, 365>")]
    pub keep_days: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            installer: Installer::None,
            command: Vec::new(),
            peripheral_command: Vec::new(),
            reboot_command: Vec::new(),
            directory: None,
            largest_object_mib: 256,
            keep_free_mib: 64,
            keep_days: 7,
        }
    }
}

impl Settings {
    fn check(&self) -> Result<(), &'static str> {
        let commands = [
            &self.command,
            &self.peripheral_command,
            &self.reboot_command,
        ];
        if (self.installer == Installer::Command) == self.command.is_empty() {
            Err(
                r#"set both installer = "command" and command = ["program", "argument", ...], or neither"#,
            )
        } else if commands
            .iter()
            .any(|command| command.first().is_some_and(String::is_empty))
        {
            Err("the first word of a command is its program, and cannot be empty")
        } else if self
            .directory
            .as_ref()
            .is_some_and(|directory| directory.is_relative())
        {
            Err("use a directory that starts with /")
        } else {
            Ok(())
        }
    }
}

checked_table!(Settings);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Installer {
    /// Software is refused.
    None,
    /// RAUC, over D-Bus.
    Rauc,
    /// A program of the integrator's.
    Command,
}
