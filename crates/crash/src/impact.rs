//! One impact, and whether to believe it.
//!
//! A colliding vehicle is pushed one way for tens of milliseconds, by a force that rises and falls.
//! A knock on the unit is too short for that, a railed sensor too flat, and garbage too rough.
//! Vibration that leaves no calm is cut into one impact after another, each judged against it.

use glam::Vec3A;

use crate::handling::{Path, is_jolt, is_swing, was_pulse};
use crate::resample::{Tick, roughness};
use crate::rest::Rest;
use crate::vibration::Vibration;
use crate::window::{ASI_LIMITS, CHANGE_TICKS, MEAN_TICKS, Severity, Window};
use crate::{Criterion, Fault, GRAVITY, KMH_PER_METRE_A_SECOND, Millis, Settings, TICK_SECONDS};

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
/// The squared velocity change over the roughness is about 1 for noise, and rarely reaches this.
const CERTAIN_SIGNAL_TO_NOISE: f32 = 16.0;
/// For a pulse that is over, which continuous noise never is. To a slow sensor, the ringing of a
/// real crash looks like noise, so less is asked of it.
const LIKELY_SIGNAL_TO_NOISE: (f32, f32) = (2.0, 8.0);
/// Less than this, in m/s (5 km/h), is a bump and not worth counting.
const LEAST_COUNTED_CHANGE: f32 = 1.4;
/// A near miss reaches this share of a threshold.
const NEAR: f32 = 2.0 / 3.0;
/// A jolt is seen up to 85 ms after its peak, and the blow of this many milliseconds belongs to it.
const JOLT_LASTS: Millis = 175;
/// Jolts are looked for once in this many ticks.
const JOLT_STRIDE: Millis = 5;
const JOLT_STEPS: usize = (JOLT_LASTS / JOLT_STRIDE) as usize;

/// One tick as the impact needs it. Vectors are in the sensor's axes.
pub(crate) struct Observation<'a> {
    pub now: Millis,
    pub tick: Tick,
    pub filtered: Vec3A,
    pub rest: &'a Rest,
    pub window: &'a Window,
    pub path: &'a Path,
    /// By a gyroscope.
    pub swing_ruled_out: bool,
    pub violent: bool,
    pub saturated: bool,
}

impl Observation<'_> {
    fn is_in_window(&self, time: Millis) -> bool {
        self.now - time < CHANGE_TICKS.into()
    }
}

/// The reading has held a level for longer than a vehicle can be pushed.
pub(crate) struct Plateau;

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

/// From the first violent tick until the window of the velocity change has passed the last, or
/// in vibration until it has passed all that stood out.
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
    /// The blow of each of the last strides, as far as no jolt has claimed it.
    unclaimed_blows: [f32; JOLT_STEPS],
    last_jolt: Option<Millis>,
    /// When it was taken for a swing.
    swing: Option<Millis>,
    /// It has met a criterion, or been jolted to a threshold, and is no swing whatever follows.
    is_confirmed: bool,
    vibration: Vibration,
    /// It began in vibration, so its roughness says nothing of what the window holds.
    is_continued: bool,
    /// The largest velocity change that has stood out of the vibration, in m/s.
    clear_change: f32,
    /// Since the velocity change has grown or stood out.
    uneventful: Millis,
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
            unclaimed_blows: [0.0; JOLT_STEPS],
            last_jolt: None,
            swing: None,
            is_confirmed: false,
            vibration: Vibration::begin(roughness(jumps)),
            is_continued: false,
            clear_change: 0.0,
            uneventful: 0,
            roughness: roughness(jumps),
            level: Level::at(first.tick.reading, first.rest.level),
            level_changes: 0,
            changes_since_plateau: 0,
            before_level: Severity::default(),
        }
    }

    /// The next impact in the same vibration.
    pub fn continued(&self, onset: Millis, period: f32, first: &Observation) -> Self {
        Self {
            calm: self.calm,
            unclaimed_blows: self.unclaimed_blows,
            last_jolt: self.last_jolt,
            vibration: self.vibration,
            is_continued: true,
            ..Self::begin(onset, period, Vec3A::ZERO, first)
        }
    }

    /// Returns the blow that has just turned out to come from no hand.
    pub fn follow(&mut self, seen: &Observation) -> Result<f32, Plateau> {
        let roughness = roughness(seen.tick.jumps);
        self.roughness += roughness;
        let square = seen.tick.reading.distance_squared(seen.rest.level);
        (self.vibration).follow(roughness, square, seen.window, self.period);
        self.saturated |= seen.saturated;
        self.uneventful += 1;
        let step = (seen.now / JOLT_STRIDE) as usize % JOLT_STEPS;
        let begins_step = seen.now.is_multiple_of(JOLT_STRIDE);
        let mut blow = 0.0;
        if begins_step {
            // Only now has a gyroscope had the time to tell of a turn.
            let oldest = core::mem::take(&mut self.unclaimed_blows[step]);
            blow = self.claim_blows(seen) + if seen.swing_ruled_out { oldest } else { 0.0 };
        }
        if seen.violent {
            self.calm = 0;
            self.follow_level(seen);
            if self.level.is_impossible() {
                return Err(Plateau);
            }
            let acceleration = seen.filtered - seen.rest.level;
            let excess = seen.rest.excess(seen.filtered) * TICK_SECONDS;
            self.unclaimed_blows[step] += self.follow_push(acceleration, excess);
        } else {
            self.calm += 1;
            if self.calm > LONGEST_DIP {
                self.push = Push::default();
            }
            self.level.length = 0;
        }
        Ok(blow)
    }

    fn claim_blows(&mut self, seen: &Observation) -> f32 {
        if is_jolt(seen.window, seen.rest) {
            self.last_jolt = Some(seen.now);
            if (self.swing.take()).is_some_and(|since| !seen.is_in_window(since)) {
                // The swing is no part of what has now struck the unit.
                (self.severity, self.before_level) = Default::default();
                (self.blow, self.clear_change) = (self.unclaimed_blows.iter().sum(), 0.0);
            }
        }
        if self.last_jolt != Some(seen.now) && !self.is_confirmed {
            return 0.0;
        }
        self.unclaimed_blows.iter_mut().map(core::mem::take).sum()
    }

    /// Takes the largest velocity change that ends now, in the vehicle's axes.
    pub fn note_change(&mut self, change: Vec3A, seen: &Observation) {
        let before = self.severity.delta_v();
        self.severity.note_change(change);
        let clear = match self.has_lasted(seen.now) {
            true => (self.vibration).clear_change(seen.window, seen.rest, self.signal_to_noise()),
            false => 0.0,
        };
        self.clear_change = self.clear_change.max(clear);
        if clear > 0.0 || self.severity.delta_v() > before {
            self.uneventful = 0;
        }
    }

    /// Whether it is longer than a pulse, and so may be vibration.
    pub fn has_lasted(&self, now: Millis) -> bool {
        self.is_continued || now - self.onset >= CHANGE_TICKS.into() && self.calm < JOLT_LASTS
    }

    /// Decides, once the velocity change would call, whether a hand has made it.
    pub fn weigh_swing(&mut self, settings: &Settings, seen: &Observation) {
        let kmh = self.severity.delta_v() * KMH_PER_METRE_A_SECOND;
        if self.is_confirmed {
            return;
        }
        let is_smooth = !self.last_jolt.is_some_and(|time| seen.is_in_window(time));
        let would_call = settings
            .delta_v_kmh
            .is_some_and(|threshold| kmh >= threshold);
        if is_smooth && would_call {
            if seen.swing_ruled_out && self.swing.is_none() || was_pulse(seen.path, seen.rest) {
                self.swing = None;
            } else if self.swing.is_none() && is_swing(seen.path, seen.window, seen.rest) {
                self.swing = Some(seen.now);
            }
        }
        self.is_confirmed = would_call && !is_smooth || self.criteria(settings).next().is_some();
    }

    fn follow_level(&mut self, seen: &Observation) {
        if self.level.holds(seen.tick.reading, seen.rest.level) {
            self.level.length += 1;
            if self.is_on_plateau() {
                self.changes_since_plateau = 0;
            }
        } else {
            self.level = Level::at(seen.tick.reading, seen.rest.level);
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
    pub fn is_sustained(&self, now: Millis) -> bool {
        self.blow > 0.0 || self.has_lasted(now)
    }

    /// Whether nothing but vibration keeps it going.
    pub fn is_only_vibration(&self, now: Millis) -> bool {
        let window = Millis::from(CHANGE_TICKS);
        let goes_on = self.calm < PULSE_OVER && self.level.length == 0;
        goes_on && self.uneventful >= window && now - self.onset >= 2 * window
    }

    pub fn fault(&self) -> Option<Fault> {
        self.vibration.fault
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
        let is_pushed = match self.is_continued {
            true => self.clear_change >= LEAST_COUNTED_CHANGE,
            false => self.blow >= LEAST_COUNTED_CHANGE / 2.0,
        };
        self.settled().delta_v() >= LEAST_COUNTED_CHANGE && is_pushed && self.swing.is_none()
    }

    /// There will be no more samples, perhaps because the crash has destroyed the sensor.
    pub fn cut_short(&mut self) {
        // It can no longer show that it was too short for a swing.
        self.swing.take_if(|_| self.calm < PULSE_OVER);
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

    /// Whether it has risen and fallen as a pulse does, and a failing sensor does not.
    fn has_shape(&self) -> bool {
        if self.calm < PULSE_OVER {
            return self.changes_since_plateau > 2 * self.changes_in_a_step()
                && self.level.length < 5;
        }
        // A fast sensor sees a real pulse rise and fall, even if it clips the top. A slow one cannot
        // tell a sled's pulse from a moment on the rail, and in doubt the call is made.
        let only_steps = self.level_changes <= self.changes_in_a_step();
        !(self.saturated && only_steps && self.period < 1.5)
    }

    /// What is asked of the squared velocity change over the roughness.
    fn signal_to_noise(&self) -> f32 {
        let (least, most) = LIKELY_SIGNAL_TO_NOISE;
        match self.calm < PULSE_OVER {
            true => CERTAIN_SIGNAL_TO_NOISE,
            false => (6.0 / self.period).clamp(least, most),
        }
    }

    /// The criteria that the impact meets, if it is to be believed.
    pub fn criteria(&self, settings: &Settings) -> impl Iterator<Item = Criterion> + use<> {
        self.criteria_at(1.0, settings)
    }

    pub fn is_near_miss(&self, settings: &Settings) -> bool {
        self.criteria_at(NEAR, settings).next().is_some()
    }

    /// With `share` of each threshold.
    ///
    /// Half of what a criterion asks for has to come from sustained pushes. So neither a knock
    /// during hard braking nor gravity in a unit that is turned over adds up to a crash. Vibration
    /// breaks pushes up and makes its own, so there the change has to stand out of it instead.
    fn criteria_at(
        &self,
        share: f32,
        settings: &Settings,
    ) -> impl Iterator<Item = Criterion> + use<> {
        let delta_v = self.severity.delta_v();
        let pushed = delta_v.max(self.largest_push);
        let stands_out =
            !self.is_continued && pushed * pushed >= self.signal_to_noise() * self.roughness;
        let is_backed =
            |change: f32| stands_out && 2.0 * self.blow >= change || self.clear_change >= change;
        let change_per_index = ASI_LIMITS.min_element() * f32::from(MEAN_TICKS) * TICK_SECONDS;
        let by_index = settings.asi15.is_some_and(|threshold| {
            let threshold = share * threshold;
            self.severity.asi15() >= threshold && is_backed(threshold * change_per_index)
        });
        let by_change = settings.delta_v_kmh.is_some_and(|kmh| {
            let threshold = share * kmh / KMH_PER_METRE_A_SECOND;
            delta_v >= threshold && is_backed(threshold)
        });
        let credible = self.swing.is_none() && self.has_shape();
        [(Criterion::DeltaV, by_change), (Criterion::Asi15, by_index)]
            .into_iter()
            .filter_map(move |(criterion, met)| (met && credible).then_some(criterion))
    }
}
