//! The unit's account of its own state.

use std::fmt::{self, Write};
use std::hash::{DefaultHasher, Hasher};

use super::Unit;
use crate::emergency::Emergency;
use crate::parameters::{UNIT_IMEI, UNIT_SERIAL_NUMBER, VEHICLE_VIN};
use crate::ports::health::Health;
use crate::ports::modem::Activation;
use crate::ports::store::Delivery;
use crate::{CallPhase, CallSummary, Check, Identity, Position, Status, Summary, Uptime};

impl Unit {
    /// What anybody may know.
    pub fn summary(&self) -> Summary {
        let diagnostics = &self.context.diagnostics;
        Summary {
            mode: self.mode(),
            armed: self.armed(),
            faults: diagnostics.faults().map(Into::into).collect(),
            warnings: (diagnostics.checks())
                .filter(|(_, health)| matches!(health, Health::Warning(_)))
                .map(|(component, _)| component.into())
                .collect(),
            call: self.call_summary(),
            awaiting_call_back: (self.emergency.as_ref()).is_some_and(Emergency::awaits_call_back),
            test_step: self.test.as_ref().map(|test| test.dialogue.step.into()),
            indication: self.indication(),
            network: self.context.network,
            ignition: self.inputs.ignition(),
            countdown: self.countdown,
            msd_delivery: self.msd_delivery(),
            last_call: self.outputs.last_call.map(Into::into),
            last_test: self.outputs.last_test.clone(),
            pending_update: self.terminal.pending_update(),
        }
    }

    fn msd_delivery(&self) -> Option<&'static str> {
        match self.outputs.msd_delivery {
            Some(Delivery::Owed | Delivery::DueBySms) => Some("pending"),
            Some(Delivery::Delivered) => Some("delivered"),
            _ if !self.msd_queue.is_empty() => Some("queued"),
            Some(Delivery::Queued) => Some("failed"),
            Some(Delivery::Withdrawn) | None => None,
        }
    }

    /// What tells this unit from all others.
    pub fn identity(&self) -> Identity {
        let parameters = &self.context.parameters;
        Identity {
            imei: parameters.get(UNIT_IMEI),
            serial_number: Some(parameters.get(UNIT_SERIAL_NUMBER)).filter(|it| !it.is_empty()),
            version: env!("CARGO_PKG_VERSION"),
            vin: parameters.get(VEHICLE_VIN).map(|vin| vin.to_string()),
            ..self.identity.clone()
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
                doubt: context.navigation.doubt(),
            }),
            passengers: context.passengers,
            power: context.diagnostics.power,
            mounting: self.mounting,
            queued_msds: self.msd_queue.len(),
            crash_records: self.recorder.records.len(),
            driving: self.exposure.counts.clone(),
            platform: self.terminal.status(context),
            checks: (context.diagnostics.checks())
                .map(|(component, health)| Check::new(component, health))
                .collect(),
        }
    }

    /// Equal for two units that will treat an emergency alike. For the exhaustive search.
    pub fn fingerprint(&self) -> u64 {
        let context = &self.context;
        let mut hash = HashWriter::default();
        let _ = write!(
            hash,
            "{:?}",
            (
                (
                    &self.emergency,
                    self.take_over,
                    &self.msd_queue,
                    self.accident
                ),
                (&self.inputs, &self.cabin, &self.test, self.restart_is_due),
                (&context.timers, context.network, &context.navigation),
            )
        );
        hash.0.finish()
    }

    pub(super) fn call_summary(&self) -> Option<CallSummary> {
        match &self.emergency {
            Some(emergency) => emergency.summary(&self.context),
            None => Some(CallSummary {
                purpose: "test",
                activation: Activation::Manual,
                phase: self.test_call()?.phase(),
                can_cancel: false,
                attempt: (self.test_call()?.phase() == CallPhase::Dialling).then_some(1),
            }),
        }
    }
}

#[derive(Default)]
struct HashWriter(DefaultHasher);

impl Write for HashWriter {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.write(text.as_bytes());
        Ok(())
    }
}
