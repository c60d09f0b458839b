//! What `eracallctl support-bundle` wrote: an export in a ZIP file.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;
use zip::ZipArchive;

/// Many times what a unit can store.
const MAX_MIB: u64 = 256;

/// Into a folder that lasts as long as the result.
pub fn unpack(path: &Path) -> Result<TempDir> {
    let unpack = || -> Result<_> {
        let (mut archive, folder) = (ZipArchive::new(File::open(path)?)?, TempDir::new()?);
        let mut room = MAX_MIB << 20;
        for index in 0..archive.len() {
            let entry = archive.by_index(index)?;
            let name = entry.enclosed_name().filter(|_| entry.is_file());
            let Some(name) = name.as_deref().and_then(Path::file_name) else {
                continue;
            };
            let mut file = File::create(folder.path().join(name))?;
            room -= io::copy(&mut entry.take(room), &mut file)?;
            ensure!(room > 0, "it holds over {MAX_MIB} MiB");
        }
        ensure!(
            folder.path().join("events.json").exists(),
            "it has no events.json"
        );
        Ok(folder)
    };
    unpack().with_context(|| {
        format!(
            "{} is neither an export's folder nor a support bundle",
            path.display()
        )
    })
}
