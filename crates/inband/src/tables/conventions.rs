//! What the numbers of the tables leave open about how to use them.

use core::fmt;

use crate::coding::{BLOCK_BITS, STATES, TAIL_STEPS};

/// Each convention's name in the table file, and its choices with the likeliest first.
pub(super) const CHOICES: [(&str, &[&str]); 4] = [
    ("bit-order", &["msb-first", "lsb-first"]),
    (
        "coded-buffer",
        &["tails-after-data", "by-encoder", "tails-last", "interlaced"],
    ),
    ("trellis-index", &["by-state", "by-input"]),
    ("interleaving", &["gather", "scatter"]),
];

/// The bits that go into and come out of the two encoders.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stream {
    Input1,
    Parity1,
    /// Only its tail is sent.
    Input2,
    Parity2,
}

impl Stream {
    pub const ENCODERS: [(Self, Self); 2] =
        [(Self::Input1, Self::Parity1), (Self::Input2, Self::Parity2)];
}

/// A choice of bit order, order of the coded buffer, trellis indexing and interleaving direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Conventions {
    bit_order: u8,
    coded_buffer: u8,
    trellis_index: u8,
    interleaving: u8,
}

impl Conventions {
    /// Every combination, the likeliest first.
    pub fn all() -> impl Iterator<Item = Self> {
        let counts = CHOICES.map(|(_, choices)| choices.len());
        (0..counts.iter().product()).map(move |mut number: usize| {
            Self::from_choices(counts.map(|count| {
                let choice = number % count;
                number /= count;
                choice as u8
            }))
        })
    }

    pub(super) fn from_choices(choices: [u8; CHOICES.len()]) -> Self {
        let [bit_order, coded_buffer, trellis_index, interleaving] = choices;
        Self {
            bit_order,
            coded_buffer,
            trellis_index,
            interleaving,
        }
    }

    pub(super) fn choices(self) -> [u8; CHOICES.len()] {
        [
            self.bit_order,
            self.coded_buffer,
            self.trellis_index,
            self.interleaving,
        ]
    }

    /// Moves the bit of a byte that is sent first to the top, or back.
    pub(crate) fn reorder(self, byte: u8) -> u8 {
        match self.bit_order {
            0 => byte,
            _ => byte.reverse_bits(),
        }
    }

    /// The index of a branch in the trellis arrays.
    pub(super) fn branch(self, state: usize, input: usize) -> usize {
        match self.trellis_index {
            0 => 2 * state + input,
            _ => STATES * input + state,
        }
    }

    /// Whether the interleaver says where each bit goes, rather than where it comes from.
    pub(super) fn interleaver_scatters(self) -> bool {
        self.interleaving == 1
    }

    /// The place of a bit in the coded buffer.
    #[inline]
    pub(crate) fn place(self, stream: Stream, step: usize) -> usize {
        const LENGTH: usize = BLOCK_BITS + TAIL_STEPS;
        let column = (stream as usize).min(2);
        match (self.coded_buffer, stream, step.checked_sub(BLOCK_BITS)) {
            // Data, tail 1, tail 2, parity 1, parity 2; or the same with tail 2 after parity 1.
            (0 | 1, Stream::Input1, _) => step,
            (0, Stream::Input2, _) => TAIL_STEPS + step,
            (0, Stream::Parity1, _) => LENGTH + TAIL_STEPS + step,
            (1, Stream::Parity1, _) => LENGTH + step,
            (1, Stream::Input2, _) => LENGTH + TAIL_STEPS + step,
            (0 | 1, Stream::Parity2, _) => 2 * LENGTH + TAIL_STEPS + step,
            // Three blocks, or the three interlaced; then each encoder's tail in pairs, as in UMTS.
            (2, _, None) => column * BLOCK_BITS + step,
            (_, _, None) => 3 * step + column,
            (_, _, Some(tail)) => {
                let (encoder, parity) = (stream as usize / 2, stream as usize % 2);
                3 * BLOCK_BITS + 2 * (TAIL_STEPS * encoder + tail) + parity
            }
        }
    }
}

/// On one line, or with `{:#}` a line each.
impl fmt::Display for Conventions {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut separator = "";
        for ((name, choices), choice) in CHOICES.into_iter().zip(self.choices()) {
            let choice = choices[usize::from(choice)];
            write!(formatter, "{separator}{name} {choice}")?;
            separator = if formatter.alternate() { "\n" } else { ", " };
        }
        Ok(())
    }
}
