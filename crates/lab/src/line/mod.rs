//! The voice channel between the module and the answering point.
