//! The health of the unit's parts, and the MSD's flags that follow from it (S1, S3, S4).

use std::collections::BTreeMap;

use eracall_msd::{Diagnostic, Flags};

use crate::ports::health::{Component, Health};
use crate::ports::vehicle::Power;

#[derive(Debug, Clone, Default)]
pub(crate) struct Diagnostics {
    health: BTreeMap<Component, Health>,
    /// The part that the latest check found faulty, if it was not so before.
    new_fault: Option<Component>,
    pub power: Power,
    pub msd_queue_overflowed: bool,
    pub crash_records_overflowed: bool,
}

impl Diagnostics {
    /// Returns a line for the event log, if the part has become better or worse.
    pub fn note(&mut self, component: Component, health: Health) -> Option<(&'static str, String)> {
        let entry = match &health {
            Health::Sound => ("recovered", component.to_string()),
            Health::Warning(finding) => ("warning", format!("{component}: {}", finding.cause)),
            Health::Fault(finding) => ("fault", format!("{component}: {}", finding.cause)),
        };
        let level = std::mem::discriminant(&health);
        let is_faulty = is_fault(&health);
        let before = self.health.insert(component, health);
        self.new_fault = (is_faulty && !before.as_ref().is_some_and(is_fault)).then_some(component);
        (std::mem::discriminant(&before.unwrap_or(Health::Sound)) != level).then_some(entry)
    }

    pub fn take_new_fault(&mut self) -> Option<Component> {
        self.new_fault.take()
    }

    pub fn checks(&self) -> impl Iterator<Item = (Component, &Health)> {
        (self.health.iter()).map(|(component, health)| (*component, health))
    }

    pub fn faults(&self) -> impl Iterator<Item = Component> {
        (self.checks().filter(|(_, health)| is_fault(health))).map(|(component, _)| component)
    }

    /// Only what was checked, here or in `findings`. Where two checks share a flag, a fault wins.
    pub fn flags(&self, findings: Flags<Diagnostic>) -> Flags<Diagnostic> {
        let parts = (self.checks()).map(|(component, health)| (flag(component), is_fault(health)));
        let battery = (self.power.battery_low).map(|low| (Diagnostic::BatteryVoltageLow, low));
        let memory = [
            (Diagnostic::EventsMemoryOverflow, self.msd_queue_overflowed),
            (
                Diagnostic::CrashProfileMemoryOverflow,
                self.crash_records_overflowed,
            ),
        ];
        let mut flags = findings;
        for (flag, faulty) in parts.chain(battery).chain(memory) {
            flags.set(flag, faulty || flags.get(flag) == Some(true));
        }
        flags
    }
}

fn is_fault(health: &Health) -> bool {
    matches!(health, Health::Fault(_))
}

fn flag(component: Component) -> Diagnostic {
    use Component::*;
    match component {
        Microphone => Diagnostic::MicConnectionFailure,
        Speaker => Diagnostic::SpeakersFailure,
        Ignition => Diagnostic::IgnitionLineFailure,
        Buttons => Diagnostic::UimFailure,
        Indicator => Diagnostic::StatusIndicatorFailure,
        Battery => Diagnostic::BatteryFailure,
        Accelerometer => Diagnostic::CrashSensorFailure,
        AtPort | LineAudio => Diagnostic::CommModuleInterfaceFailure,
        Gnss => Diagnostic::GnssReceiverFailure,
        Modem => Diagnostic::CommModuleFailure,
        Configuration | Store | Sim | Inband => Diagnostic::OtherCriticalFailures,
        Prompts | Gpio | Supply | Analogue | Rs485 | Installer => {
            Diagnostic::OtherNotCriticalFailures
        }
    }
}
