//! eracall-egts
