//! The teledata service (order 285): when a point is due.

mod motion;
mod point;
mod sensors;

use std::collections::VecDeque;
use std::mem::replace;
use std::time::Duration;

use eracall_egts::wire::Source;
use jiff::Timestamp;

use self::motion::Motion;
use self::point::Point;
use self::sensors::Readings;
use super::{Settings, Terminal, save};
use crate::context::Context;
use crate::parameters::{self as key, Key};
use crate::ports::gnss::{Fix, GnssEvent};
use crate::ports::health::Component;
use crate::ports::modem::ModemEvent;
use crate::ports::motion::{Manoeuvre, MotionEvent};
use crate::ports::outbox::{Batch, OutboxCommand};
use crate::ports::vehicle::{InputLine, Power, Sensor, VehicleEvent};
use crate::timer::TerminalTimer;
use crate::{Action, Event, Mode, Uptime};

/// How long the receiver may take to say all that it knows of an epoch.
const EPOCH_TIMEOUT: Duration = Duration::from_millis(300);
/// A timer waits this long for a fix to go with, so that points are whole epochs apart.
const FIX_TIMEOUT: Duration = Duration::from_secs(3);
/// The epochs of some receivers are not exactly on the second.
const EPOCH_JITTER: Duration = Duration::from_millis(50);

/// What goes with a position, as the bits of `FLEET_SR_MASK`.
#[derive(Clone, Copy)]
pub(super) struct Extras(u8);

impl Extras {
    pub const NONE: Self = Self(0);
    const EXTENDED_POSITION: Self = Self(1);
    pub const SENSORS: Self = Self(2);
    pub const COUNTERS: Self = Self(4);
    pub const STATE: Self = Self(16);
    pub const LOOPS: Self = Self(32);

    fn contains(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// The start of the running period.
#[derive(Clone, Copy)]
struct Period {
    at: Uptime,
    /// Of the epoch, if it began with one.
    time: Option<Timestamp>,
    /// No point has been made since tracking began.
    is_first: bool,
}

/// Something that is a trouble only when it happens often.
#[derive(Clone, Copy)]
pub(super) enum Trouble {
    FixLost,
    ConnectionLost,
    Registered,
}

#[derive(Clone, Default)]
pub(super) struct Tracker {
    /// `None` while tracking is off.
    period: Option<Period>,

    has_run: bool,
    /// The latest epoch, while more of it may come.
    open_epoch: Option<(Fix, Uptime)>,
    /// The time of the last epoch that was judged.
    closed_epoch: Option<Timestamp>,

    motion: Motion,
    readings: Readings,

    /// The last hour's, for each [`Trouble`].
    troubles: [VecDeque<Uptime>; 3],
    /// The mode and the ignition, as last seen.
    seen: Option<(Mode, bool)>,
    has_fix: bool,
    is_registered: bool,
    due: Vec<Point>,
}

impl Terminal {
    /// Puts the points that are due in the outbox.
    pub(super) fn track(&mut self, context: &mut Context) {
        let records = self
            .tracker
            .advance(self.state.commanded.outputs, &self.settings, context);
        if records.is_empty() {
            return;
        }
        // Saved before the point that shows it, so that no restart turns the odometer back.
        if self.tracker.odometer_m() / 100 != self.state.odometer_m / 100 {
            self.state.odometer_m = self.tracker.odometer_m();
            save(&self.state, context);
        }
        for record in records {
            context.act(Action::Outbox(OutboxCommand::Push(Batch {
                upload: None,
                records: vec![record],
                bound: self.settings.outbox_points,
            })));
        }
    }
}

impl Tracker {
    pub fn new(odometer_m: u64) -> Self {
        Self {
            motion: Motion::new(odometer_m as f64),
            ..Self::default()
        }
    }

    pub fn is_on(&self) -> bool {
        self.period.is_some()
    }

    pub fn is_emergency(&self, context: &Context) -> bool {
        self.is_on() && context.timers.is_running(TerminalTimer::EmergencyTracking)
    }

    pub fn odometer_m(&self) -> u64 {
        self.motion.odometer_m as u64
    }

    pub fn set_odometer(&mut self, metres: u64) {
        self.motion.odometer_m = metres as f64;
    }

    pub fn handle_event(&mut self, event: &Event, context: &mut Context) {
        self.switch(context);
        let source = match event {
            Event::Gnss(GnssEvent::Fix(fix)) => return self.take_fix(fix, context),
            Event::Gnss(GnssEvent::NoFix) => {
                self.close_epoch(context);
                let was_lost = replace(&mut self.has_fix, false);
                if was_lost {
                    self.note_trouble(Trouble::FixLost, context);
                }
                was_lost.then_some(Source::NAVIGATION_CHANGED)
            }
            Event::Motion(MotionEvent::Harsh(manoeuvre)) => Some(match manoeuvre {
                Manoeuvre::Acceleration => Source::HARSH_ACCELERATION,
                Manoeuvre::Braking => Source::HARSH_BRAKING,
                Manoeuvre::Cornering => Source::COURSE,
            }),
            Event::Vehicle(event) => self.take_reading(event, context),
            Event::Health(..) => context.diagnostics.take_new_fault().and_then(fault_source),
            Event::Modem(ModemEvent::Network(network)) => {
                if !replace(&mut self.is_registered, network.is_registered()) && self.is_registered
                {
                    self.note_trouble(Trouble::Registered, context);
                }
                None
            }
            _ => None,
        };
        if let Some(source) = source {
            self.report(source, Extras::NONE, context);
        }
    }

    fn start_emergency_tracking(&mut self, settings: &Settings, context: &mut Context) {
        let length = Duration::from_secs(60) * settings.emergency_tracking_minutes;
        if !length.is_zero() {
            context.start(TerminalTimer::EmergencyTracking, length);
        }
        self.report(Source::EMERGENCY_CALL, Extras::NONE, context);
    }

    pub fn note_trouble(&mut self, trouble: Trouble, context: &Context) {
        let (threshold, source): (Key<u32>, _) = match trouble {
            Trouble::FixLost => (key::FLEET_NAVI_TRB_THRESHOLD, Source::NAVIGATION_UNSTABLE),
            Trouble::ConnectionLost => (key::FLEET_CONN_TRB_THRESHOLD, Source::CONNECTION_UNSTABLE),
            Trouble::Registered => (
                key::FLEET_GSM_REG_TRB_THRESHOLD,
                Source::REGISTRATION_UNSTABLE,
            ),
        };
        let threshold = context.parameters.get(threshold) as usize;
        if threshold == 0 || !(context.ignition || self.is_emergency(context)) {
            return;
        }
        let times = &mut self.troubles[trouble as usize];
        times.retain(|at| context.now.uptime.since(*at) < Duration::from_secs(3600));
        times.push_back(context.now.uptime);
        if times.len() >= threshold {
            times.clear();
            self.report(source, Extras::NONE, context);
        }
    }

    /// A point at the platform's request.
    pub fn request(&mut self, extras: Extras, object_id: Option<u32>, context: &Context) {
        self.switch(context);
        self.report(Source::REQUEST, extras, context);
        if self.is_on()
            && let Some(point) = self.due.last_mut()
        {
            point.object_id = object_id;
        }
    }

    /// Runs the timers, and returns the records of all points that are due.
    fn advance(&mut self, outputs: u8, settings: &Settings, context: &mut Context) -> Vec<Vec<u8>> {
        let (now, mode, ignition) = (context.now.uptime, context.mode, context.ignition);
        self.switch(context);
        if self
            .open_epoch
            .is_some_and(|(_, at)| at + EPOCH_TIMEOUT <= now)
        {
            self.close_epoch(context);
        }
        let seen = self.seen.replace((mode, ignition));
        if let Some((old_mode, old_ignition)) = seen {
            if old_ignition != ignition {
                self.report(Source::INPUT_CHANGED, Extras::NONE, context);
            }
            // An emergency has a point of its own.
            if old_mode != mode && mode != Mode::EmergencyCall {
                self.report(Source::MODE_CHANGED, Extras::NONE, context);
            }
        }
        if self.timer(context).is_some_and(|at| at <= now) {
            let source = self.begin_period(None, context);
            self.report(source, Extras::NONE, context);
        }
        if mode == Mode::EmergencyCall && seen.is_none_or(|(old_mode, _)| old_mode != mode) {
            self.start_emergency_tracking(settings, context);
        }
        let epoch_ends = self.open_epoch.map(|(_, at)| at + EPOCH_TIMEOUT);
        context.timers.set_or_stop(TerminalTimer::Epoch, epoch_ends);
        let point_is_due = self.timer(context);
        context
            .timers
            .set_or_stop(TerminalTimer::Point, point_is_due);
        let due = std::mem::take(&mut self.due);
        due.iter()
            .filter_map(|point| self.record(point, outputs, settings, context))
            .collect()
    }

    fn switch(&mut self, context: &Context) {
        let on = context.parameters.get(key::FLEET_ON) && context.mode != Mode::Passive;
        if on != self.is_on() {
            self.period = on.then_some(Period {
                at: context.now.uptime,
                time: None,
                is_first: true,
            });
            self.open_epoch = None;
            // What was driven while nobody tracked is not known.
            self.motion = Motion::new(self.motion.odometer_m);
        }
        self.has_run |= !on;
    }

    fn take_fix(&mut self, fix: &Fix, context: &Context) {
        if !self.is_on() || fix.time.is_some() && fix.time == self.closed_epoch {
            return;
        }
        match &mut self.open_epoch {
            Some((epoch, _)) if epoch.time == fix.time => *epoch = *fix,
            _ => {
                self.close_epoch(context);
                self.open_epoch = Some((*fix, context.now.uptime));
            }
        }
    }

    /// Judges the epoch that was waiting. It gives one point at most.
    fn close_epoch(&mut self, context: &Context) {
        let (Some((fix, _)), Some(period)) = (self.open_epoch.take(), self.period) else {
            return;
        };
        self.closed_epoch = fix.time;
        let by_receiver = (fix.time.zip(period.time))
            .and_then(|(time, start)| Duration::try_from(time.duration_since(start)).ok());
        let elapsed = by_receiver.unwrap_or(context.now.uptime.since(period.at));
        let is_due = period.is_first || elapsed + EPOCH_JITTER >= self.interval(context).0;
        let by_timer = is_due.then(|| self.begin_period(fix.time, context));
        let is_back = !replace(&mut self.has_fix, true) && !period.is_first;
        let by_motion = self.motion.advance(&fix, context);
        if let Some(source) = by_motion
            .or(is_back.then_some(Source::NAVIGATION_CHANGED))
            .or(by_timer)
        {
            self.push(source, fix, true, Extras::NONE, context);
        }
    }

    fn interval(&self, context: &Context) -> (Duration, Source) {
        let (period, source) = if self.is_emergency(context) || context.mode == Mode::EmergencyCall
        {
            (key::FLEET_EMER_MON_PERIOD, Source::TIMER_EMERGENCY_TRACKING)
        } else if context.ignition {
            (key::FLEET_IN_PERIOD, Source::TIMER_IGNITION_ON)
        } else {
            (key::FLEET_IN_OFF_PERIOD, Source::TIMER_IGNITION_OFF)
        };
        let period = context.parameters.get(period);
        // An emergency never makes the points rarer.
        match source == Source::TIMER_EMERGENCY_TRACKING {
            true => (
                period.min(context.parameters.get(key::FLEET_IN_PERIOD)),
                source,
            ),
            false => (period, source),
        }
    }

    /// When a point is due even though no fix has come.
    fn timer(&self, context: &Context) -> Option<Uptime> {
        let period = self.period?;
        let expects_fix = self.has_fix || period.is_first || self.open_epoch.is_some();
        let wait = if expects_fix {
            FIX_TIMEOUT
        } else {
            Duration::ZERO
        };
        Some(period.at + self.interval(context).0 + wait)
    }

    /// Returns the source of the point that ends the old period.
    fn begin_period(&mut self, time: Option<Timestamp>, context: &Context) -> Source {
        self.period = Some(Period {
            at: context.now.uptime,
            time,
            is_first: false,
        });
        match replace(&mut self.has_run, true) {
            true => self.interval(context).1,
            false => Source::RESTART,
        }
    }

    fn take_reading(&mut self, event: &VehicleEvent, context: &Context) -> Option<Source> {
        let (readings, parameters) = (&mut self.readings, &context.parameters);
        match *event {
            VehicleEvent::Input(InputLine::Pin(number @ 1..=8), active) => {
                let (before, bit) = (readings.reported_pins(parameters), number - 1);
                readings.pins = readings.pins & !(1 << bit) | u8::from(active) << bit;
                (readings.reported_pins(parameters) != before).then_some(Source::INPUT_CHANGED)
            }
            VehicleEvent::Reading(sensor, value) => {
                let changed = readings
                    .sensors
                    .insert(sensor, value)
                    .is_some_and(|old| old != value);
                let is_switch = matches!(sensor, Sensor::Digital(_) | Sensor::Loop(_));
                (changed && is_switch && sensors::is_reported(sensor, parameters))
                    .then_some(Source::INPUT_CHANGED)
            }
            VehicleEvent::Unreadable(sensor) => {
                readings.sensors.remove(&sensor);
                None
            }
            VehicleEvent::Power(power) => {
                let before = replace(&mut readings.power, power);
                let least = parameters.get(key::FLEET_MIN_BATTERY_VOLTAGE) as f32 / 10.0;
                let is_low = |power: Power| power.battery_volts.map(|volts| volts <= least);
                let fell = |low: &dyn Fn(Power) -> Option<bool>| {
                    (low(before), low(power)) == (Some(false), Some(true))
                };
                match (before.external, power.external) {
                    (Some(true), Some(false)) => Some(Source::BACKUP_POWER),
                    (Some(false), Some(true)) => Some(Source::INPUT_CHANGED),
                    _ => (fell(&is_low) || fell(&|power| power.battery_low))
                        .then_some(Source::BACKUP_LOW),
                }
            }
            _ => None,
        }
    }

    /// A point for something other than an epoch.
    fn report(&mut self, source: Source, requested: Extras, context: &Context) {
        if self.is_on() {
            self.close_epoch(context);
            let (fix, valid) = (
                context.navigation.position().copied(),
                context.navigation.is_current(context.now.uptime),
            );
            self.push(
                source,
                fix.unwrap_or_default(),
                valid && fix.is_some(),
                requested,
                context,
            );
        }
    }

    fn push(
        &mut self,
        source: Source,
        fix: Fix,
        valid: bool,
        requested: Extras,
        context: &Context,
    ) {
        self.motion.note_point(&fix);
        self.due.push(Point {
            source,
            fix,
            valid,
            odometer_m: self.motion.odometer_m,
            pins: self.readings.reported_pins(&context.parameters),
            requested,
            object_id: None,
        });
    }
}

fn fault_source(component: Component) -> Option<Source> {
    match component {
        Component::Gnss => Some(Source::NAVIGATION_FAULT),
        Component::Accelerometer => Some(Source::CRASH_SENSOR_FAULT),
        Component::Battery => Some(Source::BACKUP_FAULT),
        Component::Rs485 => Some(Source::PERIPHERAL_LOST),
        _ => None,
    }
}
