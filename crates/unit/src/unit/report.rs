//! The unit's account of its own state.

use super::Unit;
use crate::parameters::VEHICLE_VIN;
use crate::ports::health::Health;
use crate::{CallSummary, Check, Position, Status, Summary, Uptime};

impl Unit {
    /// What anybody may know.
    pub fn summary(&self) -> Summary {
        let diagnostics = &self.context.diagnostics;
        Summary {
            mode: self.mode(),
            faults: diagnostics.faults().map(Into::into).collect(),
            warnings: (diagnostics.checks())
                .filter(|(_, health)| matches!(health, Health::Warning(_)))
                .map(|(component, _)| component.into())
                .collect(),
            call: self.call.as_ref().map(|call| CallSummary {
                purpose: (&call.purpose).into(),
                activation: call.incident.activation,
                phase: call.phase(),
                can_cancel: !call.is_test() && call.may_cancel(&self.context).is_ok(),
            }),
            awaiting_call_back: self.aftermath.is_some(),
            test_step: self.test.as_ref().map(|test| test.dialogue.step.into()),
            indication: self.indication(),
            network: self.context.network,
            ignition: self.inputs.ignition(),
        }
    }

    /// All of it.
    pub fn status(&self, now: Uptime) -> Status {
        let context = &self.context;
        Status {
            summary: self.summary(),
            vin: context
                .parameters
                .get(VEHICLE_VIN)
                .map(|vin| vin.to_string()),
            position: context.navigation.position().map(|fix| Position {
                fix: *fix,
                trusted: context.navigation.is_trusted(now),
            }),
            passengers: context.passengers,
            power: context.diagnostics.power,
            mounting: self.mounting,
            queued_msds: self.msd_queue.len(),
            crash_records: self.recorder.records.len(),
            platform: self.terminal.status(context),
            checks: (context.diagnostics.checks())
                .map(|(component, health)| Check::new(component, health))
                .collect(),
        }
    }
}
