//! Which call is up, by the module's commands and events.

use eracall_unit::ports::modem::{
    Activation, CallId, CallProgress, Destination, DialError, ModemCommand, ModemEvent,
};
use eracall_unit::ports::transfer::TransferEvent;

use super::*;

/// How long a dial that the module does not take is repeated.
pub const REPEAT_TIME: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, PartialEq, Hash)]
pub enum Kind {
    Automatic,
    Manual,
    Plain,
    Test,
    Incoming,
}

#[derive(Clone, Copy, Hash)]
pub struct Call {
    id: CallId,
    pub kind: Kind,
    /// It repeats a dial that the module did not take, within one attempt.
    pub is_repeat: bool,
    pub attempt_began: Duration,
    /// No trigger has come that may or may not have begun the attempt anew.
    pub is_start_known: bool,
    pub has_rung: bool,
    pub is_taken_over: bool,
    pub connected: Option<Duration>,
    pub is_readable: bool,

    pub has_acknowledged: bool,
}

impl Call {
    pub fn is_to_112(self) -> bool {
        matches!(self.kind, Kind::Automatic | Kind::Manual | Kind::Plain)
    }

    pub fn is_incoming(self) -> bool {
        self.kind == Kind::Incoming
    }

    /// Not even a plain call could be handed to the module.
    pub fn found_no_module(self, release: Option<Release>) -> bool {
        self.kind == Kind::Plain && release == Some(Release::NotDialled(DialError::Unreachable))
    }
}

#[derive(Clone, Default, Hash)]
pub struct Line {
    pub call: Option<Call>,
    /// When the module last did not take a dial, and when that attempt began.
    not_taken: Option<(Duration, Duration)>,
    /// The last trigger since that attempt began.
    triggered: Option<Duration>,
    is_start_unknown: bool,
}

impl Line {
    pub fn call_to_112(&self) -> Option<Call> {
        self.call.filter(|call| call.is_to_112())
    }

    pub fn has_caller(&self) -> bool {
        self.call.is_some_and(Call::is_incoming)
    }

    /// A dial now would belong to the last attempt.
    pub fn may_repeat(&self, now: Duration) -> bool {
        self.not_taken.is_some_and(|(at, _)| now <= at + SECOND)
    }

    pub fn note(&mut self, now: Duration, fact: Fact) {
        match fact {
            Fact::Start(_) => self.not_taken = None,
            Fact::Trigger(Trigger::Optional) => self.is_start_unknown = true,
            Fact::Trigger(_) => self.triggered = Some(now),
            _ => {}
        }
    }

    pub fn observe(&mut self, now: Duration, seen: Seen, facts: &mut Vec<Fact>) {
        match seen {
            // Nobody takes a test call over.
            Seen::Start { is_boot, .. } => {
                self.call.take_if(|call| is_boot || call.kind == Kind::Test);
            }
            Seen::Action(Action::Modem(command)) => self.command(now, command, facts),
            Seen::Event(Event::Modem(ModemEvent::Call(id, progress))) => {
                self.progress(now, *id, *progress, facts);
            }
            Seen::Event(Event::Transfer(id, event)) => match (self.named(*id), event) {
                (Some(_), TransferEvent::Started(_)) => facts.push(Fact::TransferStarted),
                (Some(call), TransferEvent::Acknowledged { .. }) if call.kind != Kind::Test => {
                    call.has_acknowledged = true;
                    facts.push(Fact::Acknowledged);
                }
                _ => {}
            },
            _ => {}
        }
    }

    fn named(&mut self, id: CallId) -> Option<&mut Call> {
        self.call.as_mut().filter(|call| call.id == id)
    }

    fn command(&mut self, now: Duration, command: &ModemCommand, facts: &mut Vec<Fact>) {
        let (id, kind) = match command {
            ModemCommand::Dial(id, destination) => match destination {
                Destination::Emergency(Activation::Automatic) => (id, Kind::Automatic),
                Destination::Emergency(Activation::Manual) => (id, Kind::Manual),
                Destination::Plain112 => (id, Kind::Plain),
                Destination::Test(_) => (id, Kind::Test),
            },
            ModemCommand::Answer(id) => (id, Kind::Incoming),
            ModemCommand::HangUp(id) => {
                let call = self.call.take_if(|call| call.id == *id);
                return facts.extend(call.map(|call| Fact::Ended(call, None)));
            }
            ModemCommand::TakeOver(id) => {
                return self
                    .call
                    .iter_mut()
                    .for_each(|call| (call.id, call.is_taken_over) = (*id, true));
            }
            _ => return,
        };
        // A trigger's own round begins at once, or right behind the attempt that it met.
        let is_new_round = |began| {
            self.triggered
                .is_some_and(|at| at == now || now >= began + REPEAT_TIME + SECOND)
        };
        let repeated =
            (self.not_taken).filter(|(_, began)| self.may_repeat(now) && !is_new_round(*began));
        if repeated.is_none() {
            // Where one attempt follows another without a pause, their border is a guess.
            self.is_start_unknown = self.may_repeat(now) && self.triggered != Some(now);
            self.triggered = None;
        }
        let call = Call {
            id: *id,
            kind,
            is_repeat: repeated.is_some(),
            attempt_began: repeated.map_or(now, |(_, began)| began),
            is_start_known: !self.is_start_unknown,
            has_rung: false,
            is_taken_over: false,
            connected: None,
            is_readable: true,

            has_acknowledged: false,
        };
        self.not_taken = None;
        facts.extend(self.call.replace(call).map(|old| Fact::Ended(old, None)));
        facts.push(match kind {
            Kind::Incoming => Fact::Accepted,
            _ => Fact::Dialled(call),
        });
    }

    fn progress(&mut self, now: Duration, id: CallId, step: CallProgress, facts: &mut Vec<Fact>) {
        let Some(call) = self.named(id) else { return };
        match step {
            CallProgress::Alerting => call.has_rung = true,
            CallProgress::Connected if call.connected.is_none() => {
                (call.has_rung, call.connected) = (true, Some(now));
                facts.push(Fact::Connected(*call));
            }
            CallProgress::Readable(is_readable) => call.is_readable = is_readable,
            CallProgress::Ended(release) => {
                let call = *call;
                let is_repeatable = matches!(release, Release::NotDialled(_))
                    && call.is_to_112()
                    && !call.found_no_module(Some(release));
                self.not_taken = is_repeatable.then_some((now, call.attempt_began));
                self.call = None;
                facts.push(Fact::Ended(call, Some(release)));
            }
            _ => {}
        }
    }
}
