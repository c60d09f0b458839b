//! The database's file: opening it, its schema versions, and what is done when it is damaged.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use eracall_unit::ports::store::{Document, Saved};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rusqlite_migration::{M, Migrations};

use super::tables;

pub const FILE_NAME: &str = "eracall.db";

/// One entry for each schema version. A released entry is never edited: add another.
const MIGRATIONS: &[M] = &[M::up(concat!(
    include_str!("schema-1.sql"),
    include_str!("outbox.sql")
))];

#[derive(Debug, thiserror::Error)]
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
    pub fn is_damage(&self) -> bool {
        let Self::Sqlite(error) = self else {
            return false;
        };
        let code = error.sqlite_error_code();
        matches!(
            code,
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase)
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

/// Opens the database for writing, and creates it if need be.
pub fn open(path: &Path) -> Result<Connection, Error> {
    if let Some(directory) = path.parent() {
        (DirBuilder::new().recursive(true).mode(0o750)).create(directory)?;
    }
    // It holds positions and the SIM's PIN. SQLite gives its side files the same mode.
    if !path.exists() {
        (OpenOptions::new().append(true).create(true).mode(0o600)).open(path)?;
    }
    let mut db = Connection::open(path)?;
    // The side files then stay, and with them the database can be read on a read-only disk.
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    let version = db.pragma_query_value(None, "user_version", |row| row.get(0))?;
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

/// Whatever can be read of a database that cannot be opened or trusted, and whether that is all.
pub fn salvage(path: &Path) -> (Saved, bool) {
    let mut saved = Saved::default();
    let whole = read_only(path).and_then(|db| tables::load(&db, &mut saved));
    if whole.is_err() {
        // Better that a unit calls unconfigured than that it stays Passive by mistake.
        saved.documents.push(Document::Configured(true));
    }
    (saved, whole.is_ok())
}

/// All that a sound database of this release holds, read without waiting for any write.
pub fn peek(path: &Path) -> Option<Saved> {
    let (db, mut saved) = (read_only(path).ok()?, Saved::default());
    let version = db.pragma_query_value(None, "user_version", |row| row.get::<_, u32>(0));
    (version.ok()? as usize == MIGRATIONS.len()).then_some(())?;
    tables::load(&db, &mut saved).ok()?;
    Some(saved)
}

/// Takes no lock, so it is only for when the daemon has no connection that writes.
pub fn read_only(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
    let db = Connection::open_with_flags_and_vfs(path, flags, "unix-none")?;
    db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    // The log's index then stays in memory. Otherwise even a reader has to write it to the disk.
    db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
    Ok(db)
}

/// Moves a damaged database aside, and puts `rescued` in a new one. Returns the old one's place.
pub fn replace(path: &Path, rescued: &Saved) -> Result<PathBuf, Error> {
    let with_suffix = |path: &Path, suffix: &str| {
        let mut name = path.as_os_str().to_owned();
        name.push(suffix);
        PathBuf::from(name)
    };
    let aside = (1..)
        .map(|number| with_suffix(path, &format!(".damaged-{number}")))
        .find(|aside| !aside.exists())
        .unwrap_or_default();
    // The log goes first: left behind, it would be played into the new database.
    for suffix in ["-wal", "-shm", ""] {
        match fs::rename(with_suffix(path, suffix), with_suffix(&aside, suffix)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
            _ => {}
        }
    }
    let mut db = open(path)?;
    let transaction = db.transaction()?;
    tables::save_all(&transaction, rescued)?;
    transaction.commit()?;
    Ok(aside)
}
