//! The emulated cellular module, and the network behind it.
