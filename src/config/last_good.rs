//! The copy that stands in when the configuration is broken.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use super::Config;
use super::reading::Reading;
use crate::threads;

const FILE_NAME: &str = "last-good.toml";
/// How long a stalled disk may hold up the start.
const PATIENCE: Duration = Duration::from_secs(2);

/// Under systemd the place does not depend on the file that may be broken.
pub(super) fn path(config: &Config) -> PathBuf {
    let directory = super::state_directory().unwrap_or_else(|| config.store.directory.clone());
    directory.join(FILE_NAME)
}

/// Returns at once. An unchanged copy is not written again.
pub(super) fn keep(path: PathBuf, reading: Reading) {
    /// Reloads that follow each other must not share the unfinished file.
    static WRITING: Mutex<()> = Mutex::new(());
    let text = format!(
        "# Written by eracalld, which reads it when its configuration is broken.\n{}",
        reading.into_text()
    );
    threads::spawn("config", move || {
        let _turn = WRITING.lock();
        if fs::read(&path).is_ok_and(|kept| kept == text.as_bytes()) {
            return;
        }
        if let Err(error) = replace(&path, &text) {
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

/// After a power cut the file is the old one or the new one. It holds secrets.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let directory = path.parent().unwrap_or(path);
    fs::create_dir_all(directory)?;
    let unfinished = path.with_added_extension("new");
    let mut options = File::options();
    options.write(true).create(true).truncate(true).mode(0o600);
    let mut file = options.open(&unfinished)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    fs::rename(unfinished, path)?;
    File::open(directory)?.sync_all()
}
