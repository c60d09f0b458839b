//! The database as a whole: opening it, its schema versions, and what is done when it is damaged.

use std::io;
use std::path::PathBuf;

use eracall_unit::ports::store::{Document, Saved};
use rusqlite::{Connection, ErrorCode};
use rusqlite_migration::{M, Migrations};

use crate::{Medium, tables};

/// One entry for each schema version. A released entry is never edited: add another.
const MIGRATIONS: &[M] = &[M::up(concat!(
    include_str!("schema-1.sql"),
    include_str!("outbox.sql")
))];

/// Why the database cannot be used.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum Error {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("its schema version {0} is from a later release, so it is only read")]
    TooNew(u32),
    #[error("it cannot be brought to this release's schema: {0}")]
    Migration(String),
}

impl Error {
    pub(crate) fn is_damage(&self) -> bool {
        let Self::Sqlite(error) = self else {
            return false;
        };
        use rusqlite::Error::{FromSqlConversionFailure, InvalidColumnType, Utf8Error};
        // Our statements are right, so a plain SQL error means that the schema is not.
        matches!(
            error.sqlite_error_code(),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown)
        ) || matches!(
            error,
            FromSqlConversionFailure(..) | InvalidColumnType(..) | Utf8Error(..)
        )
    }
}

impl From<rusqlite_migration::Error> for Error {
    fn from(error: rusqlite_migration::Error) -> Self {
        match error {
            rusqlite_migration::Error::RusqliteError { err, .. } => err.into(),
            other => Self::Migration(other.to_string()),
        }
    }
}

/// Opens the database for writing, with this release's schema.
pub fn open(medium: &impl Medium) -> Result<Connection, Error> {
    let mut db = medium.open()?;
    let version = version(&db)?;
    if version as usize > MIGRATIONS.len() {
        return Err(Error::TooNew(version));
    }
    // With FULL, a commit returns only when the log is on the medium.
    db.execute_batch(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
         PRAGMA cache_size = -256; PRAGMA wal_autocheckpoint = 256;",
    )?;
    Migrations::from_slice(MIGRATIONS).to_latest(&mut db)?;
    Ok(db)
}

/// What a unit starts from if its database cannot be read.
pub fn nothing_read() -> Saved {
    Saved {
        // Better that a unit calls unconfigured than that it stays Passive by mistake.
        documents: vec![Document::Configured(true)],
        ..Saved::default()
    }
}

/// Whatever can be read of a database that cannot be opened or trusted, and whether that is all.
pub fn salvage(medium: &impl Medium) -> (Saved, bool) {
    let mut saved = Saved::default();
    let whole = (medium.read_only()).and_then(|db| tables::load(&db, &mut saved));
    if whole.is_err() {
        saved.documents.extend(nothing_read().documents);
    }
    (saved, whole.is_ok())
}

/// All that a sound database of this release holds, read without waiting for any write.
pub fn peek(medium: &impl Medium) -> Option<Saved> {
    let (db, mut saved) = (medium.read_only().ok()?, Saved::default());
    (version(&db).ok()? as usize == MIGRATIONS.len()).then_some(())?;
    tables::load(&db, &mut saved).ok()?;
    Some(saved)
}

/// Moves a damaged database aside, and carries what can be read into a new one. Returns the old
/// one's place.
pub fn replace(medium: &impl Medium) -> Result<PathBuf, Error> {
    let (rescued, _) = salvage(medium);
    let aside = medium.set_aside()?;
    let mut db = open(medium)?;
    let transaction = db.transaction()?;
    tables::save_all(&transaction, &rescued)?;
    transaction.commit()?;
    Ok(aside)
}

fn version(db: &Connection) -> rusqlite::Result<u32> {
    db.pragma_query_value(None, "user_version", |row| row.get(0))
}
