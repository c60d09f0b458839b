//! Brings back a module that hangs: by a command, and then by its reset and power lines.

use crate::context::Context;
use crate::ports::modem::{CallProgress, Liveness, ModemCommand};
use crate::ports::vehicle::{OutputLine, VehicleCommand};
use crate::timer::Timer;
use crate::{Action, Mode, Uptime, policy};

#[derive(Debug, Clone, Default)]
pub(crate) struct ModuleReset {
    liveness: Liveness,
    /// When that last changed, or a reset ended.
    since: Uptime,
    step: Step,
    resets: u32,
    /// A call that the module has taken may be alive, whatever its ports say.
    has_call: bool,
    /// Since when the emergency has wanted a call that the module has not taken.
    dialling_since: Option<Uptime>,
    was_in_emergency: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Step {
    #[default]
    Watching,
    Commanded,
    /// The lines are held until then.
    Pulsing(Uptime),
    Starting,
}

impl ModuleReset {
    pub fn note_liveness(&mut self, now: Uptime, liveness: Liveness) {
        if liveness == self.liveness {
            return;
        }
        if self.liveness == Liveness::Answering
            && now.since(self.since) >= policy::MODULE_STABLE_TIME
        {
            self.resets = 0;
        }
        (self.liveness, self.since) = (liveness, now);
        if liveness == Liveness::Answering && !matches!(self.step, Step::Pulsing(_)) {
            self.step = Step::Watching;
        }
    }

    pub fn note_call(&mut self, progress: CallProgress) {
        self.has_call = !matches!(progress, CallProgress::Ended(_));
    }

    /// Takes the step that is due, if one is.
    pub fn update(&mut self, context: &mut Context, mode: Mode) {
        let (now, is_in_emergency) = (context.now.uptime, mode == Mode::EmergencyCall);
        if !std::mem::replace(&mut self.was_in_emergency, is_in_emergency) && is_in_emergency {
            self.resets = 0;
        }
        if self.has_call || !is_in_emergency {
            self.dialling_since = None;
        } else if context.timers.is_running(Timer::Attempt) {
            self.dialling_since.get_or_insert(now);
        }
        if self.due().is_some_and(|due| due <= now) {
            self.take_step(context);
        }
        context.timers.set_or_stop(Timer::ModuleReset, self.due());
    }

    fn due(&self) -> Option<Uptime> {
        let wait = match (self.step, self.liveness) {
            (Step::Pulsing(end), _) => return Some(end),
            (_, Liveness::Answering) => return None,
            // Between two attempts the module may well be working, through ModemManager.
            _ if self.was_in_emergency && self.dialling_since.is_none() => return None,
            _ if self.has_call => return None,
            (Step::Commanded, Liveness::Silent) => policy::RESET_COMMAND_TIME,
            (Step::Commanded, Liveness::Missing) => policy::MODULE_START_TIME,
            _ if self.resets >= policy::MAX_MODULE_RESETS => return None,
            (Step::Starting, _) | (_, Liveness::Missing) => policy::MODULE_START_TIME,
            _ if self.was_in_emergency => policy::SILENCE_BEFORE_URGENT_RESET,
            _ => policy::SILENCE_BEFORE_RESET,
        };
        // The fallback has its turn first.
        let tried = (self.dialling_since).map(|since| since + policy::SILENCE_BEFORE_URGENT_RESET);
        tried.max(Some(self.since + wait))
    }

    fn take_step(&mut self, context: &mut Context) {
        let now = context.now.uptime;
        self.since = now;
        self.step = match self.step {
            Step::Watching | Step::Starting => {
                self.resets += 1;
                self.log(context, "by command");
                context.modem(ModemCommand::Reset);
                Step::Commanded
            }
            Step::Commanded => {
                self.log(context, "by its reset and power lines, if they are wired");
                hold_lines(context, true);
                Step::Pulsing(now + policy::RESET_PULSE)
            }
            Step::Pulsing(_) => {
                hold_lines(context, false);
                match self.liveness {
                    Liveness::Answering => Step::Watching,
                    _ => Step::Starting,
                }
            }
        };
    }

    fn log(&self, context: &mut Context, how: &str) {
        let (liveness, resets, allowed) = (self.liveness, self.resets, policy::MAX_MODULE_RESETS);
        let detail = format!("the module {liveness}: reset {resets} of {allowed}, {how}");
        context.log("module_reset", detail);
    }
}

fn hold_lines(context: &mut Context, is_held: bool) {
    for (line, active) in [
        (OutputLine::ModemReset, is_held),
        (OutputLine::ModemPower, !is_held),
    ] {
        context.act(Action::Vehicle(VehicleCommand::Output(line, active)));
    }
}
