//! One impact, and whether to believe it.
//!
//! A colliding vehicle is pushed one way for tens of milliseconds, by a force that rises and falls.
//! A knock on the unit is too short for that, a railed sensor too flat, and garbage too rough.

use glam::Vec3A;

use crate::resample::{Tick, roughness};
use crate::window::{ASI_LIMITS, CHANGE_TICKS, MEAN_TICKS, Severity};
use crate::{Criterion, GRAVITY, KMH_PER_METRE_A_SECOND, Millis, Settings, TICK_SECONDS};

/// A push counts once it has lasted this many milliseconds and two sampling periods. After the
/// filter, the 5 ms shock that a unit has to withstand is shorter than that at any rate.
const SHORTEST_PUSH: f32 = 14.0;
/// A push goes on through a dip of this many milliseconds, as when a rail buckles.
const LONGEST_DIP: Millis = 20;
/// After this much calm the pulse is judged as a whole.
const PULSE_OVER: Millis = 30;
/// A reading that holds its level for this long is on a plateau.
const PLATEAU: Millis = 20;
/// A plateau is a fault once it has lasted this long,
const LONGEST_PLATEAU: Millis = 800;
/// or would have changed the velocity by this many m/s (180 km/h).
const LARGEST_PLATEAU_CHANGE: f32 = 50.0;
/// No vehicle undergoes this much in one impact, in m/s, all directions added up.
const LARGEST_TOTAL: f32 = 120.0;
/// The squared velocity change over the roughness is about 1 for noise, and rarely reaches this.
const CERTAIN_SIGNAL_TO_NOISE: f32 = 16.0;
/// For a pulse that is over, which continuous noise never is. To a slow sensor, the ringing of a
/// real crash looks like noise, so less is asked of it.
const LIKELY_SIGNAL_TO_NOISE: (f32, f32) = (2.0, 8.0);
/// Less than this, in m/s (5 km/h), is a bump and not worth counting.
const LEAST_COUNTED_CHANGE: f32 = 1.4;

/// One tick as the impact needs it. Vectors are in the sensor's axes.
pub(crate) struct Observation {
    pub tick: Tick,
    pub filtered: Vec3A,
    pub rest: Vec3A,
    pub violent: bool,
    /// What gravity cannot account for, in m/s².
    pub excess: f32,
    pub saturated: bool,
}

/// The signal cannot have come from a vehicle.
pub(crate) enum Impossible {
    Plateau,
    Total,
}

/// Violent ticks close together, all one way.
#[derive(Default)]
struct Push {
    length: Millis,
    direction: Vec3A,
    uncounted: f32,
}

/// The strongest axis of the reading, for as long as it holds its level.
#[derive(Default)]
struct Level {
    axis: usize,
    value: f32,
    above_rest: f32,
    length: Millis,
}

impl Level {
    fn at(reading: Vec3A, rest: Vec3A) -> Self {
        let above_rest = (reading - rest).abs();
        let axis = above_rest.max_position();
        Self {
            axis,
            value: reading[axis],
            above_rest: above_rest[axis],
            length: 0,
        }
    }

    fn holds(&self, reading: Vec3A, rest: Vec3A) -> bool {
        let slack = 0.5 * GRAVITY + 0.05 * self.above_rest;
        let is_strongest = (reading - rest).abs().max_element() < self.above_rest + slack;
        is_strongest && (reading[self.axis] - self.value).abs() < slack
    }

    fn is_impossible(&self) -> bool {
        let change = self.above_rest * self.length as f32 * TICK_SECONDS;
        self.length > LONGEST_PLATEAU || change > LARGEST_PLATEAU_CHANGE
    }
}

/// From the first violent tick until the window of the velocity change has passed the last.
pub(crate) struct Impact {
    pub onset: Millis,
    pub severity: Severity,
    pub saturated: bool,
    /// In milliseconds.
    period: f32,
    calm: Millis,
    push: Push,
    /// The velocity change beyond gravity's, in m/s, of the pushes that were long enough.
    blow: f32,
    /// The velocity change of the largest of them. Unlike the severity's, it may be vertical.
    largest_push: f32,
    total: f32,
    roughness: f32,
    level: Level,
    level_changes: u32,
    changes_since_plateau: u32,
    before_level: Severity,
}

impl Impact {
    /// `jumps` are those of the ticks still in the filter.
    pub fn begin(onset: Millis, period: f32, jumps: Vec3A, first: &Observation) -> Self {
        Self {
            onset,
            severity: Severity::default(),
            saturated: false,
            period,
            calm: 0,
            push: Push::default(),
            blow: 0.0,
            largest_push: 0.0,
            total: 0.0,
            roughness: roughness(jumps),
            level: Level::at(first.tick.reading, first.rest),
            level_changes: 0,
            changes_since_plateau: 0,
            before_level: Severity::default(),
        }
    }

    /// Returns what the tick adds to the blow.
    pub fn follow(&mut self, seen: &Observation) -> Result<f32, Impossible> {
        self.roughness += roughness(seen.tick.jumps);
        self.saturated |= seen.saturated;
        if !seen.violent {
            self.calm += 1;
            if self.calm > LONGEST_DIP {
                self.push = Push::default();
            }
            self.level.length = 0;
            return Ok(0.0);
        }
        self.calm = 0;
        self.follow_level(seen);
        let excess = seen.excess * TICK_SECONDS;
        self.total += excess;
        if self.level.is_impossible() {
            Err(Impossible::Plateau)
        } else if self.total > LARGEST_TOTAL {
            Err(Impossible::Total)
        } else {
            Ok(self.follow_push(seen.filtered - seen.rest, excess))
        }
    }

    fn follow_level(&mut self, seen: &Observation) {
        if self.level.holds(seen.tick.reading, seen.rest) {
            self.level.length += 1;
            if self.is_on_plateau() {
                self.changes_since_plateau = 0;
            }
        } else {
            self.level = Level::at(seen.tick.reading, seen.rest);
            self.level_changes += 1;
            self.changes_since_plateau += 1;
            self.before_level = self.severity;
        }
    }

    fn follow_push(&mut self, acceleration: Vec3A, excess: f32) -> f32 {
        if acceleration.dot(self.push.direction) < 0.0 {
            self.push = Push::default();
        }
        self.push.length += 1;
        self.push.direction += acceleration;
        self.push.uncounted += excess;
        if (self.push.length as f32) < SHORTEST_PUSH + 2.0 * self.period {
            return 0.0;
        }
        let counted = core::mem::take(&mut self.push.uncounted);
        self.blow += counted;
        self.largest_push = self
            .largest_push
            .max(self.push.direction.length() * TICK_SECONDS);
        counted
    }

    fn is_on_plateau(&self) -> bool {
        self.level.length >= PLATEAU
    }

    /// Whether there has been more than a knock.
    pub fn is_sustained(&self) -> bool {
        self.blow > 0.0
    }

    pub fn is_over(&self) -> bool {
        self.calm >= CHANGE_TICKS.into()
    }

    /// The figures without a plateau that may yet turn out to be a fault.
    pub fn settled(&self) -> Severity {
        if self.is_on_plateau() {
            self.before_level
        } else {
            self.severity
        }
    }

    pub fn is_worth_counting(&self) -> bool {
        self.settled().delta_v() >= LEAST_COUNTED_CHANGE && self.blow >= LEAST_COUNTED_CHANGE / 2.0
    }

    /// There will be no more samples, perhaps because the crash has destroyed the sensor.
    pub fn cut_short(&mut self) {
        // A step to a level that then holds is how a sensor fails.
        if self.level_changes > self.changes_in_a_step() {
            self.level.length = 0;
            self.calm = PULSE_OVER;
        }
    }

    /// Interpolation spreads a step over a sampling period, and averaging over two ticks.
    fn changes_in_a_step(&self) -> u32 {
        self.period.max(1.0) as u32 + 1
    }

    fn is_credible(&self) -> bool {
        let delta_v = self.severity.delta_v().max(self.largest_push);
        let stands_out = |ratio: f32| delta_v * delta_v >= ratio * self.roughness;
        if self.calm < PULSE_OVER {
            let has_shape = self.changes_since_plateau > 2 * self.changes_in_a_step();
            return has_shape && self.level.length < 5 && stands_out(CERTAIN_SIGNAL_TO_NOISE);
        }
        // A fast sensor sees a real pulse rise and fall, even if it clips the top. A slow one cannot
        // tell a sled's pulse from a moment on the rail, and in doubt the call is made.
        let only_steps = self.level_changes <= self.changes_in_a_step();
        let glitch = self.saturated && only_steps && self.period < 1.5;
        let (least, most) = LIKELY_SIGNAL_TO_NOISE;
        !glitch && stands_out((6.0 / self.period).clamp(least, most))
    }

    /// The criteria that the impact meets, if it is to be believed.
    ///
    /// Half of what a criterion asks for has to come from sustained pushes. So neither a knock
    /// during hard braking nor gravity in a unit that is turned over adds up to a crash.
    pub fn criteria(&self, settings: &Settings) -> impl Iterator<Item = Criterion> + use<> {
        let change_per_index = ASI_LIMITS.min_element() * f32::from(MEAN_TICKS) * TICK_SECONDS;
        let asi15 = settings.asi15.is_some_and(|threshold| {
            self.severity.asi15() >= threshold && 2.0 * self.blow >= threshold * change_per_index
        });
        let delta_v = settings.delta_v_kmh.is_some_and(|kmh| {
            let threshold = kmh / KMH_PER_METRE_A_SECOND;
            self.severity.delta_v() >= threshold && 2.0 * self.blow >= threshold
        });
        let credible = self.is_sustained() && self.is_credible();
        [(Criterion::DeltaV, delta_v), (Criterion::Asi15, asi15)]
            .into_iter()
            .filter_map(move |(criterion, met)| (met && credible).then_some(criterion))
    }
}
