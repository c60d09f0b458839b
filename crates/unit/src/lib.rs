//! The behaviour of an ERA-GLONASS unit as a pure state machine.
//!
//! Nothing here opens a file, starts a thread or reads a clock. Devices report [`Event`]s, the
//! [`Unit`] answers with [`Action`]s, and time is an argument. Requirement ids in comments, such as
//! C5, are those of `docs/conformance.md`.
//!
//! Internal to eracall: the daemon and the lab share this crate, and its API is not stable.

#![forbid(unsafe_code)]

mod cabin;
mod call;
mod context;
mod diagnostics;
mod emergency;
mod exposure;
mod incident;
mod inputs;
mod mode;
mod module_reset;
mod moment;
mod msd_queue;
mod navigation;
mod number;
pub mod parameters;
mod policy;
pub mod ports;
mod recorder;

mod settings;
mod status;
pub mod terminal;
mod test_call;
mod test_dialogue;
mod time;
mod timer;
mod unit;

pub use call::CallPhase;
pub use mode::Mode;
pub use number::{InvalidNumber, PhoneNumber};
pub use ports::{Action, Event, LogEntry, Refusal, Request, RequestId};

pub use settings::{MsdVersion, North, Settings};
pub use status::{Armed, CallSummary, Check, Identity, Position, Status, Summary, TestResult};
pub use time::{BootId, Now, Uptime};
pub use unit::{Setup, Unit};
