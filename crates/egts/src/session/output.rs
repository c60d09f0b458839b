//! What a session tells its caller.

use crate::wire::{Record, ResultCode};

/// Something to do, or to know.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    /// Open a connection.
    Connect {
        /// The connections and attempts that have ended since the last authorisation.
        failures: u32,
    },
    /// Close the connection, or give up the attempt. Pass on nothing more from it.
    Close,
    /// Write this packet.
    Write(Vec<u8>),
    /// The unit is authorised.
    Online,
    /// The connection or the attempt has ended. Another follows after a pause.
    Offline(Reason),
    /// The platform has the record.
    Confirmed {
        /// As it was given to [`send`](super::Session::send).
        token: u64,
    },
    /// The platform will not take the record. Troubles that may pass are retried first.
    Refused {
        /// As it was given to [`send`](super::Session::send).
        token: u64,
        /// Why.
        result: ResultCode,
    },
    /// The platform works, but ignores the record's service; offer the record again much later.
    /// Never said of teledata, nor by a strict session.
    Unanswered {
        /// As it was given to [`send`](super::Session::send).
        token: u64,
    },
    /// A record from the platform. A packet that it resends is not handed up twice.
    Received {
        /// For [`respond`](super::Session::respond).
        receipt: Receipt,
        /// Its subrecords are well formed.
        record: Record<'static>,
    },
}

/// Stands for a received record until its result is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Receipt {
    pub(super) connection: u64,
    pub(super) packet: u64,
    pub(super) record: usize,
}

/// Why a connection or an attempt ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Reason {
    #[error("the connection failed or was closed")]
    Closed,
    #[error("connecting took too long")]
    ConnectTimeout,
    #[error("the platform did not confirm a packet that was sent repeatedly")]
    NoAnswer,
    #[error("the platform sent no result of the authorisation")]
    NoAuthorisation,
    #[error("the platform refused authorisation with {0}")]
    Refused(ResultCode),
    #[error("the platform demands EGTS encryption, for which the standard defines no algorithm")]
    EncryptionRequired,
}

/// Why a record was not queued.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum SendError {
    #[error("the window of this service and priority is full")]
    Full,
    #[error("the record does not fit in a packet")]
    TooLong,
}

/// Where a session stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// Not started.
    Stopped,
    /// Between two attempts.
    Waiting,
    /// An attempt is under way.
    Connecting,
    /// Connected, but not authorised yet.
    Authorising,
    /// Authorised.
    Online,
}

impl Status {
    /// The variant's name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stopped => "stopped",
            Self::Waiting => "waiting",
            Self::Connecting => "connecting",
            Self::Authorising => "authorising",
            Self::Online => "online",
        }
    }
}
