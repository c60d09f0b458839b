//! One call from its trigger to its end, over as many attempts as it takes.

mod connection;
mod dialling;

use crate::context::Context;
use crate::incident::Incident;
use crate::parameters::ECALL_MANUAL_CAN_CANCEL;
use crate::ports::audio::Route;
use crate::ports::modem::{Activation, CallId, CallProgress, ModemCommand, Release};
use crate::ports::transfer::{TransferCommand, TransferEvent};
use crate::timer::Timer;
use crate::{PhoneNumber, Refusal};

use connection::Connection;
use dialling::Dialling;

/// The timers that belong to a call, and end with it.
const TIMERS: [Timer; 8] = [
    Timer::DialDuration,
    Timer::Attempt,
    Timer::Redial,
    Timer::EarlySms,
    Timer::Invitation,
    Timer::Transfer,
    Timer::ClearDown,
    Timer::MsdRefresh,
];

#[derive(Debug, Clone, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Purpose {
    Emergency,
    /// An incoming call after an emergency call (C30).
    CallBack,
    Test(PhoneNumber),
}

/// How far a call has come, as the occupants see it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum CallPhase {
    /// Not connected yet, or again.
    Dialling,
    /// The in-band modem has the line.
    SendingData,
    /// The occupants can speak.
    Voice,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Outcome {
    /// It was answered, and has ended for good.
    Completed,
    Cancelled,
    /// The attempts or the time ran out.
    Impossible,
}

#[derive(Debug, Clone)]
enum Stage {
    Dialling(Dialling),
    Connected(Connection),
    Over(Outcome),
}

#[derive(Debug, Clone)]
pub(crate) struct Call {
    pub purpose: Purpose,
    pub incident: Incident,
    stage: Stage,
    /// Of the attempt that the module is working on, or the last one.
    id: CallId,
    losses: u32,
    was_answered: bool,
    sos_presses: usize,
    /// MSDs that could not go in-band, for the unit to queue.
    for_sms: Vec<Vec<u8>>,
    /// What the in-band modem holds.
    loaded: Option<Vec<u8>>,
}

impl Call {
    /// Dials, or for a call-back answers, at once. `after` is the id that the last call ended with.
    pub fn start(
        context: &mut Context,
        purpose: Purpose,
        incident: Incident,
        after: CallId,
    ) -> Self {
        let mut call = Self {
            purpose,
            incident,
            stage: Stage::Dialling(Dialling::default()),
            id: after,
            losses: 0,
            was_answered: false,
            sos_presses: 0,
            for_sms: Vec::new(),
            loaded: None,
        };
        call.begin_dialling(context);
        call.dial(context);
        call
    }

    pub fn id(&self) -> CallId {
        self.id
    }

    pub fn is_test(&self) -> bool {
        matches!(self.purpose, Purpose::Test(_))
    }

    pub fn phase(&self) -> CallPhase {
        match &self.stage {
            Stage::Connected(connection) if connection.is_voice() => CallPhase::Voice,
            Stage::Connected(_) => CallPhase::SendingData,
            Stage::Dialling(_) | Stage::Over(_) => CallPhase::Dialling,
        }
    }

    pub fn route(&self) -> Route {
        match self.phase() {
            CallPhase::Voice => Route::Voice,
            // The receiver listens from the dial on, since "connected" can be reported late.
            CallPhase::Dialling | CallPhase::SendingData => Route::Data,
        }
    }

    pub fn outcome(&self) -> Option<Outcome> {
        match self.stage {
            Stage::Over(outcome) => Some(outcome),
            _ => None,
        }
    }

    pub fn take_msds_for_sms(&mut self) -> Vec<Vec<u8>> {
        std::mem::take(&mut self.for_sms)
    }

    pub fn handle_progress(&mut self, context: &mut Context, id: CallId, progress: &CallProgress) {
        match (progress, &self.stage) {
            _ if id != self.id => {}
            (CallProgress::Dialling, Stage::Dialling(_)) => self.dialled(context),
            (CallProgress::Connected, Stage::Dialling(_)) => self.connect(context),
            (CallProgress::Ended(release), Stage::Dialling(_)) => {
                self.attempt_failed(context, release);
            }
            (CallProgress::Ended(release), Stage::Connected(_)) => {
                self.disconnect(context, release)
            }
            _ => {}
        }
    }

    pub fn handle_transfer(&mut self, context: &mut Context, event: &TransferEvent) {
        let attempting = matches!(&self.stage, Stage::Dialling(round) if round.is_attempting());
        // A request for the MSD is proof of an answer that the module has yet to report.
        if attempting && matches!(event, TransferEvent::Started(_)) {
            self.connect(context);
        }
        self.follow_transfer(context, event);
    }

    pub fn handle_timer(&mut self, context: &mut Context, timer: Timer) {
        match timer {
            Timer::Redial => self.dial(context),
            Timer::Attempt => self.abandon_attempt(context),
            Timer::DialDuration => self.hang_up(context, Outcome::Impossible),
            Timer::EarlySms => self.send_first_msd_by_sms(context),
            Timer::Invitation => context.transfer(TransferCommand::StopInviting),
            Timer::Transfer => self.transfer_overdue(context),
            Timer::ClearDown => {
                context.log("call_ended", "ECALL_CCFT ran out");
                self.hang_up(context, Outcome::Completed);
            }
            Timer::MsdRefresh => self.load_msd(context),
            _ => {}
        }
    }

    /// C7, C8 and G12.
    pub fn may_cancel(&self, context: &Context) -> Result<(), Refusal> {
        if self.incident.activation == Activation::Automatic {
            Err(Refusal::AutomaticCall)
        } else if self.was_answered || self.purpose == Purpose::CallBack {
            Err(Refusal::AlreadyAnswered)
        } else if !context.parameters.get(ECALL_MANUAL_CAN_CANCEL) {
            Err(Refusal::SwitchedOff("ECALL_MANUAL_CAN_CANCEL"))
        } else {
            Ok(())
        }
    }

    /// C34.
    pub fn sos_pressed(&mut self, context: &mut Context) {
        let digit = crate::policy::DTMF_DIGITS.get(self.sos_presses);
        let talking = self.purpose == Purpose::Emergency && self.phase() == CallPhase::Voice;
        if let Some(&digit) = digit.filter(|_| talking) {
            self.sos_presses += 1;
            context.modem(ModemCommand::Dtmf(digit));
            context.log("dtmf", digit);
        }
    }

    pub fn hang_up(&mut self, context: &mut Context, outcome: Outcome) {
        context.modem(ModemCommand::HangUp(self.id));
        self.finish(context, outcome);
    }

    fn finish(&mut self, context: &mut Context, outcome: Outcome) {
        self.leave_line(context);
        if outcome != Outcome::Cancelled {
            self.hand_over_first_msd(context);
        }
        self.incident.stop_pushing();
        self.stage = Stage::Over(outcome);
    }

    /// Ends all that depends on the present connection or round of dialling.
    fn leave_line(&mut self, context: &mut Context) {
        self.rescue_requested_msd();
        for timer in TIMERS {
            context.timers.stop(timer);
        }
        self.unload_msd(context);
    }

    fn disconnect(&mut self, context: &mut Context, release: &Release) {
        context.log("call_ended", release);
        let concluded = matches!(&self.stage, Stage::Connected(line) if line.is_concluded());
        // C20: only a hang-up after the transfer has run its course is the far end's decision.
        if self.purpose != Purpose::Emergency
            || (concluded && matches!(release, Release::Normal | Release::Unknown))
        {
            self.finish(context, Outcome::Completed);
        } else {
            self.leave_line(context);
            self.redial_after_loss(context);
        }
    }

    /// C22.
    fn send_first_msd_by_sms(&mut self, context: &mut Context) {
        match self.incident.impact_ends() {
            Some(end) if context.now.uptime < end => context.timers.set(Timer::EarlySms, end),
            _ => self.hand_over_first_msd(context),
        }
    }

    /// A test result is of no use to the emergency number, so it is never sent there.
    fn hand_over_first_msd(&mut self, context: &Context) {
        if !self.is_test() {
            self.for_sms
                .extend(self.incident.first_msd_for_sms(context));
        }
    }
}
