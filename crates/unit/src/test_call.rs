//! The call that ends a test: one attempt, one transfer, and never the voice or an SMS (S9, S12).

use eracall_msd::{Diagnostic, Flags};

use crate::call::{self, CallPhase, Connection, Line};
use crate::context::Context;
use crate::emergency::Outcome;
use crate::incident::Incident;
use crate::ports::modem::{
    CallId, CallProgress, Destination, Direction, ModemCommand, NetworkFailure, Release,
};
use crate::ports::transfer::TransferEvent;
use crate::timer::Timer;
use crate::{PhoneNumber, policy};

#[derive(Debug, Clone)]
pub(crate) struct TestCall {
    number: PhoneNumber,
    incident: Incident,
    line: Line,
    connection: Option<Connection>,
}

/// Those methods that return an [`Outcome`] have ended the call.
impl TestCall {
    pub fn dial(context: &mut Context, number: PhoneNumber, findings: Flags<Diagnostic>) -> Self {
        let (mut incident, mut line) = (Incident::test(context, findings), Line::default());
        line.begin_call(context);
        line.load(context, &mut incident);
        let destination = Destination::Test(number.clone());
        context.modem(ModemCommand::Dial(line.call(), destination));
        context.start(Timer::Attempt, policy::ATTEMPT_TIMEOUT);
        Self {
            number,
            incident,
            line,
            connection: None,
        }
    }

    pub fn call(&self) -> CallId {
        self.line.call()
    }

    pub fn phase(&self) -> CallPhase {
        (self.connection.as_ref()).map_or(CallPhase::Dialling, Connection::phase)
    }

    pub fn is_delivered(&self) -> bool {
        self.incident.is_delivered()
    }

    pub fn handle_progress(
        &mut self,
        context: &mut Context,
        progress: CallProgress,
    ) -> Option<Outcome> {
        match (progress, &self.connection) {
            (CallProgress::Dialling, None) => {
                context.log("dialling", format!("the test number {}", self.number));
            }
            (CallProgress::Connected, None) => self.connect(context),
            (CallProgress::Ended(release), None) => return self.fail(context, release),
            (CallProgress::Ended(release), _) => {
                return self.handle(context, call::Input::Ended(release));
            }
            _ => {}
        }
        None
    }

    pub fn handle_transfer(
        &mut self,
        context: &mut Context,
        event: &TransferEvent,
    ) -> Option<Outcome> {
        // A request for the MSD proves an answer that the module has yet to report.
        if self.connection.is_none() && matches!(event, TransferEvent::Started(_)) {
            self.connect(context);
        }
        self.handle(context, call::Input::Transfer(event))
    }

    pub fn handle_timer(&mut self, context: &mut Context, timer: Timer) -> Option<Outcome> {
        match timer {
            Timer::Attempt => self.fail(context, Release::Lost(NetworkFailure::NoAnswer)),
            Timer::MsdRefresh => {
                self.line.load(context, &mut self.incident);
                None
            }
            _ => self.handle(context, call::Input::of_timer(timer)?),
        }
    }

    pub fn hang_up(&mut self, context: &mut Context, outcome: Outcome) -> Option<Outcome> {
        self.line.hang_up(context);
        context.timers.stop(Timer::Attempt);
        if let Some(connection) = self.connection.take() {
            connection.close(context, &mut self.incident);
        }
        context.log("call_over", outcome);
        Some(outcome)
    }

    fn connect(&mut self, context: &mut Context) {
        context.timers.stop(Timer::Attempt);
        context.log("connected", "answered");
        self.connection = Some(Connection::open(context, Direction::Outgoing, true));
    }

    fn fail(&mut self, context: &mut Context, release: Release) -> Option<Outcome> {
        context.log("attempt_failed", format!("{release} (attempt 1 of 1)"));
        self.hang_up(context, Outcome::Impossible)
    }

    fn handle(&mut self, context: &mut Context, input: call::Input) -> Option<Outcome> {
        let connection = self.connection.as_mut()?;
        let end = connection.handle(context, &mut self.incident, input);
        match (end, connection.phase()) {
            (None, CallPhase::SendingData) => None,
            _ => self.hang_up(context, Outcome::Completed),
        }
    }
}
