//! The one table of parameters, and their current values.
