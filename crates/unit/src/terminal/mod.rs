//! The EGTS terminal: session, commands, tracking and the outbox.
