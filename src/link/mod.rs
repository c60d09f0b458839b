//! The TCP connection to the platform.
