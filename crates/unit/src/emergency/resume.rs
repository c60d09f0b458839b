//! What is done after a restart: a call is taken over, dialled again, or left.

use super::registration::Registration;
use super::round::Round;
use super::state::{IncomingCall, OutgoingCall, Search, State};
use super::{Emergency, Outcome};
use crate::call::{CallPhase, Connection};
use crate::context::Context;
use crate::incident::Trigger;
use crate::parameters::{ECALL_CCFT, ECALL_DIAL_DURATION};
use crate::policy;
use crate::ports::modem::{Activation, Direction, Release};
use crate::timer::Timer;

impl Emergency {
    /// SOS joins a stored emergency of unknown age, lest its crash lose the automatic call.
    pub(super) fn dial_at_start(
        &mut self,
        context: &mut Context,
        was: &State,
        trigger: &Trigger,
    ) -> State {
        let may_be_stale = self.history.may_be_stale(context);
        let stands_alone = may_be_stale && trigger.activation() == Activation::Automatic;
        let joins = was.is_calling_112() && !self.has_lapsed(context) && !stands_alone;
        self.history.was_answered &= !may_be_stale;
        self.take_trigger(context, trigger, joins);
        self.dial(context)
    }

    /// The call is up and answered, so the occupants are told nothing.
    pub(super) fn take_over(
        &mut self,
        context: &mut Context,
        was: &State,
        direction: Direction,
    ) -> State {
        context.timers.stop(Timer::Resume);
        context.log("call_resumed", "taken over");
        self.history.awaits_age = false;
        self.announced = was.phase();
        match (direction, was) {
            (Direction::Outgoing, State::Outgoing(call)) => {
                let mut call = call.clone();
                call.connection.start_timers(context);
                if call.is_probing {
                    call.listen(context);
                }
                self.enter_outgoing(context, call)
            }
            (Direction::Outgoing, _) => self.connect(context),
            (Direction::Incoming, _) => {
                let round = self.interrupted_round(context, was);
                if round.is_some() {
                    context.start(Timer::Caller, policy::CALLER_TIME);
                }
                let call = IncomingCall {
                    connection: None,
                    round,
                };
                match was.connection().filter(|_| was.is_incoming()).cloned() {
                    Some(connection) => {
                        connection.start_timers(context);
                        let connection = Some(connection);
                        State::Incoming(IncomingCall { connection, ..call })
                    }
                    None => self.connect_incoming(context, call),
                }
            }
        }
    }

    fn interrupted_round(&mut self, context: &mut Context, was: &State) -> Option<Round> {
        if !was.is_calling_112() {
            return None;
        }
        if self.registration.is_none() {
            self.registration = Registration::open(context, context.moment());
        }
        Some(Round::start(context, failed_attempts(was)).suspend(context))
    }

    /// The call is up, and nobody has answered yet.
    pub(super) fn take_over_attempt(&mut self, context: &mut Context, was: &State) -> State {
        context.log("call_resumed", "taken over");
        self.announced = Some(CallPhase::Dialling);
        // A call whose category is not known is to be replaced at a crash.
        let category = was
            .round()
            .map_or(Activation::Manual, |_| self.incident.activation());
        let round = Round::start(context, failed_attempts(was)).adopt_attempt(context, category);
        State::Dialling(match was.round().is_some_and(Round::is_to_come) {
            true => round.renew(context),
            false => round,
        })
    }

    /// It is taken for a conversation, so nobody is muted and a hang-up is final. Whether its MSD
    /// ever arrived is not known, so one goes by SMS.
    pub(super) fn follow_unrecorded_call(&mut self, context: &mut Context) -> State {
        context.log("call_resumed", "a call to 112 is up that was not on disk");
        self.incident.fall_back_to_sms();
        context.start(Timer::Resume, policy::TAKE_OVER_ANSWER_TIMEOUT);
        let connection = Connection::open(context, Direction::Outgoing, false);
        context.timers.stop(Timer::ClearDown);
        let was = State::Outgoing(OutgoingCall::new(connection));
        State::Resuming(Box::new(was), Search::Found(Direction::Outgoing))
    }

    pub(super) fn find_no_call(
        &mut self,
        context: &mut Context,
        was: Box<State>,
        release: Release,
    ) -> State {
        // After a boot the module's last cause is not that of our call.
        let was_hung_up =
            release == Release::Normal && context.is_of_this_boot(&self.history.triggered);
        let is_final = was_hung_up && was.connection().is_some_and(Connection::is_concluded);
        match &*was {
            State::Outgoing(call) if is_final && !self.owes_round(call) && !call.is_probing => {
                context.timers.stop(Timer::Resume);
                context.log("call_ended", release);
                self.finish(context, Outcome::Completed, context.moment())
            }
            State::Incoming(call) if is_final && call.is_answering_point() => {
                context.timers.stop(Timer::Resume);
                self.leave_incoming(context, call.clone(), true)
            }
            _ if self.history.may_be_stale(context) => State::Resuming(was, Search::NoCall),
            _ => self.resume(context, &was),
        }
    }

    /// There is no call. A wreck that is powered up days later must not ring 112 with nobody in it.
    pub(super) fn resume(&mut self, context: &mut Context, was: &State) -> State {
        context.timers.stop(Timer::Resume);
        if !was.is_calling_112() {
            self.end_calling(context, Outcome::Completed);
            return self.await_call_back(context);
        }
        let has_had_its_turn = self.history.was_answered || self.history.was_resumed_undated;
        if self.has_lapsed(context) || (self.history.may_be_stale(context) && has_had_its_turn) {
            return self.leave_unresumed(context);
        }
        self.resume_dialling(context, failed_attempts(was))
    }

    pub(super) fn resume_dialling(&mut self, context: &mut Context, failed: u32) -> State {
        context.log("call_resumed", "dialling again");
        self.history.was_resumed_undated |= self.history.may_be_stale(context);
        self.history.active = context.moment();
        let round = Round::start(context, failed);
        self.redial(context, round)
    }

    /// When the last call ended is not known, so the registration counts from the trigger.
    pub(super) fn leave_unresumed(&mut self, context: &mut Context) -> State {
        Round::stop(context);
        let why = match self.is_too_old(context) {
            true => "it was too old to resume: ECALL_CCFT has run out",
            false => "it is not resumed while its age is unknown",
        };
        context.log("call_over", why);
        self.registration = Registration::open(context, self.history.triggered);
        self.earlier = None;
        self.await_call_back(context)
    }

    /// Within one boot, redials may rightly have outlasted `ECALL_CCFT`.
    fn has_lapsed(&self, context: &Context) -> bool {
        let (parameters, active) = (&context.parameters, &self.history.active);
        let limit = parameters.get(ECALL_CCFT) + parameters.get(ECALL_DIAL_DURATION);
        match context.is_of_this_boot(active) {
            true => context.least_age(active) >= limit,
            false => self.is_too_old(context),
        }
    }

    pub(super) fn is_too_old(&self, context: &Context) -> bool {
        context.least_age(&self.history.triggered) >= context.parameters.get(ECALL_CCFT)
    }
}

fn failed_attempts(state: &State) -> u32 {
    state.round().map_or(0, Round::failed)
}
