//! Reads the data fields of a control message.
//!
//! A match is the correlation coefficient with a codeword, taken slot by slot so that a loud lost
//! frame counts no more than a good one. It is 1 on a clean line, and noise scatters by 0.07.

use core::array::from_fn;

use super::Position;
use super::history::History;
use super::preamble::Preamble;
use crate::AlAck;
use crate::kernels::vector::dot;
use crate::waveform::{
    AL_ACK_FIELDS, CONTROL_SLOT, Control, FIELD_SYMBOLS, LINK_FIELD, PULSE, codeword_pulse,
};

const READABLE_MATCH: f32 = 0.25;
/// When its timing has already shown that there is a message.
const EXPECTED_MATCH: f32 = 0.12;
const RELIABLE_MATCH: f32 = 0.35;
/// A reliable reading is this far ahead of the next best.
const RELIABLE_LEAD: f32 = 0.15;
/// The handicap of a reading that needs the line's polarity to have changed.
const POLARITY_HANDICAP: f32 = 0.15;

/// The pulse in its slot with the mean taken off, twice in a row, so that any rotation is a slice.
const TEMPLATE: [f32; 2 * CONTROL_SLOT] = {
    let (mut sum, mut index) = (0.0, 0);
    while index < PULSE.len() {
        sum += PULSE[index] as f32;
        index += 1;
    }
    let mut template = [-sum / CONTROL_SLOT as f32; 2 * CONTROL_SLOT];
    while index > 0 {
        index -= 1;
        template[index] += PULSE[index] as f32;
        template[CONTROL_SLOT + index] = template[index];
    }
    template
};

/// What a control message seems to say.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    pub message: Control,
    pub reliable: bool,
    /// The line negates its signal.
    pub inverted: bool,
}

/// Reads the message after a preamble. `inverted` is what earlier messages said of the line.
pub fn read<const N: usize>(
    samples: &History<N>,
    preamble: Preamble,
    inverted: Option<bool>,
) -> Option<Reading> {
    let field = |offset: usize, sign: f32| {
        let matches = codeword_matches(samples, preamble.timing + offset as Position, sign);
        Choice::among(matches)
    };
    // A negated preamble is a link-layer message on an inverting line, or a higher-layer ACK.
    let (sign, negated) = (preamble.score.signum(), preamble.score < 0.0);
    let link = field(LINK_FIELD, sign);
    let [upper, lower] = AL_ACK_FIELDS.map(|offset| field(offset, -sign));
    let ack = Choice {
        codeword: upper.codeword << 2 | lower.codeword,
        strength: (upper.strength + lower.strength) / 2.0,
        lead: upper.lead.min(lower.lead),
    };

    let link_advantage = match inverted {
        None => 0.0,
        Some(inverted) if inverted == negated => POLARITY_HANDICAP,
        Some(_) => -POLARITY_HANDICAP,
    };
    let (choice, message, inverted) = if link.strength + link_advantage >= ack.strength {
        (link, Control::LINK_LAYER[link.codeword], negated)
    } else {
        let bits = AlAck::from_bits(ack.codeword as u8);
        (ack, Control::AlAck(bits), !negated)
    };
    let needed = if preamble.expected {
        EXPECTED_MATCH
    } else {
        READABLE_MATCH
    };
    (choice.strength >= needed).then_some(Reading {
        message,
        reliable: choice.strength >= RELIABLE_MATCH && choice.lead >= RELIABLE_LEAD,
        inverted,
    })
}

#[derive(Clone, Copy)]
struct Choice {
    codeword: usize,
    strength: f32,
    lead: f32,
}

impl Choice {
    fn among(matches: [f32; 4]) -> Self {
        let mut ranking = [0, 1, 2, 3];
        ranking.sort_unstable_by(|&left, &right| matches[right].total_cmp(&matches[left]));
        Self {
            codeword: ranking[0],
            strength: matches[ranking[0]],
            lead: matches[ranking[0]] - matches[ranking[1]],
        }
    }
}

fn codeword_matches<const N: usize>(samples: &History<N>, start: Position, sign: f32) -> [f32; 4] {
    let template = |position: usize| &TEMPLATE[CONTROL_SLOT - 4 * position..][..CONTROL_SLOT];
    let template_energy = dot(template(0), template(0));
    let mut matches = [0.0; 4];
    let mut slot = [0.0; CONTROL_SLOT];
    for number in 0..FIELD_SYMBOLS {
        samples.read(start + (number * CONTROL_SLOT) as Position, sign, &mut slot);
        let mean = dot(&slot, &[1.0 / CONTROL_SLOT as f32; CONTROL_SLOT]);
        slot = slot.map(|sample| sample - mean);
        let norm = libm::sqrtf(template_energy * (dot(&slot, &slot) + 1.0));
        matches = from_fn(|codeword| {
            let (sign, position) = codeword_pulse(codeword, number);
            matches[codeword] + f32::from(sign) * dot(&slot, template(position)) / norm
        });
    }
    matches.map(|sum| sum / FIELD_SYMBOLS as f32)
}
