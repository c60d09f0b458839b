//! From an installation to a slot that is marked good, or back to the old one (M18).
//!
//! Each reboot is on disk before it is asked for, so no fault can make the unit reboot for ever.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::context::Context;
use crate::ports::health::Component;
use crate::ports::store::WriteId;
use crate::ports::store::terminal::{History, Outcome, Stage, State, Update};
use crate::ports::update::{UpdateCommand, UpdateEvent, Version};
use crate::terminal::save;
use crate::timer::TerminalTimer;
use crate::{Action, Mode, Uptime};

/// How long the adapters get to check their devices after a start.
const SELF_TEST_TIME: Duration = Duration::from_secs(30);
/// How long new software gets to clear a fault.
const TRIAL_TIME: Duration = Duration::from_mins(10);
/// What is wrong with these does not clear by itself, so it gets no such time.
const SETTINGS: [Component; 5] = [
    Component::Arming,
    Component::AutomaticCalls,
    Component::Vin,
    Component::RemoteCommands,
    Component::Commissioning,
];
/// For the platform to get its answer before the reboot.
const LINGER: Duration = Duration::from_secs(5);
/// A vehicle can come to have stood for long enough without any event.
const RECHECK: Duration = Duration::from_secs(10);
const RETRY: Duration = Duration::from_mins(5);

impl History {
    /// The version of an update that is not over.
    pub fn pending(&self) -> Option<Version> {
        Some(self.update.as_ref()?.version).filter(|_| self.outcome().is_none())
    }

    pub fn outcome(&self) -> Option<(Version, Outcome)> {
        match self.update {
            Some(Update {
                version,
                stage: Stage::Over(outcome),
                ..
            }) => Some((version, outcome)),
            _ => None,
        }
    }

    pub fn note_reported(&mut self) {
        self.update
            .take_if(|update| matches!(update.stage, Stage::Over(_)));
    }

    fn stage(&self) -> Option<Stage> {
        self.update.as_ref().map(|update| update.stage)
    }

    /// The update whose software is running in this slot, and is not judged yet.
    fn trial(&self, slot: &str) -> Option<Version> {
        let update = self.update.as_ref()?;
        (update.stage == Stage::Rebooted && update.old_slot != slot).then_some(update.version)
    }

    /// Where the running software does worse than the good one. With nothing to compare with,
    /// only the daemon's own faults count.
    fn regressions(&self, context: &Context) -> Vec<String> {
        let is_new = |fault: &Component| match (&self.known_faults, fault) {
            (_, Component::Supply | Component::Battery) => false,
            // The first release did not note it, but took an update only when configured.
            (Some(_), Component::Arming) if self.abilities.is_none() => {
                context.mode == Mode::Passive && self.pending().is_some()
            }
            (Some(known), _) => !known.contains(<&str>::from(*fault)),
            (None, _) => matches!(fault, Component::Configuration | Component::Store),
        };
        let faults = context.diagnostics.faults().filter(is_new);
        let mut parts = BTreeSet::from_iter(faults.map(|fault| fault.to_string()));
        if let Some(before) = &self.abilities {
            parts.extend(before.difference(&abilities(context)).cloned());
        }
        Vec::from_iter(parts)
    }

    /// Notes what the next software will be compared with. Returns whether that has changed.
    fn note_baseline(&mut self, context: &Context) -> bool {
        let faults = self.known_faults.replace(faults(context));
        let abilities = self.abilities.replace(abilities(context));
        faults != self.known_faults || abilities != self.abilities
    }
}

#[derive(Clone, Default)]
pub struct Slots {
    /// The running slot, and when the installer first named it.
    booted: Option<(String, Uptime)>,
    /// The running slot has been marked, one way or the other.
    is_marked: bool,
    has_complained: bool,
    step: Option<Step>,
    /// The stage that a reboot has left, to go back to if the reboot does not come.
    before_reboot: Option<Stage>,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    MarkGood,
    MarkBad,
    SaveBeforeReboot(WriteId),
    Reboot,
}

impl Slots {
    pub fn is_busy(&self) -> bool {
        self.step.is_some()
    }

    pub fn handle_booted(&mut self, slot: &str, state: &mut State, context: &mut Context) {
        if self.booted.is_some() {
            return;
        }
        self.booted = Some((slot.into(), context.now.uptime));
        let Some(Update {
            version,
            old_slot,
            stage,
        }) = &state.firmware.history.update
        else {
            return;
        };
        let (stage, news) = match (stage, old_slot == slot) {
            (Stage::Installed | Stage::Rebooted, false) => (Stage::Rebooted, "is on trial"),
            (Stage::Rebooted, true) => (
                Stage::Over(Outcome::NotStarted),
                "did not start; the old software is running",
            ),
            (Stage::MarkedBad | Stage::RebootedBack, true) => {
                (Stage::Over(Outcome::FailedSelfTest), "is rolled back")
            }
            (Stage::RebootedBack, false) => (
                Stage::Over(Outcome::FailedSelfTest),
                "was booted again although it is marked bad",
            ),
            (Stage::MarkedBad, false) => return self.is_marked = true,
            (Stage::Installed, true) | (Stage::Over(_), _) => return,
        };
        context.log("update", format!("software {version} {news}"));
        enter(stage, state, context);
    }

    /// The caller saves the state.
    pub fn note_installed(&mut self, version: Version, state: &mut State, context: &mut Context) {
        let Some((old_slot, _)) = self.booted.clone() else {
            return;
        };
        let history = &mut state.firmware.history;
        // Any other has just been written over.
        history.good_slot.take_if(|good| *good != old_slot);
        history.note_baseline(context);
        history.update = Some(Update {
            version,
            old_slot,
            stage: Stage::Installed,
        });
        context.start(TerminalTimer::SlotPause, LINGER);
    }

    /// `is_free` says that the adapter has no other command in hand.
    pub fn advance(&mut self, is_free: bool, state: &mut State, context: &mut Context) {
        context.timers.stop(TerminalTimer::SlotCheck);
        let is_paused = context.timers.is_running(TerminalTimer::SlotPause);
        if !is_free || self.is_busy() || is_paused || self.booted.is_none() {
            return;
        }
        if let Some(stage) = self.before_reboot.take() {
            enter(stage, state, context);
        }
        self.judge(state, context);
        let (stage, next) = match state.firmware.history.stage() {
            _ if self.is_busy() => return,
            Some(stage @ Stage::Installed) => (stage, Stage::Rebooted),
            Some(stage @ Stage::MarkedBad) => (stage, Stage::RebootedBack),
            _ => return,
        };
        if context.may_reboot {
            self.before_reboot = Some(stage);
            self.step = Some(Step::SaveBeforeReboot(enter(next, state, context)));
        } else {
            context.start(TerminalTimer::SlotCheck, RECHECK);
        }
    }

    pub fn handle_written(
        &mut self,
        write: WriteId,
        result: &Result<(), String>,
        state: &mut State,
        context: &mut Context,
    ) {
        if self
            .step
            .take_if(|step| *step == Step::SaveBeforeReboot(write))
            .is_none()
        {
            return;
        }
        match result {
            Ok(()) if context.may_reboot => {
                context.log("update", "rebooting");
                self.begin(Step::Reboot, UpdateCommand::Reboot, context);
            }
            Ok(()) => {}
            Err(why) => self.fail("reboot", why, state, context),
        }
    }

    pub fn handle_answer(
        &mut self,
        answer: &UpdateEvent,
        state: &mut State,
        context: &mut Context,
    ) {
        let (Some(step), Some((slot, _))) = (self.step.take(), &self.booted) else {
            return;
        };
        let history = &mut state.firmware.history;
        match (step, answer) {
            (Step::Reboot, UpdateEvent::Failed(_, why)) => self.fail("reboot", why, state, context),
            (_, UpdateEvent::Failed(_, why)) => self.fail("mark the slot", why, state, context),
            (Step::MarkGood, _) => {
                self.is_marked = true;
                if history.good_slot.replace(slot.clone()).as_ref() == Some(slot) {
                    return;
                }
                context.log(
                    "update",
                    format!("slot {slot} has passed its self-test and is marked good"),
                );
                match history.trial(slot) {
                    Some(_) => enter(Stage::Over(Outcome::Running), state, context),
                    None => save(state, context),
                };
            }
            (Step::MarkBad, _) => {
                self.is_marked = true;
                enter(Stage::MarkedBad, state, context);
            }
            _ => context.start(TerminalTimer::SlotPause, RETRY),
        }
    }

    /// Marks the running slot when its time has come.
    fn judge(&mut self, state: &mut State, context: &mut Context) {
        let Some((slot, since)) = &self.booted else {
            return;
        };
        let (tested, overdue) = (*since + SELF_TEST_TIME, *since + TRIAL_TIME);
        let history = &mut state.firmware.history;
        let is_proven = history.good_slot.as_ref() == Some(slot);
        if is_proven && !self.is_marked {
            // A bootloader counts every boot that is not confirmed, however short the trip.
            return self.begin(Step::MarkGood, UpdateCommand::MarkGood, context);
        }
        if context.now.uptime < tested {
            return context.timers.set(TerminalTimer::SlotCheck, tested);
        }
        let is_baseline = is_proven && history.pending().is_none();
        if is_baseline && history.note_baseline(context) {
            save(state, context);
        }
        if self.is_marked {
            return;
        }
        let history = &state.firmware.history;
        let regressions = history.regressions(context);
        if regressions.is_empty() {
            return self.begin(Step::MarkGood, UpdateCommand::MarkGood, context);
        }
        let is_lost_for_good = |part| regressions.iter().any(|it| it == <&str>::from(part));
        if context.now.uptime < overdue && !SETTINGS.into_iter().any(is_lost_for_good) {
            return context.timers.set(TerminalTimer::SlotCheck, overdue);
        }
        if !std::mem::replace(&mut self.has_complained, true) {
            context.log(
                "update",
                format!(
                    "slot {slot} fails its self-test: {}",
                    regressions.join(", ")
                ),
            );
        }
        // Software that somebody else installed is theirs to take back.
        if history.trial(slot).is_some() {
            self.begin(Step::MarkBad, UpdateCommand::MarkBad, context);
        }
    }

    fn begin(&mut self, step: Step, command: UpdateCommand, context: &mut Context) {
        self.step = Some(step);
        context.act(Action::Update(command));
    }

    fn fail(&mut self, what: &str, why: &str, state: &mut State, context: &mut Context) {
        context.log("update", format!("cannot {what}: {why}"));
        context.start(TerminalTimer::SlotPause, RETRY);
        if let Some(stage) = self.before_reboot.take() {
            enter(stage, state, context);
        }
    }
}

fn enter(stage: Stage, state: &mut State, context: &mut Context) -> WriteId {
    if let Some(update) = &mut state.firmware.history.update {
        update.stage = stage;
    }
    save(state, context)
}

fn faults(context: &Context) -> BTreeSet<String> {
    context
        .diagnostics
        .faults()
        .map(|fault| fault.to_string())
        .collect()
}

fn abilities(context: &Context) -> BTreeSet<String> {
    let parts = context.diagnostics.abilities();
    parts.map(|part| part.to_string()).collect()
}
