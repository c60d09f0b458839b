//! The unit's side of a TCP connection to the platform: authorisation, acknowledgement at both
//! layers, resending and reconnecting (5.4, 6.6.4, 6.7.2.9).
//!
//! A [`Session`] has no socket and no clock. Tell it what happened with the `handle_` methods,
//! then do what [`poll_output`](Session::poll_output) says until it says `None`, and come back
//! by [`poll_timeout`](Session::poll_timeout). `now` is the time since any fixed moment.
//!
//! ```
//! use std::time::Duration;
//! use eracall_egts::session::{Identity, Output, Session, Settings};
//!
//! let mut identity = Identity::default();
//! identity.terminal_id = 42;
//! let mut session = Session::new(identity, Settings::default(), 1);
//!
//! let now = Duration::ZERO;
//! session.start(now);
//! assert_eq!(session.poll_output(now), Some(Output::Connect { failures: 0 }));
//! session.handle_connected(now);
//! assert!(matches!(session.poll_output(now), Some(Output::Write(_))));
//! assert_eq!(session.poll_output(now), None);
//! assert_eq!(session.poll_timeout(), Some(Duration::from_secs(5)));
//! ```

mod authorisation;
mod connection;
mod identity;
mod incoming;
mod outgoing;
mod output;
mod settings;
mod split;

use std::collections::VecDeque;
use std::time::Duration;

use connection::{Connection, Shared};
pub use identity::{Credentials, Identity, Module, Vehicle};
pub use outgoing::WINDOW;
use outgoing::{Outgoing, Owner};
pub use output::{Output, Reason, Receipt, SendError, Status};
pub use settings::Settings;

use crate::wire::{Priority, Record, ResultCode, Service};

/// Keeps one connection to the platform alive, and delivers records over it.
#[derive(Debug, Clone)]
pub struct Session {
    link: Link,
    shared: Shared,
    /// Attempts that have ended since the last authorisation.
    failures: u32,
    /// Connections so far, so that a receipt cannot outlive its own.
    connections: u64,
    jitter: fastrand::Rng,
}

#[derive(Debug, Clone)]
enum Link {
    Stopped,
    Waiting { until: Duration },
    Connecting { until: Duration },
    Connected(Box<Connection>),
}

impl Session {
    /// A stopped session. The seed drives the jitter; units should not share one.
    pub fn new(identity: Identity, settings: Settings, seed: u64) -> Self {
        Self {
            link: Link::Stopped,
            shared: Shared {
                identity,
                settings: settings.bounded(),
                outgoing: Outgoing::default(),
                outputs: VecDeque::new(),
            },
            failures: 0,
            connections: 0,
            jitter: fastrand::Rng::with_seed(seed),
        }
    }

    /// Keeps a connection from now on.
    pub fn start(&mut self, now: Duration) {
        if let Link::Stopped = self.link {
            self.failures = 0;
            self.connect(now);
        }
    }

    /// Closes the connection and makes no other. Queued records are kept.
    pub fn stop(&mut self) {
        self.close();
    }

    /// Unless stopped, closes the connection and makes a new one at once.
    pub fn reconnect(&mut self, now: Duration) {
        if self.status() != Status::Stopped {
            self.close();
            self.start(now);
        }
    }

    /// Cuts short the pause between two attempts.
    pub fn hurry(&mut self, now: Duration) {
        if let Link::Waiting { .. } = self.link {
            self.connect(now);
        }
    }

    /// A new `terminal_id` or IMEI is presented on the open connection; the rest waits for the next.
    pub fn set_identity(&mut self, _now: Duration, identity: Identity) {
        self.shared.identity = identity;
        if let Link::Connected(connection) = &mut self.link {
            connection.handle_new_identity(&mut self.shared);
        }
    }

    /// Timers that are running keep their old length.
    pub fn set_settings(&mut self, settings: Settings) {
        self.shared.settings = settings.bounded();
    }

    /// Where the session stands.
    pub fn status(&self) -> Status {
        match &self.link {
            Link::Stopped => Status::Stopped,
            Link::Waiting { .. } => Status::Waiting,
            Link::Connecting { .. } => Status::Connecting,
            Link::Connected(connection) if connection.is_online() => Status::Online,
            Link::Connected(_) => Status::Authorising,
        }
    }

    /// The attempt that [`Output::Connect`] asked for has succeeded.
    pub fn handle_connected(&mut self, _now: Duration) {
        if let Link::Connecting { .. } = self.link {
            self.connections += 1;
            let connection = Connection::new(self.connections, &mut self.shared);
            self.link = Link::Connected(Box::new(connection));
        }
    }

    /// The attempt has failed, or the connection has ended without [`Output::Close`].
    pub fn handle_disconnected(&mut self, now: Duration) {
        if let Link::Connecting { .. } | Link::Connected(_) = self.link {
            self.shared.outgoing.take_back();
            self.pause(now, Reason::Closed);
        }
    }

    /// The next bytes from the platform, split in any way.
    pub fn handle_bytes(&mut self, now: Duration, bytes: &[u8]) {
        self.drive(now, |connection, shared| {
            connection.handle_bytes(now, bytes, shared)
        });
    }

    /// The time from [`poll_timeout`](Self::poll_timeout) has come. Too early does no harm.
    pub fn handle_timeout(&mut self, now: Duration) {
        match self.link {
            Link::Waiting { until } if now >= until => self.connect(now),
            Link::Connecting { until } if now >= until => {
                self.close();
                self.pause(now, Reason::ConnectTimeout);
            }
            _ => self.drive(now, |connection, shared| {
                connection.handle_timeout(now, shared)
            }),
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout). Ask once the outputs are drained.
    pub fn poll_timeout(&self) -> Option<Duration> {
        match &self.link {
            Link::Stopped => None,
            Link::Waiting { until } | Link::Connecting { until } => Some(*until),
            Link::Connected(connection) => connection.deadline(&self.shared),
        }
    }

    /// The next thing to do or to know. Packets are put together here, so queue a batch first.
    pub fn poll_output(&mut self, now: Duration) -> Option<Output> {
        self.shared
            .outputs
            .pop_front()
            .or_else(|| match &self.link {
                Link::Connected(connection) => connection
                    .poll_packet(now, &mut self.shared)
                    .map(Output::Write),
                _ => None,
            })
    }

    /// How many more records [`send`](Self::send) takes for this service and priority.
    pub fn room(&self, service: Service, priority: Priority) -> usize {
        self.shared.outgoing.room(service, priority)
    }

    /// Queues a record, in any state. One output will say what became of `token`.
    ///
    /// The records of one service and priority are sent in order, and never wait for others.
    /// The session sets their number and priority. They wait for authorisation, except those of
    /// the command service once the platform has sent a command.
    pub fn send(
        &mut self,
        token: u64,
        priority: Priority,
        mut record: Record<'static>,
    ) -> Result<(), SendError> {
        record.priority = priority as u8;
        record.check().map_err(|_| SendError::TooLong)?;
        if self.room(record.recipient_service, priority) == 0 {
            return Err(SendError::Full);
        }
        self.shared
            .outgoing
            .push(Owner::Caller(token), priority, record);
        Ok(())
    }

    /// Forgets every record from [`send`](Self::send) that is not settled yet.
    pub fn clear(&mut self) {
        self.shared
            .outgoing
            .retain(|owner| !matches!(owner, Owner::Caller(_)));
    }

    /// Gives the result for an [`Output::Received`], now or later.
    pub fn respond(&mut self, receipt: Receipt, result: ResultCode) {
        if let Link::Connected(connection) = &mut self.link {
            connection.respond(receipt, result, &mut self.shared);
        }
    }

    fn drive(
        &mut self,
        now: Duration,
        step: impl FnOnce(&mut Connection, &mut Shared) -> Result<(), Reason>,
    ) {
        let Link::Connected(connection) = &mut self.link else {
            return;
        };
        let outcome = step(connection, &mut self.shared);
        if connection.is_online() {
            self.failures = 0;
        }
        if let Err(reason) = outcome {
            self.close();
            self.pause(now, reason);
        }
    }

    fn connect(&mut self, now: Duration) {
        self.link = Link::Connecting {
            until: now + self.shared.settings.connect_timeout,
        };
        self.shared.outputs.push_back(Output::Connect {
            failures: self.failures,
        });
    }

    fn close(&mut self) {
        if let Link::Connecting { .. } | Link::Connected(_) = self.link {
            self.shared.outgoing.take_back();
            self.shared.outputs.push_back(Output::Close);
        }
        self.link = Link::Stopped;
    }

    fn pause(&mut self, now: Duration, reason: Reason) {
        // The jitter keeps a fleet that lost its server from coming back in the same second.
        let delay = self.shared.settings.reconnect_delay;
        let jitter = delay.mul_f64(self.jitter.f64() / 4.0);
        self.link = Link::Waiting {
            until: now + delay + jitter,
        };
        self.failures = self.failures.saturating_add(1);
        self.shared.outputs.push_back(Output::Offline(reason));
    }
}
