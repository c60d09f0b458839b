//! O4: when a queued MSD is tried again.

use eracall_unit::ports::modem::{ModemCommand, ModemEvent, SmsId};

use super::msds::Msds;
use super::*;

/// "Within seconds".
const SOON: Duration = Duration::from_secs(5);
const MAX_PAUSE: Duration = Duration::from_mins(5);
/// How long the radio stays on for an MSD that finds no network.
const SEARCH_TIME: Duration = Duration::from_hours(12);
/// Pauses that double from a second give three, and each MSD that is queued may begin them anew.
const MAX_QUICK_TRIES: u32 = 12;

#[derive(Clone, Default, Hash)]
pub struct Retries {
    in_flight: Vec<u64>,
    /// Of the last outcome or registration, and the longest pause that may follow it.
    last: (Duration, Duration),
    /// Passing errors since the queue was last empty.
    errors: u32,

    /// Tries in a row that came within seconds of a passing error, with no other reason for them.
    quick_tries: u32,
}

impl Retries {
    pub fn note(&mut self, situation: &Situation, fact: Fact, msds: &Msds) -> Verdict {
        let now = situation.now;
        match fact {
            Fact::Start(_) => {
                self.in_flight.clear();
                (self.last, self.quick_tries) = ((now, SOON), 0);
            }
            Fact::Registered => (self.last, self.quick_tries) = ((now, SOON), 0),
            Fact::Action(Action::Modem(ModemCommand::SendSms(SmsId::Msd(id), ..))) => {
                self.in_flight.push(*id);
                let is_quick = self.errors > 0 && now < self.last.0 + SOON;
                self.quick_tries = if is_quick { self.quick_tries + 1 } else { 0 };
                return require(self.quick_tries <= MAX_QUICK_TRIES, "O4: the pauses grow");
            }
            Fact::Event(Event::Modem(ModemEvent::SmsSent(SmsId::Msd(id), result))) => {
                self.in_flight.retain(|other| other != id);
                if result.is_err_and(|error| error.is_transient()) {
                    let pause = SOON * 2_u32.pow(self.errors.min(6));
                    self.last = (now, pause.min(MAX_PAUSE));
                    self.errors += 1;
                } else {
                    (self.last, self.quick_tries) = ((now, SOON), 0);
                    self.errors *= u32::from(msds.is_any_owed());
                }
            }
            Fact::Trigger(_) | Fact::Event(Event::Modem(ModemEvent::SmsReceived(_))) => {
                self.quick_tries = 0;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn check(&self, situation: &Situation, msds: &Msds) -> Verdict {
        for owed in msds.known(situation) {
            let Some(queued) = owed.queued else { continue };
            let ready = match owed.last_refusal {
                // A restart may begin the interval anew.
                Some(at) => at.max(situation.started) + situation.limits.sms_interval,
                None => queued,
            };
            let due = (ready + SOON).max(self.last.0 + self.last.1);
            if situation.now < due || !self.in_flight.is_empty() {
                continue;
            }
            let rule = match (owed.last_refusal, self.errors) {
                (Some(_), _) => "O4: a refused MSD is tried again after its interval",
                (None, 0) => {
                    "O1, O4: an undelivered MSD is queued, and sent once there is a network"
                }
                (None, _) => {
                    "O4: an MSD is tried again soon after a passing error or a registration"
                }
            };
            require(!situation.is_registered, rule)?;
            let may_rest = situation.now >= owed.time() + SEARCH_TIME;
            let rule = "O1, O4: an undelivered MSD is queued, and keeps the radio on";
            require(situation.has_radio || may_rest, rule)?;
        }
        Ok(())
    }
}
