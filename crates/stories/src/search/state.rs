//! One state of the search: a unit, its surroundings and the oracle's account of them.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use eracall_unit::Action;
use eracall_unit::ports::modem::ModemCommand;

use super::Rig;
use super::steps::{Step, Vehicle, restart_if_asked};
use crate::oracle::{Oracle, Violation};

/// A round of dialling and the interval after a refused SMS, several times over.
const MAX_CLOSING_TIME: Duration = Duration::from_hours(1);

#[derive(Clone)]
pub struct State {
    pub rig: Rig,
    pub vehicle: Vehicle,
}

impl State {
    pub fn new(parameters: &[&str]) -> Self {
        let mut rig = Rig::watched(parameters);
        rig.holds_sms = true;
        let vehicle = Vehicle::default();
        Self { rig, vehicle }
    }

    pub fn allows(&self, step: Step) -> bool {
        self.vehicle.allows(&self.rig, step)
    }

    pub fn take(&mut self, step: Step) {
        self.rig.actions.clear();
        self.vehicle.take(&mut self.rig, step);
        restart_if_asked(&mut self.rig);
    }

    /// Drops what the rig keeps for a story to look at, which would be copied with each state.
    pub fn trim(&mut self) {
        let rig = &mut self.rig;
        rig.actions.clear();
        rig.log.clear();
        rig.dials.clear();
        rig.platform.records.clear();
        rig.platform.results.clear();
    }

    fn oracle(&self) -> &Oracle {
        self.rig.oracle.as_ref().unwrap()
    }

    pub fn violation(&self) -> Option<Violation> {
        self.oracle().violation
    }

    pub fn is_owed_anything(&self) -> bool {
        self.oracle().is_owed_anything()
    }

    /// Mends the network and lets all that is owed come. Nobody answers, so each round runs to its
    /// end and each MSD has to leave by SMS.
    /// It stops at a state that is among `closed`, whose end is known.
    pub fn close(&mut self, closed: &mut HashSet<u64>) {
        self.rig.ecall_error = None;
        (!self.rig.has_module).then(|| self.take(Step::ModuleChanges));
        (!self.rig.has_coverage).then(|| self.take(Step::CoverageChanges));
        let end = self.rig.time + MAX_CLOSING_TIME;
        let needs_outcome = |action: &Action| {
            matches!(
                action,
                Action::Modem(ModemCommand::Dial(..) | ModemCommand::SendSms(..))
            )
        };
        while self.is_owed_anything() && self.violation().is_none() && self.rig.time < end {
            // The module does not see the end of a call that has gone silent.
            let is_seen = |step| step != Step::HangUp || self.rig.far_end_sounds;
            let outcomes = [Step::SmsSent, Step::Busy, Step::HangUp];
            match outcomes
                .into_iter()
                .find(|step| self.allows(*step) && is_seen(*step))
            {
                Some(step) => self.take(step),
                None if !closed.insert(self.fingerprint()) => return,
                None => {
                    let left = end - self.rig.time;
                    self.vehicle.pass_until(&mut self.rig, left, needs_outcome);
                }
            }
        }
        self.rig.oracle.as_mut().unwrap().expect_nothing_owed();
    }

    /// Equal for two states that have the same future.
    pub fn fingerprint(&self) -> u64 {
        let (rig, mut hasher) = (&self.rig, DefaultHasher::new());
        (
            rig.unit.fingerprint(),
            &rig.disk,
            self.oracle(),
            &self.vehicle,
        )
            .hash(&mut hasher);
        (rig.now().uptime.0, rig.fix.latitude.to_bits(), rig.radio).hash(&mut hasher);
        (rig.has_module, rig.has_coverage, rig.ecall_error.is_some()).hash(&mut hasher);
        (rig.line, rig.is_answered, rig.far_end_sounds).hash(&mut hasher);
        (
            &rig.loaded,
            rig.is_transferring,
            &rig.unloaded,
            &rig.sms_in_flight,
        )
            .hash(&mut hasher);
        std::mem::discriminant(&rig.last_release).hash(&mut hasher);
        self.allows(Step::CrashAgain).hash(&mut hasher);
        hasher.finish()
    }
}
