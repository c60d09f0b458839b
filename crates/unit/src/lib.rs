//! The behaviour of an ERA-GLONASS unit as a pure state machine.
//!
//! Nothing here opens a file, starts a thread or reads a clock. Devices report [`Event`]s, the unit
//! answers with [`Action`]s, and time is an argument. Requirement ids in comments, such as C5, are
//! those of `docs/conformance.md`.
//!
//! Internal to eracall: the daemon and the lab share this crate, and its API is not stable.

mod mode;
mod number;
pub mod parameters;
pub mod ports;
pub mod terminal;
mod time;

pub use mode::Mode;
pub use number::{InvalidNumber, PhoneNumber};
pub use ports::{Action, Event};
pub use time::Uptime;
