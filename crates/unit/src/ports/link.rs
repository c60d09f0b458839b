//! The connection to the platform.

use crate::parameters::ServerAddress;

/// Chosen for each attempt, so that late news of one connection cannot be taken for the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ConnectionId(pub u32);

/// What the connection is to do. There is at most one at a time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkCommand {
    /// Close any connection and open another. The unit decides when to give up.
    Connect(ConnectionId, ServerAddress),
    /// Send bytes, in order.
    Write(Vec<u8>),
    /// Send what is still unsent, briefly, and close.
    Close,
}

/// What a connection did. Nothing is reported of one that the unit has closed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkEvent {
    /// It is open, with TLS if that is configured.
    Connected(ConnectionId),
    /// Some bytes of the stream.
    Received(ConnectionId, Vec<u8>),
    /// It has ended or could not be opened, and why.
    Closed(ConnectionId, String),
}
