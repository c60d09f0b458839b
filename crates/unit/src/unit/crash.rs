//! A crash that the sensor measured or the vehicle signalled: whether it calls, and its record.

use super::Unit;
use crate::incident::Trigger;
use crate::parameters::{
    ECALL_CRASH_SIGNAL_EXTERNAL, ECALL_CRASH_SIGNAL_INTERNAL, ECALL_NO_AUTOMATIC_TRIGGERING,
    IGNITION_OFF_FOLLOW_UP_TIME1, IGNITION_OFF_FOLLOW_UP_TIME2, Key,
};
use crate::ports::motion::{Crash, MotionCommand};
use crate::{Action, Mode, Refusal, policy};

/// What has come of the sensor's latest accident, and so where its further figures belong.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Accident {
    Ignored,
    /// It has a record, and its call was refused.
    Recorded,
    /// It has a record, and is the last crash of an incident.
    Called,
}

impl Unit {
    /// The first impact of an accident.
    pub(super) fn crash_measured(&mut self, crash: &Crash) {
        self.accident = Accident::Ignored;
        self.impact_measured(crash);
        self.exposure.note_crash();
    }

    /// G2, G5. A further impact triggers like the first, whose call may be over or refused.
    pub(super) fn impact_measured(&mut self, crash: &Crash) {
        let watching = self.is_watching_for_impacts();
        self.context.log("crash", describe(crash));
        let permit = self.permit_impact();
        let trigger = match self.accident {
            Accident::Called => Trigger::FurtherImpact(crash.clone()),
            Accident::Ignored | Accident::Recorded => Trigger::Impact(crash.clone()),
        };
        // A refusal is logged, and there is nobody else to tell.
        let call = self.trigger(&trigger, permit);
        if self.accident != Accident::Ignored {
            self.recorder.note_crash_grew(&mut self.context, crash);
        } else if watching && (self.is_configured() || call.is_ok()) {
            self.accident = Accident::Recorded;
            let wants_profile = self.wants_profile();
            (self.recorder).note_crash(&mut self.context, crash, wants_profile);
        }
        if call.is_ok() {
            self.accident = Accident::Called;
        }
    }

    pub(super) fn crash_grew(&mut self, crash: &Crash) {
        if self.accident == Accident::Ignored {
            return;
        }
        self.context.log("crash_update", describe(crash));
        self.recorder.note_crash_grew(&mut self.context, crash);
        if let (Some(emergency), Accident::Called) = (&mut self.emergency, self.accident) {
            emergency.incident_mut().note_crash_grew(crash);
        }
    }

    /// G3, G6.
    pub(super) fn crash_signalled(&mut self) -> Result<(), Refusal> {
        self.context.log("crash_signal", "");
        self.trigger(&Trigger::Signal, self.permit_signal())?;
        let wants_profile = self.wants_profile();
        if self.recorder.note_signal(&mut self.context, wants_profile) {
            self.context.act(Action::Motion(MotionCommand::Record));
        }
        Ok(())
    }

    fn wants_profile(&self) -> bool {
        let follow_up = self.context.parameters.get(IGNITION_OFF_FOLLOW_UP_TIME1);
        (self.inputs).ignition_within(self.context.now.uptime, follow_up)
    }

    fn is_watching_for_impacts(&self) -> bool {
        let follow_up = self.context.parameters.get(IGNITION_OFF_FOLLOW_UP_TIME2);
        (self.inputs).ignition_within(self.context.now.uptime, follow_up)
    }

    pub(super) fn permit_impact(&self) -> Result<(), Refusal> {
        self.permit_automatic(ECALL_CRASH_SIGNAL_INTERNAL, self.is_watching_for_impacts())
    }

    pub(super) fn permit_signal(&self) -> Result<(), Refusal> {
        let powered = (self.inputs).ignition_within(self.context.now.uptime, policy::AIRBAG_GRACE);
        self.permit_automatic(ECALL_CRASH_SIGNAL_EXTERNAL, powered)
    }

    /// G4, M14.
    fn permit_automatic(&self, source: Key<bool>, ignition: bool) -> Result<(), Refusal> {
        match self.automatic_switch(source) {
            Some(switch) => Err(Refusal::SwitchedOff(switch)),
            None if self.is_in_garage() => Err(Refusal::Busy(Mode::ServiceStation)),
            None => ignition.then_some(()).ok_or(Refusal::IgnitionOff),
        }
    }

    /// The parameter that keeps this source from calling, if one does.
    pub(super) fn automatic_switch(&self, source: Key<bool>) -> Option<&'static str> {
        let (parameters, name) = (&self.context.parameters, source.parameter().name);
        match parameters.get(ECALL_NO_AUTOMATIC_TRIGGERING) {
            true => Some(ECALL_NO_AUTOMATIC_TRIGGERING.parameter().name),
            false => (!parameters.get(source)).then_some(name),
        }
    }
}

fn describe(crash: &Crash) -> String {
    fn list(items: &[impl ToString]) -> String {
        let names: Vec<_> = items.iter().map(ToString::to_string).collect();
        names.join(", ")
    }
    let mut text = format!(
        "by {}: ASI15 {:.2}, velocity change {:.1} km/h",
        list(&crash.criteria),
        crash.asi15,
        crash.delta_v_kmh
    );
    if !crash.sides.is_empty() {
        text += &format!(", struck {}", list(&crash.sides));
    }
    if crash.impacts > 1 {
        text += &format!(", {} impacts", crash.impacts);
    }
    if crash.saturated {
        text += "; the sensor saturated, so the figures are too low";
    }
    text
}
