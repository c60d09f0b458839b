//! Packets in binary short messages (5.7.2).
//!
//! There is no authorisation and no acknowledgement; only commands are confirmed, by SMS again.
//! Splitting a packet into concatenated messages, and joining them, is the modem's job.

use crate::wire::{Error, Header, Packet, Record};

/// What 255 concatenated messages hold (5.7.2.3).
const MAX_LENGTH: usize = 255 * (140 - 6);

/// The user data of a message with one record. `number` becomes both `PID` and `RN`.
pub fn encode(number: u16, record: &Record<'_>) -> Result<Vec<u8>, Error> {
    let mut record = record.clone();
    record.number = number;
    let bytes = Header::app_data(number).encode([&record])?;
    if bytes.len() > MAX_LENGTH {
        return Err(Error::OutOfRange {
            field: "the length of a packet in SMS",
            maximum: MAX_LENGTH as u32,
        });
    }
    Ok(bytes)
}

/// The records in the user data of a message. A signature is not verified.
pub fn decode(bytes: &[u8]) -> Result<Vec<Record<'_>>, Error> {
    Ok(Packet::parse(bytes)?.records().collect())
}
