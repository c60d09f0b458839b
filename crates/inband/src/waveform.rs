//! Every signal of the modem, as a function from a sample's index to its value.

use core::fmt;

use crate::{AlAck, FRAME_SAMPLES};

/// The sync frame: a tone, then the preamble.
pub const SYNC_SAMPLES: usize = 2080;
/// A control message, sync frame included.
pub const MESSAGE_SAMPLES: usize = 3200;
/// The tone of a sync frame.
pub const TONE_SAMPLES: usize = 512;

pub const CHIPS: usize = 69;
pub const CHIP_SPACING: usize = 22;
/// Where in the sync frame the first chip is.
const FIRST_CHIP: usize = SYNC_SAMPLES - 1 - (CHIPS - 1) * CHIP_SPACING;
/// Where the preamble's five parts begin and end: three periods between two negated part periods.
pub const PREAMBLE_PARTS: [usize; 6] = [0, 12, 27, 42, 57, CHIPS];
pub const PERIOD: [i16; 15] = [1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, -1];
pub const PREAMBLE: [i16; CHIPS] = {
    let mut signs = [0; CHIPS];
    let mut chip = 0;
    while chip < CHIPS {
        signs[chip] = match chip {
            0..12 => -PERIOD[chip],
            12..57 => PERIOD[(chip - 12) % 15],
            _ => -PERIOD[chip - 54],
        };
        chip += 1;
    }
    signs
};

/// A sync fragment is silence and then the preamble's last chips.
pub const FRAGMENT_SAMPLES: usize = 640;
pub const FRAGMENT_CHIPS: usize = 27;
const FRAGMENT_SILENCE: usize = 64;

pub const PULSE: [i16; 13] = [
    40, -200, 560, -991, -1400, 7636, 15000, 7636, -1400, -991, 560, -200, 40,
];

pub const CONTROL_SLOT: usize = 32;
pub const FIELD_SYMBOLS: usize = 15;
/// A data field of a control message.
pub const FIELD_SAMPLES: usize = FIELD_SYMBOLS * CONTROL_SLOT;
/// From the end of the sync frame to the data field of a link-layer message.
pub const LINK_FIELD: usize = 3 * FRAME_SAMPLES;
/// From the end of the sync frame to the two data fields of a higher-layer ACK.
pub const AL_ACK_FIELDS: [usize; 2] = [FRAME_SAMPLES, FRAME_SAMPLES + FIELD_SAMPLES];
const CODEWORDS: [u64; 4] = [
    0xA72_F298_41FA_B376,
    0x4C4_1FD6_6ED2_7179,
    0x97A_8C41_FAB3_7693,
    0xDBE_9397_9461_07EA,
];

/// The uplink's modulator.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// A symbol every 2 ms.
    Fast,
    /// A symbol every 4 ms.
    Robust,
}

/// One of the three runs of data in a redundancy version. A sync fragment follows each.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    /// Counted in samples from the end of the sync frame.
    pub start: usize,
    pub end: usize,
    pub version: usize,
    pub first_symbol: usize,
    pub symbols: usize,
}

pub const SEGMENTS_PER_VERSION: usize = 3;
pub const MAX_SEGMENT_SYMBOLS: usize = 160;
pub const SYMBOL_BITS: usize = 3;

impl Mode {
    /// Samples in a symbol.
    pub const fn slot(self) -> usize {
        match self {
            Self::Fast => 16,
            Self::Robust => 32,
        }
    }

    /// Samples in a redundancy version.
    pub const fn version_samples(self) -> usize {
        match self {
            Self::Fast => 66 * FRAME_SAMPLES,
            Self::Robust => 116 * FRAME_SAMPLES,
        }
    }

    /// The segment with this number, counted through all versions.
    pub(crate) fn segment(self, number: usize) -> Segment {
        let first_frames = match self {
            Self::Fast => [1, 22, 43],
            Self::Robust => [1, 39, 77],
        };
        let (version, part) = (number / SEGMENTS_PER_VERSION, number % SEGMENTS_PER_VERSION);
        let start = version * self.version_samples() + first_frames[part] * FRAME_SAMPLES;
        let symbols = [150, 150, MAX_SEGMENT_SYMBOLS][part];
        Segment {
            start,
            end: start + symbols * self.slot(),
            version,
            first_symbol: part * 150,
            symbols,
        }
    }

    /// Where in its slot the pulse of symbol 0 to 3 peaks. Symbols 7 to 4 are their negatives.
    pub(crate) fn peak(self, position: usize) -> usize {
        let pulse_start = match self {
            Self::Fast => 3,
            Self::Robust => 5,
        };
        (pulse_start + PULSE.len() / 2 + position * self.slot() / 4) % self.slot()
    }

    /// A sample of the slot that carries `symbol`, 0 to 7.
    pub fn symbol_sample(self, symbol: usize, index: usize) -> i16 {
        let (sign, position) = sign_and_position(symbol, 4);
        let shifted = index + self.slot() + PULSE.len() / 2 - self.peak(position);
        sign * PULSE.get(shifted % self.slot()).unwrap_or(&0)
    }

    /// A sample of the uplink, counted from the start of the sync frame.
    ///
    /// `symbol` gives the symbol of a version with a given number.
    pub fn uplink_sample(self, index: usize, symbol: impl Fn(usize, usize) -> usize) -> i16 {
        let Some(index) = index.checked_sub(SYNC_SAMPLES) else {
            return match index {
                ..TONE_SAMPLES => tone_sample(self, index),
                _ => 20000 * preamble_chip(index),
            };
        };
        let first = index / self.version_samples() * SEGMENTS_PER_VERSION;
        let segments = (first..first + SEGMENTS_PER_VERSION).map(|number| self.segment(number));
        let Some(segment) = segments.rev().find(|segment| segment.start <= index) else {
            return 0;
        };
        match index.checked_sub(segment.end) {
            None => {
                let number = segment.first_symbol + (index - segment.start) / self.slot();
                self.symbol_sample(symbol(segment.version, number), index % self.slot())
            }
            Some(index @ FRAGMENT_SILENCE..FRAGMENT_SAMPLES) => {
                20000 * preamble_chip(SYNC_SAMPLES - FRAGMENT_SAMPLES + index)
            }
            Some(_) => 0,
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Fast => "fast",
            Self::Robust => "robust",
        })
    }
}

/// The upper half of an alphabet mirrors the lower half, with the pulse negated.
fn sign_and_position(symbol: usize, positions: usize) -> (i16, usize) {
    if symbol < positions {
        (1, symbol)
    } else {
        (-1, 2 * positions - 1 - symbol)
    }
}

/// A sample of the tone that announces a mode: 500 Hz or 800 Hz.
pub const fn tone_sample(mode: Mode, index: usize) -> i16 {
    let half_period: &[i16] = match mode {
        Mode::Fast => &[0, 3827, 7071, 9239, 10000, 9239, 7071, 3827],
        Mode::Robust => &[0, 5878, 9511, 9511, 5878],
    };
    let sample = half_period[index % half_period.len()];
    match index / half_period.len() % 2 {
        0 => sample,
        _ => -sample,
    }
}

/// The sign of the chip at this index of the sync frame, or 0 where there is none.
pub fn preamble_chip(index: usize) -> i16 {
    match index.checked_sub(FIRST_CHIP) {
        Some(offset) if offset % CHIP_SPACING == 0 => PREAMBLE[offset / CHIP_SPACING],
        _ => 0,
    }
}

/// The sign of a codeword's pulse in this slot, and its position there in steps of 4 samples.
pub fn codeword_pulse(codeword: usize, slot: usize) -> (i16, usize) {
    let digit = CODEWORDS[codeword] >> (4 * (FIELD_SYMBOLS - 1 - slot)) & 0xf;
    sign_and_position(digit as usize, 8)
}

/// A sample of the data field that holds codeword 0 to 3.
pub fn data_field_sample(codeword: usize, index: usize) -> i16 {
    let (sign, position) = codeword_pulse(codeword, index / CONTROL_SLOT);
    let shifted = (index + CONTROL_SLOT - 4 * position) % CONTROL_SLOT;
    sign * PULSE.get(shifted).unwrap_or(&0)
}

/// A control message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Control {
    /// Send the MSD.
    Start,
    /// The sync frame was found; go on.
    Nack,
    /// The CRC was good.
    Ack,
    /// From the vehicle: please ask for the MSD.
    Push,
    /// The higher-layer ACK.
    AlAck(AlAck),
}

impl Control {
    /// The link-layer messages, in the order of their codewords.
    pub(crate) const LINK_LAYER: [Self; 4] = [Self::Start, Self::Nack, Self::Ack, Self::Push];

    /// A sample of the message.
    pub fn sample(self, index: usize) -> i16 {
        let Some(index) = index.checked_sub(SYNC_SAMPLES) else {
            let sample = match (index, preamble_chip(index)) {
                (..TONE_SAMPLES, _) => tone_sample(Mode::Fast, index),
                (_, 0) => 12000,
                (_, chip) => 5000 + 20000 * chip,
            };
            let negated = matches!(self, Self::AlAck(_));
            return if negated { -sample } else { sample };
        };
        let (field, codeword) = match self {
            Self::Start => (LINK_FIELD, 0),
            Self::Nack => (LINK_FIELD, 1),
            Self::Ack => (LINK_FIELD, 2),
            Self::Push => (LINK_FIELD, 3),
            Self::AlAck(ack) if index < AL_ACK_FIELDS[1] => (AL_ACK_FIELDS[0], ack.bits() >> 2),
            Self::AlAck(ack) => (AL_ACK_FIELDS[1], ack.bits() & 3),
        };
        match index.checked_sub(field) {
            Some(index @ ..FIELD_SAMPLES) => data_field_sample(codeword.into(), index),
            _ => 0,
        }
    }
}

impl fmt::Display for Control {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Start => write!(formatter, "START"),
            Self::Nack => write!(formatter, "NACK"),
            Self::Ack => write!(formatter, "ACK"),
            Self::Push => write!(formatter, "PUSH"),
            Self::AlAck(ack) => write!(formatter, "HLACK:{}", ack.bits()),
        }
    }
}
