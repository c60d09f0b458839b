//! O1: each crash has its own MSD delivered. O5: a half measured one is not reported as light.

use eracall_egts::wire::Subrecord;
use eracall_msd::{Location, Msd};
use eracall_unit::ports::modem::{CallId, ModemCommand, ModemEvent, SmsId};
use eracall_unit::ports::motion::MotionEvent;
use eracall_unit::ports::transfer::TransferEvent;

use super::*;
use crate::unit::rig::START;

/// The standard's threshold, in hundredths of ASI15.
const SEVERE: u16 = 180;

/// When and where a trigger came, as far as the unit could know.
#[derive(Clone, Copy, Hash)]
struct Origin {
    time: Duration,
    is_time_known: bool,
    location: Option<Location>,
}

impl Origin {
    fn at(situation: &Situation) -> Self {
        Self {
            time: situation.now,
            is_time_known: situation.knows_time(),
            location: situation.current_location(),
        }
    }

    fn is_in(self, msd: &Msd) -> bool {
        let is_true = i64::from(msd.timestamp) == START + self.time.as_secs().cast_signed();
        (is_true || (msd.timestamp == 0 && !self.is_time_known))
            && self.location.is_none_or(|place| place == msd.location)
    }
}

#[derive(Clone, Copy, PartialEq, Hash)]
enum Carrier {
    InBand(CallId),
    Sms(u64),
}

/// An MSD that has yet to be delivered.
#[derive(Clone, Hash)]
pub struct Owed {
    is_automatic: bool,
    origin: Origin,
    /// The impacts of the same accident before it.
    earlier: Vec<Origin>,
    min_severity: u16,
    is_half_measured: bool,
    /// A restart has cut its measurement short.
    is_cut_short: bool,
    is_stored: bool,
    /// What is on its way with it.
    carriers: Vec<Carrier>,
    /// Since when nothing but an SMS can be waiting to carry it.
    pub queued: Option<Duration>,
    pub last_refusal: Option<Duration>,
    refusals: u32,
}

impl Owed {
    pub fn time(&self) -> Duration {
        self.origin.time
    }

    fn is_met_by(&self, msd: &Msd) -> bool {
        let mut origins = self.earlier.iter().chain([&self.origin]);
        !msd.test_call
            && (msd.automatic_activation || !self.is_automatic)
            && origins.any(|origin| origin.is_in(msd))
            && severity(msd) >= self.min_severity
    }
}

#[derive(Clone, Default, Hash)]
pub struct Msds {
    owed: Vec<Owed>,
    /// The impacts of the last accident.
    accident: Vec<Origin>,
}

impl Msds {
    pub fn is_any_owed(&self) -> bool {
        !self.owed.is_empty()
    }

    pub fn times(&self) -> Vec<Duration> {
        self.owed.iter().map(Owed::time).collect()
    }

    pub fn owes_crash_since(&self, time: Duration) -> bool {
        (self.owed.iter()).any(|owed| owed.is_automatic && owed.time() >= time)
    }

    /// Those that this run of the daemon can know of.
    pub fn known(&self, situation: &Situation) -> impl Iterator<Item = &Owed> {
        let is_known = |owed: &&Owed| !(situation.is_without_disk && owed.is_stored);
        self.owed.iter().filter(is_known)
    }

    /// The dialling is over.
    pub fn expect_queued(&mut self, situation: &Situation) {
        for owed in &mut self.owed {
            owed.queued.get_or_insert(situation.now);
        }
    }

    pub fn note(&mut self, situation: &Situation, fact: Fact, may_dial: bool) -> Verdict {
        match fact {
            Fact::Trigger(Trigger::Sos) if !may_dial => self.owe(situation, false, None),
            Fact::Trigger(Trigger::Crash { is_again, severity }) => {
                self.drop_manual();
                self.accident.retain(|_| is_again);
                self.owe(situation, true, severity);
                self.accident.push(Origin::at(situation));
            }
            // The unit may take it for a crash.
            Fact::Trigger(Trigger::Optional) => {
                self.drop_manual();
                self.accident.push(Origin::at(situation));
            }
            Fact::CancelAsked if may_dial => self.drop_manual(),
            Fact::Stored => self.owed.iter_mut().for_each(|owed| owed.is_stored = true),
            Fact::Start(start) => {
                self.owed.retain(|owed| owed.is_stored);
                for owed in &mut self.owed {
                    owed.carriers.clear();
                    owed.is_cut_short |= std::mem::take(&mut owed.is_half_measured);
                    if start.has_lost_state {
                        owed.queued = None;
                    }
                }
            }
            Fact::Event(Event::Motion(MotionEvent::CrashGrew(_))) => {
                (self.owed.iter_mut()).for_each(|owed| owed.is_half_measured = false);
            }
            Fact::Event(Event::Transfer(call, TransferEvent::Started(bytes))) => {
                return self.send(situation, Carrier::InBand(*call), bytes);
            }
            Fact::Event(Event::Transfer(call, TransferEvent::Acknowledged { .. })) => {
                self.deliver(Carrier::InBand(*call));
            }
            Fact::Action(Action::Modem(ModemCommand::SendSms(SmsId::Msd(id), _, data))) => {
                return self.send(situation, Carrier::Sms(*id), &msd_in_sms(data)?);
            }
            Fact::Event(Event::Modem(ModemEvent::SmsSent(SmsId::Msd(id), result))) => {
                match result {
                    Ok(()) => self.deliver(Carrier::Sms(*id)),
                    Err(error) => self.fail(situation, Carrier::Sms(*id), error.is_transient()),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn owe(&mut self, situation: &Situation, is_automatic: bool, severity: Option<u16>) {
        self.owed.push(Owed {
            is_automatic,
            origin: Origin::at(situation),
            earlier: Vec::from_iter(self.accident.iter().copied().filter(|_| is_automatic)),
            min_severity: severity.unwrap_or(0),
            is_half_measured: severity.is_some(),
            is_cut_short: false,
            is_stored: false,
            carriers: Vec::new(),
            queued: None,
            last_refusal: None,
            refusals: 0,
        });
    }

    fn drop_manual(&mut self) {
        self.owed.retain(|owed| owed.is_automatic);
    }

    fn send(&mut self, situation: &Situation, carrier: Carrier, bytes: &[u8]) -> Verdict {
        let msd = Msd::decode(bytes).map_err(|_| "O1: the MSD can be decoded")?;
        let is_sms = matches!(carrier, Carrier::Sms(_));
        require(!(is_sms && msd.test_call), "O6: a test sends no SMS")?;
        for owed in &mut self.owed {
            owed.carriers.retain(|other| *other != carrier);
            if owed.is_met_by(&msd) {
                let rule = "O5: a crash that was only half measured is not reported as light";
                require(!owed.is_cut_short || severity(&msd) >= SEVERE, rule)?;
                owed.carriers.push(carrier);
                if is_sms {
                    owed.queued.get_or_insert(situation.now);
                }
            }
        }
        Ok(())
    }

    fn deliver(&mut self, carrier: Carrier) {
        self.owed.retain(|owed| !owed.carriers.contains(&carrier));
    }

    fn fail(&mut self, situation: &Situation, carrier: Carrier, is_transient: bool) {
        for owed in &mut self.owed {
            if owed.carriers.contains(&carrier) {
                owed.carriers.retain(|other| *other != carrier);
                owed.last_refusal = (!is_transient).then_some(situation.now);
                owed.refusals += u32::from(!is_transient);
            }
        }
        (self.owed).retain(|owed| owed.refusals <= situation.limits.sms_retries);
    }
}

fn msd_in_sms(data: &[u8]) -> Result<Vec<u8>, Violation> {
    let records = eracall_egts::sms::decode(data).unwrap_or_default();
    match records
        .first()
        .and_then(|record| record.subrecords().next())
    {
        Some(Ok(Subrecord::RawMsd(raw))) => Ok(raw.msd.into()),
        _ => Err("O1: the SMS holds an MSD"),
    }
}

fn severity(msd: &Msd) -> u16 {
    let era = (msd.additional_data.as_ref()).and_then(|data| data.era()?.ok());
    (era.and_then(|era| era.crash_severity)).map_or(0, |severity| severity.hundredths())
}
