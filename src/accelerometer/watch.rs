//! The accelerometer's thread: open, read until something is wrong, open again.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use eracall_crash::{GRAVITY, Sensor};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::motion::{MotionCommand, MountingSource};

use super::condition::{Condition, Failure};
use super::device::Accelerometer;
use super::gravity::GravityCheck;
use super::monitor::Monitor;
use super::{CrashSettings, Settings};
use crate::events::Events;

/// Short at first, since a crash may have shaken a connector and still be going on.
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// The detector's time stands still without samples. After this long, its past is void.
const LONGEST_OUTAGE: Duration = Duration::from_secs(10);
/// A sensor is reopened when its samples have been wrong for this long,
const FAULT_PATIENCE: Duration = Duration::from_secs(2);
/// but no more often than this: its sound axes are not watched meanwhile.
const REOPEN_EVERY: Duration = Duration::from_secs(30);
const UP_IS_LEARNT_WITHIN: Duration = Duration::from_secs(15);
const SATURATION_LOGGED_EVERY: Duration = Duration::from_secs(60);

/// Why the reading has stopped.
enum End {
    Failed(Failure),
    /// The samples cannot be believed.
    Unsound,
    Dismissed,
}

/// Allows something once in a while.
#[derive(Default)]
struct Seldom(Option<Instant>);

impl Seldom {
    fn is_due(&mut self, every: Duration) -> bool {
        let due = self.0.is_none_or(|last| last.elapsed() >= every);
        if due {
            self.0 = Some(Instant::now());
        }
        due
    }
}

pub struct Watch {
    settings: Settings,
    monitor: Monitor,
    commands: Receiver<MotionCommand>,
    events: Events,
    health: Option<Health>,
    pause: Duration,
    last_batch: Instant,
    up_unknown_for: Duration,
    gravity: GravityCheck,
    reopening: Seldom,
    saturation_log: Seldom,
}

impl Watch {
    pub fn new(
        settings: Settings,
        crash: &CrashSettings,
        commands: Receiver<MotionCommand>,
        events: Events,
    ) -> Self {
        let mut monitor = Monitor::new(crash.for_detector(), events.clone());
        let configured = settings.mount_matrix;
        monitor.fix_mounting(configured.map(|matrix| matrix.mounting(MountingSource::Configured)));
        Self {
            settings,
            monitor,
            commands,
            events,
            health: None,
            pause: FIRST_PAUSE,
            last_batch: Instant::now(),
            up_unknown_for: Duration::ZERO,
            gravity: GravityCheck::default(),
            reopening: Seldom::default(),
            saturation_log: Seldom::default(),
        }
    }

    pub fn run(mut self) {
        loop {
            let end =
                catch_unwind(AssertUnwindSafe(|| self.open_and_follow())).unwrap_or_else(|_| {
                    self.monitor.restart();
                    End::Failed(Failure::Panic)
                });
            match end {
                End::Failed(failure) => self.set_health(failure.health()),
                End::Unsound => {}
                End::Dismissed => return,
            }
            if !self.wait() {
                return;
            }
        }
    }

    fn open_and_follow(&mut self) -> End {
        let mut sensor = match Accelerometer::open(&self.settings) {
            Ok(sensor) => sensor,
            Err(failure) => return End::Failed(failure),
        };
        self.connect(&sensor);
        let opened = Instant::now();
        let end = self.follow(&mut sensor);
        // A sensor that fails again at once must not flood the log with its comings and goings.
        if opened.elapsed() > LONGEST_PAUSE {
            self.pause = FIRST_PAUSE;
        }
        // Before the sensor is closed, which takes seconds if it hangs. A crash may have killed it.
        self.monitor.detector.disconnect();
        self.monitor.report();
        if let End::Failed(failure) = &end {
            self.set_health(failure.health());
        }
        end
    }

    fn connect(&mut self, sensor: &Accelerometer) {
        if self.last_batch.elapsed() > LONGEST_OUTAGE {
            self.monitor.restart();
        }
        if self.settings.mount_matrix.is_none() && self.settings.use_driver_matrix {
            let mounting = sensor
                .driver_matrix
                .map(|matrix| matrix.mounting(MountingSource::Driver));
            self.monitor.fix_mounting(mounting);
        }
        self.gravity = GravityCheck::default();
        let stream = &sensor.stream;
        self.monitor
            .detector
            .connect(Sensor::new(stream.period()).with_range(stream.range));
    }

    fn follow(&mut self, sensor: &mut Accelerometer) -> End {
        let mut last_condition = None;
        let mut faulty_for = Duration::ZERO;
        loop {
            if !self.obey_commands() {
                return End::Dismissed;
            }
            let length = match self.read_batch(sensor) {
                Ok(length) => length,
                Err(failure) => {
                    // The vehicle may have signalled the crash that silenced the sensor.
                    self.obey_commands();
                    return End::Failed(failure);
                }
            };
            let rate_hz = 1.0 / sensor.stream.period().as_secs_f64();
            self.up_unknown_for = match self.monitor.mounting().up {
                Some(_) => Duration::ZERO,
                None => self.up_unknown_for + length,
            };
            let condition = self.condition(sensor, rate_hz);
            // Reopening cures no vibration, and would leave the vehicle unwatched for a moment.
            faulty_for = (condition.fault)
                .filter(|&fault| fault != eracall_crash::Fault::Vibration)
                .map_or(Duration::ZERO, |_| faulty_for + length);
            if last_condition.is_none() {
                let (name, range_g) = (&sensor.name, condition.range_g);
                tracing::info!("accelerometer {name}: {rate_hz:.0} Hz, {range_g} g");
            }
            if last_condition.as_ref() != Some(&condition) {
                self.set_health(condition.health(rate_hz));
                last_condition = Some(condition);
            }
            if faulty_for > FAULT_PATIENCE && self.reopening.is_due(REOPEN_EVERY) {
                return End::Unsound;
            }
        }
    }

    /// Returns the time that the batch covers.
    fn read_batch(&mut self, sensor: &mut Accelerometer) -> Result<Duration, Failure> {
        let detector = &mut self.monitor.detector;
        let range = sensor.stream.range;
        let batch = sensor.stream.read()?;
        detector.push_batch(batch.samples);
        if let Some(rate) = batch.rotation {
            detector.push_rotation(batch.length, rate.into());
        }
        if let Some(gyroscope) = &mut sensor.gyroscope {
            gyroscope.drain(|length, rate| detector.push_rotation(length, rate.into()));
        }
        self.monitor.report();
        self.last_batch = Instant::now();
        if self.settings.check_gravity {
            self.gravity.push(batch.length, batch.mean, range);
        }

        if batch.peak >= 0.98 * range && self.saturation_log.is_due(SATURATION_LOGGED_EVERY) {
            let range_g = range / GRAVITY;
            tracing::warn!(
                "the accelerometer has saturated at {range_g:.0} g, so its figures are too low"
            );
        }
        Ok(batch.length)
    }

    fn condition(&self, sensor: &Accelerometer, rate_hz: f64) -> Condition {
        Condition {
            fault: self.monitor.detector.fault(),
            wrong_gravity_g: self.gravity.fault,
            range_g: (sensor.stream.range / GRAVITY).round() as u32,
            is_slow: Condition::is_slow(rate_hz),
            is_mounting_contradicted: self.monitor.is_matrix_contradicted(),
            is_gravity_hidden: self.up_unknown_for > UP_IS_LEARNT_WITHIN,
            gyroscope_failure: sensor
                .gyroscope
                .as_ref()
                .and_then(|own| own.failure.clone()),
        }
    }

    /// Returns whether the handle is still there.
    fn obey_commands(&mut self) -> bool {
        loop {
            match self.commands.try_recv() {
                Ok(command) => self.monitor.obey(command),
                Err(error) => return error == TryRecvError::Empty,
            }
        }
    }

    /// Until the next try. Returns whether the handle is still there.
    fn wait(&mut self) -> bool {
        let deadline = Instant::now() + self.pause;
        self.pause = (2 * self.pause).min(LONGEST_PAUSE);
        loop {
            match self
                .commands
                .recv_timeout(deadline.saturating_duration_since(Instant::now()))
            {
                // It would give a profile of the moment when the sensor comes back.
                Ok(MotionCommand::Record) => {}
                Ok(command) => self.monitor.obey(command),
                Err(error) => return error == RecvTimeoutError::Timeout,
            }
        }
    }

    fn set_health(&mut self, health: Health) {
        if self.health.as_ref() != Some(&health) {
            self.health = Some(health.clone());
            self.events.health(Component::Accelerometer, health);
        }
    }
}
