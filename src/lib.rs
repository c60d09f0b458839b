//! The Linux shell around the unit: one module for each outside thing, and the loop that joins them.

#![forbid(unsafe_code)]

mod accelerometer;
mod audio;
mod events;
mod link;
mod modem;
mod store;
#[cfg(test)]
mod testing;
mod threads;
mod validate;
mod vehicle;
