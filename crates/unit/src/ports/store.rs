//! What the unit keeps on disk, apart from the outbox.

/// What the database is to do.
#[derive(Debug, Clone, PartialEq)]
pub enum StoreCommand {}

/// What the database did.
#[derive(Debug, Clone, PartialEq)]
pub enum StoreEvent {}
