//! One open connection: takes its packets apart and passes the pieces on.

use std::collections::VecDeque;
use std::time::Duration;

use super::authorisation::Authorisation;
use super::incoming::{self, Incoming, MAX_RECORDS};
use super::outgoing::{Fate, Outgoing, Owner};
use super::{Identity, Output, Reason, Receipt, Settings};
use crate::wire::{Frame, Framer, Packet, PacketKind, Record, ResultCode, Service, Subrecord};

/// Input is framed in pieces of this size, so that the framer never holds much over a packet.
const PIECE: usize = 4096;

/// What outlives a connection.
#[derive(Debug, Clone)]
pub(super) struct Shared {
    pub identity: Identity,
    pub settings: Settings,
    pub outgoing: Outgoing,
    pub outputs: VecDeque<Output>,
}

/// An error from any of its methods ends the connection.
#[derive(Debug, Clone)]
pub(super) struct Connection {
    framer: Framer,
    authorisation: Authorisation,
    incoming: Incoming,
}

impl Connection {
    pub fn new(serial: u64, shared: &mut Shared) -> Self {
        Self {
            framer: Framer::default(),
            authorisation: Authorisation::begin(shared),
            incoming: Incoming::new(serial),
        }
    }

    pub fn is_online(&self) -> bool {
        self.authorisation.is_online()
    }

    pub fn handle_new_identity(&mut self, shared: &mut Shared) {
        self.authorisation.handle_new_identity(shared);
    }

    pub fn respond(&mut self, receipt: Receipt, result: ResultCode, shared: &mut Shared) {
        self.incoming.respond(receipt, result, shared);
    }

    pub fn poll_packet(&self, now: Duration, shared: &mut Shared) -> Option<Vec<u8>> {
        let allowed = |service| self.authorisation.allows(service, shared.settings.strict);
        shared.outgoing.poll_packet(now, &shared.settings, allowed)
    }

    pub fn deadline(&self, shared: &Shared) -> Option<Duration> {
        [
            self.authorisation.deadline(),
            self.incoming.deadline(),
            shared.outgoing.deadline(),
        ]
        .into_iter()
        .flatten()
        .min()
    }

    pub fn handle_timeout(&mut self, now: Duration, shared: &mut Shared) -> Result<(), Reason> {
        self.incoming.handle_timeout(now, shared);
        let outcome = shared.outgoing.handle_timeout(now, &shared.settings);
        self.report_settled(now, shared).and(outcome)?;
        self.authorisation.handle_timeout(now, shared)
    }

    pub fn handle_bytes(
        &mut self,
        now: Duration,
        bytes: &[u8],
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        let mut framer = std::mem::take(&mut self.framer);
        for piece in bytes.chunks(PIECE) {
            framer.push(piece);
            while let Some(frame) = framer.next_frame() {
                if let Frame::Packet(bytes) = frame {
                    self.handle_packet(now, bytes, shared)?;
                }
            }
        }
        self.framer = framer;
        Ok(())
    }

    fn handle_packet(
        &mut self,
        now: Duration,
        bytes: &[u8],
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        let packet = match Packet::parse(bytes) {
            Ok(packet) => packet,
            Err(error) => {
                return match PacketKind::refusal(bytes, &error) {
                    Some(refusal) => {
                        incoming::refuse(refusal, shared);
                        Ok(())
                    }
                    None => self.handle_faulty_response(now, bytes, shared),
                };
            }
        };

        let (records, has_responses) = take_record_responses(&packet, shared);
        let is_response = matches!(packet.header.kind, PacketKind::Response { .. });
        // Traccar swaps the bytes of RPID, which may then name another packet in flight.
        if let PacketKind::Response { packet_id, result } = packet.header.kind
            && (shared.settings.strict || !has_responses)
        {
            shared
                .outgoing
                .handle_packet_response(packet_id, result, &shared.settings);
        }
        shared.outgoing.settle(&shared.settings);
        self.report_settled(now, shared)?;

        if (is_response && records.is_empty()) || self.incoming.answer_again(now, bytes, shared) {
            return Ok(());
        }
        if records.len() > MAX_RECORDS {
            let (packet_id, result) = (packet.header.id, ResultCode::NO_RES_AVAIL);
            incoming::refuse(PacketKind::Response { packet_id, result }, shared);
            return Ok(());
        }
        let receipts = self
            .incoming
            .open(now, (bytes, &packet.header), &records, shared);
        for (receipt, record) in receipts.into_iter().zip(records) {
            let objection = incoming::objection(&record);
            if record.recipient_service == Service::AUTH {
                self.respond(receipt, objection.unwrap_or(ResultCode::OK), shared);
                self.authorisation.handle_record(now, &record, shared)?;
            } else if let Some(objection) = objection {
                self.respond(receipt, objection, shared);
            } else {
                if record.recipient_service == Service::COMMANDS {
                    self.authorisation.note_command();
                }
                let record = record.into_owned();
                shared
                    .outputs
                    .push_back(Output::Received { receipt, record });
            }
        }
        Ok(())
    }

    /// Two known servers send `RESULT_CODE` as a response that lacks `RPID` and `PR`.
    fn handle_faulty_response(
        &mut self,
        now: Duration,
        bytes: &[u8],
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        let packet = Packet::parse_mistyped(bytes)
            .ok()
            .filter(|_| !shared.settings.strict);
        for record in packet.iter().flat_map(Packet::records) {
            if record.recipient_service == Service::AUTH {
                shared.outgoing.note_mistyped_packet();
                self.authorisation.handle_record(now, &record, shared)?;
            }
        }
        Ok(())
    }

    fn report_settled(&mut self, now: Duration, shared: &mut Shared) -> Result<(), Reason> {
        let mut outcome = Ok(());
        while let Some((owner, fate)) = shared.outgoing.poll_settled() {
            match owner {
                Owner::Caller(token) => shared.outputs.push_back(match fate {
                    Fate::Confirmed | Fate::ConfirmedByPacket => Output::Confirmed { token },
                    Fate::Refused(result) => Output::Refused { token, result },
                    Fate::Unanswered => Output::Unanswered { token },
                }),
                Owner::Identity => outcome = self.authorisation.handle_answer(now, fate, shared),
                Owner::Details => {}
            }
        }
        outcome
    }
}

/// Passes on each `RECORD_RESPONSE`. Gives the records that hold more, and whether there was one.
fn take_record_responses<'a>(packet: &Packet<'a>, shared: &mut Shared) -> (Vec<Record<'a>>, bool) {
    let mut any = false;
    let records = Vec::from_iter(packet.records().filter(|record| {
        let mut holds_more = record.data.is_empty();
        for subrecord in record.subrecords() {
            if let Ok(Subrecord::RecordResponse(response)) = subrecord {
                shared.outgoing.handle_record_response(response);
                any = true;
            } else {
                holds_more = true;
            }
        }
        holds_more
    }));
    (records, any)
}
