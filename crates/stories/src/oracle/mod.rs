//! Judges a unit by what the occupants are owed, O1 to O8, from what goes into it and comes out.
//!
//! It is written from the rules and the ports, and shares no figure with the unit's code.
//! `docs/testing.md` says how it reads each rule.

mod cabin;
mod call_back;
mod causes;
mod fallback;
mod limits;
mod line;
mod msds;
mod reboots;
mod restarts;
mod rounds;
mod situation;
mod sms;
mod triggers;

use std::hash::{Hash, Hasher};
use std::time::Duration;

use eracall_unit::parameters::Parameters;
use eracall_unit::ports::modem::Release;
use eracall_unit::{Action, Event, Request, RequestId};

use self::limits::{Limits, ParameterWatch};
use self::line::Call;
use self::situation::Situation;
use self::triggers::Trigger;

const SECOND: Duration = Duration::from_secs(1);

/// The rule that was broken, and how.
pub type Violation = &'static str;
type Verdict = Result<(), Violation>;

/// All that the oracle is told.
#[derive(Clone, Copy)]
pub enum Seen<'a> {
    /// The daemon starts. It stopped at the time of the observation before.
    Start {
        is_boot: bool,
        /// The disk could be read.
        has_disk: bool,
        parameters: &'a Parameters,
    },
    Event(&'a Event),
    Request(RequestId, &'a Request),
    Action(&'a Action),
    /// The unit is woken for a timer.
    Timeout,
    /// The disk has taken every write so far.
    Stored,
    /// Nothing more happens at this instant by itself.
    Idle,
}

/// What an observation means to the rules.
#[derive(Clone, Copy)]
enum Fact<'a> {
    Start(Start),
    Trigger(Trigger),
    /// An occupant has tried to cancel.
    CancelAsked,
    /// The unit has said that it cancels.
    Cancelled,
    /// An emergency that was resumed at an unknown age, and is unanswered, proves to be old.
    ShownOld,
    /// The operator has asked the unit to leave the network.
    DeregistrationAsked,
    Dialled(Call),
    /// The unit has accepted an incoming call.
    Accepted,
    Connected(Call),
    /// With no release if the unit ended it.
    Ended(Call, Option<Release>),
    /// In the present call, as is the next.
    TransferStarted,
    Acknowledged,
    Registered,
    Stored,
    Event(&'a Event),
    Action(&'a Action),
}

#[derive(Clone, Copy)]
struct Start {
    is_boot: bool,
    /// A write of the last run never reached the disk, or the disk cannot be read now.
    has_lost_state: bool,
    stopped: Duration,
    had_voice: bool,
    /// The call that was up then.
    call: Option<Call>,
}

#[derive(Clone, Default)]
pub struct Oracle {
    parameters: ParameterWatch,
    rules: Rules,
    /// The first one.
    pub violation: Option<Violation>,
}

#[derive(Clone, Default, Hash)]
struct Rules {
    situation: Situation,
    triggers: triggers::Triggers,
    msds: msds::Msds,
    rounds: rounds::Rounds,
    fallback: fallback::Fallback,
    sms: sms::Retries,
    restarts: restarts::Restarts,
    causes: causes::Causes,
    call_back: call_back::CallBack,
    reboots: reboots::Reboots,
    cabin: cabin::Cabin,
}

impl Oracle {
    /// `now` is the true time since [`START`](crate::unit::rig::START).
    pub fn observe(&mut self, now: Duration, has_trusted_clock: bool, seen: Seen) {
        if self.violation.is_some() {
            return;
        }

        if let Some(limits) = self.parameters.observe(seen) {
            self.rules.situation.limits = limits;
        }
        self.violation = self.rules.observe(now, has_trusted_clock, seen).err();
    }

    /// A dial or an MSD is still to come.
    pub fn is_owed_anything(&self) -> bool {
        self.rules.rounds.is_owed() || self.rules.msds.is_any_owed()
    }

    /// When the triggers came whose MSDs are undelivered, for the report of a failure.
    pub fn undelivered(&self) -> Vec<Duration> {
        self.rules.msds.times()
    }

    /// For the end of a path, when the network has long been mended.
    pub fn expect_nothing_owed(&mut self) {
        let rule = "O1: an MSD is delivered or stays queued";
        let verdict = require(!self.rules.msds.is_any_owed(), rule);
        self.violation = self.violation.or(verdict.err());
    }
}

impl Hash for Oracle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.rules.hash(state);
    }
}

impl Rules {
    fn observe(&mut self, now: Duration, has_trusted_clock: bool, seen: Seen) -> Verdict {
        if now > self.situation.now && !matches!(seen, Seen::Start { .. }) {
            // What was due before this instant is late, even if it comes now.
            self.situation.now = now - Duration::from_nanos(1);
            self.check()?;
        }
        let mut facts = Vec::new();
        (self.situation).observe(now, has_trusted_clock, seen, &mut facts);
        self.triggers.observe(&self.situation, seen, &mut facts);

        facts.into_iter().try_for_each(|fact| self.note(fact))?;
        if self.causes.is_shown_old(&self.situation) {
            self.note(Fact::ShownOld)?;
        }
        match seen {
            Seen::Event(event) => self.note(Fact::Event(event)),
            Seen::Action(action) => self.note(Fact::Action(action)),
            Seen::Stored => self.note(Fact::Stored),
            Seen::Idle => self.check(),
            Seen::Start { .. } | Seen::Request(..) | Seen::Timeout => Ok(()),
        }
    }

    fn note(&mut self, fact: Fact) -> Verdict {
        self.situation.line.note(self.situation.now, fact);
        let situation = &self.situation;
        let may_dial = self.causes.is_open();
        self.msds.note(situation, fact, may_dial)?;
        self.sms.note(situation, fact, &self.msds)?;
        self.rounds.note(situation, fact, may_dial, &self.msds)?;
        let must_dial = self.rounds.is_owed();
        let is_owed = must_dial || self.msds.is_any_owed();
        self.restarts.note(situation, fact, may_dial, is_owed)?;
        self.causes.note(situation, fact, must_dial)?;
        self.fallback.note(fact)?;
        self.call_back.note(situation, fact, may_dial)?;
        let awaits_call_back = self.call_back.is_awaited(situation);
        (self.reboots).note(situation, fact, awaits_call_back, must_dial, &self.msds)?;
        self.cabin.note(situation, fact);
        Ok(())
    }

    /// Fails if anything is due by now.
    fn check(&mut self) -> Verdict {
        let situation = &self.situation;
        self.rounds.check(situation)?;
        self.causes.expire(situation, self.rounds.is_owed());
        let may_dial = self.causes.is_open();
        if !may_dial {
            self.msds.expect_queued(situation);
        }
        self.sms.check(situation, &self.msds)?;
        self.restarts.check(situation)?;
        self.call_back.check(situation)?;
        self.cabin.check(situation, may_dial)
    }
}

fn require(holds: bool, rule: Violation) -> Verdict {
    holds.then_some(()).ok_or(rule)
}
