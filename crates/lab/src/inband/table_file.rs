//! Table files, and the `tables` command.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use eracall_inband::{Provenance, Tables};

use crate::input;

/// Prints the stand-in tables, which no real answering point understands, or checks a table file.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  eracall-lab inband tables > stand-in.tables\n  eracall-lab inband tables inband.tables"
)]
pub struct Command {
    /// Check this file, and print its provenance and conventions.
    file: Option<PathBuf>,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let mut output = std::io::stdout().lock();
        match self.file.as_deref().map(read).transpose()? {
            None => write!(output, "{}", Tables::stand_in())?,
            Some(tables) => {
                writeln!(output, "provenance {}", tables.provenance())?;
                writeln!(output, "{:#}", tables.conventions())?;
            }
        }
        Ok(())
    }
}

/// The `--tables` option.
#[derive(clap::Args)]
pub struct Choice {
    /// A table file. Without one, stand-ins are used that no real modem understands.
    #[arg(long, value_name = "FILE")]
    tables: Option<PathBuf>,
}

impl Choice {
    pub fn load(&self) -> Result<Tables> {
        (self.tables.as_deref()).map_or_else(|| Ok(Tables::stand_in()), read)
    }
}

pub fn read(path: &Path) -> Result<Tables> {
    Tables::parse(&input::read_text(path)?).with_context(|| input::name(path))
}

/// Rewrites a file in one step, keeping its permissions and any link to it.
pub fn replace(path: &Path, tables: &Tables) -> Result<()> {
    let write = || {
        let path = path.canonicalize()?;
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?;
        file.write_all(tables.to_string().as_bytes())?;
        file.as_file()
            .set_permissions(path.metadata()?.permissions())?;
        file.as_file().sync_all()?;
        file.persist(path).map_err(|failure| failure.error)
    };
    (write().map(drop)).with_context(|| format!("cannot write {}", path.display()))
}

pub fn warn_of_stand_ins(tables: &Tables) {
    if tables.provenance() == Provenance::StandIn {
        eprintln!("eracall-lab: using stand-in tables, so no MSD passes to or from a real modem");
    }
}
