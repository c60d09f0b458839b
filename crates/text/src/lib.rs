//! Reads text as people save and type it: any byte-order mark, hex in any dress, misspelt names.
//!
//! Internal to eracall: the daemon and the lab share it, and its API is not stable.

mod advice;
mod decode;
mod escape;
mod hex;
mod range;
mod suggest;

pub use advice::toml_advice;
pub use decode::{DecodeError, decode};
pub use escape::{one_line, quoted};
pub use hex::{HexError, parse_hex};
pub use range::within;
pub use suggest::{closest, misspelt};
