//! The devices behind one component of the unit's health, and their self-test.

use std::time::{Duration, Instant};

use eracall_unit::ports::health::{Component, Health};

use super::device::{Condition, Device};
use super::frame::frames_in;
use crate::events::Events;

/// More than the largest playback buffer takes without playing any of it.
const PROVING_FRAMES: usize = frames_in(800);
/// After a failure. A stalled device that is opened again fills its own buffer and a sound server's.
const RECOVERY_FRAMES: usize = frames_in(3000);
/// A line may open a little after its call is up, and close a little before it is over.
const LINE_GRACE: Duration = Duration::from_secs(2);

/// What the devices are needed for, apart from a self-test.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Nothing,
    /// To be opened, but they may not work yet: the line of a call that is being dialled.
    Soon,
    Now,
}

pub struct Watch {
    component: Component,
    /// Empty if none is configured.
    devices: Vec<Device>,
    events: Events,
    testing: bool,
    /// The first failure from which the devices have not been seen to recover.
    failing_since: Option<Instant>,
    reported: Option<Health>,
}

impl Watch {
    pub fn new(component: Component, devices: Vec<Device>, events: Events) -> Self {
        Self {
            component,
            devices,
            events,
            testing: false,
            failing_since: None,
            reported: None,
        }
    }

    /// Keeps the devices open until their health is known.
    pub fn test(&mut self) {
        self.testing = !self.devices.is_empty();
    }

    pub fn is_testing(&self) -> bool {
        self.testing
    }

    pub fn has_fault(&self) -> bool {
        matches!(self.reported, Some(Health::Fault(_)))
    }

    /// That of the device that has got least far.
    pub fn condition(&self) -> Condition {
        let progress = |condition: &Condition| match condition {
            Condition::Failed(_) => (0, 0),
            Condition::Opening => (1, 0),
            Condition::Open(frames) => (2, *frames),
        };
        let conditions = self.devices.iter().map(Device::condition);
        conditions
            .min_by_key(progress)
            .unwrap_or(Condition::Failed(String::new()))
    }

    /// Opens or closes the devices, and reports a change in their health.
    pub fn update(&mut self, need: Need) {
        self.testing &= need == Need::Nothing;
        let open = self.testing || need != Need::Nothing;
        for device in &self.devices {
            device.want(open);
        }
        if !open || self.devices.is_empty() {
            self.failing_since = None;
        } else if let Some(health) = self.judge(need) {
            if self.reported.as_ref() != Some(&health) || self.testing {
                self.events.health(self.component, health.clone());
                self.reported = Some(health);
            }
            if std::mem::take(&mut self.testing) {
                self.update(need);
            }
        }
    }

    fn judge(&mut self, need: Need) -> Option<Health> {
        let is_line = self.component == Component::LineAudio;
        let proof = match self.failing_since {
            Some(_) => RECOVERY_FRAMES,
            None => PROVING_FRAMES,
        };
        match self.condition() {
            // Outside a call a line need have no clock.
            Condition::Open(_) if is_line && self.testing => Some(Health::Sound),
            Condition::Open(frames) if frames >= proof => {
                self.failing_since = None;
                Some(Health::Sound)
            }
            Condition::Failed(cause) if need != Need::Soon => {
                let since = self.failing_since.get_or_insert_with(Instant::now);
                let certain = !is_line || self.testing || since.elapsed() > LINE_GRACE;
                certain.then(|| Health::fault(cause, self.advice()))
            }
            _ => None,
        }
    }

    fn advice(&self) -> &'static str {
        match self.component {
            Component::Microphone => {
                "check audio.microphone against `arecord -L`, and that the service may open it"
            }
            Component::Speaker => {
                "check audio.speaker against `aplay -L`, and that the service may open it"
            }
            _ => {
                "check the line's devices in [audio] and the audio set-up of the module's profile; \
                 if they exist only during a call, set audio.line_only_in_call"
            }
        }
    }
}
