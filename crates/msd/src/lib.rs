//! eracall-msd
