//! The detector from outside. `measured` plays recordings; every other signal here is generated.

#![expect(clippy::unwrap_used, reason = "tests")]

mod collisions;
mod false_calls;
mod faults;
mod measured;
mod mounting;
mod profile;
mod rig;
mod rollover;
