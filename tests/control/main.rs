//! `eracallctl` and the D-Bus interface, against the real daemon and a real bus.

mod bench;
mod bus;
mod commands;
mod life_cycle;
mod limits;
mod slow_files;
mod systemd;
