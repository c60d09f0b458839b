//! eracall-crash
