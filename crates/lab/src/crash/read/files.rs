//! Which files make up a recording, and which recordings a folder holds.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;

use super::laboratory::{self, curve_number};
use super::{Hints, Origin, Raw, table};
use crate::input;

/// What a folder's recordings end in.
const EXTENSIONS: [&str; 5] = ["csv", "tsv", "txt", "dat", "zip"];
/// The table in an export of Sensor Logger or phyphox, with gravity if there is such a one.
const PHONE_TABLES: [&str; 4] = [
    "totalacceleration.csv",
    "accelerometer.csv",
    "raw data.csv",
    "linear acceleration.csv",
];
/// Sensor Logger gives these the same header as acceleration.
const OTHER_SENSORS: [&str; 3] = ["gyroscope", "magnetometer", "gravity"];

fn lower_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    (path.extension()).is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Sorted, and without what is hidden.
fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let folder = if folder == "" { Path::new(".") } else { folder };
    let listed = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<_> = listed.with_context(|| input::unreadable(folder))?;
    entries.retain(|entry| !lower_name(entry).starts_with('.'));
    entries.sort();
    Ok(entries)
}

/// Whether a folder with these entries is one laboratory's test or one export of a phone.
fn is_one_recording(entries: &[PathBuf]) -> bool {
    let has = |names: &[&str]| {
        entries
            .iter()
            .any(|entry| names.contains(&lower_name(entry).as_str()))
    };
    entries.iter().any(|entry| is_index(entry))
        || has(&["metadata.csv", "meta"]) && has(&PHONE_TABLES)
}

fn is_index(path: &Path) -> bool {
    ["ev5", "mme", "chn"]
        .into_iter()
        .any(|extension| has_extension(path, extension))
}

/// The recordings in a folder and below it, or the path itself if it is one.
pub fn recordings_in(path: &Path) -> Result<Vec<PathBuf>> {
    let entries = if path.is_dir() {
        entries(path)?
    } else {
        Vec::new()
    };
    if !path.is_dir() || is_one_recording(&entries) {
        return Ok(vec![path.into()]);
    }
    let mut found = Vec::new();
    for entry in entries {
        // A link to a folder may lead in a circle.
        let is_wanted = match entry.is_dir() {
            true => !entry.is_symlink(),
            false => EXTENSIONS
                .iter()
                .any(|extension| has_extension(&entry, extension)),
        };
        if is_wanted {
            found.extend(recordings_in(&entry)?);
        }
    }
    Ok(found)
}

pub fn open(path: &Path, hints: &Hints, progress: &ProgressBar) -> Result<Raw> {
    let folder = path.parent().unwrap_or(path);
    if path.is_dir() {
        return open_folder(&entries(path)?, hints, progress);
    } else if has_extension(path, "zip") {
        // The table stays readable after the folder has gone.
        let unpacked = unpack(path)?;
        return open_folder(&entries(unpacked.path())?, hints, progress);
    } else if has_extension(path, "ev5") {
        return laboratory::open(
            &laboratory::nhtsa_channels(path)?,
            &hints.channels,
            hints.acceleration_unit,
        );
    }
    let source = input::open(path)?;
    if is_index(path) {
        return open_folder(&entries(folder)?, hints, progress);
    }
    if let Some(number) = curve_number(path) {
        let mut test = entries(folder)?;
        test.retain(|entry| entry.file_stem() == path.file_stem());
        let channels = channels_among(&test)?;
        if !channels.is_empty() {
            let wanted = if hints.channels.is_empty() {
                &[number]
            } else {
                &hints.channels[..]
            };
            return laboratory::open(&channels, wanted, hints.acceleration_unit);
        }
    }
    ensure!(
        hints.channels.is_empty(),
        "--channels is for a test of NHTSA or in ISO-MME"
    );
    if let Some(length) = path
        .metadata()
        .ok()
        .filter(|file| file.is_file())
        .map(|file| file.len())
    {
        progress.set_length(length);
    }
    let raw = table::open(Box::new(progress.wrap_read(source)))?;
    let is_other = OTHER_SENSORS
        .iter()
        .any(|sensor| lower_name(path).starts_with(sensor));
    ensure!(
        !(is_other && raw.origin == Origin::SensorLogger),
        "this is another sensor's table; give TotalAcceleration.csv, Accelerometer.csv or the whole export"
    );
    Ok(raw)
}

fn channels_among(files: &[PathBuf]) -> Result<Vec<laboratory::Channel>> {
    match files.iter().find(|file| has_extension(file, "ev5")) {
        Some(index) => laboratory::nhtsa_channels(index),
        None => laboratory::mme_channels(files),
    }
}

fn open_folder(files: &[PathBuf], hints: &Hints, progress: &ProgressBar) -> Result<Raw> {
    let named = |name: &str| files.iter().find(|file| lower_name(file) == name);
    let with =
        |extension| Vec::from_iter(files.iter().filter(|file| has_extension(file, extension)));
    ensure!(
        with("ev5").len() < 2 && with("mme").len() < 2,
        "this holds several tests; give one of them"
    );
    if files.iter().any(|file| is_index(file)) {
        let below = named("channel").map(|folder| entries(folder)).transpose()?;
        let channels = channels_among(below.as_deref().unwrap_or(files))?;
        return laboratory::open(&channels, &hints.channels, hints.acceleration_unit);
    }
    match (PHONE_TABLES.into_iter().find_map(named), &with("csv")[..]) {
        (Some(table), _) | (None, &[table]) => open(table, hints, progress),
        _ => bail!(
            "this holds no .EV5 or .mme file, no export of a phone, and not just one CSV file"
        ),
    }
}

/// All into one folder, without the photographs and films.
fn unpack(path: &Path) -> Result<tempfile::TempDir> {
    let file = File::open(path).with_context(|| input::unreadable(path))?;
    let (mut archive, folder) = (zip::ZipArchive::new(file)?, tempfile::tempdir()?);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let name = entry.enclosed_name().unwrap_or_default();
        let is_wanted =
            is_index(&name) || curve_number(&name).is_some() || has_extension(&name, "csv");
        if let Some(name) = name.file_name().filter(|_| is_wanted && entry.is_file()) {
            let unpacked = File::create_new(folder.path().join(name));
            let mut unpacked = unpacked
                .with_context(|| format!("cannot unpack {name:?}; give the unpacked folder"))?;
            std::io::copy(entry.by_ref(), &mut unpacked)?;
        }
    }
    Ok(folder)
}
