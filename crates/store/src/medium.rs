//! Where the database lies.

use std::fmt;
use std::fs::{self, DirBuilder, OpenOptions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use crate::{Error, files};

/// The hardware under the database, which the stories emulate. It shows as its name.
pub trait Medium: fmt::Display {
    /// A connection that can write, to a database that is created if need be.
    fn open(&self) -> Result<Connection, Error>;

    /// A connection that writes nothing at all. Only for when no other is open.
    fn read_only(&self) -> rusqlite::Result<Connection>;

    /// Keeps the database under another name, which it returns.
    fn set_aside(&self) -> io::Result<PathBuf>;

    /// Where the second copy of the settings is kept, if there is a place for one.
    fn backup(&self) -> Option<PathBuf> {
        None
    }
}

/// The file `eracall.db` in this directory.
pub struct Directory(pub PathBuf);

impl Directory {
    pub(crate) fn file(&self) -> PathBuf {
        self.0.join("eracall.db")
    }

    fn backup_file(&self) -> PathBuf {
        self.0.join("settings.backup")
    }

    fn erasure_order(&self) -> PathBuf {
        self.0.join("erase-at-start")
    }

    /// Has [`Self::erase_if_ordered`] erase all, even after a power cut, or takes that back.
    pub fn order_erasure(&self, is_ordered: bool) -> io::Result<()> {
        match is_ordered {
            true => files::replace(&self.erasure_order(), b""),
            false => files::remove_with_derivatives(&self.erasure_order()),
        }
    }

    /// For a start, before anything is open. Whole files go, since deleted rows stay readable
    /// in the log and in free pages.
    pub fn erase_if_ordered(&self) -> io::Result<()> {
        if !self.erasure_order().exists() {
            return Ok(());
        }
        files::remove_with_derivatives(&self.backup_file())?;
        files::remove_with_derivatives(&self.file())?;
        self.order_erasure(false)
    }
}

impl fmt::Display for Directory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file().display().fmt(formatter)
    }
}

impl Medium for Directory {
    fn open(&self) -> Result<Connection, Error> {
        (DirBuilder::new().recursive(true).mode(0o750)).create(&self.0)?;
        let path = self.file();
        // It holds positions and the SIM's PIN. SQLite gives its side files the same mode.
        if !path.exists() {
            (OpenOptions::new().append(true).create(true).mode(0o600)).open(&path)?;
        }
        let db = Connection::open(path)?;
        // The side files then stay, and with them the database can be read on a read-only disk.
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        Ok(db)
    }

    fn read_only(&self) -> rusqlite::Result<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY;
        let db = Connection::open_with_flags_and_vfs(self.file(), flags, "unix-none")?;
        db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        // The log's index then stays in memory. Otherwise even a reader has to write it to the disk.
        db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        Ok(db)
    }

    fn set_aside(&self) -> io::Result<PathBuf> {
        let path = self.file();
        let aside = (1..)
            .map(|number| with_suffix(&path, &format!(".damaged-{number}")))
            .find(|aside| !aside.exists())
            .unwrap_or_default();
        // The log goes first: left behind, it would be played into the new database.
        for suffix in ["-wal", "-shm", ""] {
            match fs::rename(with_suffix(&path, suffix), with_suffix(&aside, suffix)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(aside)
    }

    fn backup(&self) -> Option<PathBuf> {
        Some(self.backup_file())
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
