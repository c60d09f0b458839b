//! The state machine of the turbo code's two identical encoders.

use super::TAIL_STEPS;

pub const STATES: usize = 8;

/// Next state and parity bit, for each state and input bit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Trellis([[(u8, u8); 2]; STATES]);

impl Trellis {
    /// `None` unless two branches enter every state and the tail can reach state 0 from each.
    pub fn new(branch: impl Fn(usize, usize) -> (u8, u8)) -> Option<Self> {
        let trellis = Self(core::array::from_fn(|state| {
            [branch(state, 0), branch(state, 1)]
        }));
        let branches = trellis.0.as_flattened();
        let entries = |state| branches.iter().filter(|(to, _)| *to == state).count();
        let sound = (0..STATES as u8).all(|state| entries(state) == 2)
            && (0..STATES).all(|state| trellis.reaches_zero(state, TAIL_STEPS));
        sound.then_some(trellis)
    }

    pub fn next(&self, state: usize, input: u8) -> usize {
        usize::from(self.0[state][usize::from(input)].0) % STATES
    }

    pub fn parity(&self, state: usize, input: u8) -> u8 {
        self.0[state][usize::from(input)].1 & 1
    }

    /// The input on the way from `state` to state 0 in so many steps.
    pub fn tail_input(&self, state: usize, steps: usize) -> u8 {
        u8::from(!self.reaches_zero(self.next(state, 0), steps - 1))
    }

    fn reaches_zero(&self, state: usize, steps: usize) -> bool {
        match steps {
            0 => state == 0,
            _ => (0..2).any(|input| self.reaches_zero(self.next(state, input), steps - 1)),
        }
    }
}
