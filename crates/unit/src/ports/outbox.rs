//! The records on disk that the platform has not confirmed yet.

/// What the outbox is to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OutboxCommand {}

/// What the outbox did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum OutboxEvent {}
