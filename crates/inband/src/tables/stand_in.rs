//! Generated tables of the right shape and of good coding strength, but not the standard's.

use core::array::from_fn;

use super::{Arrays, Conventions, Provenance, Stream, Tables};
use crate::coding::{BLOCK_BITS, TAIL_STEPS, VERSION_BITS, VERSIONS};

const SEED: u64 = 26_267;
/// Bits this close to each other in one encoder are further apart than this in the other.
pub(super) const SPREAD: usize = 16;
/// The block's length over the golden ratio: any run of such strides covers the block evenly.
const PARITY_STRIDE: usize = 709;

impl Tables {
    /// The stand-in tables, which are the same in every release.
    ///
    /// **No real answering point understands an MSD that was coded with them.**
    pub fn stand_in() -> Self {
        let (arrays, conventions) = (Arrays::generate(SEED), Conventions::default());
        Self::new(arrays, conventions, Provenance::StandIn).expect("generated in the right shape")
    }
}

impl Arrays {
    /// Makes up tables for the default conventions.
    pub fn generate(seed: u64) -> Self {
        let mut random = SplitMix(seed);
        // Feedback 1 + D^2 + D^3 and parity 1 + D + D^3, with the newest bit at the top of the state.
        let branches: [_; 16] = from_fn(|branch| {
            let (state, input) = (branch as u8 / 2, branch as u8 % 2);
            let fed_back = (input ^ state >> 1 ^ state) & 1;
            let parity = (fed_back ^ state >> 2 ^ state) & 1;
            (fed_back << 2 | state >> 1, parity)
        });
        Self {
            scrambling: from_fn(|_| random.below(2) as u8),
            interleaver: spread_permutation(&mut random),
            versions: versions(&mut random),
            next_state: branches.map(|(next, _)| next),
            parity: branches.map(|(_, parity)| parity),
        }
    }
}

/// An S-random interleaver. A try can run out of fitting values near its end.
fn spread_permutation(random: &mut SplitMix) -> [u16; BLOCK_BITS] {
    let mut values: [u16; BLOCK_BITS] = from_fn(|index| index as u16);
    'attempt: loop {
        random.shuffle(&mut values);
        for index in 0..BLOCK_BITS {
            let recent = &values[index.saturating_sub(SPREAD)..index];
            let fits = |value: &u16| {
                (recent.iter()).all(|other| usize::from(other.abs_diff(*value)) > SPREAD)
            };
            match values[index..].iter().position(fits) {
                Some(offset) => values.swap(index, index + offset),
                None => continue 'attempt,
            }
        }
        return values;
    }
}

/// Even versions hold all data and tail bits. Parity bits fill the rest, each taking its turn.
fn versions(random: &mut SplitMix) -> [[u16; VERSION_BITS]; VERSIONS] {
    let place = |(stream, step)| Conventions::default().place(stream, step) as u16;
    let mut parity = (0..).flat_map(|turn| {
        [Stream::Parity1, Stream::Parity2].map(|stream| (stream, turn * PARITY_STRIDE % BLOCK_BITS))
    });
    from_fn(|version| {
        let data = (0..BLOCK_BITS).map(|step| (Stream::Input1, step));
        let tails = (BLOCK_BITS..BLOCK_BITS + TAIL_STEPS).flat_map(|step| {
            (Stream::ENCODERS.into_iter())
                .flat_map(move |(input, parity)| [(input, step), (parity, step)])
        });
        let bits = data.chain(tails).filter(|_| version % 2 == 0);
        let mut row = [0; VERSION_BITS];
        for (entry, bit) in row.iter_mut().zip(bits.chain(&mut parity)) {
            *entry = place(bit);
        }
        // So that a lost speech frame takes bits from all over the block.
        random.shuffle(&mut row);
        row
    })
}

/// SplitMix64. It is spelled out because no update of a dependency may change the tables.
struct SplitMix(u64);

impl SplitMix {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }

    fn shuffle(&mut self, values: &mut [u16]) {
        for index in 1..values.len() {
            values.swap(index, self.below(index + 1));
        }
    }
}
