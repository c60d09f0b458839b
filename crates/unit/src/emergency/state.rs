//! The states of an emergency, and what each of them holds.

use super::round::Round;
use crate::call::{CallPhase, Connection};
use crate::context::Context;
use crate::policy;
use crate::ports::audio::AudioCommand;
use crate::ports::modem::Direction;
use crate::ports::store::Moment;
use crate::timer::Timer;

#[derive(Debug, Clone)]
pub(super) enum State {
    Dialling(Round),
    Outgoing(OutgoingCall),
    Incoming(IncomingCall),
    AwaitingCallBack,
    /// The daemon has restarted in this state, and the call may or may not be up.
    Resuming(Box<State>, Search),
    Over,
}

/// What the module has said of a call that outlived the daemon.
#[derive(Debug, Clone, Copy)]
pub(super) enum Search {
    Pending,
    Found(Direction),
    /// Whether to dial again waits for the time of day.
    NoCall,
}

/// A call to 112 that has been answered.
#[derive(Debug, Clone)]
pub(super) struct OutgoingCall {
    pub connection: Connection,
    /// Its end would be seen.
    pub is_readable: bool,
    /// A trigger waits to learn whether anybody is still on the line.
    pub is_probing: bool,
    /// A crash came during this call, so it has had no round of its own.
    pub has_new_crash: bool,
}

/// A call from anybody at all.
#[derive(Debug, Clone)]
pub(super) struct IncomingCall {
    /// `None` until the module has answered.
    pub connection: Option<Connection>,
    /// The round that it has interrupted.
    pub round: Option<Round>,
}

/// What has happened since the trigger, over all rounds and calls.
#[derive(Debug, Clone)]
pub(super) struct History {
    /// The latest trigger.
    pub triggered: Moment,
    pub was_answered: bool,
    pub losses: u32,
    pub sos_presses: usize,
    /// The latest trigger, answer, end of a call or resumption.
    pub active: Moment,
    /// It has been dialled again after a start although its age was unknown.
    pub was_resumed_undated: bool,
    /// Whether it is still to be dialled depends on its age, which is not known yet.
    pub awaits_age: bool,
}

impl History {
    pub fn new(context: &Context) -> Self {
        Self {
            triggered: context.moment(),
            was_answered: false,
            losses: 0,
            sos_presses: 0,
            active: context.moment(),
            was_resumed_undated: false,
            awaits_age: false,
        }
    }

    /// It may be from long ago: its age is unknown, and this boot has not taken it up yet.
    pub fn may_be_stale(&self, context: &Context) -> bool {
        self.awaits_age && !context.is_of_this_boot(&self.active)
    }
}

impl State {
    /// `None` outside a call.
    pub fn phase(&self) -> Option<CallPhase> {
        match self {
            Self::Resuming(was, _) => was.phase(),
            Self::AwaitingCallBack | Self::Over => None,
            _ => Some((self.connection()).map_or(CallPhase::Dialling, Connection::phase)),
        }
    }

    pub fn connection(&self) -> Option<&Connection> {
        match self {
            Self::Outgoing(call) => Some(&call.connection),
            Self::Incoming(call) => call.connection.as_ref(),
            _ => None,
        }
    }

    /// The round that is under way, or that a caller has interrupted.
    pub fn round(&self) -> Option<&Round> {
        match self {
            Self::Dialling(round) => Some(round),
            Self::Incoming(call) => call.round.as_ref(),
            _ => None,
        }
    }

    pub fn is_calling_112(&self) -> bool {
        match self {
            Self::Resuming(was, _) => was.is_calling_112(),
            Self::Outgoing(_) => true,
            _ => self.round().is_some(),
        }
    }

    pub fn is_incoming(&self) -> bool {
        match self {
            Self::Resuming(was, _) => was.is_incoming(),
            _ => matches!(self, Self::Incoming(_)),
        }
    }

    /// Whether the in-band modem is to hold an MSD.
    pub fn offers_msd(&self) -> bool {
        match self {
            Self::AwaitingCallBack | Self::Resuming(..) | Self::Over => false,
            _ => self.connection().is_none_or(Connection::takes_requests),
        }
    }
}

impl OutgoingCall {
    pub fn new(connection: Connection) -> Self {
        Self {
            connection,
            is_readable: true,
            is_probing: false,
            has_new_crash: false,
        }
    }

    /// Listens for the far end, unless the module vouches for the call.
    pub fn probe(mut self, context: &mut Context) -> Self {
        if !self.is_readable && !self.is_probing {
            self.listen(context);
        }
        self
    }

    pub fn listen(&mut self, context: &mut Context) {
        self.is_probing = true;
        context.audio(AudioCommand::ProbeLine);
        context.start(Timer::LineProbe, policy::LINE_PROBE_TIME);
    }

    pub fn end_probe(mut self, context: &mut Context) -> Self {
        self.is_probing = false;
        context.timers.stop(Timer::LineProbe);
        self
    }
}

impl IncomingCall {
    /// A number proves nothing, so only an acknowledged MSD shows it.
    pub fn is_answering_point(&self) -> bool {
        (self.connection.as_ref()).is_some_and(Connection::has_acknowledged)
    }
}
