//! The `import` command.

mod archive;
mod source;
mod waveforms;

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use eracall_inband::internals::{Arrays, Conventions, VERSION_BITS, VERSIONS};
use eracall_inband::{Provenance, Tables};

use crate::input;
use source::Source;

/// Prints a table file made from the C code of 3GPP TS 26.268, for `crosscheck` to verify.
///
/// How the archive's waveforms compare with the built-in ones goes to standard error.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eracall-lab inband import 26268.zip > inband.tables")]
pub struct Command {
    /// The zip archive as it was downloaded, the folder it was unpacked to, or one C file.
    archive: PathBuf,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let sources = archive::sources(&self.archive)?;
        let tables = tables(&sources).with_context(|| input::name(&self.archive))?;
        for line in waveforms::compare(&sources) {
            eprintln!("{line}");
        }
        write!(std::io::stdout(), "{tables}")?;
        eprintln!("The tables have the right shape. Next, run `eracall-lab inband crosscheck`.");
        Ok(())
    }
}

fn tables(sources: &[Source]) -> Result<Tables> {
    let scrambling = required(sources, "scramblingSeq")?;
    let places: [u16; VERSIONS * VERSION_BITS] = required(sources, "redVerIndex")?;
    let arrays = Arrays {
        scrambling,
        interleaver: required(sources, "interleaverSeq")?,
        versions: std::array::from_fn(|version| places.as_chunks().0[version]),
        next_state: required(sources, "stateTrans")?,
        parity: required(sources, "outputParity")?,
    };
    // The trellis may make sense in only one way of indexing it.
    let read = |conventions| Tables::new(arrays.clone(), conventions, Provenance::Imported);
    let likeliest = Conventions::all().find_map(|conventions| read(conventions).ok());
    Ok(likeliest.map_or_else(|| read(Conventions::default()), Ok)?)
}

fn required<T: TryFrom<i64>, const N: usize>(sources: &[Source], name: &str) -> Result<[T; N]> {
    let array = source::find(sources, name)?.with_context(|| {
        format!(
            "none of its {} C files defines `{name}`; is this the archive of TS 26.268?",
            sources.len()
        )
    })?;
    let place = &array.place;
    let entry = |(index, &value): (usize, &i64)| {
        T::try_from(value)
            .map_err(|_| anyhow!("{place}: entry {index} of `{name}` cannot be {value}"))
    };
    let values: Vec<T> = array
        .values
        .iter()
        .enumerate()
        .map(entry)
        .collect::<Result<_>>()?;
    let count = values.len();
    (values.try_into())
        .map_err(|_| anyhow!("{place}: `{name}` has {count} entries, and must have {N}"))
}
