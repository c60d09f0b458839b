//! The one voice call that the module can hold, and its own in-band modem.

use std::time::{Duration, Instant};

use eracall_unit::PhoneNumber;

use super::dialogue::Reply;
use super::state::{Side, State};
use super::{MsdProgress, News};
use crate::observation::{Category, Seen};

const RING_PERIOD: Duration = Duration::from_secs(3);
const LONGEST_MSD: usize = 140;

/// Why a call ended (3GPP TS 24.008, 10.5.4.11).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Cause(pub u8);

impl Cause {
    pub const NORMAL: Self = Self(16);
    pub const BUSY: Self = Self(17);
    pub const NO_ANSWER: Self = Self(19);
    pub const NO_SERVICE: Self = Self(38);
}

/// The `<stat>` of `+CLCC`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Active = 0,
    Dialling = 2,
    Alerting = 3,
    Incoming = 4,
}

struct Call {
    number: String,
    stage: Stage,
    incoming: bool,
    /// Where the end of the call is indicated.
    side: Side,
    pushes_msd: bool,
    next_ring: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Calls {
    call: Option<Call>,
    last_cause: Option<Cause>,
    /// What `+CEER` says in place of that cause.
    pub last_words: Option<String>,
    /// Set by `#ECALLURC`.
    pub reports_msd: bool,
    has_msd: bool,
    /// Set by `#MSDPUSH`, for the next eCall.
    pub push_wanted: bool,
    pub test_number: Option<String>,
}

impl Calls {
    pub fn next_ring(&self) -> Option<Instant> {
        self.call.as_ref()?.next_ring
    }

    pub fn list(&self) -> Reply {
        let Some(call) = &self.call else {
            return Reply::Ok;
        };
        let (direction, stage) = (u8::from(call.incoming), call.stage as u8);
        let address = address(&call.number);
        Reply::Text(format!("+CLCC: 1,{direction},{stage},0,0,{address}"))
    }

    pub fn release_report(&self) -> Reply {
        if let Some(words) = &self.last_words {
            return Reply::Text(format!("+CEER: {}", words.replace('\n', "\r\n")));
        }
        Reply::Text(match self.last_cause {
            None => "+CEER: No cause information available".into(),
            Some(Cause::NORMAL) => "+CEER: Normal call clearing".into(),
            Some(Cause::BUSY) => "+CEER: User busy".into(),
            Some(Cause::NO_ANSWER) => "+CEER: User alerting, no answer".into(),
            Some(Cause(cause)) => format!("+CEER: \"CC release\",{cause}"),
        })
    }
}

impl State {
    /// `AT+CECALL=<kind>`.
    pub fn dial_ecall(&mut self, side: Side, kind: &str) -> Reply {
        let (number, category) = match (kind, &self.calls.test_number) {
            _ if self.faults.refuses_ecall => return Reply::Error,
            ("0", Some(number)) => (number.clone(), Category::None),
            ("2", _) => ("112".into(), Category::Manual),
            ("3", _) => ("112".into(), Category::Automatic),
            _ => return Reply::Error,
        };
        let reply = self.dial(side, &number, category);
        if let (Reply::Ok, Some(call)) = (&reply, &mut self.calls.call) {
            call.pushes_msd = std::mem::take(&mut self.calls.push_wanted);
        }
        reply
    }

    pub fn dial(&mut self, side: Side, number: &str, category: Category) -> Reply {
        let Ok(parsed) = number.parse::<PhoneNumber>() else {
            return Reply::Error;
        };
        let number = number.to_owned();
        let reachable = self.is_registered() || (parsed.is_emergency() && self.has_service());
        if !reachable || self.calls.call.is_some() {
            self.observe(Seen::DialRefused { number, category });
            return match reachable {
                true => Reply::NOT_ALLOWED,
                false => Reply::NO_NETWORK,
            };
        }
        self.calls.call = Some(Call {
            number: number.clone(),
            stage: Stage::Dialling,
            incoming: false,
            side,
            pushes_msd: false,
            next_ring: None,
        });
        self.observe(Seen::Dial { number, category });
        Reply::Ok
    }

    pub fn alert(&mut self) {
        if let Some(call) = self.call_in(&[Stage::Dialling]) {
            call.stage = Stage::Alerting;
        }
    }

    pub fn far_end_answers(&mut self) {
        let Some(call) = self.call_in(&[Stage::Dialling, Stage::Alerting]) else {
            return;
        };
        call.stage = Stage::Active;
        let pushes_msd = call.pushes_msd;
        self.observe(Seen::Connected { incoming: false });
        if pushes_msd && self.calls.has_msd {
            self.tell(News::MsdPushed);
        }
    }

    pub fn ring(&mut self, number: String) {
        if self.is_registered() && self.calls.call.is_none() {
            self.calls.call = Some(Call {
                number,
                stage: Stage::Incoming,
                incoming: true,
                side: Side::Manager,
                pushes_msd: false,
                next_ring: Some(Instant::now()),
            });
        } else {
            self.observe(Seen::Ended { by_unit: false });
        }
    }

    pub fn repeat_ring(&mut self) {
        let now = Instant::now();
        let Some(call) = self.call_in(&[Stage::Incoming]) else {
            return;
        };
        if call.next_ring.is_some_and(|due| due <= now) {
            call.next_ring = Some(now + RING_PERIOD);
            let caller = format!("+CLIP: {},,,,0", address(&call.number));
            self.indicate(Side::Manager, "+CRING: VOICE");
            self.indicate(Side::Manager, &caller);
            self.indicate(Side::Daemon, "RING");
        }
    }

    pub fn accept(&mut self, side: Side) -> Reply {
        let Some(call) = self.call_in(&[Stage::Incoming]) else {
            return Reply::Raw("\r\nNO CARRIER\r\n");
        };
        (call.stage, call.side, call.next_ring) = (Stage::Active, side, None);
        self.observe(Seen::Connected { incoming: true });
        Reply::Ok
    }

    pub fn send_tone(&mut self, arguments: &str) -> Reply {
        match arguments.trim_start_matches('"').chars().next() {
            Some(digit) if self.call_in(&[Stage::Active]).is_some() => {
                self.observe(Seen::Dtmf {
                    digit: digit.into(),
                });
                Reply::Ok
            }
            _ => Reply::NOT_ALLOWED,
        }
    }

    pub fn far_end_clears(&mut self, cause: Cause, indication: &str) {
        if let Some(side) = self.end_call(cause, false) {
            self.indicate(side, indication);
        }
    }

    /// ModemManager takes `NO CARRIER` only as the last thing in its buffer.
    pub fn far_end_clears_unnoticed(&mut self) {
        if self.end_call(Cause::NORMAL, false) == Some(Side::Manager) {
            let report = self.registration_report();
            self.indicate(Side::Manager, &format!("NO CARRIER\r\n\r\n+CREG: {report}"));
        }
    }

    /// The port that held the call, if there was one.
    pub fn end_call(&mut self, cause: Cause, by_unit: bool) -> Option<Side> {
        let call = self.calls.call.take()?;
        (self.calls.last_cause, self.calls.last_words) = (Some(cause), None);
        self.observe(Seen::Ended { by_unit });
        Some(call.side)
    }

    pub fn load_msd(&mut self, text: &str) -> Reply {
        match hex::decode(text) {
            Ok(msd) if (1..=LONGEST_MSD).contains(&msd.len()) => {
                self.calls.has_msd = true;
                self.tell(News::MsdLoaded(msd));
                Reply::Ok
            }
            _ => Reply::Error,
        }
    }

    pub fn report_msd(&mut self, progress: MsdProgress) {
        let event = match progress {
            MsdProgress::Started => "0",
            MsdProgress::Received => "1",
            MsdProgress::Acknowledged => "2,0",
            MsdProgress::ClearDown => "2,1",
        };
        if self.calls.reports_msd && self.call_in(&[Stage::Active]).is_some() {
            self.indicate(Side::Daemon, &format!("#ECALLEV:{event}"));
        }
    }

    fn call_in(&mut self, stages: &[Stage]) -> Option<&mut Call> {
        let call = self.calls.call.as_mut();
        call.filter(|call| stages.contains(&call.stage))
    }
}

/// A number with its type of address.
fn address(number: &str) -> String {
    let kind = if number.starts_with('+') { 145 } else { 129 };
    format!("\"{number}\",{kind}")
}
