//! The EGTS packets among the TCP connections of a capture.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use anyhow::{Context, Result, anyhow};
use jiff::Timestamp;
use serde_json::{Value, json};

use super::describe;
use super::stream::{Finding, Stream};
use crate::capture::{Direction, Piece, Reader, Reassembler, Segment, Stamp};

/// Of the faults of a connection that has not yet shown itself to be EGTS.
const MOST_WITHHELD: usize = 100;

/// A packet whose checksums are right.
pub struct Captured {
    /// Of the frame that holds its last byte.
    pub stamp: Stamp,
    pub direction: Direction,
    pub bytes: Vec<u8>,
}

impl Captured {
    pub fn to_json(&self) -> Result<Value> {
        let packet =
            describe::bytes(&self.bytes).with_context(|| place(self.stamp, self.direction))?;
        let time = (self.stamp.time).and_then(|time| Timestamp::UNIX_EPOCH.checked_add(time).ok());
        let head = json!({
            "frame": self.stamp.number,
            "time": time.map(|time| format!("{time:.6}")),
            "from": self.direction.from,
            "to": self.direction.to,
        });
        Ok(describe::join([head, packet]))
    }
}

/// What a capture turned out to hold.
#[derive(Default)]
pub struct Summary {
    pub has_egts: bool,
    /// Connections with data, but with no sign of EGTS.
    pub others: usize,
    /// Some frame was longer than the snapshot length.
    pub is_cut: bool,
}

/// Gives `deliver` each packet and each fault.
///
/// With a `port`, only its connections are read, and all of them are held to be EGTS.
pub fn read(
    mut reader: Reader<impl Read>,
    port: Option<u16>,
    deliver: &mut impl FnMut(Result<Captured>) -> Result<()>,
) -> Result<Summary> {
    let mut connections = Connections {
        all_are_egts: port.is_some(),
        ..Connections::default()
    };
    let mut reassembler = Reassembler::default();
    let mut unknown_links = BTreeSet::new();
    let end = loop {
        let frame = match reader.next_frame() {
            Ok(Some(frame)) => frame,
            end => break end,
        };
        connections.summary.is_cut |= frame.left_out > 0;
        match Segment::of(&frame) {
            Ok(Some(segment)) if is_wanted(segment.direction, port) => {
                connections.take(reassembler.push(&segment), deliver)?;
            }
            Err(error) if unknown_links.insert(u32::from(frame.link)) => {
                deliver(Err(error.context(format!("frame {}", frame.stamp.number))))?;
            }
            _ => {}
        }
    };
    connections.take(reassembler.finish(), deliver)?;
    if let Err(error) = end {
        deliver(Err(error))?;
    }
    Ok(connections.summary)
}

fn is_wanted(direction: Direction, port: Option<u16>) -> bool {
    port.is_none_or(|port| [direction.from.port(), direction.to.port()].contains(&port))
}

#[derive(Default)]
struct Connections {
    all_are_egts: bool,
    /// By the lesser of their two directions.
    open: BTreeMap<Direction, Connection>,
    summary: Summary,
}

#[derive(Default)]
struct Connection {
    streams: BTreeMap<Direction, Stream>,
    is_egts: bool,
    /// Faults, until a sound packet shows that they are faults and not another protocol.
    withheld: Vec<Result<Captured>>,
}

impl Connections {
    fn take(
        &mut self,
        pieces: Vec<(Direction, Stamp, Piece)>,
        deliver: &mut impl FnMut(Result<Captured>) -> Result<()>,
    ) -> Result<()> {
        for (direction, stamp, piece) in pieces {
            let key = direction.min(direction.reversed());
            let connection = self.open.entry(key).or_default();
            connection.take(direction, stamp, piece);
            if connection.is_egts || self.all_are_egts {
                self.summary.has_egts |= !connection.withheld.is_empty();
                connection.withheld.drain(..).try_for_each(&mut *deliver)?;
            }
            connection.withheld.truncate(MOST_WITHHELD);
            if connection.streams.is_empty() {
                self.summary.others += usize::from(!connection.withheld.is_empty());
                self.open.remove(&key);
            }
        }
        Ok(())
    }
}

impl Connection {
    fn take(&mut self, direction: Direction, stamp: Stamp, piece: Piece) {
        let stream = self.streams.entry(direction).or_default();
        let findings = stream.take(match &piece {
            Piece::Data(bytes) => Some(bytes),
            Piece::Gap(_) | Piece::End => None,
        });
        self.is_egts |= stream.is_egts();
        let mut lines = Vec::from_iter(findings.into_iter().map(|Finding { packet, .. }| packet));
        match piece {
            Piece::Data(_) => {}
            Piece::Gap(length) => lines.push(Err(anyhow!("the capture lacks {length} bytes"))),
            Piece::End => drop(self.streams.remove(&direction)),
        }
        self.withheld.extend(lines.into_iter().map(|bytes| {
            Ok(Captured {
                stamp,
                direction,
                bytes: bytes.with_context(|| place(stamp, direction))?,
            })
        }));
    }
}

fn place(stamp: Stamp, direction: Direction) -> String {
    format!("frame {}, {direction}", stamp.number)
}
