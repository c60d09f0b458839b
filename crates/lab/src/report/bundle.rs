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

#[cfg(test)]
mod tests {
    use std::io::Write;

    use zip::ZipWriter;
    use zip::write::SimpleFileOptions;

    use super::super::export::Export;
    use super::*;

    #[test]
    fn a_bundle_is_read_as_an_export_and_any_other_file_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let error = unpack(file.path()).unwrap_err().to_string();
        assert!(error.ends_with("nor a support bundle"), "{error}");

        let mut archive = ZipWriter::new(file.as_file());
        for (name, text) in [
            ("events.json", r#"[{"kind": "sos", "detail": ""}]"#),
            ("identity.json", r#"{"iccid": "8900"}"#),
        ] {
            (archive.start_file(name, SimpleFileOptions::default())).unwrap();
            archive.write_all(text.as_bytes()).unwrap();
        }
        archive.finish().unwrap();
        let export = Export::read(unpack(file.path()).unwrap().path()).unwrap();
        assert_eq!(export.incidents().len(), 1);
        assert_eq!(export.identity["iccid"], "8900");
    }
}
