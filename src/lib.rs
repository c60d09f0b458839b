//! The Linux shell around the unit: one module for each outside thing, and the loop that joins them.

#![forbid(unsafe_code)]

mod accelerometer;
mod audio;
mod clock;
mod events;
mod gnss;
mod link;
mod modem;
mod remote;
mod store;
#[cfg(test)]
mod testing;
mod threads;
mod validate;
mod vehicle;
