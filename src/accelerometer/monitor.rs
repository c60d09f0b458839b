//! The detector in the unit's terms: its commands, its events and where the mounting comes from.

use eracall_crash::{self as crash, Detector, ProfileTimes};
use eracall_unit::Event;
use eracall_unit::ports::motion::{
    Crash, Criterion, Manoeuvre, MotionCommand, MotionEvent, Mounting, MountingSource, NearMiss,
    Profile, Side,
};

use crate::events::Events;

pub struct Monitor {
    pub detector: Detector,
    settings: crash::Settings,
    /// From a matrix. While there is one, nothing is learnt.
    fixed: Option<Mounting>,
    learnt: Mounting,
    events: Events,
}

impl Monitor {
    pub fn new(mut settings: crash::Settings, events: Events) -> Self {
        settings.learn_mounting = true;
        Self {
            detector: Detector::new(settings, crash::Mounting::default()),
            settings,
            fixed: None,
            learnt: Mounting::default(),
            events,
        }
    }

    /// Forgets the signal so far, and keeps the settings and the mounting.
    pub fn restart(&mut self) {
        self.detector = Detector::new(self.settings, vectors(self.mounting()));
    }

    pub fn fix_mounting(&mut self, fixed: Option<Mounting>) {
        if fixed != self.fixed {
            self.fixed = fixed;
            self.settings.learn_mounting = fixed.is_none();
            self.detector.configure(self.settings);
            self.detector.set_mounting(vectors(self.mounting()));
            self.send(MotionEvent::Mounting(self.mounting()));
        }
    }

    /// A learnt mounting that is contradicted mends itself.
    pub fn is_matrix_contradicted(&self) -> bool {
        self.fixed.is_some() && self.detector.is_mounting_contradicted()
    }

    pub fn mounting(&self) -> Mounting {
        self.fixed.unwrap_or(self.learnt)
    }

    pub fn obey(&mut self, command: MotionCommand) {
        match command {
            MotionCommand::Configure(parameters) => {
                self.settings.asi15 = self.settings.asi15.and(Some(parameters.asi15_threshold));
                self.settings.profile = ProfileTimes {
                    time_before: parameters.time_before,
                    step_before: parameters.step_before,
                    time_during: parameters.time_during,
                    step_during: parameters.step_during,
                };
                self.detector.configure(self.settings);
            }
            MotionCommand::Speed(speed) => self.detector.set_speed(speed),
            MotionCommand::Record => self.detector.record(),
            MotionCommand::SetMounting(stored) => {
                // What came from a matrix is void once the matrix has gone.
                let was_learnt = stored.source == MountingSource::Learnt;
                self.learnt = if was_learnt {
                    stored
                } else {
                    Mounting::default()
                };
                self.detector.set_mounting(vectors(self.mounting()));
                if self.mounting() != stored {
                    self.send(MotionEvent::Mounting(self.mounting()));
                }
            }
        }
    }

    /// Passes on what the detector has found.
    pub fn report(&mut self) {
        while let Some(event) = self.detector.poll_event() {
            let event = match event {
                crash::Event::Crash(found) => MotionEvent::Crash(figures(&found)),
                crash::Event::CrashAgain(found) => MotionEvent::CrashAgain(figures(&found)),
                crash::Event::CrashGrew(found) => MotionEvent::CrashGrew(figures(&found)),
                crash::Event::Profile(profile) => MotionEvent::Profile(Profile {
                    age: profile.age,
                    step_before: profile.step_before,
                    before: profile.before,
                    step_during: profile.step_during,
                    during: profile.during,
                }),
                crash::Event::NearMiss(peaks) => MotionEvent::NearMiss(NearMiss {
                    asi15: peaks.asi15,
                    delta_v_kmh: peaks.delta_v_kmh,
                }),
                crash::Event::Harsh(manoeuvre) => MotionEvent::Harsh(match manoeuvre {
                    crash::Manoeuvre::Acceleration => Manoeuvre::Acceleration,
                    crash::Manoeuvre::Braking => Manoeuvre::Braking,
                    crash::Manoeuvre::Cornering => Manoeuvre::Cornering,
                }),
                crash::Event::Mounting(crash::Mounting { up, forward }) => {
                    (self.learnt.up, self.learnt.forward) = (up, forward);
                    MotionEvent::Mounting(self.learnt)
                }
                _ => continue,
            };
            self.send(event);
        }
    }

    fn send(&self, event: MotionEvent) {
        self.events.send(Event::Motion(event));
    }
}

fn vectors(Mounting { up, forward, .. }: Mounting) -> crash::Mounting {
    crash::Mounting { up, forward }
}

fn figures(found: &crash::Crash) -> Crash {
    let criteria = found.criteria().iter().map(|criterion| match criterion {
        crash::Criterion::Asi15 => Criterion::Asi15,
        crash::Criterion::DeltaV => Criterion::DeltaV,
        crash::Criterion::Rollover => Criterion::Rollover,
    });
    let sides = found.sides().iter().map(|side| match side {
        crash::Side::Front => Side::Front,
        crash::Side::Rear => Side::Rear,
        crash::Side::Left => Side::Left,
        crash::Side::Right => Side::Right,
    });
    Crash {
        criteria: criteria.collect(),
        asi15: found.asi15,
        delta_v_kmh: found.delta_v_kmh,
        sides: sides.collect(),
        impacts: found.impacts,
        saturated: found.saturated,
    }
}
