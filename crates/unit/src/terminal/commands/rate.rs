//! Each command may cost a write, a line of the event log and an SMS, so their rate is limited.

use std::collections::BTreeMap;
use std::time::Duration;

use super::interpret::Refusal;
use super::request::{Request, Via};
use crate::Uptime;
use crate::terminal::rate_limiter::{Limit, RateLimiter};

const BY_TCP: Limit = Limit(1000, Duration::from_secs(60));
const BY_SMS: Limit = Limit(200, Duration::from_secs(3600));
const EMERGENCY: Limit = Limit(20, Duration::from_secs(600));

/// Commands that share a limit.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Tcp,
    Sms,
    /// One for each code, so that no flood of other commands can shut a rescuer's request out.
    Emergency(u16),
}

#[derive(Clone, Default)]
pub struct Rates(BTreeMap<Group, RateLimiter>);

impl Rates {
    pub fn admit(&mut self, request: &Request, now: Uptime) -> Result<(), Refusal> {
        let emergency = request.executes().filter(|_| request.is_emergency());
        let (group, limit) = match (&request.via, emergency) {
            (Via::Tcp, _) => (Group::Tcp, BY_TCP),
            (Via::Sms(_), None) => (Group::Sms, BY_SMS),
            (Via::Sms(_), Some(code)) => (Group::Emergency(code), EMERGENCY),
        };
        let left = self.0.entry(group).or_default().take(limit, now);
        left.map(drop)
            .ok_or_else(|| Refusal::error(limit.to_string()))
    }
}
