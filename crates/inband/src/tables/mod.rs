//! The code tables, which are published only in the archive of 3GPP TS 26.268.

mod conventions;
mod file;
mod stand_in;

use core::fmt;

pub use conventions::{Conventions, Stream};

use crate::coding::{BLOCK_BITS, CODED_BITS, STATES, Trellis, VERSION_BITS, VERSIONS};

/// Where a set of tables came from, and so whom it can talk to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Provenance {
    /// Generated. No real answering point understands them.
    StandIn,
    /// Taken from the 3GPP archive, with the conventions for reading them still a guess.
    Imported,
    /// Imported, and MSDs have passed both ways between this modem and an external one.
    Verified,
}

impl Provenance {
    const NAMES: [&str; 3] = ["stand-in", "imported", "verified"];
    const ALL: [Self; 3] = [Self::StandIn, Self::Imported, Self::Verified];
}

impl fmt::Display for Provenance {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(Self::NAMES[*self as usize])
    }
}

/// The numbers of the tables, laid out as in the 3GPP code.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Arrays {
    /// `scramblingSeq`.
    pub scrambling: [u8; BLOCK_BITS],
    /// `interleaverSeq`.
    pub interleaver: [u16; BLOCK_BITS],
    /// `redVerIndex`: the place in the coded buffer of each channel bit.
    pub versions: [[u16; VERSION_BITS]; VERSIONS],
    /// `stateTrans`.
    pub next_state: [u8; 2 * STATES],
    /// `outputParity`.
    pub parity: [u8; 2 * STATES],
}

/// Scrambling sequence, interleaver, redundancy versions and trellis, all of a checked shape.
///
/// [`Display`](fmt::Display) writes the file that [`Tables::parse`] reads.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tables {
    provenance: Provenance,
    conventions: Conventions,
    arrays: Arrays,
    trellis: Trellis,
    /// The bit of the block that the second encoder takes at each step.
    interleaved: [u16; BLOCK_BITS],
}

/// Why tables cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct TablesError(#[from] Fault);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
enum Fault {
    #[error("line {line}: {problem}")]
    Syntax { line: usize, problem: file::Problem },
    #[error("entry {index} of the {table} is {value}, and must be below {limit}")]
    Range {
        table: &'static str,
        index: usize,
        value: usize,
        limit: usize,
    },
    #[error("the interleaver is not a permutation: {0} is there twice")]
    Repeated(u16),
    #[error("the state transitions are not those of an 8-state encoder that 3 steps can flush")]
    Trellis,
}

impl Tables {
    /// Where the tables came from.
    pub fn provenance(&self) -> Provenance {
        self.provenance
    }

    #[doc(hidden)]
    pub fn new(
        arrays: Arrays,
        conventions: Conventions,
        provenance: Provenance,
    ) -> Result<Self, TablesError> {
        check_range("scrambling sequence", &arrays.scrambling, 2)?;
        check_range("interleaver", &arrays.interleaver, BLOCK_BITS)?;
        let places = arrays.versions.as_flattened();
        check_range("redundancy versions", places, CODED_BITS)?;
        check_range("state transitions", &arrays.next_state, STATES)?;
        check_range("parity outputs", &arrays.parity, 2)?;

        let mut inverse = [u16::MAX; BLOCK_BITS];
        for (index, &value) in (0..).zip(&arrays.interleaver) {
            if core::mem::replace(&mut inverse[usize::from(value)], index) != u16::MAX {
                return Err(Fault::Repeated(value).into());
            }
        }
        let trellis = Trellis::new(|state, input| {
            let branch = conventions.branch(state, input);
            (arrays.next_state[branch], arrays.parity[branch])
        });
        Ok(Self {
            provenance,
            conventions,
            trellis: trellis.ok_or(Fault::Trellis)?,
            interleaved: if conventions.interleaver_scatters() {
                inverse
            } else {
                arrays.interleaver
            },
            arrays,
        })
    }

    #[doc(hidden)]
    pub fn with_conventions(&self, conventions: Conventions) -> Result<Self, TablesError> {
        Self::new(self.arrays.clone(), conventions, self.provenance)
    }

    #[doc(hidden)]
    pub fn with_provenance(self, provenance: Provenance) -> Self {
        Self { provenance, ..self }
    }

    #[doc(hidden)]
    pub fn conventions(&self) -> Conventions {
        self.conventions
    }

    pub(crate) fn scrambling(&self) -> &[u8; BLOCK_BITS] {
        &self.arrays.scrambling
    }

    pub(crate) fn versions(&self) -> &[[u16; VERSION_BITS]; VERSIONS] {
        &self.arrays.versions
    }

    pub(crate) fn trellis(&self) -> &Trellis {
        &self.trellis
    }

    /// The bit of the block that encoder 0 or 1 takes at this step.
    pub(crate) fn source(&self, encoder: usize, step: usize) -> usize {
        match encoder {
            0 => step,
            _ => self.interleaved[step].into(),
        }
    }
}

fn check_range<T: Copy + Into<usize>>(
    table: &'static str,
    values: &[T],
    limit: usize,
) -> Result<(), Fault> {
    let mut entries = values.iter().map(|&value| value.into()).enumerate();
    match entries.find(|&(_, value)| value >= limit) {
        None => Ok(()),
        Some((index, value)) => Err(Fault::Range {
            table,
            index,
            value,
            limit,
        }),
    }
}

#[cfg(test)]
mod tests;
