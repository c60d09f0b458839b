//! The crate from outside: packets of other implementations, properties, and the session.

#![allow(clippy::unwrap_used)]

mod corpus;
mod properties;
mod session;
mod wire;
