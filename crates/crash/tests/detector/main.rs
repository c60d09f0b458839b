//! The detector from outside. `measured` and `field` play recordings; every other signal here is generated.

#![expect(clippy::unwrap_used, reason = "tests")]

mod collisions;
mod false_calls;
mod faults;
mod field;
mod handling;
mod measured;
mod mounting;
mod profile;
mod rig;
mod rollover;
mod vibration;
