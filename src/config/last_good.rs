//! The copy that stands in when the configuration is broken.

use std::path::PathBuf;
use std::sync::{Mutex, mpsc};
use std::time::Duration;
use std::{fs, io};

use eracall_store::files;
use eracall_unit::parameters::VEHICLE_VIN;

use super::Config;
use super::reading::Reading;
use crate::{factory_reset, threads};

/// Reloads that follow each other must not share the unfinished file.
static WRITING: Mutex<()> = Mutex::new(());

const FILE_NAME: &str = "last-good.toml";
/// How long a stalled disk may hold up the start.
const PATIENCE: Duration = Duration::from_secs(2);

/// Under systemd the place does not depend on the file that may be broken.
pub(super) fn path(config: &Config) -> PathBuf {
    let directory = super::state_directory().unwrap_or_else(|| config.store.directory.clone());
    directory.join(FILE_NAME)
}

/// Returns at once. An unchanged copy is not written again.
pub(super) fn keep(path: PathBuf, mut reading: Reading) {
    threads::spawn("config", move || {
        let _turn = WRITING.lock();
        if factory_reset::is_recent(&reading.config) {
            let settings = &mut reading.config.parameters.0;
            settings.retain(|setting| setting.parameter() != VEHICLE_VIN.parameter());
        }
        let text = format!(
            "# Written by eracalld, which reads it when its configuration is broken.\n{}",
            reading.into_text()
        );
        if fs::read(&path).is_ok_and(|kept| kept == text.as_bytes()) {
            return;
        }
        if let Err(error) = files::replace(&path, text.as_bytes()) {
            tracing::warn!("cannot keep {}: {error}", path.display());
        }
    });
}

/// What is valid in the copy: one from another version may have keys that this one lacks.
pub(super) fn read(path: PathBuf) -> Option<Config> {
    let (sender, receiver) = mpsc::channel();
    threads::spawn("config", move || _ = sender.send(Reading::of(&path)));
    let reading = receiver.recv_timeout(PATIENCE).ok()?;
    let is_readable = reading.errors.iter().all(|error| error.key.is_some());
    is_readable.then_some(reading.config)
}

pub(crate) fn erase(config: &Config) -> io::Result<()> {
    let _turn = WRITING.lock();
    files::remove_with_derivatives(&path(config))
}
