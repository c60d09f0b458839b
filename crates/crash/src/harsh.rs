//! Harsh acceleration, braking and cornering.

use glam::Vec3A;

use crate::{BLOCK, GRAVITY, HarshDriving, Manoeuvre, Millis};

const HELD_FOR: Millis = 500;
/// A manoeuvre is over when it has fallen to this share of its threshold.
const RELEASE: f32 = 0.6;

#[derive(Clone, Copy)]
enum State {
    /// Above the threshold for so long.
    Armed(Millis),
    Reported,
}

pub(crate) struct Harsh([State; 3]);

impl Harsh {
    pub const CALM: Self = Self([State::Armed(0); 3]);

    /// Takes the smoothed acceleration in the vehicle's axes once a block. Reports each manoeuvre
    /// once, when it has lasted and is `credible`.
    pub fn follow(
        &mut self,
        acceleration: Vec3A,
        limits: &HarshDriving,
        credible: bool,
        mut report: impl FnMut(Manoeuvre),
    ) {
        let g = acceleration / GRAVITY;
        let shares = [
            (Manoeuvre::Acceleration, g.x / limits.acceleration_g),
            (Manoeuvre::Braking, -g.x / limits.braking_g),
            (Manoeuvre::Cornering, g.y.abs() / limits.cornering_g),
        ];
        for (state, (manoeuvre, share)) in self.0.iter_mut().zip(shares) {
            *state = match *state {
                State::Reported if share > RELEASE => State::Reported,
                State::Armed(held) if share >= 1.0 && held >= HELD_FOR && credible => {
                    report(manoeuvre);
                    State::Reported
                }
                State::Armed(held) if share >= 1.0 => State::Armed(held + BLOCK),
                _ => State::Armed(0),
            };
        }
    }

    /// What is going on now is no manoeuvre, however long it lasts.
    pub fn dismiss(&mut self) {
        self.0 = [State::Reported; 3];
    }
}
