//! The line, the microphone and the speaker.
