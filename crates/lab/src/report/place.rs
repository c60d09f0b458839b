//! Where a run's report goes.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io};

use anyhow::{Context, Result};

pub const FILE_NAME: &str = "report.html";
/// A report in the cache goes when it is both older than this and not among the newest.
const KEPT_FOR: Duration = Duration::from_secs(24 * 3600);
const NEWEST_KEPT: usize = 20;

/// A new folder in the user's cache, or else among the temporary files.
pub fn new_folder() -> Result<PathBuf> {
    let absolute = |name| Some(PathBuf::from(env::var_os(name)?)).filter(|path| path.is_absolute());
    let cache = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
    let in_cache = cache.and_then(|cache| {
        let reports = cache.join("eracall-lab");
        fs::create_dir_all(&reports).ok()?;
        remove_old(&reports);
        new_folder_in(&reports, "").ok()
    });
    let temporary = env::temp_dir();
    let elsewhere = || new_folder_in(&temporary, "eracall-report-");
    (in_cache.map_or_else(elsewhere, Ok))
        .with_context(|| format!("cannot make a folder in {}", temporary.display()))
}

/// Private, since a report holds positions and the VIN.
fn new_folder_in(parent: &Path, prefix: &str) -> io::Result<PathBuf> {
    let time = jiff::Timestamp::now().strftime("%Y%m%d-%H%M%S");
    let folder = tempfile::Builder::new()
        .prefix(&format!("{prefix}{time}-"))
        .rand_bytes(4)
        .permissions(PermissionsExt::from_mode(0o700))
        .tempdir_in(parent)?;
    Ok(folder.keep())
}

/// Removes only what the lab wrote: a folder that the user has added to stays.
fn remove_old(reports: &Path) {
    let folders = fs::read_dir(reports).into_iter().flatten().flatten();
    let aged = folders.filter_map(|folder| {
        let written = fs::metadata(folder.path().join(FILE_NAME)).ok()?.modified();
        Some((written.ok()?.elapsed().unwrap_or_default(), folder.path()))
    });
    let mut aged = Vec::from_iter(aged);
    aged.sort();
    for (_, folder) in (aged.iter().skip(NEWEST_KEPT)).filter(|(age, _)| *age > KEPT_FOR) {
        if fs::read_dir(folder).is_ok_and(|files| files.count() == 1) {
            // Another run may be doing the same.
            let _ = fs::remove_file(folder.join(FILE_NAME)).and_then(|()| fs::remove_dir(folder));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_old_reports_beyond_the_newest_are_removed() {
        let survivors = |hours_apart: u32| {
            let cache = tempfile::tempdir().unwrap();
            let folders = Vec::from_iter((0..24).map(|number| {
                let folder = new_folder_in(cache.path(), "").unwrap();
                let age = Duration::from_secs(3600) * hours_apart * number;
                let report = fs::File::create(folder.join(FILE_NAME)).unwrap();
                report.set_modified(SystemTime::now() - age).unwrap();
                folder
            }));
            fs::write(folders[22].join("notes.txt"), "mine").unwrap();
            remove_old(cache.path());
            Vec::from_iter((0..24).filter(|&number| folders[number].join(FILE_NAME).exists()))
        };
        assert_eq!(survivors(1), Vec::from_iter(0..24));
        assert_eq!(survivors(2), Vec::from_iter((0..20).chain([22])));
    }
}
