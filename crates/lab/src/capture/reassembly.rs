//! From TCP segments to the bytes that each side sent, in order and once.

use std::collections::BTreeMap;

use super::{Direction, Segment, Stamp};

/// A capture of one direction has no acknowledgements to say that a gap will never be filled.
const MOST_HELD_SEGMENTS: usize = 4096;

/// What comes next in one direction.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece {
    Data(Vec<u8>),
    /// So many bytes were sent, but are not in the capture.
    Gap(u64),
    /// What follows between these addresses is another connection.
    End,
}

#[derive(Default)]
pub struct Reassembler {
    flows: BTreeMap<Direction, Flow>,
}

type Pieces = Vec<(Stamp, Piece)>;

impl Reassembler {
    /// The pieces that this segment brings to light, each with the frame that held it.
    pub fn push(&mut self, segment: &Segment<'_>) -> Vec<(Direction, Stamp, Piece)> {
        let (mut theirs, mut ours) = (Pieces::new(), Pieces::new());
        let other_way = segment.direction.reversed();
        if let Some((flow, number)) = self.flows.get_mut(&other_way).zip(segment.acknowledgement) {
            flow.release(flow.offset_of(number), &mut theirs);
        }
        // A bare acknowledgement or keep-alive does not say where the data stands.
        if segment.syn || segment.fin || segment.data.len() + segment.left_out > 0 {
            let new = || Flow::starting_at(segment.sequence);
            let flow = self.flows.entry(segment.direction).or_insert_with(new);
            if flow.is_replaced_by(segment) {
                std::mem::replace(flow, new()).finish(&mut ours);
            }
            flow.push(segment, &mut ours);
        }
        (directed(other_way, theirs).chain(directed(segment.direction, ours))).collect()
    }

    /// What is left at the end of the capture, in the order of its frames.
    pub fn finish(self) -> Vec<(Direction, Stamp, Piece)> {
        let mut flows = Vec::from_iter(self.flows);
        flows.sort_by_key(|(_, flow)| flow.latest.number);
        let rest = flows.into_iter().flat_map(|(direction, mut flow)| {
            let mut pieces = Pieces::new();
            flow.finish(&mut pieces);
            directed(direction, pieces)
        });
        rest.collect()
    }
}

fn directed(
    direction: Direction,
    pieces: Pieces,
) -> impl Iterator<Item = (Direction, Stamp, Piece)> {
    (pieces.into_iter()).map(move |(stamp, piece)| (direction, stamp, piece))
}

/// One direction of one connection. Offsets count from its first byte, and so never wrap.
#[derive(Default)]
struct Flow {
    /// The sequence number at offset 0.
    start: u32,
    /// All before this has been given out.
    done: i64,
    /// The sender is known to have got this far.
    sent: i64,
    /// Data that came before its turn.
    held: BTreeMap<i64, (Stamp, Vec<u8>)>,
    latest: Stamp,
    fin: bool,
    ended: bool,
}

impl Flow {
    fn starting_at(start: u32) -> Self {
        Self {
            start,
            ..Self::default()
        }
    }

    fn offset_of(&self, sequence: u32) -> i64 {
        let next = self.start.wrapping_add(self.done as u32);
        self.done + i64::from(sequence.wrapping_sub(next).cast_signed())
    }

    /// Whether the ports are in use again. The capture may have missed the new SYN.
    fn is_replaced_by(&self, segment: &Segment<'_>) -> bool {
        if segment.syn {
            return segment.sequence != self.start;
        }
        // The FIN takes a sequence number too.
        self.ended && !(0..=self.done + 1).contains(&self.offset_of(segment.sequence))
    }

    fn push(&mut self, segment: &Segment<'_>, pieces: &mut Pieces) {
        let offset = self.offset_of(segment.sequence);
        self.sent = (self.sent).max(offset + (segment.data.len() + segment.left_out) as i64);
        self.fin |= segment.fin;
        self.latest = segment.stamp;
        let held = self.held.get(&offset).map_or(0, |(_, data)| data.len());
        if segment.data.len() > held {
            (self.held).insert(offset, (segment.stamp, segment.data.into()));
        }
        let oldest = self.held.keys().next();
        let overdue = oldest.filter(|_| self.held.len() > MOST_HELD_SEGMENTS);
        self.release(overdue.copied().unwrap_or(0), pieces);
    }

    /// Gives out what is in order, and no longer waits for anything before the offset `lost`.
    fn release(&mut self, lost: i64, pieces: &mut Pieces) {
        while let Some(entry) = self.held.first_entry()
            && *entry.key() <= self.done.max(lost)
        {
            let (offset, (stamp, mut data)) = entry.remove_entry();
            self.skip_to(offset, stamp, pieces);
            data.drain(..data.len().min((self.done - offset) as usize));
            if !data.is_empty() {
                self.done += data.len() as i64;
                pieces.push((stamp, Piece::Data(data)));
            }
        }
        if self.fin && self.done >= self.sent {
            self.end(pieces);
        }
    }

    fn skip_to(&mut self, offset: i64, stamp: Stamp, pieces: &mut Pieces) {
        if offset > self.done {
            pieces.push((stamp, Piece::Gap(offset.abs_diff(self.done))));
            self.done = offset;
        }
    }

    fn finish(&mut self, pieces: &mut Pieces) {
        self.release(i64::MAX, pieces);
        self.skip_to(self.sent, self.latest, pieces);
        self.end(pieces);
    }

    fn end(&mut self, pieces: &mut Pieces) {
        if !std::mem::replace(&mut self.ended, true) {
            pieces.push((self.latest, Piece::End));
        }
    }
}
