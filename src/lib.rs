//! The Linux shell around the unit: one module for each outside thing, and the loop that joins them.

#![forbid(unsafe_code)]

mod accelerometer;
pub mod api;
mod audio;
mod clock;
pub mod config;
pub mod daemon;
mod events;
mod factory_reset;
mod files;
mod gnss;
mod inhibitor;
mod link;
mod modem;
mod remote;
mod store;
#[cfg(test)]
mod testing;
mod threads;
mod update;
mod validate;
mod vehicle;
