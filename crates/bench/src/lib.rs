//! What the benchmarks here and in the lab share. Internal to eracall.

mod table;
pub mod valgrind;

pub use table::{PAGE_VARIABLE, Table, grouped};
