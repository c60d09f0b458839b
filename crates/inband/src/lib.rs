//! eracall-inband
