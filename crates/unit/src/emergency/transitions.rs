//! What is done on the way from one state of an emergency to the next.

use super::registration::Registration;
use super::round::{Next, Round};
use super::state::{History, IncomingCall, OutgoingCall, State};
use super::{Emergency, Outcome, Output};
use crate::call::{self, Connection, End};
use crate::context::Context;
use crate::incident::{Incident, Trigger};
use crate::policy;
use crate::ports::modem::{Activation, Direction, ModemCommand, NetworkFailure, Release};
use crate::ports::store::Moment;
use crate::timer::Timer;

/// Triggers.
impl Emergency {
    /// Adds the trigger to the incident, or begins another. Returns whether it began one.
    pub(super) fn take_trigger(
        &mut self,
        context: &mut Context,
        trigger: &Trigger,
        is_calling: bool,
    ) -> bool {
        let before = std::mem::replace(&mut self.history, History::new(context));
        if !is_calling {
            let incident = Incident::new(context, trigger);
            let earlier = self.replace_incident(context, incident);
            self.earlier = (trigger.activation() == Activation::Manual).then_some(earlier);
            return true;
        }
        self.history.was_answered = before.was_answered;
        self.history.sos_presses = before.sos_presses;
        let Some(next) = self.incident.add(context, trigger) else {
            return false;
        };
        self.incident.yield_to_crash(context);
        self.replace_incident(context, next);
        true
    }

    /// The old one's MSD goes by SMS, if it is still owed.
    pub(super) fn replace_incident(&mut self, context: &mut Context, next: Incident) -> Incident {
        let mut old = std::mem::replace(&mut self.incident, next);
        let msds = old.close(context);
        self.outputs.extend(msds.into_iter().map(Output::QueueMsd));
        context.timers.stop(Timer::EarlySms);
        self.earlier = None;
        old
    }

    /// To hang up an attempt would lose its place in the queue, so one that suits goes on.
    pub(super) fn renew_round(
        &mut self,
        context: &mut Context,
        round: Round,
        trigger: &Trigger,
    ) -> State {
        self.take_trigger(context, trigger, true);
        if round.is_attempting(self.incident.activation()) {
            return State::Dialling(round.renew(context));
        }
        if round.is_with_module() {
            self.line.hang_up(context);
        }
        self.dial(context)
    }

    /// The occupants are not muted for a new crash's MSD: it goes by SMS, or on request.
    pub(super) fn add_to_call(
        &mut self,
        context: &mut Context,
        mut call: OutgoingCall,
        trigger: &Trigger,
    ) -> State {
        if call.is_readable && trigger.activation() == Activation::Manual {
            return State::Outgoing(call);
        }
        let is_new = self.take_trigger(context, trigger, true);
        if is_new || matches!(trigger, Trigger::FurtherImpact(_)) {
            call.has_new_crash = true;
            if !call.connection.is_inviting() {
                self.incident.fall_back_to_sms();
            }
        }
        State::Outgoing(call.probe(context))
    }

    /// The crash may be what has silenced the port, which takes a moment to show.
    pub(super) fn note_readable(
        &mut self,
        context: &mut Context,
        mut call: OutgoingCall,
        is_readable: bool,
    ) -> State {
        call.is_readable = is_readable;
        let is_recent = context.least_age(&self.history.triggered) <= policy::PORT_SILENCE_TIME;
        match call.has_new_crash && (is_recent || !self.incident.is_delivered()) {
            true => State::Outgoing(call.probe(context)),
            false => State::Outgoing(call),
        }
    }

    pub(super) fn cancel(&mut self, context: &mut Context) -> State {
        self.line.hang_up(context);
        self.end_calling(context, Outcome::Cancelled);
        let withdrawn = self.incident.withdraw();
        self.outputs
            .extend(withdrawn.into_iter().map(Output::WithdrawMsd));
        match (self.earlier.take(), &self.registration) {
            (Some(earlier), Some(_)) => {
                self.incident = earlier;
                State::AwaitingCallBack
            }
            _ => self.leave_network(),
        }
    }
}

/// Dialling.
impl Emergency {
    pub(super) fn redial(&mut self, context: &mut Context, mut round: Round) -> State {
        if round.needs_new_call() {
            self.line.begin_call(context);
        }
        let destination = round.dial(context, self.incident.activation());
        // The MSD comes first: a module may send it with the dial.
        self.line.load(context, &mut self.incident);
        if !self.incident.is_pushed() {
            context.modem(ModemCommand::AwaitRequest);
        }
        context.modem(ModemCommand::Dial(self.line.call(), destination));
        State::Dialling(round)
    }

    pub(super) fn abandon_attempt(&mut self, context: &mut Context, round: Round) -> State {
        self.line.hang_up(context);
        self.retry(context, round, Release::Lost(NetworkFailure::NoAnswer))
    }

    pub(super) fn retry(
        &mut self,
        context: &mut Context,
        mut round: Round,
        release: Release,
    ) -> State {
        match round.fail(context, release, self.incident.activation()) {
            Next::Dial => self.redial(context, round),
            Next::Wait => State::Dialling(round),
            Next::WaitForNextAttempt => {
                // Help can set out on the SMS, minutes before the last attempt has failed.
                self.incident.fall_back_to_sms();
                State::Dialling(round)
            }
            Next::GiveUp => self.give_up(context, &round),
        }
    }

    pub(super) fn give_up(&mut self, context: &mut Context, round: &Round) -> State {
        if round.is_with_module() {
            self.line.hang_up(context);
        }
        let since = round.last_dialled(context);
        self.finish(context, Outcome::Impossible, since)
    }

    pub(super) fn connect(&mut self, context: &mut Context) -> State {
        context.log("connected", "answered");
        let connection = Connection::open(context, Direction::Outgoing, self.incident.is_pushed());
        self.enter_outgoing(context, OutgoingCall::new(connection))
    }

    pub(super) fn enter_outgoing(&mut self, context: &mut Context, call: OutgoingCall) -> State {
        Round::stop(context);
        (self.registration, self.earlier) = (None, None);
        self.history.active = context.moment();
        (self.history.was_answered, self.history.awaits_age) = (true, false);
        State::Outgoing(call)
    }
}

/// Connected calls.
impl Emergency {
    pub(super) fn follow_outgoing(
        &mut self,
        context: &mut Context,
        mut call: OutgoingCall,
        input: Option<call::Input>,
    ) -> State {
        match self.follow(context, Some(&mut call.connection), input) {
            Some(end) => self.leave_outgoing(context, call, end.is_final()),
            None => State::Outgoing(call),
        }
    }

    pub(super) fn follow_incoming(
        &mut self,
        context: &mut Context,
        mut call: IncomingCall,
        input: Option<call::Input>,
    ) -> State {
        match self.follow(context, call.connection.as_mut(), input) {
            Some(end) => self.leave_incoming(context, call, end.is_final()),
            None => State::Incoming(call),
        }
    }

    fn follow(
        &mut self,
        context: &mut Context,
        connection: Option<&mut Connection>,
        input: Option<call::Input>,
    ) -> Option<End> {
        let end = connection?.handle(context, &mut self.incident, input?)?;
        self.line.release(context, end);
        Some(end)
    }

    pub(super) fn leave_outgoing(
        &mut self,
        context: &mut Context,
        call: OutgoingCall,
        is_final: bool,
    ) -> State {
        let is_called_for = call.is_probing || self.owes_round(&call);
        let call = call.end_probe(context);
        self.history.active = context.moment();
        call.connection.close(context, &mut self.incident);
        if is_called_for {
            // SOS on a line that was dead: the last MSD may be from long ago and far away.
            if is_final && !call.has_new_crash && !self.incident.is_pushed() {
                self.take_trigger(context, &Trigger::Sos, false);
                self.earlier = None;
            }
            self.incident.push_again();
            return self.dial(context);
        }
        if is_final {
            return self.finish(context, Outcome::Completed, context.moment());
        }
        // Each loss earns a new round, but a line that keeps dropping is given up too (C18).
        self.history.losses += 1;
        if self.history.losses > Round::attempts(context, self.incident.activation()) {
            return self.finish(context, Outcome::Impossible, context.moment());
        }
        if self.history.losses >= policy::LOSSES_BEFORE_SMS {
            self.incident.fall_back_to_sms();
        }
        State::Dialling(Round::start(context, 0).pause(context))
    }

    /// Nobody is known to have learnt of a crash that came during this call.
    pub(super) fn owes_round(&self, call: &OutgoingCall) -> bool {
        call.has_new_crash && !self.incident.is_delivered()
    }

    pub(super) fn answer(&mut self, context: &mut Context, round: Option<Round>) -> State {
        self.line.begin_call(context);
        self.line.load(context, &mut self.incident);
        context.modem(ModemCommand::Answer(self.line.call()));
        self.enter_incoming(context, round)
    }

    pub(super) fn enter_incoming(&mut self, context: &mut Context, round: Option<Round>) -> State {
        let mut limit = context.now.uptime + policy::CALLER_TIME;
        if let Some(round) = &round {
            limit = limit.max(round.due());
            self.registration = Registration::open(context, round.last_dialled(context));
        }
        context.timers.set(Timer::Caller, limit);
        State::Incoming(IncomingCall {
            connection: None,
            round: round.map(|round| round.suspend(context)),
        })
    }

    /// Between two redials the caller is invited, so that an answering point can prove itself.
    pub(super) fn connect_incoming(
        &mut self,
        context: &mut Context,
        mut call: IncomingCall,
    ) -> State {
        context.log("connected", "call-back");
        let invites = call.round.is_some();
        if !invites {
            context.timers.stop(Timer::Caller);
        }
        call.connection = Some(Connection::open(context, Direction::Incoming, invites));
        State::Incoming(call)
    }

    /// Returns the round that the call interrupted.
    pub(super) fn close_incoming(
        &mut self,
        context: &mut Context,
        call: IncomingCall,
    ) -> Option<Round> {
        context.timers.stop(Timer::Caller);
        if let Some(registration) = &mut self.registration
            && call.is_answering_point()
        {
            registration.go_on_answering(context);
        }
        if let Some(connection) = call.connection {
            connection.close(context, &mut self.incident);
        }
        call.round
    }

    pub(super) fn leave_incoming(
        &mut self,
        context: &mut Context,
        call: IncomingCall,
        is_final: bool,
    ) -> State {
        let ends_dialling = is_final && call.is_answering_point();
        match self.close_incoming(context, call) {
            Some(round) if !ends_dialling => State::Dialling(round.carry_on(context)),
            _ => {
                self.end_calling(context, Outcome::Completed);
                self.await_call_back(context)
            }
        }
    }

    /// `since` is when the last outgoing call ended.
    pub(super) fn finish(
        &mut self,
        context: &mut Context,
        outcome: Outcome,
        since: Moment,
    ) -> State {
        self.end_calling(context, outcome);
        self.registration = Registration::open(context, since);
        self.earlier = None;
        self.await_call_back(context)
    }

    pub(super) fn end_calling(&mut self, context: &mut Context, outcome: Outcome) {
        Round::stop(context);
        self.history.awaits_age = false;
        context.log("call_over", outcome);
        self.outputs.push(Output::CallOver(outcome));
    }

    pub(super) fn await_call_back(&mut self, context: &mut Context) -> State {
        self.incident.fall_back_to_sms();
        self.incident.stop_pushing();
        match self.registration {
            Some(_) => State::AwaitingCallBack,
            None => self.deregister(context, "ECALL_NAD_DEREGISTRATION_TIMER ran out"),
        }
    }

    pub(super) fn deregister(&mut self, context: &mut Context, cause: &str) -> State {
        context.log("call_back_over", cause);
        self.leave_network()
    }

    fn leave_network(&mut self) -> State {
        self.registration = None;
        State::Over
    }
}
