//! Saves what it can of a segment in which the timing has slipped.

use core::array::from_fn;

use super::demodulator::Symbol;

/// Turns a difference in [`Symbol::fit`] into a log-likelihood.
const FIT_WEIGHT: f32 = 3.0;

/// Joins two readings of a segment, with the timing before a slip and with that after it.
///
/// Where the slip happened is not known, so each symbol is weighted by the odds that it came first.
pub fn splice<const N: usize>(before: &[Symbol; N], after: &[Symbol; N]) -> [Symbol; N] {
    let mut evidence = 0.0;
    // For a slip just after each symbol, against a slip before them all.
    let evidence: [f32; N] = from_fn(|slot| {
        evidence += FIT_WEIGHT * (before[slot].fit - after[slot].fit);
        evidence
    });
    let highest = evidence.into_iter().fold(0.0, f32::max);
    let odds = |evidence: f32| libm::expf(evidence - highest);
    let mut later = evidence.into_iter().map(odds).sum::<f32>();
    let total = later + odds(0.0);
    from_fn(|slot| {
        let share = later / total;
        later -= odds(evidence[slot]);
        blend(&before[slot], share, &after[slot], 1.0 - share)
    })
}

fn blend(first: &Symbol, first_weight: f32, second: &Symbol, second_weight: f32) -> Symbol {
    let mixed =
        |bit: usize| first_weight * first.soft_bits[bit] + second_weight * second.soft_bits[bit];
    Symbol {
        soft_bits: from_fn(mixed),
        ..*first
    }
}
