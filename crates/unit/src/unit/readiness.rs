//! Whether the unit would call, and what it says where it would not, or not well (O9).

use std::collections::BTreeMap;

use super::Unit;
use crate::parameters::{
    ECALL_CRASH_SIGNAL_EXTERNAL, ECALL_CRASH_SIGNAL_INTERNAL, IGNITION_OFF_FOLLOW_UP_TIME2,
    VEHICLE_VIN,
};
use crate::ports::health::{Component, Health};
use crate::ports::modem::Network;
use crate::timer::Timer;
use crate::{Armed, Refusal, policy};

/// What the findings follow from. It is worked out after every event, so it holds no text.
#[derive(Clone, PartialEq)]
pub(super) struct Readiness {
    permit: Result<(), Refusal>,
    has_no_way_to_dial: bool,
    /// The parameter that stops automatic calls from one source or both.
    automatic_switch: Option<&'static str>,
    has_vin: bool,
    has_position: bool,
    is_open_to_strangers: bool,
    restart_waits: bool,
    unmentioned: Vec<&'static str>,
}

impl Unit {
    /// By the permits that [`Self::trigger`] is given, so that the two cannot differ.
    pub(super) fn armed(&self) -> Armed {
        let dials = |permit| self.permit_call(permit).is_ok() && self.can_dial();
        let has_sensor = !self.absent.contains(&Component::Accelerometer);
        let senses = has_sensor && !self.context.diagnostics.has_fault(Component::Accelerometer);
        // Beside a sensor, a crash signal that has never been heard of may well not be wired.
        let has_signal = !has_sensor || self.inputs.knows_airbag();
        Armed {
            manual: dials(Ok(())),
            automatic: senses && dials(self.permit_impact())
                || has_signal && dials(self.permit_signal()),
        }
    }

    /// On our own port or through ModemManager. A trigger tries all the same.
    fn can_dial(&self) -> bool {
        let diagnostics = &self.context.diagnostics;
        diagnostics.health(Component::AtPort) == Some(&Health::Sound)
            || self.context.network != Network::NoModem && !diagnostics.has_fault(Component::Modem)
    }

    pub(super) fn check_readiness(&mut self) {
        self.schedule_disarming();
        let context = &self.context;
        let readiness = Readiness {
            permit: self.permit_call(Ok(())),
            // Just after a start the module has yet to be asked.
            has_no_way_to_dial: !self.can_dial() && context.diagnostics.has_fault(Component::Modem),
            automatic_switch: (self.automatic_switch(ECALL_CRASH_SIGNAL_INTERNAL))
                .filter(|_| !self.absent.contains(&Component::Accelerometer))
                .or(self.automatic_switch(ECALL_CRASH_SIGNAL_EXTERNAL)),
            has_vin: context.parameters.get(VEHICLE_VIN).is_some(),
            has_position: context.navigation.position().is_some(),
            is_open_to_strangers: self.terminal.is_open_to_strangers(),
            restart_waits: self.restart_is_due && !self.may_restart(),
            unmentioned: self.unmentioned(),
        };
        if self.readiness.as_ref() != Some(&readiness) {
            let findings = readiness.findings(&self.absent);
            for (kind, detail) in self.context.diagnostics.note_readiness(findings) {
                self.context.log(kind, detail);
            }
            self.readiness = Some(readiness);
        }
    }

    /// So that a screen learns of it at once, though no device reports anything.
    fn schedule_disarming(&mut self) {
        let follow_up = self.context.parameters.get(IGNITION_OFF_FOLLOW_UP_TIME2);
        let next = self.inputs.ignition_off_since().and_then(|off| {
            let ends = [off + policy::AIRBAG_GRACE, off + follow_up].into_iter();
            ends.filter(|end| *end > self.context.now.uptime).min()
        });
        self.context.timers.set_or_stop(Timer::Disarming, next);
    }
}

impl Readiness {
    fn findings(&self, absent: &[Component]) -> BTreeMap<Component, Health> {
        let mut findings = BTreeMap::from([(Component::Arming, self.arming())]);
        let mut warn = |applies: bool, component, cause: &str, advice: &str| {
            findings.extend(applies.then(|| (component, Health::warning(cause, advice))));
        };
        if let Some(switch) = self.automatic_switch {
            let cause = format!("{switch} switches automatic calls off");
            warn(true, Component::AutomaticCalls, &cause, &undo(switch));
        }
        warn(
            !self.has_vin,
            Component::Vin,
            "VEHICLE_VIN is not set, so the MSD names no vehicle",
            "give it with `eracallctl provision` or `eracallctl param set`",
        );
        warn(
            !self.has_position,
            Component::Position,
            "there has never been a fix, so the MSD has no position",
            "check the satellite antenna, and take the vehicle under the open sky",
        );
        warn(
            absent.contains(&Component::Microphone),
            Component::Microphone,
            "no microphone is configured, so the occupants may not be heard",
            "set audio.microphone, unless it is wired to the module",
        );
        warn(
            absent.contains(&Component::Speaker),
            Component::Speaker,
            "no speaker is configured, so the occupants may hear nothing",
            "set audio.speaker, unless it is wired to the module",
        );
        warn(
            self.is_open_to_strangers,
            Component::RemoteCommands,
            "commands by SMS are open to any sender",
            "set platform.restrict_sms = true, or platform.operator_numbers",
        );
        warn(
            self.restart_waits,
            Component::Reload,
            "a reload or a restart waits for a call, a call-back, a test or an MSD's SMS",
            "wait, or end the wait for a call-back with `eracallctl deregister`",
        );
        warn(
            !self.unmentioned.is_empty(),
            Component::Commissioning,
            &format!(
                "the configuration no longer sets {}; the unit goes by what it remembers",
                self.unmentioned.join(", ")
            ),
            "restore the file, or give the values with `eracallctl provision`",
        );
        findings
    }

    fn arming(&self) -> Health {
        match self.permit {
            Err(Refusal::SwitchedOff(switch)) => Health::fault(
                format!("{switch} is false, so the unit makes no emergency call"),
                undo(switch),
            ),
            Err(_) => Health::fault(
                "the unit is in Passive mode, so it makes no emergency call",
                "set unit.configured = true or a UNIT_ID, as with `eracallctl provision`",
            ),
            // The fault is the module's, and is listed as that.
            Ok(()) if self.has_no_way_to_dial => Health::warning(
                "there is no way to dial: neither ModemManager nor modem.at_port reaches the module",
                "mend the fault of the modem",
            ),
            Ok(()) => Health::Sound,
        }
    }
}

fn undo(switch: &str) -> String {
    format!("unless that is meant, change it with `eracallctl param set {switch}`")
}
