//! The files of a factory reset. Every function here blocks on the disk.
//!
//! The database is erased by the next start, when nothing has it open and no write is under way.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::{fs, io};

use eracall_store::{Directory, files};

use crate::config::{self, Config};
use crate::{clock, update};

/// From here on the reset happens, even if the power fails.
pub fn order(config: &Config) -> io::Result<()> {
    let directory = &config.store.directory;
    files::replace(&mark_path(config), mark(config).as_bytes())?;
    config::erase_last_good(config)?;
    update::erase_downloads(&config.update, directory)?;
    Directory(directory.clone()).order_erasure(true)
}

pub fn call_off(config: &Config) -> io::Result<()> {
    Directory(config.store.directory.clone()).order_erasure(false)?;
    fs::remove_file(mark_path(config))
}

/// The unit has been reset in this boot, and its configuration names the vehicle that it named then.
///
/// That VIN is then not copied back into the state folder, so the workshop can still remove it.
pub fn is_recent(config: &Config) -> bool {
    fs::read_to_string(mark_path(config)).is_ok_and(|kept| kept == mark(config))
}

fn mark_path(config: &Config) -> PathBuf {
    config.store.directory.join("reset-mark")
}

/// The boot's random identifier salts the hash.
fn mark(config: &Config) -> String {
    let boot = clock::boot_id().map(|boot| boot.0);
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one((boot, config.vin()));
    format!("{hash:016x}\n")
}
