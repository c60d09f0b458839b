//! O6: no call to 112 without a fresh cause.

use eracall_unit::ports::modem::{Destination, ModemCommand};
use eracall_unit::ports::transfer::TransferCommand;

use super::line::REPEAT_TIME;
use super::rounds::PROBE_TIME;
use super::*;

/// How long a unit that has booted may wait for the satellites' time.
pub const SATELLITE_WAIT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Hash)]
struct Cause {
    triggered: Duration,
    /// The unit knew the time then.
    is_dated: bool,
    /// It has known the time since, and could have worked it out.
    may_be_dated: bool,
    was_answered: bool,
    /// A transfer has begun since the trigger.
    has_transfer: bool,
    is_acknowledged: bool,
    was_resumed_undated: bool,
    /// The power was cut, and nothing has been dialled since.
    is_interrupted: bool,
    /// An attempt was under way at the trigger, and no other has begun since.
    has_met_attempt: bool,
    /// The longest that the round can last.
    ends: Duration,
    attempts_left: u32,
    /// The last attempt counts unless its dial is repeated.
    has_failed: bool,
}

impl Cause {
    fn renew(&mut self, at: &Situation) {
        self.ends = at.now + PROBE_TIME + SATELLITE_WAIT + at.limits.dial_duration;
        self.attempts_left = at.limits.automatic_attempts.max(at.limits.manual_attempts);
        self.has_failed = false;
    }

    fn is_known_young(&self, at: &Situation) -> bool {
        let is_young = at.now <= self.triggered + at.limits.max_call;
        is_young && self.may_be_dated && at.knows_time()
    }

    fn resume(&mut self, at: &Situation) -> Verdict {
        if self.is_known_young(at) {
            return Ok(());
        }
        let rule = "O6: an emergency older than ECALL_CCFT is not dialled again";
        require(!(self.is_dated && at.knows_time()), rule)?;
        let rule = "O6: an emergency of unknown age is resumed only if nobody had answered";
        require(!self.was_answered, rule)?;
        let is_again = std::mem::replace(&mut self.was_resumed_undated, true);
        require(!is_again, "O6: an emergency of unknown age is resumed once")
    }
}

#[derive(Clone, Default, Hash)]
pub struct Causes {
    cause: Option<Cause>,
    /// What a unit would find that has lost its last writes.
    on_disk: Option<Cause>,
    /// One that a power cut left, which the satellites may yet show to be young.
    undated: Option<Cause>,
    /// The cause is a trigger that the unit need not act on, and so far it has not.
    is_optional: bool,
}

impl Causes {
    /// The unit may be dialling, or in the call that came of it.
    pub fn is_open(&self) -> bool {
        self.cause.is_some()
    }

    pub fn is_shown_old(&self, at: &Situation) -> bool {
        self.cause.is_some_and(|cause| {
            let is_known = cause.may_be_dated && at.knows_time();
            cause.was_resumed_undated
                && !cause.was_answered
                && is_known
                && !cause.is_known_young(at)
        })
    }

    pub fn note(&mut self, at: &Situation, fact: Fact, must_dial: bool) -> Verdict {
        match fact {
            Fact::Trigger(trigger) => self.trigger(at, trigger),
            Fact::Cancelled if !must_dial => self.cause = None,
            Fact::ShownOld => _ = self.cause.take_if(|cause| cause.is_dated),
            Fact::Stored => {
                self.on_disk = self.cause.filter(|_| !self.is_optional).or(self.undated)
            }
            Fact::Acknowledged => self.undated = None,
            Fact::Start(start) => self.restart(at, start),
            Fact::Dialled(call) if call.is_to_112() => return self.dial(at, call),
            Fact::Ended(call, release) => self.end(at, call, release, must_dial),
            Fact::Action(Action::Modem(ModemCommand::Dial(_, Destination::Test(number)))) => {
                return require(!number.is_emergency(), "O6: a test never dials 112");
            }
            Fact::Action(Action::Transfer(TransferCommand::Load(_, msd))) => {
                let is_test = at.line.call_to_112().is_some()
                    && eracall_msd::Msd::decode(msd).is_ok_and(|msd| msd.test_call);
                return require(!is_test, "O6: a test's MSD is never offered to 112");
            }
            _ => {}
        }
        if let Some(cause) = &mut self.cause {
            cause.may_be_dated |= at.boot_has_had_time && !cause.is_interrupted;
            match fact {
                Fact::Connected(call) if call.is_to_112() => cause.was_answered = true,
                Fact::TransferStarted => cause.has_transfer = true,
                Fact::Acknowledged => {
                    cause.was_answered = true;
                    cause.is_acknowledged |= cause.has_transfer;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Forgets a cause whose round has run out.
    pub fn expire(&mut self, at: &Situation, must_dial: bool) {
        let is_unused = std::mem::take(&mut self.is_optional);
        let is_in_call = at.line.call_to_112().is_some() || (at.line.has_caller() && !is_unused);
        if must_dial || is_in_call || (at.line.may_repeat(at.now) && !is_unused) {
            return;
        }
        let expired = self.cause.take_if(|cause| {
            let is_spent = cause.attempts_left <= cause.has_failed.into();
            let is_old = cause.is_dated && at.knows_time() && !cause.is_known_young(at);
            let is_dropped =
                cause.is_interrupted && (is_old || at.now > at.started + SATELLITE_WAIT);
            is_unused || is_spent || is_dropped || at.now > cause.ends
        });
        self.undated = expired
            .filter(|cause| cause.is_interrupted)
            .or(self.undated);
    }

    fn trigger(&mut self, at: &Situation, trigger: Trigger) {
        let call = at.line.call_to_112();
        let is_heard = call.is_some_and(|call| call.connected.is_some() && call.is_readable);
        if trigger == Trigger::Sos && is_heard {
            return;
        }
        // The unit may ignore this one, and then still has the cause that the power cut left.
        if trigger == Trigger::Optional {
            self.undated = self.cause.filter(|it| it.is_interrupted).or(self.undated);
        }
        self.is_optional = trigger == Trigger::Optional && (self.is_optional || !self.is_open());
        let is_dated = self.cause.is_none_or(|cause| cause.is_dated);
        let cause = self.cause.insert(Cause {
            triggered: at.now,
            is_dated: is_dated && at.knows_time(),
            may_be_dated: at.boot_has_had_time || self.cause.is_some_and(|old| old.may_be_dated),
            was_answered: false,
            has_transfer: false,
            is_acknowledged: false,
            was_resumed_undated: false,
            is_interrupted: false,
            has_met_attempt: call.is_some() || at.line.may_repeat(at.now),
            ends: at.now,
            attempts_left: 0,
            has_failed: false,
        });
        cause.renew(at);
        // Until the next write, the disk may hold either.
        let is_dated = cause.is_dated && self.on_disk.is_none_or(|stored| stored.is_dated);
        self.on_disk = Some(Cause { is_dated, ..*cause });
    }

    fn dial(&mut self, at: &Situation, call: Call) -> Verdict {
        self.is_optional = false;
        if let Some(mut cause) = self.undated.take().filter(|_| !self.is_open()) {
            cause.renew(at);
            self.cause = cause.is_known_young(at).then_some(cause);
        }
        let cause = (self.cause.as_mut()).ok_or("O6: 112 is not dialled without a fresh cause")?;
        if std::mem::take(&mut cause.is_interrupted) {
            cause.resume(at)?;
        }
        self.on_disk
            .iter_mut()
            .for_each(|stored| stored.is_interrupted = false);
        cause.has_met_attempt &= call.is_repeat;
        if std::mem::take(&mut cause.has_failed) && !call.is_repeat {
            cause.attempts_left = cause.attempts_left.saturating_sub(1);
        }
        let rule = "O6: a dial that the module does not take is repeated for 20 s at most";
        let is_in_time = at.now <= call.attempt_began + REPEAT_TIME + SECOND;
        require(is_in_time || !call.is_start_known, rule)
    }

    fn end(&mut self, at: &Situation, call: Call, release: Option<Release>, must_dial: bool) {
        let Some(cause) = &mut self.cause else { return };
        let is_answered = match call.is_incoming() {
            true => call.has_acknowledged,
            false => call.is_to_112() && call.connected.is_some(),
        };
        if let Some(connected) = call.connected.filter(|_| is_answered) {
            // A hang-up before the MSD transfer has ended counts as a lost call.
            let has_timed_out = cause.triggered <= connected
                && at.now > connected.max(at.started) + 2 * at.limits.max_transfer;
            let is_hang_up = matches!(release, None | Some(Release::Normal));
            cause.renew(at);
            if is_hang_up && (cause.is_acknowledged || has_timed_out) && !must_dial {
                self.cause = None;
            }
        } else if call.is_incoming() {
            cause.ends += at.now - call.attempt_began;
        } else if call.is_to_112() && cause.has_met_attempt {
            // A whole round follows an attempt from before the trigger.
            cause.renew(at);
        } else if call.is_to_112() {
            let is_free = matches!(release, Some(Release::Interrupted(_)));
            cause.has_failed = !is_free && !call.found_no_module(release);
        }
    }

    fn restart(&mut self, at: &Situation, start: Start) {
        if start.has_lost_state {
            self.cause = self.on_disk.or(self.cause);
            self.is_optional = false;
        }
        if let Some(cause) = &mut self.cause {
            cause.is_interrupted |= start.is_boot;
            cause.has_met_attempt = at.line.call.is_some();
            cause.renew(at);
        }
        if let Some(cause) = &mut self.on_disk {
            cause.is_interrupted |= start.is_boot;
        }
    }
}
