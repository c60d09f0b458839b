//! The small files of the state folder, written so that a power cut leaves no half of one.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// After a power cut the file is the old one or the new one. Only its owner can read it.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let directory = path.parent().unwrap_or(path);
    fs::create_dir_all(directory)?;
    let unfinished = path.with_added_extension("new");
    let mut options = File::options();
    options.write(true).create(true).truncate(true).mode(0o600);
    let mut file = options.open(&unfinished)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(unfinished, path)?;
    File::open(directory)?.sync_all()
}

/// Removes the file, and all beside it whose names begin with its name.
pub fn remove_with_derivatives(path: &Path) -> io::Result<()> {
    let (Some(directory), Some(name)) = (path.parent(), path.file_name()) else {
        return Ok(());
    };
    if !directory.exists() {
        return Ok(());
    }
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let is_derived =
            (entry.file_name().as_encoded_bytes()).starts_with(name.as_encoded_bytes());
        if is_derived && !entry.file_type()?.is_dir() {
            fs::remove_file(entry.path())?;
        }
    }
    File::open(directory)?.sync_all()
}
