//! O2 and O3: the dialling that is owed. [`super::causes`] has the dialling that is allowed.

use eracall_unit::ports::audio::AudioEvent;

use super::causes::SATELLITE_WAIT;
use super::line::{Kind, REPEAT_TIME};
use super::msds::Msds;
use super::*;

const ATTEMPT_INTERVAL: Duration = Duration::from_secs(30);
const REDIAL_PAUSE: Duration = SECOND;
const MAX_RINGING: Duration = Duration::from_secs(90);

pub const PROBE_TIME: Duration = Duration::from_secs(3);
const MAX_CALLER_TIME: Duration = Duration::from_secs(25);

#[derive(Clone, Copy, Hash)]
struct Round {
    attempts: u32,
    max_attempts: u32,
    /// The attempt under way has been counted.
    is_counted: bool,
    /// `None` while an attempt from before the crash goes on.
    ends: Option<Duration>,
    /// Of the next dial; `None` while an attempt is under way.
    due: Option<Duration>,
    /// The same, had nobody called.
    planned: Duration,
    caller_since: Option<Duration>,
    wait: Wait,
    /// What is broken if the dial does not come.
    rule: Violation,
}

/// What may yet show that the dial is not owed.
#[derive(Clone, Copy, PartialEq, Hash)]
enum Wait {
    Nothing,
    Probe,
    /// The power was cut, and the emergency's age is to be found.
    Age,
}

#[derive(Clone, Copy, Default, Hash)]
struct Emergency {
    is_automatic: bool,
    began: Duration,
    is_dated: bool,
    was_answered: bool,
    losses: u32,
    power_cuts: u32,
}

#[derive(Clone, Default, Hash)]
pub struct Rounds {
    round: Option<Round>,
    /// `None` if the unit may have forgotten it, or need not have begun it.
    emergency: Option<Emergency>,
    is_attempt_automatic: bool,
    /// The last crash since the answering point came on the line. Its MSD has the figures of all.
    crash_in_call: Option<Duration>,
}

impl Rounds {
    pub fn is_owed(&self) -> bool {
        self.round.is_some()
    }

    pub fn note(&mut self, at: &Situation, fact: Fact, may_dial: bool, msds: &Msds) -> Verdict {
        if let (Fact::Trigger(_), Some(emergency)) = (fact, &mut self.emergency) {
            emergency.is_dated &= at.knows_time();
        }
        match fact {
            Fact::Trigger(Trigger::Crash { .. }) => self.crash(at, may_dial),
            Fact::Trigger(Trigger::Sos) => self.sos(at, may_dial),
            Fact::Trigger(Trigger::Optional)
                if !self.is_owed() && at.line.call_to_112().is_none() =>
            {
                self.emergency = None
            }
            Fact::CancelAsked if !self.is_automatic() => self.forget(),
            Fact::ShownOld => self.forget(),
            Fact::Dialled(call) if call.is_to_112() => {
                let is_automatic = self.is_automatic() && self.is_owed();
                self.is_attempt_automatic = match call.kind {
                    Kind::Plain => self.is_attempt_automatic || is_automatic,
                    kind => kind == Kind::Automatic,
                };
                if let Some(round) = &mut self.round {
                    (round.due, round.wait) = (None, Wait::Nothing);
                    if !call.is_repeat {
                        round.is_counted = false;
                        round.ends.get_or_insert(at.now + at.limits.dial_duration);
                    }
                }
                let rule = "O2: a crash is dialled as an automatic call";
                return require(!is_automatic || call.kind != Kind::Manual, rule);
            }
            Fact::Connected(call) if call.is_to_112() => self.answer(),
            Fact::Acknowledged if at.line.has_caller() => {
                self.answer();
                self.emergency = None;
            }
            Fact::Event(Event::Audio(AudioEvent::FarEndHeard)) => {
                self.round.take_if(|round| round.wait == Wait::Probe);
            }
            Fact::Accepted => self.caller_comes(at.now),
            Fact::Ended(call, _) if call.is_incoming() => self.caller_goes(at.now),
            Fact::Ended(call, release) if call.is_to_112() => match call.connected {
                Some(_) => self.call_ends(at, release, msds),
                None => self.attempt_ends(at, call, release),
            },
            Fact::Start(start) => self.restart(at, start),
            _ => {}
        }
        Ok(())
    }

    pub fn check(&mut self, at: &Situation) -> Verdict {
        let Some(round) = self.round else {
            return Ok(());
        };
        let Some(due) = round.due else {
            let began = at.line.call.map_or(at.now, |call| call.attempt_began);
            let is_in_time = at.now < began.max(at.started) + REPEAT_TIME + MAX_RINGING;
            return require(is_in_time, "O2: an attempt that nobody answers is ended");
        };
        // The operator may lower the number of attempts in mid-round.
        if round.attempts >= self.attempts(&at.limits) {
            self.round = None;
            return Ok(());
        }
        let is_old = |emergency: Emergency| at.now >= emergency.began + at.limits.max_call;
        let is_decided = at.now >= due || self.emergency.is_some_and(is_old);
        if is_decided && round.wait == Wait::Age && !self.must_resume(at, due) {
            self.forget();
            return Ok(());
        }
        require(at.now < due, round.rule)
    }

    fn forget(&mut self) {
        (self.round, self.emergency, self.crash_in_call) = (None, None, None);
    }

    fn is_automatic(&self) -> bool {
        (self.emergency).is_some_and(|emergency| emergency.is_automatic)
    }

    fn attempts(&self, limits: &Limits) -> u32 {
        match self.is_automatic() {
            true => limits.automatic_attempts,
            false => limits.manual_attempts.min(limits.automatic_attempts),
        }
    }

    fn owe(&mut self, at: &Situation, within: Duration, rule: Violation) -> &mut Round {
        self.round.insert(Round {
            attempts: 0,
            max_attempts: self.attempts(&at.limits),
            is_counted: false,
            ends: Some(at.now + at.limits.dial_duration),
            due: Some(at.now + within),
            planned: at.now + within,
            caller_since: None,
            wait: Wait::Nothing,
            rule,
        })
    }

    fn begin(&mut self, at: &Situation, is_automatic: bool, may_dial: bool) {
        let earlier = self.emergency.filter(|_| may_dial);
        self.emergency = Some(Emergency {
            is_automatic,
            began: at.now,
            is_dated: at.knows_time(),
            // It may join one that the oracle has lost track of.
            was_answered: earlier.map_or(may_dial, |earlier| earlier.was_answered),
            ..earlier.unwrap_or_default()
        });
    }

    fn crash(&mut self, at: &Situation, may_dial: bool) {
        self.begin(at, true, may_dial);
        let is_probing = self.round.is_some_and(|round| round.wait == Wait::Probe);
        match at.line.call {
            Some(call) if call.is_to_112() && call.connected.is_some() => {
                self.crash_in_call = Some(at.now);
                if !call.is_readable && !is_probing {
                    let rule = "O2: a crash is dialled if a line that cannot be read stays silent";
                    self.owe(at, PROBE_TIME, rule).wait = Wait::Probe;
                }
            }
            Some(call) if call.is_to_112() && self.is_attempt_automatic => {
                let round = self.owe(at, Duration::ZERO, "");
                (round.due, round.ends, round.is_counted) = (None, None, true);
            }
            None if self.is_attempt_automatic && at.line.may_repeat(at.now) => {
                let round = self.owe(at, REDIAL_PAUSE, "O2: a crash is dialled at once");
                (round.ends, round.is_counted) = (None, true);
            }
            Some(call) if call.is_incoming() => {
                self.owe(at, Duration::ZERO, "O3: a crash replaces an incoming call");
            }
            _ => _ = self.owe(at, Duration::ZERO, "O2: a crash is dialled at once"),
        }
    }

    fn sos(&mut self, at: &Situation, may_dial: bool) {
        if at.line.call_to_112().is_some() {
            return;
        }
        let rule = match at.line.has_caller() {
            true => "O3: SOS replaces an incoming call",
            false => "O3: SOS is dialled",
        };
        if !may_dial {
            self.begin(at, false, false);
            self.owe(at, Duration::ZERO, rule);
        } else if self.round.is_none_or(|round| round.wait == Wait::Age) {
            // The unit may be in a round that it does not owe, which SOS then joins.
            self.emergency = None;
            self.owe(at, ATTEMPT_INTERVAL, rule).max_attempts = 1;
        }
        if let Some(round) = self.round.as_mut().filter(|_| at.line.has_caller()) {
            (round.due, round.caller_since, round.rule) = (Some(at.now), None, rule);
        }
    }

    fn answer(&mut self) {
        self.round = None;
        (self.emergency.iter_mut()).for_each(|emergency| emergency.was_answered = true);
    }

    fn caller_comes(&mut self, now: Duration) {
        let Some(round) = &mut self.round else { return };
        round.caller_since = Some(now);
        round.rule = "O3: an incoming call neither ends the dialling nor holds it up";
        // A chain of callers gains no more time than one.
        if now <= round.planned {
            round.due = Some(round.planned.max(now + MAX_CALLER_TIME));
        }
    }

    fn caller_goes(&mut self, now: Duration) {
        if let Some(round) = &mut self.round
            && let Some(since) = round.caller_since.take()
        {
            round.ends = round.ends.map(|ends| ends + (now - since));
            let due = round.due.map(|due| due.min(now) + REDIAL_PAUSE);
            round.due = due.max(Some(round.planned));
        }
    }

    fn attempt_ends(&mut self, at: &Situation, call: Call, release: Option<Release>) {
        let Some(round) = self.round.as_mut().filter(|round| round.due.is_none()) else {
            return;
        };
        let is_not_taken = matches!(release, Some(Release::NotDialled(_)));
        let has_no_module = call.found_no_module(release);
        let next = at.now + REDIAL_PAUSE;
        let is_repeated = has_no_module
            || (is_not_taken && call.is_start_known && next < call.attempt_began + REPEAT_TIME);
        if !is_repeated && !std::mem::replace(&mut round.is_counted, true) {
            round.attempts += 1;
        }
        // A new run of the daemon does not know when the attempt began.
        let began = if call.is_taken_over || !call.is_start_known {
            at.now
        } else {
            call.attempt_began
        };
        (round.planned, round.rule) = match is_repeated {
            true => (next, "O2: a dial that the module does not take is repeated"),
            false => (
                next.max(began + ATTEMPT_INTERVAL),
                "O2: a round has all its attempts",
            ),
        };
        round.due = Some(round.planned);
        if !is_repeated || has_no_module {
            round.ends.get_or_insert(at.now + at.limits.dial_duration);
        }
        if round.attempts >= round.max_attempts
            || round.ends.is_some_and(|ends| round.planned >= ends)
        {
            self.round = None;
        }
    }

    fn call_ends(&mut self, at: &Situation, release: Option<Release>, msds: &Msds) {
        let has_crash = (self.crash_in_call.take()).is_some_and(|time| msds.owes_crash_since(time));
        let is_lost = matches!(
            release,
            Some(Release::Lost(_) | Release::Interrupted(_) | Release::Unknown)
        );
        let attempts = self.attempts(&at.limits);
        let mut is_redialled = false;
        if let Some(emergency) = &mut self.emergency {
            // A hang-up before the transfer has ended counts as a loss too.
            emergency.losses += 1;
            is_redialled = is_lost && emergency.losses < attempts;
        }
        if let Some(round) = &mut self.round {
            round.wait = Wait::Nothing;
        } else if has_crash {
            let rule = "O2: a crash gets its round if the call ends before its MSD is delivered";
            self.owe(at, REDIAL_PAUSE, rule);
        } else if is_redialled {
            self.owe(at, REDIAL_PAUSE, "O2: a lost call is dialled again");
        }
    }

    fn restart(&mut self, at: &Situation, start: Start) {
        if start.has_lost_state {
            return self.forget();
        }
        if !start.is_boot {
            if let Some(round) = self.round.as_mut().filter(|round| round.due.is_some()) {
                let wait = match (round.wait, round.caller_since) {
                    (_, Some(_)) => MAX_CALLER_TIME,
                    (Wait::Nothing, _) => REDIAL_PAUSE,
                    (Wait::Probe, _) => PROBE_TIME,
                    (Wait::Age, _) => SATELLITE_WAIT,
                };
                round.due = round.due.max(Some(at.now + wait));
                round.rule = "O5: a restart does not end the dialling";
            }
            return;
        }
        self.crash_in_call = None;
        let was_connected = start
            .call
            .is_some_and(|call| call.is_to_112() && call.connected.is_some());
        let earlier = self.round.take();
        if let Some(emergency) = &mut self.emergency
            && (earlier.is_some() || was_connected)
        {
            emergency.power_cuts += 1;
            let rule = "O5: a young emergency is dialled again after a power cut";
            let round = self.owe(at, SATELLITE_WAIT, rule);
            round.wait = Wait::Age;
            round.attempts = earlier.map_or(0, |earlier| earlier.attempts);
            round.max_attempts = earlier.map_or(1, |earlier| earlier.max_attempts);
            round.ends = earlier.and_then(|earlier| earlier.ends).or(Some(at.now));
        }
    }

    fn must_resume(&self, at: &Situation, due: Duration) -> bool {
        self.emergency.is_some_and(|emergency| {
            let is_age_known = emergency.is_dated && at.knows_time();
            let is_first_try = !emergency.was_answered && emergency.power_cuts == 1;
            due < emergency.began + at.limits.max_call && (is_age_known || is_first_try)
        })
    }
}
