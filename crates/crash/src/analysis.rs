//! Runs every part on the stream of ticks.

use alloc::collections::VecDeque;

use glam::{Mat3A, Vec3A};

use crate::handling::{Path, Turning};
use crate::harsh::Harsh;
use crate::impact::{Impact, Observation, Plateau};
use crate::incident::{Incident, Reason};
use crate::mounting::{Axes, Learner};
use crate::recorder::Recorder;
use crate::resample::Tick;
use crate::rest::Rest;
use crate::rollover::{Rollover, Situation};
use crate::travel::Travel;
use crate::window::{Cfc60, Severity, Window};
use crate::{BLOCK, Crash, Criterion, Event, Fault, GRAVITY, Millis, Mounting, Peaks, Settings};

/// The filter's delay and the first gentle rise, which belong to the impact's profile.
const ONSET_LEAD: Millis = 5;
/// The best start of a velocity change is where little changes, so not every tick is tried.
const IMPACT_STRIDE: u8 = 5;
const DRIVING_STRIDE: u8 = 50;
/// What is left each tick of the jumps before an impact, so that the filter's delay is covered.
const JUMPS_KEPT: f32 = 0.9;
const STUCK_AFTER: Millis = 10_000;
/// Averaging leaves this much difference between equal readings.
const ROUNDING: f32 = 1e-3;
/// No sensor's offset is this large.
const LARGEST_OFFSET: f32 = 10.0 * GRAVITY;
/// How near to the end of the range counts as there: the two ends differ by a count.
const RAIL: f32 = 0.98;

pub(crate) struct Analysis {
    pub events: VecDeque<Event>,
    pub range: f32,
    settings: Settings,
    /// The number of ticks so far.
    now: Millis,
    axes: Axes,
    counted_axes: Mat3A,
    learner: Learner,
    rest: Rest,
    filter: Cfc60,
    window: Window,
    jumps: Vec3A,
    block_sum: Vec3A,
    block_left: Millis,
    last_block: Vec3A,
    frozen_for: Millis,
    path: Path,
    turning: Turning,
    worst: Severity,
    impact: Option<Impact>,
    incident: Incident,
    rollover: Rollover,
    harsh: Harsh,
    travel: Travel,
    recorder: Recorder,
}

impl Analysis {
    pub fn new(settings: Settings, mounting: Mounting) -> Self {
        Self {
            events: VecDeque::with_capacity(8),
            range: f32::INFINITY,
            settings,
            now: 0,
            axes: mounting.into(),
            counted_axes: Mat3A::IDENTITY,
            learner: Learner::new(mounting.into()),
            rest: Rest::default(),
            filter: Cfc60::settled_at(Vec3A::ZERO),
            window: Window::EMPTY,
            jumps: Vec3A::ZERO,
            block_sum: Vec3A::ZERO,
            block_left: BLOCK,
            last_block: Vec3A::ZERO,
            frozen_for: 0,
            path: Path::at(Vec3A::ZERO),
            turning: Turning::default(),
            worst: Severity::default(),
            impact: None,
            incident: Incident::default(),
            rollover: Rollover::default(),
            harsh: Harsh::CALM,
            travel: Travel::default(),
            recorder: Recorder::new(&settings.profile, 0),
        }
    }

    /// Finds the reading at rest in the first ticks, and then analyses them.
    #[cold]
    pub fn start(&mut self, ticks: &[Tick], period: f32) {
        self.rest = Rest::from_first(ticks, self.axes.up);
        self.path = Path::at(self.rest.level);
        self.weigh_axes();
        self.filter = Cfc60::settled_at(ticks.first().map_or(self.rest.level, |tick| tick.reading));
        ticks.iter().for_each(|&tick| self.tick(tick, period));
    }

    /// The path that every millisecond takes. `period` is the sensor's, in milliseconds.
    #[inline(always)]
    pub fn tick(&mut self, tick: Tick, period: f32) {
        self.now += 1;
        self.recorder.push(tick.reading);
        let filtered = self.filter.apply(tick.reading);
        self.window.push(filtered - self.rest.level);
        if self.impact.is_some() || self.rest.is_violent(filtered) {
            self.follow_impact(tick, filtered, period);
        } else {
            // The epsilon keeps it from decaying into subnormal numbers, which are slow.
            self.jumps = self.jumps * JUMPS_KEPT + (tick.jumps + f32::EPSILON);
        }
        self.block_sum += tick.reading;
        self.block_left -= 1;
        if self.block_left == 0 {
            self.end_block();
        }
    }

    #[cold]
    fn follow_impact(&mut self, tick: Tick, filtered: Vec3A, period: f32) {
        let seen = Observation {
            now: self.now,
            tick,
            filtered,
            rest: &self.rest,
            window: &self.window,
            path: &self.path,
            swing_ruled_out: self.turning.rules_out_a_swing(self.now),
            violent: self.rest.is_violent(filtered),
            saturated: tick.reading.abs().max_element() >= RAIL * self.range,
        };
        let onset = self.now.saturating_sub(ONSET_LEAD);
        let begin = || Impact::begin(onset, period, self.jumps, &seen);
        let impact = self.impact.get_or_insert_with(begin);
        match impact.follow(&seen) {
            Ok(blow) => self.rollover.add_blow(blow),
            Err(Plateau) => return self.disbelieve(filtered),
        }
        // Little changes in the calm that ends an impact.
        if !seen.violent && !self.now.is_multiple_of(IMPACT_STRIDE.into()) {
            return;
        }
        impact.severity.note_mean(
            self.axes.to_vehicle * self.window.mean(),
            self.axes.index_weights,
        );
        if impact.is_sustained(self.now) {
            let change = (self.window).largest_change::<IMPACT_STRIDE>(&self.counted_axes);
            impact.note_change(change, &seen);
            impact.weigh_swing(&self.settings, &seen);
        }
        let is_over = impact.is_over();
        let next =
            (impact.is_only_vibration(self.now)).then(|| impact.continued(onset, period, &seen));
        self.judge_impact();
        if is_over || next.is_some() {
            self.end_impact();
            self.impact = next;
        }
    }

    fn judge_impact(&mut self) {
        if let Some(impact) = &self.impact {
            for criterion in impact.criteria(&self.settings) {
                self.meet(criterion);
            }
        }
    }

    /// When the impact under way began. In vibration, that is when its push did.
    fn onset(&self) -> Millis {
        match &self.impact {
            Some(impact) if impact.has_lasted(self.now) => {
                let length = Millis::from(self.window.push_length());
                self.now.saturating_sub(length + ONSET_LEAD)
            }
            Some(impact) => impact.onset,
            None => self.now,
        }
    }

    fn meet(&mut self, criterion: Criterion) {
        match self.incident.meet(criterion, self.now) {
            Some(Reason::First) => {
                self.events.extend(self.crash().map(Event::Crash));
                self.recorder.start(match criterion {
                    Criterion::Rollover => self.now,
                    _ => self.onset(),
                });
            }
            Some(Reason::Further) => self.events.extend(self.crash().map(Event::CrashAgain)),
            None => {}
        }
    }

    fn end_impact(&mut self) {
        if let Some(impact) = self.impact.take() {
            self.worst.merge(&impact.severity);
            self.incident
                .end_impact(&impact, self.knows_forward(), self.now);
            if self.crash().is_none() && impact.is_near_miss(&self.settings) {
                let peaks = impact.severity.peaks(self.knows_forward());
                self.events.push_back(Event::NearMiss(peaks));
            }
        }
    }

    /// Forgets what the sensor has just said, unless a call has been made on it.
    fn disbelieve(&mut self, reading: Vec3A) {
        if let Some(impact) = self.impact.take() {
            self.worst.merge(&impact.severity);
            self.incident
                .drop_impact(&impact, self.knows_forward(), self.now);
        }
        self.window = Window::EMPTY;
        self.rollover = Rollover::default();
        // Taking the level for rest leaves the sound axes on watch.
        self.rest = Rest::at(reading, 0.0);
    }

    #[inline(never)]
    fn end_block(&mut self) {
        let reading = core::mem::take(&mut self.block_sum) / BLOCK as f32;
        self.block_left = BLOCK;
        let frozen =
            core::mem::replace(&mut self.last_block, reading).abs_diff_eq(reading, ROUNDING);
        self.frozen_for = if frozen { self.frozen_for + BLOCK } else { 0 };
        self.worst.note_mean(
            self.axes.to_vehicle * self.window.mean(),
            self.axes.index_weights,
        );
        self.worst.note_change(
            self.window
                .largest_change::<DRIVING_STRIDE>(&self.counted_axes),
        );

        self.path.push(reading);
        self.learner.add_block(reading);
        // Garbage says nothing of where gravity is.
        if self.shaking_fault() != Some(Fault::Erratic) {
            self.rest.follow(reading, self.axes.up);
            self.follow_rollover();
        }
        self.follow_driving();
        if self.now.is_multiple_of(20 * BLOCK) && !self.is_struck() {
            self.follow_mounting();
            self.weigh_axes();
        }
        self.report();
    }

    fn follow_rollover(&mut self) {
        let seen = Situation {
            now: self.now,
            rest: &self.rest,
            mounted_up: self.axes.up,
            travel: &self.travel,
            frozen: self.frozen_for > 0,
        };
        if let Some(criterion) = &self.settings.rollover
            && self.rollover.follow(criterion, &seen)
        {
            self.meet(Criterion::Rollover);
        }
    }

    fn follow_driving(&mut self) {
        if self.is_struck() || !self.knows_forward() || self.rollover.is_pending() {
            return self.harsh.dismiss();
        }
        let acceleration = self.axes.to_vehicle * (self.rest.recent - self.rest.level);
        // A unit that is tilted in a standing vehicle feels the same as one that is driven hard.
        let standing = self.travel.is_moving(self.now) == Some(false);
        let credible = !standing && self.frozen_for == 0;
        let report = |manoeuvre| self.events.push_back(Event::Harsh(manoeuvre));
        self.harsh
            .follow(acceleration, &self.settings.harsh, credible, report);
    }

    fn weigh_axes(&mut self) {
        self.counted_axes = self
            .axes
            .counted(self.rest.level, self.settings.learn_mounting);
    }

    fn follow_mounting(&mut self) {
        if self.rollover.is_pending() {
            return;
        }
        self.incident.expire(self.now);
        // A vehicle on its roof has not been remounted.
        if self.settings.learn_mounting && self.crash().is_none() && self.frozen_for < STUCK_AFTER {
            self.learner.follow_gravity(&mut self.axes, self.rest.mean);
            self.events
                .extend(self.learner.news(&self.axes).map(Event::Mounting));
        }
    }

    fn report(&mut self) {
        if let Some(news) = self
            .incident
            .news(self.impact.as_ref(), self.knows_forward(), self.now)
        {
            self.events.push_back(news);
        }
        if self.recorder.is_complete(self.now) {
            self.report_profile();
        }
    }

    #[cold]
    fn report_profile(&mut self) {
        let profile = self.recorder.take(&self.axes.to_vehicle, self.now);
        self.events.extend(profile.map(Event::Profile));
    }

    /// Judges and reports what there is, since nothing more will come.
    pub fn finish(&mut self) {
        if let Some(impact) = &mut self.impact {
            impact.cut_short();
        }
        self.judge_impact();
        self.end_impact();
        self.report();
        self.report_profile();
        self.window = Window::EMPTY;
    }

    pub fn configure(&mut self, settings: Settings) {
        if settings.profile != self.settings.profile {
            self.recorder.set_times(&settings.profile, self.now);
        }
        self.settings = settings;
    }

    pub fn set_mounting(&mut self, mounting: Mounting) {
        self.axes = mounting.into();
        self.learner = Learner::new(self.axes);
        self.weigh_axes();
    }

    pub fn set_speed(&mut self, speed: Option<f32>) {
        self.travel.note(speed, self.now);
        if self.settings.learn_mounting {
            self.learner.follow_speed(&mut self.axes, speed, self.now);
        }
    }

    pub fn rotate(&mut self, rate: Vec3A, seconds: f32) {
        self.turning.note(rate, self.now);
        self.rollover.rotate(rate, seconds, &self.rest, self.now);
    }

    /// From the start of the impact, if there is one: a vehicle's signal comes after it.
    pub fn record(&mut self) {
        self.recorder.start(self.onset());
    }

    fn knows_forward(&self) -> bool {
        self.axes.forward.is_some()
    }

    fn is_struck(&self) -> bool {
        (self.impact.as_ref()).is_some_and(|impact| self.incident.counts(impact))
    }

    fn shaking_fault(&self) -> Option<Fault> {
        self.impact.as_ref().and_then(Impact::fault)
    }

    pub fn mounting(&self) -> Mounting {
        self.axes.into()
    }

    pub fn is_mounting_contradicted(&self) -> bool {
        self.axes.is_contradicted_by(self.rest.level)
    }

    pub fn crash(&self) -> Option<Crash> {
        self.incident
            .crash(self.impact.as_ref(), self.knows_forward())
    }

    pub fn peaks(&self) -> Peaks {
        let mut worst = self.worst;
        self.impact
            .iter()
            .for_each(|impact| worst.merge(&impact.severity));
        worst.peaks(self.knows_forward())
    }

    pub fn fault(&self) -> Option<Fault> {
        if let Some(fault) = self.shaking_fault() {
            Some(fault)
        } else if self.rest.level.abs().max_element() >= LARGEST_OFFSET.min(RAIL * self.range) {
            Some(Fault::Railed)
        } else {
            (self.frozen_for >= STUCK_AFTER).then_some(Fault::Stuck)
        }
    }
}
