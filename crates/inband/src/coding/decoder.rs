//! The turbo decoder: max-log-MAP. A soft bit is ln(P(1) / P(0)).

use super::{BLOCK_BITS, CODED_BITS, STATES, TAIL_STEPS, Trellis, VERSION_BITS, checked_msd};
use crate::tables::Stream;
use crate::{Msd, Tables};

const ITERATIONS: usize = 8;
/// Max-log-MAP overrates its own findings; scaling them wins back most of what it loses.
const EXTRINSIC_SCALE: f32 = 0.75;
const STEPS: usize = BLOCK_BITS + TAIL_STEPS;
const IMPOSSIBLE: f32 = -1e30;

/// The MSD that these soft bits of RV0 onwards give, if any has a good CRC.
pub fn decode(versions: &[[f32; VERSION_BITS]], tables: &Tables) -> Option<Msd> {
    let mut coded = [0.0; CODED_BITS];
    for (soft_bits, places) in versions.iter().zip(tables.versions()) {
        for (soft_bit, &place) in soft_bits.iter().zip(places) {
            coded[usize::from(place)] += soft_bit;
        }
    }
    let received = |stream, step| coded[tables.conventions().place(stream, step)];

    // What the other encoder's trellis says of each bit of the block.
    let mut extrinsic = [0.0; BLOCK_BITS];
    let mut block = [0; BLOCK_BITS];
    for _ in 0..ITERATIONS {
        for (encoder, (input, parity)) in Stream::ENCODERS.into_iter().enumerate() {
            let steps: [_; STEPS] = core::array::from_fn(|step| {
                let input = match step {
                    ..BLOCK_BITS => {
                        let source = tables.source(encoder, step);
                        received(Stream::Input1, source) + extrinsic[source]
                    }
                    _ => received(input, step),
                };
                (input, received(parity, step))
            });
            let beliefs = input_beliefs(tables.trellis(), &steps);
            for (step, belief) in beliefs.into_iter().enumerate().take(BLOCK_BITS) {
                let source = tables.source(encoder, step);
                extrinsic[source] = EXTRINSIC_SCALE * (belief - steps[step].0);
                block[source] = u8::from(belief > 0.0);
            }
        }
        if let Some(msd) = checked_msd(&block, tables) {
            return Some(msd);
        }
    }
    None
}

/// The soft value of each input bit, given the soft input and parity of all steps.
fn input_beliefs(trellis: &Trellis, steps: &[(f32, f32); STEPS]) -> [f32; STEPS] {
    let branches: [_; 2 * STATES] = core::array::from_fn(|branch| {
        let (state, bit) = (branch / 2, branch as u8 % 2);
        let label = 2 * bit + trellis.parity(state, bit);
        (trellis.next(state, bit), usize::from(label))
    });
    let gains = |(input, parity): (f32, f32)| [0.0, parity, input, input + parity];
    let mut in_state_zero = [IMPOSSIBLE; STATES];
    in_state_zero[0] = 0.0;

    let mut forward = [in_state_zero; STEPS];
    for step in 1..STEPS {
        let gains = gains(steps[step - 1]);
        let mut metrics = [IMPOSSIBLE; STATES];
        for (branch, &(next, label)) in branches.iter().enumerate() {
            raise(
                &mut metrics[next],
                forward[step - 1][branch / 2] + gains[label],
            );
        }
        forward[step] = metrics.map(|metric| metric - metrics[0]);
    }

    let mut beliefs = [0.0; STEPS];
    let mut backward = in_state_zero;
    for step in (0..STEPS).rev() {
        let gains = gains(steps[step]);
        let mut metrics = [IMPOSSIBLE; STATES];
        let mut best = [IMPOSSIBLE; 2];
        for (branch, &(next, label)) in branches.iter().enumerate() {
            let onward = gains[label] + backward[next];
            raise(&mut metrics[branch / 2], onward);
            raise(&mut best[branch % 2], forward[step][branch / 2] + onward);
        }
        beliefs[step] = best[1] - best[0];
        backward = metrics.map(|metric| metric - metrics[0]);
    }
    beliefs
}

/// Cheaper than `f32::max`, which has to mind NaN.
fn raise(best: &mut f32, candidate: f32) {
    *best = if candidate > *best { candidate } else { *best };
}
