//! The IIO accelerometer, and crash detection on its thread.
