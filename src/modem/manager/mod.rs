//! Follows ModemManager, whether or not it and the bus are there.
//!
//! A signal only says that it is time to read the state again. So none can be missed or come out
//! of order, and no cache can lag.

mod object;
pub mod proxies;
mod snapshot;

use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout};
use zbus::message::Type;
use zbus::{Connection, MatchRule, MessageStream, ObjectPath};

use object::within;
pub use object::{Error, Object, QUICK, SLOW};
pub use snapshot::{CallState, Modem, Protocol, State};

const SERVICE: &str = "org.freedesktop.ModemManager1";
const ROOT: &str = "/org/freedesktop/ModemManager1";
const BUS: &str = "org.freedesktop.DBus";
const RETRY_PAUSE: Duration = Duration::from_secs(1);
/// How long ModemManager may take to probe a module.
const LONGEST_PROBING: Duration = Duration::from_secs(60);
/// How long after the probing we may come to see what it did.
const AFTER_PROBING: Duration = Duration::from_secs(1);
/// It probes again when the SIM has been unlocked.
const AFTER_UNLOCKING: Duration = Duration::from_secs(10);

/// Why there is no modem to work with.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Absence {
    #[error("ModemManager has not been asked yet")]
    Unknown,
    #[error("the system bus cannot be reached: {0}")]
    NoBus(Error),
    #[error("ModemManager is not running")]
    NotRunning,
    #[error("{0}")]
    Unreadable(Error),
    #[error("ModemManager has found no modem")]
    NoModem,
}

pub type Status = Result<Arc<Modem>, Absence>;

#[derive(Clone)]
pub struct Manager {
    status: watch::Sender<Status>,
    probing_until: watch::Sender<Option<Instant>>,
    occupants: watch::Sender<()>,
}

impl Manager {
    /// By itself it reaches no bus.
    pub fn absent(absence: Absence) -> Self {
        Self {
            status: watch::Sender::new(Err(absence)),
            probing_until: watch::Sender::default(),
            occupants: watch::Sender::default(),
        }
    }

    pub fn spawn() -> Self {
        let manager = Self::absent(Absence::Unknown);
        tokio::spawn(manager.clone().run());
        manager
    }

    pub fn modem(&self) -> Status {
        self.status.borrow().clone()
    }

    /// Wakes after any signal of ModemManager, also one about an SMS or a bearer.
    pub fn changes(&self) -> watch::Receiver<Status> {
        self.status.subscribe()
    }

    /// The status once the modem is registered, or when the time is up.
    pub async fn await_registration(&self, limit: Duration) -> Status {
        let is_ready = |status: &Status| status.as_ref().is_ok_and(|m| m.network.is_registered());
        let _ = timeout(limit, self.changes().wait_for(is_ready)).await;
        self.modem()
    }

    /// The status once ModemManager has been asked, or when the time is up.
    pub async fn await_first_status(&self, limit: Duration) -> Status {
        let is_known = |status: &Status| !matches!(status, Err(Absence::Unknown));
        let _ = timeout(limit, self.changes().wait_for(is_known)).await;
        self.modem()
    }

    /// Returns when ModemManager has a modem, or when the time is up.
    pub async fn await_modem(&self, limit: Duration) {
        let _ = timeout(limit, self.changes().wait_for(Result::is_ok)).await;
    }

    /// Returns when ModemManager has let go of this modem.
    pub async fn await_removal(&self, modem: &Modem) {
        let is_removed = |status: &Status| match status {
            Ok(present) => present.object != modem.object,
            Err(absence) => *absence == Absence::NoModem,
        };
        let _ = self.changes().wait_for(is_removed).await;
    }

    /// To be held while ModemManager waits for the network on our behalf, and holds its port.
    pub fn occupy(&self) -> watch::Receiver<()> {
        self.occupants.subscribe()
    }

    pub fn is_occupied(&self) -> bool {
        self.occupants.receiver_count() > 0
    }

    /// ModemManager tries `ATH` on a module that is new to it.
    pub fn may_have_hung_up(&self) -> bool {
        (self.probing_until.borrow()).is_some_and(|end| Instant::now() < end)
    }

    async fn run(self) {
        loop {
            let error = match within(QUICK, subscribe()).await {
                Ok((bus, signals)) => {
                    let stale = Notify::new();
                    // A stream that is not drained stalls the whole connection.
                    let drain = signals.for_each(async |_| stale.notify_one());
                    tokio::select! {
                        () = drain => {}
                        () = self.follow(&bus, &stale) => {}
                    }
                    Error::Bus("it closed the connection".into())
                }
                Err(error) => error,
            };
            self.publish(Err(Absence::NoBus(error)));
            sleep(RETRY_PAUSE).await;
        }
    }

    async fn follow(&self, bus: &Connection, stale: &Notify) {
        loop {
            let status = read(bus).await;
            let failed = matches!(status, Err(Absence::Unreadable(_)));
            self.publish(status);
            if failed {
                let _ = timeout(RETRY_PAUSE, stale.notified()).await;
            } else {
                stale.notified().await;
            }
        }
    }

    fn publish(&self, status: Status) {
        let is_locked = |modem: &Modem| matches!(modem.state, State::NeedsPin(_) | State::Blocked);
        let probing = match (&self.modem(), &status) {
            (Err(Absence::NoModem), Err(Absence::NoModem)) => None,
            (_, Err(Absence::NoModem)) => Some(LONGEST_PROBING),
            (Err(Absence::NoModem | Absence::NotRunning), Ok(_)) => Some(AFTER_PROBING),
            (Ok(old), Ok(new)) if old.object != new.object => Some(AFTER_PROBING),
            (Ok(old), Ok(new)) if is_locked(old) && !is_locked(new) => Some(AFTER_UNLOCKING),
            (_, Err(Absence::NotRunning)) => Some(Duration::ZERO),
            _ => None,
        };
        if let Some(time) = probing {
            self.probing_until.send_replace(Some(Instant::now() + time));
        }
        self.status.send_modify(|old| *old = status);
    }
}

async fn subscribe() -> zbus::Result<(Connection, stream::Select<MessageStream, MessageStream>)> {
    let bus = Connection::system().await?;
    let signals = |sender| MatchRule::builder().msg_type(Type::Signal).sender(sender);
    let own = signals(SERVICE).path_namespace(ROOT).build()?;
    let owner = signals(BUS).member("NameOwnerChanged").add_arg(SERVICE);
    let own = MessageStream::for_match_rule(own, &bus, None).await?;
    let owner = MessageStream::for_match_rule(owner.build()?, &bus, None).await?;
    Ok((bus, stream::select(own, owner)))
}

async fn read(bus: &Connection) -> Status {
    let path = "/org/freedesktop/DBus";
    let owner = bus.call_method(Some(BUS), path, Some(BUS), "GetNameOwner", &SERVICE);
    let owner = match within(QUICK, async { owner.await?.body().deserialize() }).await {
        Ok(owner) => owner,
        Err(Error::Timeout) => return Err(Absence::Unreadable(Error::Timeout)),
        Err(_) => return Err(Absence::NotRunning),
    };
    let manager = Object {
        bus: bus.clone(),
        owner,
        path: ObjectPath::from_static_str_unchecked(ROOT).into(),
    };
    let modem = Modem::read(&manager).await.map_err(Absence::Unreadable)?;
    modem.map(Arc::new).ok_or(Absence::NoModem)
}
