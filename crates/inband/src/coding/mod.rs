//! From an MSD to channel bits and back: CRC, scrambler, turbo code and redundancy versions.

mod decoder;
mod trellis;

pub use decoder::decode;
pub use trellis::{STATES, Trellis};

use crate::tables::Stream;
use crate::waveform::SYMBOL_BITS;
use crate::{MSD_BYTES, Msd, Tables};

const MSD_BITS: usize = 8 * MSD_BYTES;
const CRC_BITS: usize = 28;
/// The MSD and its CRC.
pub const BLOCK_BITS: usize = MSD_BITS + CRC_BITS;
/// Steps that bring an encoder back to state 0.
pub const TAIL_STEPS: usize = 3;
pub const CODED_BITS: usize = 3 * BLOCK_BITS + 4 * TAIL_STEPS;
/// How many redundancy versions there are.
pub const VERSIONS: usize = 8;
/// Channel bits in a redundancy version.
pub const VERSION_BITS: usize = 1380;

/// The CRC's generator, a bit for each exponent.
pub const CRC_POLYNOMIAL: u32 = 0x1587_C919;
static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::Algorithm {
    width: CRC_BITS as u8,
    poly: CRC_POLYNOMIAL ^ 1 << CRC_BITS,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0,
    residue: 0,
});

/// The turbo encoder's input, a bit in each byte.
type Block = [u8; BLOCK_BITS];

fn scrambled_block(msd: &Msd, tables: &Tables) -> Block {
    let bytes = msd.field().map(|byte| tables.conventions().reorder(byte));
    let crc = CRC.checksum(&bytes);
    core::array::from_fn(|index| {
        let bit = match index {
            ..MSD_BITS => bytes[index / 8] >> (7 - index % 8),
            _ => (crc >> (BLOCK_BITS - 1 - index)) as u8,
        };
        bit & 1 ^ tables.scrambling()[index]
    })
}

/// The MSD in a scrambled block, if its CRC is good.
fn checked_msd(block: &Block, tables: &Tables) -> Option<Msd> {
    let bit = |index: usize| block[index] ^ tables.scrambling()[index];
    let msd = Msd::from(core::array::from_fn(|byte| {
        let bits = (8 * byte..8 * byte + 8).fold(0, |bits, index| bits << 1 | bit(index));
        tables.conventions().reorder(bits)
    }));
    (scrambled_block(&msd, tables) == *block).then_some(msd)
}

/// The coded buffer of one MSD, from which every redundancy version is picked.
#[derive(Debug, Clone)]
pub struct Codeword([u8; CODED_BITS / 8]);

impl Codeword {
    /// Encodes an MSD.
    pub fn new(msd: &Msd, tables: &Tables) -> Self {
        let block = scrambled_block(msd, tables);
        let mut coded = [0; CODED_BITS / 8];
        let mut put = |stream, step, bit: u8| {
            let place = tables.conventions().place(stream, step);
            coded[place / 8] |= bit << (place % 8);
        };
        let trellis = tables.trellis();
        for (encoder, (input, parity)) in Stream::ENCODERS.into_iter().enumerate() {
            let mut state = 0;
            for step in 0..BLOCK_BITS + TAIL_STEPS {
                let bit = match step {
                    ..BLOCK_BITS => block[tables.source(encoder, step)],
                    _ => trellis.tail_input(state, BLOCK_BITS + TAIL_STEPS - step),
                };
                // Of the second encoder's input only the tail is new.
                if encoder == 0 || step >= BLOCK_BITS {
                    put(input, step, bit);
                }
                put(parity, step, trellis.parity(state, bit));
                state = trellis.next(state, bit);
            }
        }
        Self(coded)
    }

    /// A channel bit of a redundancy version.
    pub fn bit(&self, tables: &Tables, version: usize, index: usize) -> bool {
        let place = usize::from(tables.versions()[version][index]);
        self.0[place / 8] >> (place % 8) & 1 == 1
    }

    /// A symbol of a redundancy version. Its earliest bit is the most significant.
    pub(crate) fn symbol(&self, tables: &Tables, version: usize, number: usize) -> usize {
        (SYMBOL_BITS * number..SYMBOL_BITS * (number + 1)).fold(0, |symbol, index| {
            symbol << 1 | usize::from(self.bit(tables, version, index))
        })
    }
}

#[cfg(test)]
mod tests;
