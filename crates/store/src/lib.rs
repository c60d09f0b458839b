//! What the unit keeps in SQLite, and what is done when the disk fails.
//!
//! Every call may wait for the disk, so the daemon makes them on a thread of their own.
//!
//! Internal to eracall: its API is not stable, but what it stores is.

#![forbid(unsafe_code)]

mod backlog;
mod backup;
mod batch;
#[cfg(test)]
mod damage_tests;
mod database;
pub mod files;
mod format_1;
mod medium;
mod outbox;
mod store;
mod tables;
#[cfg(test)]
mod tests;
mod unseen;

pub use batch::{Batch, Command, NO_ANSWER};
pub use database::{Error, nothing_read};
pub use medium::{Directory, Medium};
pub use store::Store;
