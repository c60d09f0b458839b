//! An emergency as it is stored, and as it is taken up after a restart.

use super::Emergency;
use super::registration::Registration;
use super::round::Round;
use super::state::{History, IncomingCall, OutgoingCall, Search, State};
use crate::call::{Connection, Line};
use crate::context::Context;
use crate::incident::Incident;
use crate::policy;
use crate::ports::modem::{CallId, Direction};
use crate::ports::store::{self, Stage};
use crate::timer::Timer;

impl Emergency {
    /// `None` once it is over.
    pub fn record(&self) -> Option<store::Emergency> {
        let history = &self.history;
        Some(store::Emergency {
            stage: stage(&self.state, history)?,
            incident: self.incident.record(),
            earlier: self.earlier.as_ref().map(Incident::record),
            registration: self.registration.as_ref().map(Registration::record),
            triggered: history.triggered,
            was_answered: history.was_answered,
            losses: history.losses,
            sos_presses: history.sos_presses,
            active: history.active,
            was_resumed_undated: history.was_resumed_undated,
        })
    }

    /// The module has been asked to take over, under the id `call`, whatever call is up.
    pub fn restore(context: &mut Context, record: &store::Emergency, call: CallId) -> Self {
        let was = state(record.stage);
        let is_cut_off = record.stage == Stage::AwaitingCallBack { is_cut_off: true };
        let is_undated = context.age(&record.triggered).is_none();
        let registration = record.registration.as_ref();
        let mut emergency = Self {
            incident: Incident::restore(&record.incident),
            earlier: record.earlier.as_ref().map(Incident::restore),
            registration: registration.and_then(|it| Registration::restore(context, it)),
            history: History {
                triggered: record.triggered,
                was_answered: record.was_answered,
                losses: record.losses,
                sos_presses: record.sos_presses,
                active: record.active,
                was_resumed_undated: record.was_resumed_undated,
                awaits_age: is_cut_off || (was.is_calling_112() && is_undated),
            },
            line: Line::of(call),
            announced: None,
            outputs: Vec::new(),
            state: was,
        };
        if emergency.is_in_call() {
            context.start(Timer::Resume, policy::RESUME_TIMEOUT);
            emergency.state = State::Resuming(Box::new(emergency.state), Search::Pending);
        } else if emergency.registration.is_none() {
            emergency.handle_timer(context, Timer::CallBack);
        }
        emergency
    }
}

fn stage(state: &State, history: &History) -> Option<Stage> {
    Some(match state {
        State::Dialling(round) => Stage::Dialling {
            failed: round.failed(),
            is_to_come: round.is_to_come(),
        },
        State::Outgoing(call) => Stage::Outgoing {
            connection: call.connection.record(),
            has_new_crash: call.has_new_crash,
            is_probing: call.is_probing,
        },
        State::Incoming(call) => Stage::Incoming {
            connection: call.connection.as_ref().map(Connection::record),
            failed: call.round.as_ref().map(Round::failed),
        },
        State::AwaitingCallBack => Stage::AwaitingCallBack {
            is_cut_off: history.awaits_age,
        },
        State::Resuming(was, _) => return stage(was, history),
        State::Over => return None,
    })
}

fn state(stage: Stage) -> State {
    match stage {
        Stage::Dialling { failed, is_to_come } => {
            State::Dialling(Round::restored(failed, is_to_come))
        }
        Stage::Outgoing {
            connection,
            has_new_crash,
            is_probing,
        } => State::Outgoing(OutgoingCall {
            has_new_crash,
            is_probing,
            ..OutgoingCall::new(Connection::restore(connection, Direction::Outgoing))
        }),
        Stage::Incoming { connection, failed } => State::Incoming(IncomingCall {
            connection: connection.map(|it| Connection::restore(it, Direction::Incoming)),
            round: failed.map(|failed| Round::restored(failed, false)),
        }),
        Stage::AwaitingCallBack { .. } => State::AwaitingCallBack,
    }
}
