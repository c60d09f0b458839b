//! The packets in a stream of bytes, and what is wrong between them.

use std::collections::VecDeque;

use anyhow::{Result, anyhow};
use eracall_egts::wire::{Error, Frame, Framer, Packet};

/// How much of what is not EGTS a message quotes.
const QUOTED_BYTES: usize = 8;

/// A packet, or the first thing that is wrong between two packets.
pub struct Finding {
    /// From the first byte of the stream.
    pub offset: u64,
    pub packet: Result<Vec<u8>>,
}

/// A receiver drops a damaged packet whole. This looks inside it for the next header, because in
/// a log a packet is often cut short and followed by a sound one.
#[derive(Default)]
pub struct Stream {
    framer: Framer,
    /// What the framer has not yet given out.
    unread: VecDeque<u8>,
    offset: u64,
    /// A fault has been told, and the stray bytes that come now are the rest of it.
    in_fault: bool,
    is_egts: bool,
}

impl Stream {
    /// A sound header has been seen, which chance gives once in 17 GB.
    pub fn is_egts(&self) -> bool {
        self.is_egts
    }

    /// `None` says that no more bytes come, or that those which come do not follow on these.
    pub fn take(&mut self, bytes: Option<&[u8]>) -> Vec<Finding> {
        match bytes {
            Some(bytes) => self.push(bytes),
            None => self.interrupt(),
        }
    }

    fn push(&mut self, bytes: &[u8]) -> Vec<Finding> {
        self.framer.push(bytes);
        self.unread.extend(bytes);
        let mut findings = Vec::new();
        while let Some(frame) = self.framer.next_frame() {
            match frame {
                Frame::Stray(bytes) => {
                    let (length, fault) = (bytes.len(), stray(bytes));
                    findings.extend((!self.in_fault).then(|| self.found(Err(fault))));
                    self.advance(length, true);
                }
                Frame::Packet(bytes) => match Packet::parse(bytes) {
                    Err(error) if casts_doubt_on_length(error) => findings.push(self.skip(error)),
                    parsed => {
                        let length = bytes.len();
                        let packet = parsed.map(|_| bytes.into()).map_err(Into::into);
                        findings.push(self.found(packet));
                        self.is_egts = true;
                        self.advance(length, false);
                    }
                },
            }
        }
        findings
    }

    fn interrupt(&mut self) -> Vec<Finding> {
        let mut findings = Vec::new();
        while let Err(error @ Error::PacketLength { .. }) = self.parse_unread() {
            findings.push(self.skip(error));
            findings.extend(self.push(&[]));
        }
        if let (Err(error), false) = (self.parse_unread(), self.in_fault || self.unread.is_empty())
        {
            findings.push(self.found(Err(error.into())));
        }
        self.advance(self.unread.len(), true);
        self.framer = Framer::default();
        findings
    }

    fn parse_unread(&mut self) -> Result<(), Error> {
        Packet::parse(self.unread.make_contiguous()).map(drop)
    }

    /// Goes on at the second byte of a damaged packet.
    fn skip(&mut self, error: Error) -> Finding {
        self.is_egts |= matches!(
            error,
            Error::PacketLength { .. } | Error::DataChecksum { .. }
        );
        let finding = self.found(Err(error.into()));
        self.advance(1, true);
        self.framer = Framer::default();
        self.framer.push(self.unread.make_contiguous());
        finding
    }

    fn advance(&mut self, length: usize, in_fault: bool) {
        self.unread.drain(..length);
        self.offset += length as u64;
        self.in_fault = in_fault;
    }

    fn found(&self, packet: Result<Vec<u8>>) -> Finding {
        Finding {
            offset: self.offset,
            packet,
        }
    }
}

fn casts_doubt_on_length(error: Error) -> bool {
    matches!(
        error,
        Error::Version { .. }
            | Error::ShortHeader { .. }
            | Error::HeaderLength { .. }
            | Error::HeaderEncoding(_)
            | Error::HeaderChecksum { .. }
            | Error::DataChecksum { .. }
    )
}

fn stray(bytes: &[u8]) -> anyhow::Error {
    let start = hex::encode(&bytes[..bytes.len().min(QUOTED_BYTES)]);
    anyhow!("bytes that belong to no packet, beginning with {start}")
}
