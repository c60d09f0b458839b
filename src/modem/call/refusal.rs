//! Why a call was not set up: a type for the unit, and the details for the journal.

use std::time::Duration;

use eracall_unit::ports::modem::{DialError, NetworkFailure, Release};
use tokio::time::Instant;

use crate::modem::at::{Failure, reply};
use crate::modem::manager::{Absence, Error};

/// The unit redials many times a second. The journal hears of each cause this often.
const LOG_PERIOD: Duration = Duration::from_secs(60);
const MAX_LOGGED: usize = 8;

/// Why one way to the module made no call.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error(transparent)]
    Port(#[from] Failure),
    #[error(transparent)]
    NoManager(#[from] Absence),
    #[error("ModemManager made no call: {0}")]
    Manager(#[from] Error),
}

impl Refusal {
    pub fn release(&self) -> Release {
        Release::NotDialled(match self {
            Self::Port(Failure::Refused(line)) if reply::is_for_want_of_network(line) => {
                DialError::NoNetwork
            }
            Self::Port(Failure::Refused(_) | Failure::NoCommand) => DialError::Refused,
            Self::Port(_) | Self::NoManager(_) => DialError::Unreachable,
            Self::Manager(error) => match error.name() {
                Some("Connection.Busy") => return Release::Busy,
                Some("Connection.NoAnswer") => return Release::Lost(NetworkFailure::NoAnswer),
                Some(
                    "Connection.NoCarrier"
                    | "Connection.NoDialtone"
                    | "MobileEquipment.NoNetwork"
                    | "MobileEquipment.NetworkTimeout"
                    | "MobileEquipment.SimBusy",
                ) => DialError::NoNetwork,
                _ => DialError::Refused,
            },
        })
    }
}

/// Of the outcomes of two ways, that of the one which got further.
pub fn furthest(first: Release, second: Release) -> Release {
    std::cmp::max_by_key(first, second, |release| match release {
        Release::NotDialled(DialError::Unreachable) => 0,
        Release::NotDialled(DialError::Refused) => 1,
        Release::NotDialled(DialError::NoNetwork) => 2,
        _ => 3,
    })
}

/// The lines that the journal has had lately.
#[derive(Default)]
pub struct RefusalLog(Vec<(Instant, String)>);

impl RefusalLog {
    /// Logs the details, and gives what the unit is told. `what` is the call that was not made.
    pub fn note(&mut self, what: &str, refusal: impl Into<Refusal>) -> Release {
        let refusal = refusal.into();
        let line = format!("{what}: {refusal}");
        if self.is_news(&line, Instant::now()) {
            tracing::warn!("{line}");
        }
        refusal.release()
    }

    fn is_news(&mut self, line: &str, now: Instant) -> bool {
        self.0.retain(|(logged, _)| now < *logged + LOG_PERIOD);
        let is_news = self.0.len() < MAX_LOGGED && self.0.iter().all(|(_, old)| old != line);
        if is_news {
            self.0.push((now, line.into()));
        }
        is_news
    }
}

#[test]
fn causes_that_alternate_are_each_logged_once_a_minute() {
    let (mut log, now) = (RefusalLog::default(), Instant::now());
    let logged = ["a", "b", "a", "b"].map(|line| log.is_news(line, now));
    assert_eq!(logged, [true, true, false, false]);
    assert!(log.is_news("a", now + LOG_PERIOD));
}
