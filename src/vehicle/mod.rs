//! The vehicle's lines, power and peripherals.
