//! Gathers the C files in a folder or a zip archive. 3GPP packs an archive within an archive.

use std::io::{Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::source::Source;
use crate::input;

/// These two stop an archive that holds itself or unpacks without end.
const DEEPEST_ARCHIVE: usize = 4;
const LARGEST_FILE: u64 = 64 << 20;

pub fn sources(path: &Path) -> Result<Vec<Source>> {
    let mut sources = Vec::new();
    if path.is_dir() {
        add_folder(path, &mut sources)?;
    } else {
        let (name, bytes) = (input::name(path), input::read_bytes(path)?);
        ensure!(
            is_zip(&bytes) || path == "-" || has_extension(path, &["c", "h"]),
            "{name} is not a zip archive, a folder or a C file"
        );
        add_file(name, &bytes, 0, &mut sources)?;
    }
    Ok(sources)
}

fn add_folder(folder: &Path, sources: &mut Vec<Source>) -> Result<()> {
    let entries = folder.read_dir().and_then(Iterator::collect);
    let mut entries: Vec<_> =
        entries.with_context(|| format!("cannot read {}", folder.display()))?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        if entry.file_type()?.is_dir() {
            add_folder(&path, sources)?;
        } else if is_wanted(&path) && path.is_file() {
            add_file(input::name(&path), &input::read_bytes(&path)?, 0, sources)?;
        }
    }
    Ok(())
}

fn add_file(name: String, bytes: &[u8], depth: usize, sources: &mut Vec<Source>) -> Result<()> {
    if !is_zip(bytes) {
        let text = eracall_text::decode(bytes).with_context(|| name.clone())?;
        sources.push(Source::new(name, &text));
        return Ok(());
    }
    ensure!(
        depth < DEEPEST_ARCHIVE,
        "{name}: too many archives within each other"
    );
    let damaged = || format!("{name} is damaged or was not downloaded in full");
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).with_context(damaged)?;
    for index in 0..archive.len() {
        // By its name first, so that a document packed in some rare way does not matter.
        let inner = archive
            .by_index_raw(index)
            .with_context(damaged)?
            .mangled_name()
            .with_context(damaged)?;
        if !is_wanted(&inner) {
            continue;
        }
        let name = format!("{name}/{}", inner.display());
        let unreadable = || format!("cannot unpack {name}; unpack it by hand and name the folder");
        let mut bytes = Vec::new();
        let file = archive.by_index(index).with_context(unreadable)?;
        (file.take(LARGEST_FILE).read_to_end(&mut bytes)).with_context(unreadable)?;
        ensure!(
            (bytes.len() as u64) < LARGEST_FILE,
            "{name} is too large to be part of the code"
        );
        add_file(name, &bytes, depth + 1, sources)?;
    }
    Ok(())
}

fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// macOS adds a binary twin of each file, whose name begins with a dot.
fn is_wanted(path: &Path) -> bool {
    let is_hidden =
        (path.file_name()).is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !is_hidden && has_extension(path, &["c", "h", "zip"])
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    (extensions.iter()).any(|wanted| extension.eq_ignore_ascii_case(wanted))
}
