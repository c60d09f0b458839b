//! A second copy of the unit's settings, in a file of its own.
//!
//! SQLite does not notice a flipped bit in a value, and takes a damaged log for one that a power
//! cut has ended. So the backup has a checksum, and both count their changes: the database is
//! right only if it has seen more of them.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{fs, io};

use eracall_unit::parameters::Setting;
use eracall_unit::ports::health::Health;
use eracall_unit::ports::store::terminal::{Commanded, State};
use eracall_unit::ports::store::{Commissioning, Document, Saved, StoreCommand};
use rusqlite::{Connection, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::{files, tables};

/// Outside the schema's version, so that an earlier release still writes after a rollback. The
/// triggers count its changes of parameters for it.
const COUNTER: &str = "
    CREATE TABLE IF NOT EXISTS revision (id INTEGER PRIMARY KEY, number INTEGER NOT NULL);
    CREATE TRIGGER IF NOT EXISTS parameter_set AFTER INSERT ON parameters
        BEGIN UPDATE revision SET number = number + 1; END;
    CREATE TRIGGER IF NOT EXISTS parameter_removed AFTER DELETE ON parameters
        BEGIN UPDATE revision SET number = number + 1; END;";
const CHECK_FLASH: &str = "check the flash memory";

/// All that people and the platform have set.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Settings {
    parameters: BTreeMap<String, String>,
    configured: bool,
    provisioned: Option<Box<Commissioning>>,
    remembered: Option<Box<Commissioning>>,
    commanded: Commanded,
}

/// The settings after so many changes.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Revision {
    number: i64,
    settings: Settings,
}

pub struct Backup {
    path: PathBuf,
    /// What the file holds, or is to hold.
    latest: Option<Revision>,
    /// The file is not known to agree with the database.
    is_behind: bool,
    /// The damage that this run has found.
    finding: Option<Health>,
    write_error: Option<io::Error>,
}

impl Backup {
    pub fn open(path: PathBuf) -> Self {
        Self {
            latest: fs::read(&path).ok().and_then(|bytes| decode(&bytes)),
            path,
            is_behind: true,
            finding: None,
            write_error: None,
        }
    }

    pub fn exists(&self) -> bool {
        self.latest.is_some()
    }

    pub fn health(&self) -> Option<Health> {
        let path = self.path.display();
        let unwritten = (self.write_error.as_ref()).map(|error| {
            let cause = format!("the settings have no backup: {path}: {error}");
            Health::warning(cause, "see that store.directory has room")
        });
        unwritten.or(self.finding.clone())
    }

    /// Puts right what was read from a database of this revision.
    pub fn correct(&mut self, saved: &mut Saved, number: i64) -> bool {
        let Some(latest) = self.latest.as_ref().filter(|it| it.number >= number) else {
            return false;
        };
        if Settings::of(saved) == latest.settings {
            return false;
        }
        latest.settings.lay_over(saved);
        let path = self.path.display();
        self.finding = Some(Health::warning(
            format!("the database had lost or changed settings, which were restored from {path}"),
            format!("{CHECK_FLASH}; events, crash records and queued data may be lost"),
        ));
        true
    }

    /// Whether a transaction with these commands has to be between [`Self::restore`] and [`Self::count`].
    pub fn is_concerned<'a>(&self, mut commands: impl Iterator<Item = &'a StoreCommand>) -> bool {
        self.is_behind
            || commands.any(|command| match command {
                StoreCommand::Save(document, _) => {
                    is_setting(document) || matches!(document, Document::Terminal(_))
                }
                StoreCommand::ChangeParameters(..) | StoreCommand::Provision(..) => true,
                StoreCommand::SaveCrash(_) | StoreCommand::DeleteCrash(_) => false,
            })
    }

    /// Before a transaction's writes, so that damage is never taken into the backup.
    pub fn restore(&mut self, db: &Connection) -> Result<()> {
        let (mut saved, number) = (tables::load_settings(db)?, revision(db));
        if self.correct(&mut saved, number) {
            db.execute_batch("DELETE FROM parameters; DELETE FROM documents")?;
            tables::save_all(db, &saved)?;
        } else if self.latest.is_none() && number != 0 {
            let path = self.path.display();
            let cause = format!("{path} was damaged or missing, and is made anew; nothing is lost");
            self.finding = Some(Health::warning(cause, CHECK_FLASH));
        }
        Ok(())
    }

    /// After a transaction's writes. Returns what to [`Self::keep`] once it is committed.
    pub fn count(&self, db: &Connection) -> Result<Option<Revision>> {
        let mut now = Revision {
            number: revision(db),
            settings: Settings::of(&tables::load_settings(db)?),
        };
        if *self.latest.as_ref().unwrap_or(&Revision::default()) == now {
            return Ok(self.write_error.is_some().then_some(now));
        }
        let latest = self.latest.as_ref().map_or(0, |it| it.number);
        now.number = now.number.max(latest).saturating_add(1);
        db.execute_batch(COUNTER)?;
        db.execute("REPLACE INTO revision VALUES (1, ?)", [now.number])?;
        Ok(Some(now))
    }

    pub fn keep(&mut self, revision: Option<Revision>) {
        if let Some(revision) = revision {
            let written = encode(&revision).and_then(|bytes| files::replace(&self.path, &bytes));
            (self.latest, self.write_error) = (Some(revision), written.err());
        }
        self.is_behind = self.write_error.is_some();
    }
}

/// 0 if it cannot be read.
pub fn revision(db: &Connection) -> i64 {
    (db.query_row("SELECT number FROM revision", [], |row| row.get(0))).unwrap_or(0)
}

fn is_setting(document: &Document) -> bool {
    use Document::*;
    matches!(document, Configured(_) | Provisioned(_) | Remembered(_))
}

impl Settings {
    fn of(saved: &Saved) -> Self {
        let row = |setting: &Setting| (setting.parameter().name.into(), setting.text());
        let mut settings = Self {
            parameters: saved.parameters.iter().map(row).collect(),
            ..Self::default()
        };
        for document in &saved.documents {
            match document {
                Document::Configured(configured) => settings.configured |= configured,
                Document::Provisioned(values) => settings.provisioned = Some(values.clone()),
                Document::Remembered(values) => settings.remembered = Some(values.clone()),
                Document::Terminal(state) => settings.commanded = state.commanded.clone(),
                _ => {}
            }
        }
        settings
    }

    fn lay_over(&self, saved: &mut Saved) {
        let parameters = self.parameters.iter();
        saved.parameters =
            Vec::from_iter(parameters.filter_map(|(name, text)| Setting::parse(name, text).ok()));
        let mut state = State::default();
        saved.documents.retain(|document| match document {
            Document::Terminal(found) => {
                state = found.clone();
                false
            }
            other => !is_setting(other),
        });
        state.commanded = self.commanded.clone();
        let documents = [
            self.configured.then_some(Document::Configured(true)),
            self.provisioned.clone().map(Document::Provisioned),
            self.remembered.clone().map(Document::Remembered),
            Some(Document::Terminal(state)),
        ];
        saved.documents.extend(documents.into_iter().flatten());
    }
}

/// The SHA-256 of the JSON, and then the JSON.
fn encode(revision: &Revision) -> io::Result<Vec<u8>> {
    let json = serde_json::to_vec(revision)?;
    Ok([&Sha256::digest(&json)[..], &json].concat())
}

fn decode(bytes: &[u8]) -> Option<Revision> {
    let (checksum, json) = bytes.split_at_checked(Sha256::output_size())?;
    (Sha256::digest(json)[..] == *checksum).then_some(())?;
    let mut revision: Revision = serde_json::from_slice(json).ok()?;
    // A later release's parameter is not read from the database either.
    (revision.settings.parameters).retain(|name, text| Setting::parse(name, text).is_ok());
    Some(revision)
}
