//! Counts the hours of driving and the near misses, by which a fleet can judge its thresholds.

use std::time::Duration;

use crate::context::Context;
use crate::ports::health::Component;
use crate::ports::motion::NearMiss;
use crate::ports::store::{Document, Driving};
use crate::{Uptime, policy};

/// Of driving. A power cut loses no more than this.
const SAVE_EVERY: Duration = Duration::from_secs(15 * 60);
/// Any more goes into this count, which bounds the document.
const MAX_KMH: u8 = 50;

#[derive(Debug, Clone, Default)]
pub(crate) struct Exposure {
    pub counts: Driving,
    /// The last fix, if it was in motion.
    last_moved: Option<Uptime>,
    unsaved: Duration,
}

impl Exposure {
    /// After each report of the receiver. Only driving that a sound sensor has watched counts.
    pub fn note_travel(&mut self, context: &mut Context) {
        let now = context.now.uptime;
        let is_blind = (context.diagnostics.faults()).any(|part| part == Component::Accelerometer);
        let counts = context.navigation.is_moving(now) && !is_blind;
        let before = std::mem::replace(&mut self.last_moved, counts.then_some(now));
        let step = before.map(|before| now.since(before));
        if let Some(step) = step.filter(|&step| counts && step <= policy::FIX_LIFETIME) {
            self.counts.hours += step.as_secs_f64() / 3600.0;
            self.unsaved += step;
        }
        if self.unsaved >= SAVE_EVERY {
            self.save(context);
        }
    }

    pub fn note_crash(&mut self) {
        self.counts.crashes = self.counts.crashes.saturating_add(1);
    }

    pub fn note_near_miss(&mut self, miss: NearMiss) {
        let counts = &mut self.counts;
        counts.near_misses = counts.near_misses.saturating_add(1);
        counts.nearest_asi15 = counts.nearest_asi15.max(miss.asi15);
        let kmh = (miss.delta_v_kmh as u8).min(MAX_KMH);
        let alike = counts.near_misses_by_kmh.entry(kmh).or_default();
        *alike = alike.saturating_add(1);
    }

    /// Only after driving, so that a parked unit never writes.
    pub fn save(&mut self, context: &mut Context) {
        if !std::mem::take(&mut self.unsaved).is_zero() {
            context.save(Document::Driving(self.counts.clone()));
        }
    }
}
