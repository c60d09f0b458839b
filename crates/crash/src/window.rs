//! The two measures of severity: ASI15 and the velocity change, over a sliding window.

use glam::{Mat3A, Vec3A};

use crate::{GRAVITY, KMH_PER_METRE_A_SECOND, Peaks, Side, TICK_SECONDS};

/// GOST R 54620 6.2.3: the index is made of means over 50 ms.
pub(crate) const MEAN_TICKS: u8 = 50;
/// The velocity change is the largest within this time, as event data recorders have it.
pub(crate) const CHANGE_TICKS: u8 = 250;
/// GOST R 54620 6.2.3, along, across and up.
pub(crate) const ASI_LIMITS: Vec3A = Vec3A::new(12.0 * GRAVITY, 9.0 * GRAVITY, 10.0 * GRAVITY);
/// Road tyres cannot push a vehicle harder than this.
const GRIP: f32 = 1.1 * GRAVITY;

/// CFC 60 of SAE J211-1 at 1 kHz: a two-pole Butterworth section, twice.
///
/// The standard runs the second pass backwards. Run forwards, it only adds a delay of 4 ms.
pub(crate) struct Cfc60 {
    /// Of each section, in the transposed direct form, with the input's gain taken in advance.
    states: [[Vec3A; 2]; 2],
}

impl Cfc60 {
    const A0: f32 = 0.097_184_6;
    const B1: f32 = 0.945_574;
    /// -0.3343125, written so that the gain at rest is exactly 1.
    const B2: f32 = 1.0 - 4.0 * Self::A0 - Self::B1;
    /// Keeps an axis that reads exactly zero from decaying into subnormal numbers, which are slow.
    const FLOOR: f32 = 1e-12;

    pub fn settled_at(value: Vec3A) -> Self {
        let settled =
            |output: Vec3A| [1.0 - Self::A0, Self::A0 + Self::B2].map(|gain| output * gain);
        Self {
            states: [settled(value * Self::A0), settled(value)],
        }
    }

    #[inline]
    pub fn apply(&mut self, input: Vec3A) -> Vec3A {
        let section = |x: Vec3A, [next, later]: &mut [Vec3A; 2]| {
            let y = x + *next;
            *next = y * Self::B1 + *later + x + x;
            *later = y * Self::B2 + x;
            y
        };
        let [first, second] = &mut self.states;
        section(
            section(input * (Self::A0 * Self::A0) + Self::FLOOR, first),
            second,
        )
    }
}

/// Running sums of the acceleration in the sensor's axes, so that any mean or velocity change is
/// one subtraction.
pub(crate) struct Window {
    sums: [Vec3A; 256],
    newest: u8,
}

impl Window {
    pub const EMPTY: Self = Self {
        sums: [Vec3A::ZERO; 256],
        newest: 0,
    };

    #[inline]
    pub fn push(&mut self, acceleration: Vec3A) {
        let sum = self.sum(0) + acceleration;
        self.newest = self.newest.wrapping_add(1);
        self.sums[usize::from(self.newest)] = sum;
        if self.newest == 0 {
            // Only differences count, and small sums keep them exact.
            self.sums.iter_mut().for_each(|older| *older -= sum);
        }
    }

    fn sum(&self, ticks_ago: u8) -> Vec3A {
        self.sums[usize::from(self.newest.wrapping_sub(ticks_ago))]
    }

    pub fn mean(&self) -> Vec3A {
        self.mean_at(0, MEAN_TICKS)
    }

    /// The mean of `length` ticks, the last of which was `ago`.
    pub fn mean_at(&self, ago: u8, length: u8) -> Vec3A {
        (self.sum(ago) - self.sum(ago + length)) * (1.0 / f32::from(length))
    }

    /// The velocity change of the last `ticks`, in m/s.
    pub fn change(&self, ticks: u8) -> Vec3A {
        (self.sum(0) - self.sum(ticks)) * TICK_SECONDS
    }

    /// For how many ticks the push that ends now has stood above 1 g.
    pub fn push_length(&self) -> u8 {
        let gain =
            |&ticks: &u8| self.change(ticks).length() - GRAVITY * f32::from(ticks) * TICK_SECONDS;
        let longest = (0..=CHANGE_TICKS).max_by(|one, other| gain(one).total_cmp(&gain(other)));
        longest.unwrap_or_default()
    }

    /// The largest velocity change that ends now, in m/s, trying a start every `STRIDE` ticks.
    /// It is turned by `counted` before it is measured.
    pub fn largest_change<const STRIDE: u8>(&self, counted: &Mat3A) -> Vec3A {
        let (mut largest, mut largest_square) = (Vec3A::ZERO, 0.0);
        for start in 1..=CHANGE_TICKS / STRIDE {
            let change = *counted * (self.sum(0) - self.sum(start * STRIDE));
            if change.length_squared() > largest_square {
                (largest, largest_square) = (change, change.length_squared());
            }
        }
        largest * TICK_SECONDS
    }
}

/// The worst of a stretch of signal, in the vehicle's axes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Severity {
    index_squared: f32,
    change: Vec3A,
    beyond_grip: bool,
}

impl Severity {
    /// `weights` are the reciprocals of the index's limits.
    #[inline]
    pub fn note_mean(&mut self, mean: Vec3A, weights: Vec3A) {
        self.index_squared = self.index_squared.max((mean * weights).length_squared());
        self.beyond_grip |= mean.truncate().length_squared() > GRIP * GRIP;
    }

    pub fn note_change(&mut self, change: Vec3A) {
        if change.length_squared() > self.change.length_squared() {
            self.change = change;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.index_squared = self.index_squared.max(other.index_squared);
        self.beyond_grip |= other.beyond_grip;
        self.note_change(other.change);
    }

    pub fn asi15(&self) -> f32 {
        libm::sqrtf(self.index_squared)
    }

    /// In m/s.
    pub fn delta_v(&self) -> f32 {
        self.change.length()
    }

    pub fn peaks(&self, knows_forward: bool) -> Peaks {
        // A blow on one side pushes the vehicle towards the other.
        let side = match (self.change.x, self.change.y) {
            (x, y) if x.abs() >= y.abs() && x < 0.0 => Side::Front,
            (x, y) if x.abs() >= y.abs() => Side::Rear,
            (_, y) if y < 0.0 => Side::Left,
            _ => Side::Right,
        };
        Peaks {
            asi15: self.asi15(),
            delta_v_kmh: self.delta_v() * KMH_PER_METRE_A_SECOND,
            side: (knows_forward && self.beyond_grip).then_some(side),
        }
    }
}
