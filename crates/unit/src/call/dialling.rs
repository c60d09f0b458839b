//! Attempts to get through, and their limits (C4 to C6).

use crate::call::{Call, Outcome, Purpose, Stage};
use crate::context::Context;
use crate::parameters::{
    ECALL_AUTO_DIAL_ATTEMPTS, ECALL_DIAL_DURATION, ECALL_MANUAL_DIAL_ATTEMPTS,
};
use crate::ports::modem::{Activation, CallId, Destination, ModemCommand, Release};
use crate::timer::Timer;
use crate::{Uptime, policy};

/// One round of attempts: from the trigger, or from the loss of a connection.
#[derive(Debug, Clone, Default)]
pub(super) struct Dialling {
    failed: u32,
    /// When the attempt under way began.
    attempt: Option<Uptime>,
    /// Why the module last refused to dial. It is asked every second, and logged once.
    obstacle: Option<Release>,
}

impl Dialling {
    pub fn is_attempting(&self) -> bool {
        self.attempt.is_some()
    }
}

impl Call {
    pub(super) fn begin_dialling(&mut self, context: &mut Context) {
        self.stage = Stage::Dialling(Dialling::default());
        let duration = context.parameters.get(ECALL_DIAL_DURATION);
        context.start(Timer::DialDuration, duration);
        context.start(Timer::EarlySms, policy::EARLY_SMS);
    }

    pub(super) fn dial(&mut self, context: &mut Context) {
        let destination = match &self.purpose {
            Purpose::Emergency => Some(Destination::Emergency(self.incident.activation)),
            Purpose::Test(number) => Some(Destination::Test(number.clone())),
            Purpose::CallBack => None,
        };
        self.attempt(context, destination);
    }

    /// Between two redials, a caller is most likely the answering point that has just lost us.
    pub fn ringing(&mut self, context: &mut Context) {
        let pausing = matches!(&self.stage, Stage::Dialling(round) if !round.is_attempting());
        if pausing && self.was_answered {
            self.attempt(context, None);
        }
    }

    /// With no destination, answers the incoming call.
    fn attempt(&mut self, context: &mut Context, destination: Option<Destination>) {
        let Stage::Dialling(round) = &mut self.stage else {
            return;
        };
        round.attempt = Some(context.now.uptime);
        self.id = CallId(self.id.0.wrapping_add(1));
        self.load_msd(context);
        context.modem(match destination {
            Some(destination) => ModemCommand::Dial(self.id, destination),
            None => ModemCommand::Answer(self.id),
        });
        context.timers.stop(Timer::Redial);
        context.start(Timer::Attempt, policy::LONGEST_ATTEMPT);
    }

    pub(super) fn dialled(&self, context: &mut Context) {
        let whom = match &self.purpose {
            Purpose::Test(number) => format!("the test number {number}"),
            _ => format!("112, {} eCall", self.incident.activation),
        };
        context.log("dialling", whom);
    }

    pub(super) fn abandon_attempt(&mut self, context: &mut Context) {
        context.modem(ModemCommand::HangUp(self.id));
        self.attempt_failed(
            context,
            &Release::Lost(crate::ports::modem::NetworkFailure::NoAnswer),
        );
    }

    pub(super) fn attempt_failed(&mut self, context: &mut Context, release: &Release) {
        let allowed = self.allowed_attempts(context);
        let Stage::Dialling(round) = &mut self.stage else {
            return;
        };
        let Some(began) = round.attempt.take() else {
            return;
        };
        context.timers.stop(Timer::Attempt);
        let mut next = context.now.uptime + policy::REDIAL_PAUSE;

        // While the module is away nothing reaches the network, so no attempt is spent.
        if matches!(release, Release::NotDialled(_)) && self.purpose != Purpose::CallBack {
            if round.obstacle.replace(*release).as_ref() != Some(release) {
                context.log("attempt_failed", release);
            }
        } else {
            round.failed += 1;
            let detail = format!("{release} (attempt {} of {allowed})", round.failed);
            context.log("attempt_failed", detail);
            if round.failed >= allowed {
                return self.finish(context, self.outcome_of_giving_up());
            }
            next = next.max(began + policy::ATTEMPT_INTERVAL);
            // Help can set out on the SMS, minutes before the last attempt has failed.
            self.send_first_msd_by_sms(context);
        }
        context.timers.set(Timer::Redial, next);
    }

    /// C18 to C20. Each loss earns a new round, but a line that keeps dropping is given up too.
    pub(super) fn redial_after_loss(&mut self, context: &mut Context) {
        self.losses += 1;
        if self.losses > self.allowed_attempts(context) {
            return self.finish(context, Outcome::Impossible);
        }
        self.begin_dialling(context);
        if self.losses >= policy::LOSSES_BEFORE_SMS {
            self.send_first_msd_by_sms(context);
        }
        context.start(Timer::Redial, policy::REDIAL_PAUSE);
    }

    fn allowed_attempts(&self, context: &Context) -> u32 {
        match (&self.purpose, self.incident.activation) {
            (Purpose::Test(_) | Purpose::CallBack, _) => 1,
            (_, Activation::Automatic) => context.parameters.get(ECALL_AUTO_DIAL_ATTEMPTS),
            (_, Activation::Manual) => context.parameters.get(ECALL_MANUAL_DIAL_ATTEMPTS),
        }
    }

    /// A caller who gave up before we answered is no reason to alarm the occupants.
    fn outcome_of_giving_up(&self) -> Outcome {
        match self.purpose {
            Purpose::CallBack => Outcome::Completed,
            _ => Outcome::Impossible,
        }
    }
}
