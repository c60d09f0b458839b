//! An emergency, from its trigger until the unit leaves the network.
//!
//! [`Emergency::handle`] is the whole state machine, and `docs/behaviour.md` has its diagram.

mod record;
mod registration;
mod resume;
mod round;
mod state;
mod transitions;

use crate::call::{self, CallPhase, Line};
use crate::context::Context;
use crate::incident::{Incident, Trigger};
use crate::parameters::ECALL_MANUAL_CAN_CANCEL;
use crate::ports::audio::{Prompt, Route};
use crate::ports::modem::{Activation, CallId, CallProgress, Direction, ModemCommand};
use crate::ports::store::Delivery;
use crate::ports::transfer::TransferEvent;
use crate::timer::Timer;
use crate::{CallSummary, Refusal, policy};
use registration::Registration;
use round::Round;
use state::{History, Search, State};

/// What can move an emergency from one state to another.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    /// One that the unit has permitted.
    Trigger(&'a Trigger),
    /// After [`Emergency::may_cancel`].
    Cancel,
    Ringing,
    /// Of the call that [`Emergency::call`] names.
    Call(CallProgress),
    /// Likewise.
    Transfer(&'a TransferEvent),
    FarEndHeard,
    Timer(Timer),
    /// After a restart, the time of day shows how old the emergency is.
    AgeKnown,
    Deregister,
}

/// How the calling ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Outcome {
    /// It was answered, and has ended for good.
    Completed,
    Cancelled,
    /// The attempts or the time ran out.
    Impossible,
}

/// What the emergency leaves to the rest of the unit.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Output {
    QueueMsd(Vec<u8>),
    /// Take it out of the queue, unless it has left.
    WithdrawMsd(Vec<u8>),
    Announce(Prompt),
    CallOver(Outcome),
}

#[derive(Debug, Clone)]
pub(crate) struct Emergency {
    state: State,
    /// The latest. The MSD of any before it has been delivered or queued.
    incident: Incident,
    /// The one before a manual call, for as long as that can be cancelled.
    earlier: Option<Incident>,
    /// Runs from the end of the last outgoing call.
    registration: Option<Registration>,
    history: History,
    line: Line,
    announced: Option<CallPhase>,
    outputs: Vec<Output>,
}

impl Emergency {
    /// Dials at once.
    pub fn start(context: &mut Context, trigger: &Trigger) -> Self {
        let incident = Incident::new(context, trigger);
        let mut emergency = Self::new(context, incident);
        emergency.state = emergency.dial(context);
        emergency
    }

    /// For a call to 112 that is up at start, though the disk holds nothing of it.
    pub fn adopt(context: &mut Context, call: CallId) -> Self {
        let mut emergency = Self::new(context, Incident::unrecorded(context));
        emergency.line = Line::of(call);
        emergency.state = emergency.follow_unrecorded_call(context);
        emergency
    }

    fn new(context: &Context, incident: Incident) -> Self {
        Self {
            state: State::Over,
            incident,
            earlier: None,
            registration: None,
            history: History::new(context),
            line: Line::default(),
            announced: None,
            outputs: Vec::new(),
        }
    }

    pub fn handle(&mut self, context: &mut Context, input: Input) {
        use CallProgress::{Connected, Ended, Readable, TakenOver};
        use State::*;
        // On a copy, so that a panic leaves the state for the next run as it was.
        self.state = match (self.state.clone(), input) {
            (state, Input::Timer(Timer::EarlySms)) => {
                self.incident.fall_back_to_sms();
                state
            }

            // Dialling
            (Dialling(round), Input::Trigger(trigger)) => self.renew_round(context, round, trigger),
            (Dialling(_) | Resuming(..), Input::Cancel) => self.cancel(context),
            (Dialling(round), Input::Call(Connected)) if round.is_with_module() => {
                self.connect(context)
            }
            (Dialling(round), Input::Call(Ended(release))) => self.retry(context, round, release),
            (Dialling(round), Input::Call(progress)) => Dialling(round.follow(context, progress)),
            // A request for the MSD proves an answer that the module has yet to report.
            (Dialling(round), Input::Transfer(TransferEvent::Started(_))) if round.is_placed() => {
                self.state = self.connect(context);
                return self.handle(context, input);
            }
            (Dialling(round), Input::Timer(Timer::Redial)) => self.redial(context, round),
            (Dialling(round), Input::Timer(Timer::Attempt)) => self.abandon_attempt(context, round),
            (Dialling(round), Input::Timer(Timer::DialDuration)) => self.give_up(context, &round),
            // The answering point has our number only once it has answered.
            (Dialling(round), Input::Ringing) if round.is_paused() && self.history.was_answered => {
                self.answer(context, Some(round))
            }
            (Dialling(_), Input::AgeKnown) if self.is_too_old(context) => {
                self.line.hang_up(context);
                self.leave_unresumed(context)
            }

            // Connected, outgoing
            (Outgoing(call), Input::Trigger(trigger)) => self.add_to_call(context, call, trigger),
            (Outgoing(call), Input::Call(Readable(is_readable))) => {
                self.note_readable(context, call, is_readable)
            }
            (Outgoing(call), Input::FarEndHeard) => Outgoing(call.end_probe(context)),
            (Outgoing(call), Input::Timer(Timer::LineProbe)) if call.is_readable => {
                Outgoing(call.end_probe(context))
            }
            (Outgoing(call), Input::Timer(Timer::LineProbe)) => {
                context.log("call_ended", "no sound came from the far end");
                self.line.hang_up(context);
                self.leave_outgoing(context, call, true)
            }
            (Outgoing(call), _) => self.follow_outgoing(context, call, input.for_connection()),

            // Connected, incoming
            (Incoming(call), Input::Trigger(trigger)) => {
                context.log("call_ended", "the incoming call makes way for an emergency");
                self.line.hang_up(context);
                let round = self.close_incoming(context, call);
                self.take_trigger(context, trigger, round.is_some());
                self.dial(context)
            }
            (Incoming(call), Input::Timer(Timer::Caller)) if !call.is_answering_point() => {
                context.log("call_ended", "the caller has not acknowledged an MSD");
                self.line.hang_up(context);
                self.leave_incoming(context, call, false)
            }
            (Incoming(call), Input::Timer(Timer::CallBack)) if self.registration.is_none() => {
                context.log("call_ended", "ECALL_NAD_DEREGISTRATION_TIMER ran out");
                self.line.hang_up(context);
                self.leave_incoming(context, call, true)
            }
            (Incoming(call), _) if call.connection.is_some() => {
                self.follow_incoming(context, call, input.for_connection())
            }
            (Incoming(call), Input::Call(Connected)) => self.connect_incoming(context, call),
            (Incoming(call), Input::Call(Ended(_))) => self.leave_incoming(context, call, false),

            // Awaiting a call-back
            (AwaitingCallBack, Input::Trigger(trigger)) => {
                self.take_trigger(context, trigger, false);
                self.dial(context)
            }
            (AwaitingCallBack, Input::Ringing) if self.answers_calls(context) => {
                self.answer(context, None)
            }
            (AwaitingCallBack, Input::Call(TakenOver(Direction::Incoming))) => {
                self.enter_incoming(context, None)
            }
            (AwaitingCallBack, Input::AgeKnown) if !self.is_too_old(context) => {
                self.resume_dialling(context, 0)
            }
            (AwaitingCallBack, Input::Timer(Timer::CallBack)) if self.registration.is_none() => {
                self.deregister(context, "ECALL_NAD_DEREGISTRATION_TIMER ran out")
            }
            (AwaitingCallBack, Input::Deregister) => {
                self.deregister(context, "by the operator's command")
            }

            // Resuming, after a restart
            (state, Input::Call(TakenOver(Direction::Outgoing))) if !state.is_calling_112() => {
                let incident = Incident::unrecorded(context);
                self.replace_incident(context, incident);
                self.history = History::new(context);
                self.follow_unrecorded_call(context)
            }
            (Resuming(was, _), Input::Trigger(trigger)) => {
                self.dial_at_start(context, &was, trigger)
            }
            (Resuming(was, _), Input::Call(TakenOver(direction))) => {
                context.start(Timer::Resume, policy::TAKE_OVER_ANSWER_TIMEOUT);
                Resuming(was, Search::Found(direction))
            }
            (Resuming(was, Search::Found(direction)), Input::Call(Connected)) => {
                self.take_over(context, &was, direction)
            }
            (Resuming(was, Search::Found(Direction::Outgoing)), Input::Timer(Timer::Resume)) => {
                self.take_over_attempt(context, &was)
            }
            (Resuming(was, _), Input::Call(Ended(release))) => {
                self.find_no_call(context, was, release)
            }
            (Resuming(was, Search::NoCall), Input::AgeKnown)
            | (Resuming(was, _), Input::Timer(Timer::Resume)) => self.resume(context, &was),

            // The far end of an earlier call has asked.
            (state, Input::Transfer(TransferEvent::Started(_))) => {
                call::abort_transfer(context);
                state
            }
            (state, _) => state,
        };
    }

    /// Takes a timer of the call, the round or the registration.
    pub fn handle_timer(&mut self, context: &mut Context, timer: Timer) {
        if timer == Timer::CallBack {
            self.registration = (self.registration.take()).and_then(|it| it.advance(context));
        }
        self.handle(context, Input::Timer(timer));
    }

    /// Brings the MSDs and the prompts in line with the state. Returns what the unit has to do.
    pub fn update(&mut self, context: &mut Context) -> Vec<Output> {
        context.date(&mut self.history.triggered);
        if self.history.awaits_age && context.age(&self.history.triggered).is_some() {
            self.history.awaits_age = false;
            self.handle(context, Input::AgeKnown);
        }
        if self
            .registration
            .as_ref()
            .is_some_and(|it| it.is_over(context))
        {
            self.handle_timer(context, Timer::CallBack);
        }
        let deadline = self.registration.as_mut().map(|it| it.deadline(context));
        context.timers.set_or_stop(Timer::CallBack, deadline);
        let msds = self.incident.update(context, self.is_over());
        self.outputs.extend(msds.into_iter().map(Output::QueueMsd));
        match self.state.offers_msd() {
            true => self.line.load(context, &mut self.incident),
            false => self.line.unload(context),
        }
        let phase = self.state.phase();
        if !matches!(self.state, State::Resuming(..))
            && std::mem::replace(&mut self.announced, phase) != phase
        {
            self.outputs
                .extend(phase.map(CallPhase::prompt).map(Output::Announce));
        }
        std::mem::take(&mut self.outputs)
    }

    /// For what concerns the incident alone. [`Self::update`] has to follow.
    pub fn incident_mut(&mut self) -> &mut Incident {
        &mut self.incident
    }

    /// The first presses of SOS in a conversation each send a digit (C34).
    pub fn sos_pressed(&mut self, context: &mut Context) {
        let is_talking = matches!(self.state, State::Outgoing(_)) && self.route() == Route::Voice;
        let digit = policy::DTMF_DIGITS.get(self.history.sos_presses);
        if let Some(&digit) = digit.filter(|_| is_talking) {
            self.history.sos_presses += 1;
            context.modem(ModemCommand::Dtmf(digit));
            context.log("dtmf", digit);
        }
    }

    /// Only a manual call can be cancelled, and only until it is answered (C7, C8, G12).
    pub fn may_cancel(&self, context: &Context) -> Result<(), Refusal> {
        if !self.is_in_call() {
            Err(Refusal::NoCall)
        } else if self.incident.activation() == Activation::Automatic {
            Err(Refusal::AutomaticCall)
        } else if self.history.was_answered || self.state.is_incoming() {
            Err(Refusal::AlreadyAnswered)
        } else if !context.parameters.get(ECALL_MANUAL_CAN_CANCEL) {
            Err(Refusal::SwitchedOff("ECALL_MANUAL_CAN_CANCEL"))
        } else {
            Ok(())
        }
    }

    /// The call that the module is working on, or the last one.
    pub fn call(&self) -> CallId {
        self.line.call()
    }

    pub fn is_in_call(&self) -> bool {
        self.state.phase().is_some()
    }

    /// The calling is over, and the answering point may still want more.
    pub fn awaits_call_back(&self) -> bool {
        !self.is_over() && !self.state.is_calling_112()
    }

    pub fn is_over(&self) -> bool {
        matches!(self.state, State::Over)
    }

    pub fn route(&self) -> Route {
        match (&self.state, self.state.phase()) {
            (_, None) => Route::Closed,
            (State::Outgoing(_) | State::Incoming(_), Some(CallPhase::Voice)) => Route::Voice,
            // The receiver listens from the dial on, since "connected" can be reported late.
            _ => Route::Data,
        }
    }

    pub fn summary(&self, context: &Context) -> Option<CallSummary> {
        Some(CallSummary {
            purpose: match self.state.is_incoming() {
                true => "call_back",
                false => "emergency",
            },
            activation: self.incident.activation(),
            phase: self.state.phase()?,
            can_cancel: self.may_cancel(context).is_ok(),
            attempt: match &self.state {
                State::Dialling(round) => Some(round.attempt_number()),
                _ => None,
            },
        })
    }

    pub fn delivery(&self) -> Delivery {
        self.incident.delivery()
    }

    fn answers_calls(&self, context: &Context) -> bool {
        (self.registration.as_ref()).is_some_and(|it| it.answers_calls(context))
    }

    fn dial(&mut self, context: &mut Context) -> State {
        let round = Round::start(context, 0);
        self.redial(context, round)
    }
}

impl<'a> Input<'a> {
    fn for_connection(self) -> Option<call::Input<'a>> {
        match self {
            Self::Call(CallProgress::Ended(release)) => Some(call::Input::Ended(release)),
            Self::Transfer(event) => Some(call::Input::Transfer(event)),
            Self::Timer(timer) => call::Input::of_timer(timer),
            _ => None,
        }
    }
}
