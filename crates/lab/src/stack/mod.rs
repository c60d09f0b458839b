//! The real Linux services around eracalld, and the hardware emulated beneath them.
