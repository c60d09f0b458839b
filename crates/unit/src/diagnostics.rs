//! The health of the unit's parts, and the MSD's flags that follow from it (S1, S3, S4).

use std::collections::BTreeMap;

use eracall_msd::{Diagnostic, Flags};

use crate::ports::health::{Component, Health};
use crate::ports::vehicle::Power;

#[derive(Debug, Clone, Default)]
pub(crate) struct Diagnostics {
    health: BTreeMap<Component, Health>,
    /// The unit's own findings on whether it would call. The MSD's flags are not about these.
    readiness: BTreeMap<Component, Health>,
    /// The part that the latest check found faulty, if it was not so before.
    new_fault: Option<Component>,
    pub power: Power,
    pub msd_queue_overflowed: bool,
    pub crash_records_overflowed: bool,
}

impl Diagnostics {
    /// Returns a line for the event log, if the part has become better or worse.
    pub fn note(&mut self, component: Component, health: Health) -> Option<(&'static str, String)> {
        let entry = log_entry(component, self.health.get(&component), &health);
        let is_faulty = is_fault(&health);
        let before = self.health.insert(component, health);
        self.new_fault = (is_faulty && !before.as_ref().is_some_and(is_fault)).then_some(component);
        entry
    }

    /// Replaces the unit's own findings, and returns the lines for the event log.
    pub fn note_readiness(
        &mut self,
        findings: BTreeMap<Component, Health>,
    ) -> Vec<(&'static str, String)> {
        let before = std::mem::replace(&mut self.readiness, findings);
        let gone = (before.keys()).filter(|component| !self.readiness.contains_key(component));
        let now = (self.readiness.iter()).chain(gone.map(|component| (component, &Health::Sound)));
        now.filter_map(|(component, health)| log_entry(*component, before.get(component), health))
            .collect()
    }

    /// What the device's adapter has last reported.
    pub fn health(&self, component: Component) -> Option<&Health> {
        self.health.get(&component)
    }

    pub fn has_fault(&self, component: Component) -> bool {
        self.health(component).is_some_and(is_fault)
    }

    /// What serves a call now, and an update must not take away.
    pub fn abilities(&self) -> impl Iterator<Item = Component> {
        use Component::*;
        let sound = [AtPort, Inband].into_iter();
        let working = [
            Accelerometer,
            LineAudio,
            Microphone,
            Speaker,
            Buttons,
            Indicator,
            Gpio,
        ];
        let in_order = [AutomaticCalls, Vin, RemoteCommands, Commissioning].into_iter();
        let works = |part: &Component| self.health(*part).is_some_and(|it| !is_fault(it));
        (sound.filter(|part| self.health(*part) == Some(&Health::Sound)))
            .chain(working.into_iter().filter(works))
            .chain(in_order.filter(|part| !self.readiness.contains_key(part)))
    }

    pub fn take_new_fault(&mut self) -> Option<Component> {
        self.new_fault.take()
    }

    pub fn checks(&self) -> impl Iterator<Item = (Component, &Health)> {
        (self.health.iter().chain(&self.readiness)).map(|(component, health)| (*component, health))
    }

    pub fn faults(&self) -> impl Iterator<Item = Component> {
        (self.checks().filter(|(_, health)| is_fault(health))).map(|(component, _)| component)
    }

    /// Only what was checked, here or in `findings`. Where two checks share a flag, a fault wins.
    pub fn flags(&self, findings: Flags<Diagnostic>) -> Flags<Diagnostic> {
        let parts =
            (self.health.iter()).map(|(component, health)| (flag(*component), is_fault(health)));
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

fn log_entry(
    component: Component,
    before: Option<&Health>,
    health: &Health,
) -> Option<(&'static str, String)> {
    let level = std::mem::discriminant;
    (level(before.unwrap_or(&Health::Sound)) != level(health)).then(|| match health {
        Health::Sound => ("recovered", component.to_string()),
        Health::Warning(finding) => ("warning", format!("{component}: {}", finding.cause)),
        Health::Fault(finding) => ("fault", format!("{component}: {}", finding.cause)),
    })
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
        Configuration | Store | Sim | Inband | Arming => Diagnostic::OtherCriticalFailures,
        Prompts | Gpio | Supply | Analogue | Rs485 | Installer | AutomaticCalls | Vin
        | Position | RemoteCommands | Reload | Commissioning => {
            Diagnostic::OtherNotCriticalFailures
        }
    }
}
