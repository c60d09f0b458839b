//! The connection to the platform.

/// What the connection is to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkCommand {}

/// What the connection did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LinkEvent {}
