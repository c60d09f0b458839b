//! Shaking that goes on, and what stands out of it.
//!
//! Vibration changes the velocity by chance, and by how much is learnt from the vibration itself.
//! A collision changes it by far more. So the detector never has to stop looking.

use glam::{Mat3A, Vec3A};

use crate::rest::Rest;
use crate::window::Window;
use crate::{BLOCK, BLOCK_SECONDS, Fault, GRAVITY, TICK_SECONDS};

/// A block is learnt from once it has left the window, so that a pulse is not held against itself.
const WAITING_BLOCKS: usize = 12;
const LEARNT_SECONDS: f32 = 1.5;
/// The whole blocks in a span that is tried. Fewer hold too few samples to tell their roughness.
const SPANS: core::ops::RangeInclusive<usize> = 4..=9;
/// The square of six standard deviations.
const BEYOND_CHANCE: f32 = 36.0;
/// A structure that rings is more regular than chance: it never outdoes itself by this much.
const BEYOND_THE_LARGEST: f32 = 2.5;
/// Calls suffer when a pulse of this many m/s (20 km/h) and seconds no longer stands out.
const LEAST_CRASH: (f32, f32) = (5.5, 0.1);
/// In m/s² rms. Nothing in a vehicle jumps like this from each sample to the next, for a second.
const GARBAGE: f32 = 7.0 * GRAVITY;
/// A fault ends when its measure has fallen to this share, so that it does not flicker.
const RELEASE: f32 = 0.7;

#[derive(Clone, Copy, Default)]
struct Block {
    /// In m/s.
    change: Vec3A,
    roughness: f32,
    /// The mean square of the acceleration.
    power: f32,
    /// The largest velocity change that ended with it.
    largest: f32,
}

/// Vectors are in the sensor's axes.
#[derive(Clone, Copy)]
pub(crate) struct Vibration {
    /// The newest first, which is not complete.
    blocks: [Block; WAITING_BLOCKS + 1],
    ticks_in_block: u8,
    /// So many of the waiting blocks may hold a pulse, and are not learnt from.
    struck_blocks: usize,
    /// The covariance of a block's velocity change, in (m/s)².
    chance: Mat3A,
    /// The roughness of a block.
    roughness: f32,
    power: f32,
    /// The largest velocity change of late, fading.
    largest: f32,
    pub fault: Option<Fault>,
}

impl Vibration {
    /// `roughness` is that of the ticks still in the filter.
    pub fn begin(roughness: f32) -> Self {
        let mut blocks = [Block::default(); WAITING_BLOCKS + 1];
        blocks[0].roughness = roughness;
        Self {
            blocks,
            ticks_in_block: 0,
            struck_blocks: 0,
            chance: Mat3A::ZERO,
            roughness: 0.0,
            power: 0.0,
            largest: 0.0,
            fault: None,
        }
    }

    /// `square` is that of the tick's acceleration, and `period` the sensor's in milliseconds.
    pub fn follow(&mut self, roughness: f32, square: f32, window: &Window, period: f32) {
        self.blocks[0].roughness += roughness;
        self.blocks[0].power += square / BLOCK as f32;
        self.ticks_in_block += 1;
        if u64::from(self.ticks_in_block) == BLOCK {
            self.blocks[0].change = window.change(core::mem::take(&mut self.ticks_in_block));
            let largest = window.largest_change::<{ BLOCK as u8 }>(&Mat3A::IDENTITY);
            self.blocks[0].largest = largest.length();
            match self.struck_blocks.checked_sub(1) {
                Some(fewer) => self.struck_blocks = fewer,
                None => self.learn(),
            }
            self.forget_what_has_died_down();
            self.find_fault(period);
            self.blocks.copy_within(..WAITING_BLOCKS, 1);
            self.blocks[0] = Block::default();
        }
    }

    fn learn(&mut self) {
        let [.., next, oldest] = self.blocks;
        // The difference leaves out gravity and driving, and has twice the variance.
        let step = next.change - oldest.change;
        let square = Mat3A::from_cols(step * step.x, step * step.y, step * step.z) * 0.5;
        let weight = BLOCK_SECONDS / LEARNT_SECONDS;
        self.chance += (square - self.chance) * weight;
        self.roughness += (oldest.roughness - self.roughness) * weight;
        self.power += (oldest.power - self.power) * weight;
        self.largest = oldest.largest.max(self.largest * (1.0 - weight));
    }

    /// Once it has fallen to half its strength.
    fn forget_what_has_died_down(&mut self) {
        let lately: f32 = self.blocks.iter().map(|block| block.roughness).sum();
        let most = 4.0 * lately / self.blocks.len() as f32;
        if self.roughness > most {
            self.chance *= most / self.roughness;
            self.largest *= libm::sqrtf(most / self.roughness);
            self.power *= most / self.roughness;
            self.roughness = most;
        }
    }

    fn find_fault(&mut self, period: f32) {
        let share = |fault| match self.fault == Some(fault) {
            true => RELEASE,
            false => 1.0,
        };
        // Jumps alone overrate a sensor with uneven times, and power alone a smooth vibration.
        let jumps = self.roughness / (period * TICK_SECONDS * BLOCK_SECONDS);
        let (change, seconds) = LEAST_CRASH;
        // The norm of the covariance is at least the variance in the worst direction.
        let worst = libm::sqrtf(self.chance.to_cols_array().iter().map(|x| x * x).sum());
        let hidden = self.by_chance(worst, seconds);
        self.fault = if jumps.min(self.power) > GARBAGE * GARBAGE * share(Fault::Erratic) {
            Some(Fault::Erratic)
        } else {
            (hidden > change * change * share(Fault::Vibration)).then_some(Fault::Vibration)
        };
    }

    /// The variance of a block's velocity change in a direction, and at least that of the average
    /// direction: among all, chance would find one that happens to have been quiet.
    fn variance_along(&self, change: Vec3A) -> f32 {
        let direction = change.normalize_or_zero();
        let trace = self.chance.x_axis.x + self.chance.y_axis.y + self.chance.z_axis.z;
        direction.dot(self.chance * direction).max(trace / 3.0)
    }

    /// The square of a velocity change that the vibration does not reach in `seconds`.
    fn by_chance(&self, variance: f32, seconds: f32) -> f32 {
        let regular = BEYOND_THE_LARGEST * self.largest;
        (BEYOND_CHANCE * variance * seconds / BLOCK_SECONDS).min(regular * regular)
    }

    /// The largest velocity change that ends now and is due neither to the vibration nor to
    /// gravity, in m/s. Roughness that is new counts as noise, `signal_to_noise` times over.
    pub fn clear_change(&mut self, window: &Window, rest: &Rest, signal_to_noise: f32) -> f32 {
        // Garbage may go on for months, so it gets twice the margin.
        let margin = match self.fault {
            Some(Fault::Erratic) => 4.0,
            _ => 1.0,
        };
        let (mut largest, mut roughness) = (0.0_f32, 0.0);
        for (whole, block) in self.blocks[..=*SPANS.end()].iter().enumerate() {
            roughness += block.roughness;
            let ticks = self.ticks_in_block + whole as u8 * BLOCK as u8;
            if !SPANS.contains(&whole) {
                continue;
            }
            let (change, seconds) = (window.change(ticks), f32::from(ticks) * TICK_SECONDS);
            if !rest.is_violent(rest.level + change / seconds) {
                continue;
            }
            let blocks = seconds / BLOCK_SECONDS;
            let new_roughness = (roughness - self.roughness * blocks).max(0.0);
            let by_chance = margin * self.by_chance(self.variance_along(change), seconds)
                + signal_to_noise * new_roughness;
            if change.length_squared() >= by_chance {
                largest = largest.max(change.length());
            }
        }
        if largest > 0.0 {
            self.struck_blocks = self.blocks.len();
        }
        largest
    }
}
