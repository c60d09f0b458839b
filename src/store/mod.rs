//! The database.

pub mod outbox;
