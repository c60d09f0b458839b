//! Tells the sync frame of an MSD from the other things that have a preamble.

use core::array::from_fn;
use core::ops::Range;

use super::Position;
use super::demodulator::{MARGIN, Slots};
use super::history::History;
use super::listener::{BODY_SAMPLES, Heard};
use crate::FRAME_SAMPLES;
use crate::kernels::vector::dot;
use crate::waveform::{FIELD_SAMPLES, LINK_FIELD, Mode, SYNC_SAMPLES, TONE_SAMPLES, tone_sample};

/// What the evidence for a mode, times the preamble's score, must come to.
const NEEDED_EVIDENCE: f32 = 0.2;
/// Control messages have clear preambles too, so a score counts only up to this.
const SCORE_LIMIT: f32 = 2.0;

/// The mode of the MSD signal that a preamble begins, if it begins one.
pub fn announced_mode<const N: usize>(samples: &History<N>, heard: &Heard) -> Option<Mode> {
    let preamble = heard.preamble;
    let is_control = heard.reading.is_some_and(|reading| reading.reliable);
    if is_control || preamble.expected || pauses_after(samples, preamble.timing) {
        return None;
    }
    let modes =
        [Mode::Robust, Mode::Fast].map(|mode| (mode, evidence(samples, mode, preamble.timing)));
    let (mode, evidence) = modes
        .into_iter()
        .max_by(|left, right| left.1.total_cmp(&right.1))?;
    (evidence * preamble.score.abs().min(SCORE_LIMIT) >= NEEDED_EVIDENCE).then_some(mode)
}

/// Whether there is quiet before and after the place of a link-layer message's data field.
fn pauses_after<const N: usize>(samples: &History<N>, timing: Position) -> bool {
    let power = |offsets: Range<usize>| {
        let sample = |offset: usize| f32::from(samples.at(timing + offset as Position));
        let step = |offset| sample(offset) - sample(offset - 2);
        let energy: f32 = offsets.clone().map(|at| step(at) * step(at)).sum();
        energy / offsets.len() as f32
    };
    let before = power(FRAME_SAMPLES..LINK_FIELD);
    let after = power(BODY_SAMPLES - FRAME_SAMPLES / 2..BODY_SAMPLES);
    before.max(after) < 0.05 * power(LINK_FIELD..LINK_FIELD + FIELD_SAMPLES)
}

/// How much the tone before a preamble and the pulses after it speak for a mode; up to about 1.
fn evidence<const N: usize>(samples: &History<N>, mode: Mode, timing: Position) -> f32 {
    let count = (BODY_SAMPLES - FRAME_SAMPLES - MARGIN) / mode.slot();
    let start = timing + mode.segment(0).start as Position;
    let fit = Slots::new(samples, start, 1.0, mode, count).fit();
    let fit_of_noise = 4.0 / mode.slot() as f32;

    let mut tone = [0.0; TONE_SAMPLES];
    samples.read(timing - SYNC_SAMPLES as Position, 1.0, &mut tone);
    let energy = |values: &[f32]| values.iter().map(|value| value * value).sum::<f32>();
    let at_phase = |phase: usize| {
        let reference: [f32; TONE_SAMPLES] =
            from_fn(|index| tone_sample(mode, index + phase).into());
        let sum = dot(&tone, &reference);
        sum * sum / (energy(&reference) * energy(&tone) + 1.0)
    };
    let tone_share = (0..8).map(at_phase).fold(0.0, f32::max);
    fit - fit_of_noise + tone_share / 4.0
}
