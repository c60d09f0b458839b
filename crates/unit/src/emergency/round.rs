//! One round of attempts to reach 112, and the ladder of dials within an attempt (C4 to C6).

use std::time::Duration;

use crate::context::Context;
use crate::parameters::{
    ECALL_AUTO_DIAL_ATTEMPTS, ECALL_DIAL_DURATION, ECALL_MANUAL_DIAL_ATTEMPTS,
};
use crate::ports::modem::{Activation, CallProgress, Destination, DialError, Release};
use crate::ports::store::Moment;
use crate::timer::Timer;
use crate::{Uptime, policy};

/// From a trigger, or from the loss of a call, until an answer or one of the limits.
#[derive(Debug, Clone, Default)]
pub(super) struct Round {
    failed: u32,
    /// The attempt under way is from before the trigger, and the round begins when it ends.
    is_to_come: bool,
    /// `None` in the pause between two.
    attempt: Option<Attempt>,
    /// When that pause began, and when it ends.
    paused: Uptime,
    due: Uptime,
    /// The end of `ECALL_DIAL_DURATION`.
    deadline: Uptime,
    /// When a caller interrupted it.
    suspended: Uptime,
    /// eCalls in a row that the module took and that never rang at the far end.
    failed_set_ups: u32,
    /// The last attempt found no way to the module. It is tried each second, and logged once.
    is_unreachable: bool,
}

#[derive(Debug, Clone)]
struct Attempt {
    began: Uptime,
    activation: Activation,
    step: Step,
    /// The present dial is without the eCall category.
    is_plain: bool,
    /// Why the module did not take the eCall.
    ecall_error: Option<DialError>,
    /// Before the module is asked again.
    pause: Duration,
    /// It repeats one that failed inside the unit.
    is_repeat: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    /// The module is to be asked.
    Due,
    Asked,
    /// The module has taken the dial.
    Placed,
    Alerting,
}

/// What follows a failure.
pub(super) enum Next {
    Dial,
    /// For [`Timer::Redial`].
    Wait,
    /// Likewise, with one attempt spent.
    WaitForNextAttempt,
    GiveUp,
}

impl Round {
    pub fn start(context: &mut Context, failed: u32) -> Self {
        context.timers.stop(Timer::Resume);
        let deadline = context.now.uptime + context.parameters.get(ECALL_DIAL_DURATION);
        context.timers.set(Timer::DialDuration, deadline);
        if !context.timers.is_running(Timer::EarlySms) {
            context.start(Timer::EarlySms, policy::EARLY_SMS);
        }
        Self {
            failed,
            deadline,
            ..Self::default()
        }
    }

    /// As it is known after a restart. It has to be started anew.
    pub fn restored(failed: u32, is_to_come: bool) -> Self {
        Self {
            failed,
            is_to_come,
            ..Self::default()
        }
    }

    pub fn stop(context: &mut Context) {
        use Timer::*;
        for timer in [DialDuration, Attempt, Redial, EarlySms, Resume] {
            context.timers.stop(timer);
        }
    }

    /// Of the attempt that is under way or next, from 1.
    pub fn attempt_number(&self) -> u32 {
        self.failed + 1
    }

    pub fn attempts(context: &Context, activation: Activation) -> u32 {
        context.parameters.get(match activation {
            Activation::Automatic => ECALL_AUTO_DIAL_ATTEMPTS,
            Activation::Manual => ECALL_MANUAL_DIAL_ATTEMPTS,
        })
    }

    /// A full round, whose attempts and time count from the end of the attempt under way.
    pub fn renew(self, context: &mut Context) -> Self {
        let round = Self::start(context, 0);
        context.timers.stop(Timer::DialDuration);
        Self {
            attempt: self.attempt,
            is_to_come: true,
            ..round
        }
    }

    /// Takes a call that an earlier run placed for its attempt.
    pub fn adopt_attempt(mut self, context: &mut Context, activation: Activation) -> Self {
        self.begin_attempt(context, activation).step = Step::Alerting;
        self
    }

    /// Begins with the least pause, as after a lost call.
    pub fn pause(mut self, context: &mut Context) -> Self {
        self.wait_until(context, context.now.uptime + policy::REDIAL_PAUSE);
        self
    }

    pub fn suspend(mut self, context: &mut Context) -> Self {
        context.timers.stop(Timer::DialDuration);
        context.timers.stop(Timer::Redial);
        self.suspended = context.now.uptime;
        self
    }

    /// The time that the caller took is given back.
    pub fn carry_on(mut self, context: &mut Context) -> Self {
        self.deadline += context.now.uptime.since(self.suspended);
        context.timers.set(Timer::DialDuration, self.deadline);
        context.timers.set(Timer::Redial, self.due);
        self
    }

    pub fn failed(&self) -> u32 {
        self.failed
    }

    pub fn is_to_come(&self) -> bool {
        self.is_to_come
    }

    /// When the next attempt is to begin.
    pub fn due(&self) -> Uptime {
        self.due
    }

    pub fn is_paused(&self) -> bool {
        self.attempt.is_none()
    }

    pub fn is_attempting(&self, activation: Activation) -> bool {
        (self.attempt.as_ref()).is_some_and(|attempt| attempt.activation == activation)
    }

    /// The module has a dial command that has not ended.
    pub fn is_with_module(&self) -> bool {
        self.step().is_some_and(|step| step != Step::Due)
    }

    /// Any call before this one has been released, so what the line carries is ours.
    pub fn is_placed(&self) -> bool {
        matches!(self.step(), Some(Step::Placed | Step::Alerting))
    }

    /// A dial that never reached the network leaves its id, and the loaded MSD, to the next.
    pub fn needs_new_call(&self) -> bool {
        self.step() != Some(Step::Due) && !self.is_unreachable
    }

    pub fn last_dialled(&self, context: &Context) -> Moment {
        match self.attempt {
            Some(_) => context.moment(),
            None => context.moment_at(self.paused),
        }
    }

    /// Whom to dial now.
    pub fn dial(&mut self, context: &mut Context, activation: Activation) -> Destination {
        context.timers.stop(Timer::Redial);
        let attempt = match &mut self.attempt {
            Some(attempt) => attempt,
            None => self.begin_attempt(context, activation),
        };
        attempt.step = Step::Asked;
        match attempt.is_plain {
            true => Destination::Plain112,
            false => Destination::Emergency(activation),
        }
    }

    pub fn follow(mut self, context: &mut Context, progress: CallProgress) -> Self {
        match (&mut self.attempt, progress) {
            (Some(attempt), CallProgress::Dialling) => {
                (attempt.step, self.is_unreachable) = (Step::Placed, false);
                context.log("dialling", attempt.describe());
            }
            (Some(attempt), CallProgress::Alerting) => attempt.step = Step::Alerting,
            _ => {}
        }
        self
    }

    pub fn fail(
        &mut self,
        context: &mut Context,
        release: Release,
        activation: Activation,
    ) -> Next {
        let Some(attempt) = &mut self.attempt else {
            return Next::Wait;
        };
        let release = match release {
            Release::NotDialled(error) => match attempt.fall_back(context, error) {
                Ok(next) => return next,
                Err(error) => Release::NotDialled(error),
            },
            // The network is not at fault, so the pause between attempts is not called for.
            Release::Interrupted(_) if !attempt.is_repeat => {
                context.log("attempt_failed", format!("{release} (not counted)"));
                let repeat = self.begin_attempt(context, activation);
                (repeat.step, repeat.is_repeat) = (Step::Asked, true);
                return Next::Dial;
            }
            release => release,
        };
        self.end_attempt(context, release, activation)
    }

    fn step(&self) -> Option<Step> {
        self.attempt.as_ref().map(|attempt| attempt.step)
    }

    fn begin_attempt(&mut self, context: &mut Context, activation: Activation) -> &mut Attempt {
        // Some networks drop an eCall that they would connect as a plain call.
        let is_plain = self.failed_set_ups >= policy::MAX_FAILED_SET_UPS;
        if is_plain {
            self.failed_set_ups = 0;
        }
        context.start(Timer::Attempt, policy::ATTEMPT_TIMEOUT);
        self.attempt.insert(Attempt {
            began: context.now.uptime,
            activation,
            step: Step::Due,
            is_plain,
            ecall_error: None,
            pause: policy::FIRST_DIAL_PAUSE,
            is_repeat: false,
        })
    }

    fn end_attempt(
        &mut self,
        context: &mut Context,
        release: Release,
        activation: Activation,
    ) -> Next {
        let Some(attempt) = self.attempt.take() else {
            return Next::Wait;
        };
        context.timers.stop(Timer::Attempt);
        let precedes_round = self.is_to_come;
        if precedes_round {
            *self = Self::start(context, 0);
        }
        let soonest = context.now.uptime + policy::REDIAL_PAUSE;
        let is_unreachable = release == Release::NotDialled(DialError::Unreachable);
        let was_unreachable = std::mem::replace(&mut self.is_unreachable, is_unreachable);
        match attempt.step {
            Step::Alerting => self.failed_set_ups = 0,
            _ if release == Release::Busy => self.failed_set_ups = 0,
            Step::Placed if !attempt.is_plain => self.failed_set_ups += 1,
            _ => {}
        }
        if is_unreachable || precedes_round {
            if !(is_unreachable && was_unreachable) {
                context.log("attempt_failed", format!("{release} (not counted)"));
            }
            self.wait_until(context, soonest);
            return match is_unreachable {
                true => Next::Wait,
                false => Next::WaitForNextAttempt,
            };
        }
        self.failed += 1;
        let allowed = Self::attempts(context, activation);
        let detail = format!("{release} (attempt {} of {allowed})", self.failed);
        context.log("attempt_failed", detail);
        self.wait_until(
            context,
            soonest.max(attempt.began + policy::ATTEMPT_INTERVAL),
        );
        match self.failed < allowed {
            true => Next::WaitForNextAttempt,
            false => Next::GiveUp,
        }
    }

    fn wait_until(&mut self, context: &mut Context, due: Uptime) {
        (self.paused, self.due) = (context.now.uptime, due);
        context.timers.set(Timer::Redial, due);
    }
}

impl Attempt {
    /// The module has not taken the dial. Goes down the ladder, or says why the attempt has failed.
    fn fall_back(&mut self, context: &mut Context, error: DialError) -> Result<Next, DialError> {
        let elapsed = context.now.uptime.since(self.began);
        self.step = Step::Due;
        match (self.is_plain, self.ecall_error) {
            (false, _) => {
                self.ecall_error = Some(error);
                // A module that is searching may find its network between the two kinds of dial.
                if error != DialError::NoNetwork || elapsed >= policy::ECALL_ONLY_TIME {
                    self.is_plain = true;
                    return Ok(Next::Dial);
                }
            }
            (true, None) => {
                self.is_plain = false;
                return Ok(Next::Dial);
            }
            (true, Some(DialError::Unreachable)) if error == DialError::Unreachable => {
                return Err(error);
            }
            (true, Some(ecall_error)) if elapsed >= policy::NETWORK_SEARCH_TIME => {
                return Err(match ecall_error {
                    DialError::Unreachable => error,
                    _ => ecall_error,
                });
            }
            (true, Some(_)) => self.is_plain = false,
        }
        context.start(Timer::Redial, self.pause);
        self.pause = policy::MAX_DIAL_PAUSE.min(self.pause * 3 / 2);
        Ok(Next::Wait)
    }

    fn describe(&self) -> String {
        let why = match self.ecall_error {
            _ if !self.is_plain => return format!("112, {} eCall", self.activation),
            None => "eCalls end before they ring",
            Some(DialError::Unreachable) => "there is no working AT port",
            Some(DialError::NoNetwork) => "the eCall found no network",
            Some(DialError::Refused) => "the module refused the eCall",
        };
        format!("112, without the eCall category: {why}")
    }
}
