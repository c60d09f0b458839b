//! O7: for how long the unit waits for a call-back, and answers by itself.

use eracall_unit::ports::modem::ModemEvent;

use super::causes::SATELLITE_WAIT;
use super::*;

const AUTO_ANSWER_TIME: Duration = Duration::from_mins(20);

#[derive(Clone, Copy, Hash)]
struct Wait {
    answers_until: Duration,
    ends: Duration,
    /// The unit knew the time when it began.
    is_dated: bool,
    /// How long the power has been off since.
    off_time: Duration,
    /// Nothing has happened by which the unit may end it early.
    is_owed: bool,
}

impl Wait {
    /// The time by the unit's own count: without a clock it cannot count a power cut.
    fn now(self, at: &Situation) -> Duration {
        match self.is_dated && at.knows_time() {
            true => at.now,
            false => at.now - self.off_time,
        }
    }
}

#[derive(Clone, Default, Hash)]
pub struct CallBack {
    wait: Option<Wait>,
    owes_answer: bool,
    /// The emergency was called off or forgotten, so that no wait need follow it.
    is_waived: bool,
}

impl CallBack {
    pub fn is_awaited(&self, at: &Situation) -> bool {
        (self.wait).is_some_and(|wait| wait.is_owed && at.now < wait.ends)
    }

    pub fn note(&mut self, at: &Situation, fact: Fact, may_dial: bool) -> Verdict {
        match fact {
            Fact::Trigger(Trigger::Sos | Trigger::Crash { .. }) => self.is_waived = false,
            Fact::Ended(call, _) if call.is_to_112() => self.begin(at, at.now),
            Fact::Ended(call, _) if call.has_acknowledged => self.renew(at),
            Fact::CancelAsked | Fact::ShownOld if may_dial => {
                self.is_waived = true;
                self.release();
            }
            Fact::DeregistrationAsked => self.release(),
            Fact::Start(start) => self.restart(at, start, may_dial),
            Fact::Event(Event::Modem(ModemEvent::Ringing)) => {
                let is_open = self.wait.is_some_and(|wait| at.now < wait.answers_until);
                self.owes_answer =
                    is_open && self.is_awaited(at) && !may_dial && at.line.call.is_none();
            }
            Fact::Accepted => {
                self.owes_answer = false;
                let is_open = |wait: Wait| wait.now(at) <= wait.answers_until.min(wait.ends);
                let rule = "O7: a call is answered only for 20 minutes after an answering point's";
                return require(may_dial || self.wait.is_some_and(is_open), rule);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn check(&self, at: &Situation) -> Verdict {
        require(!self.owes_answer, "O7: a call-back is answered")?;
        let rule = "O8: the radio stays on while a call-back is awaited";
        require(at.has_radio || !self.is_awaited(at), rule)?;
        let is_over = self.wait.is_some_and(|wait| wait.now(at) > wait.ends);
        let rule = "O7: an incoming call ends with the registration after the last outgoing one";
        require(!(is_over && at.line.has_caller()), rule)
    }

    fn begin(&mut self, at: &Situation, from: Duration) {
        self.wait = Some(Wait {
            answers_until: from + AUTO_ANSWER_TIME,
            ends: from + at.limits.registration,
            is_dated: at.knows_time(),
            off_time: Duration::ZERO,
            is_owed: !self.is_waived,
        });
    }

    fn renew(&mut self, at: &Situation) {
        (self.wait.iter_mut()).for_each(|wait| wait.answers_until = at.now + AUTO_ANSWER_TIME);
    }

    fn release(&mut self) {
        self.wait.iter_mut().for_each(|wait| wait.is_owed = false);
    }

    fn restart(&mut self, at: &Situation, start: Start, may_dial: bool) {
        self.owes_answer = false;
        self.is_waived |= start.has_lost_state;
        if start.has_lost_state && (may_dial || self.wait.is_some()) {
            // The disk may still say that the call is up.
            self.begin(at, at.now + SATELLITE_WAIT);
            self.release();
        } else if start.is_boot {
            match start.call {
                Some(call) if call.is_to_112() => self.begin(at, start.stopped),
                Some(call) if call.has_acknowledged => self.renew(at),
                _ => {}
            }
            if let Some(wait) = &mut self.wait {
                wait.off_time += at.now - start.stopped;
                wait.is_owed &= wait.is_dated && at.knows_time() && !may_dial;
            }
        }
    }
}
