//! Finds the packets in a byte stream.

use super::bytes::Reader;
use super::header_checksum;
use super::packet::{PLAIN_HEADER, Preamble, ROUTED_HEADER};

/// Cuts a stream into packets, however it was split, and finds the next header after stray bytes.
///
/// Once [`next_frame`](Self::next_frame) has given `None`, it holds less than one packet: 64 kB.
#[derive(Debug, Clone, Default)]
pub struct Framer {
    buffer: Vec<u8>,
    /// The bytes before this have been given out.
    start: usize,
}

/// A piece of the stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Frame<'a> {
    /// For [`Packet::parse`](super::Packet::parse): a packet, or only its header if that is faulty.
    Packet(&'a [u8]),
    /// Bytes that belong to no packet.
    Stray(&'a [u8]),
}

/// What stands at one place in the stream.
enum Finding {
    Packet(usize),
    /// Recognisable, and so worth a refusal; but its lengths cannot be trusted.
    FaultyHeader(usize),
    Stray,
    TooEarly,
}

impl Framer {
    /// Takes the next bytes of the stream.
    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(bytes);
    }

    /// The next piece, or `None` until more bytes come.
    pub fn next_frame(&mut self) -> Option<Frame<'_>> {
        let bytes = &self.buffer[self.start..];
        let stray = (0..bytes.len())
            .take_while(|&offset| matches!(inspect(&bytes[offset..]), Finding::Stray))
            .count();
        match inspect(bytes) {
            Finding::Stray => {
                self.start += stray;
                Some(Frame::Stray(&bytes[..stray]))
            }
            Finding::Packet(length) => {
                self.start += length;
                Some(Frame::Packet(&bytes[..length]))
            }
            Finding::FaultyHeader(length) => {
                // A packet that was cut short may have the next one begin inside its header.
                self.start += 1;
                Some(Frame::Packet(&bytes[..length]))
            }
            Finding::TooEarly => None,
        }
    }
}

fn inspect(bytes: &[u8]) -> Finding {
    let Some(preamble) = Preamble::read(&mut Reader(bytes)) else {
        return Finding::TooEarly;
    };
    if !matches!(preamble.header_length, PLAIN_HEADER | ROUTED_HEADER) {
        return Finding::Stray;
    }
    let header_length = usize::from(preamble.header_length);
    let Some([header @ .., checksum]) = bytes.get(..header_length) else {
        return Finding::TooEarly;
    };
    match (
        preamble.check().is_ok(),
        header_checksum(header) == *checksum,
    ) {
        (true, true) if bytes.len() < preamble.packet_length() => Finding::TooEarly,
        (true, true) => Finding::Packet(preamble.packet_length()),
        (true, false) | (false, true) if preamble.carries_app_data() => {
            Finding::FaultyHeader(header_length)
        }
        _ => Finding::Stray,
    }
}
