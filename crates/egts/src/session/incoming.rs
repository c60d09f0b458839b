//! The answers that the unit owes to the platform (5.6.2.4, 6.6.4).
//!
//! A packet's acknowledgement waits briefly for the results of its records, to go out with them.
//! Later results follow in a further response: some servers stop reading application data at a
//! `RECORD_RESPONSE`.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use super::connection::Shared;
use super::{Output, Receipt};
use crate::wire::{
    Header, PacketKind, Priority, Record, RecordResponse, ResultCode, Route, Subrecord,
};

/// How many packets are remembered. A result for an older one is dropped, and the platform resends.
const HISTORY: usize = 32;
/// A packet with more records is refused.
pub(super) const MAX_RECORDS: usize = 256;
/// How long an acknowledgement waits for results; well within `TL_RESPONSE_TO`.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone)]
pub(super) struct Incoming {
    connection: u64,
    packets: u64,
    history: VecDeque<Debt>,
}

/// A received packet, and what has been said of it.
#[derive(Debug, Clone)]
struct Debt {
    serial: u64,
    fingerprint: u64,
    received: Duration,
    to: Sender,
    /// When the packet is acknowledged at the latest; `None` once it is.
    deadline: Option<Duration>,
    answers: Vec<Answer>,
}

#[derive(Debug, Clone)]
struct Answer {
    /// With no subrecord yet.
    envelope: Record<'static>,
    record_number: u16,
    result: Option<ResultCode>,
    sent: bool,
}

/// What a response needs to know of the packet that it answers.
#[derive(Debug, Clone, Copy)]
struct Sender {
    packet_id: u16,
    priority: Priority,
    route: Option<Route>,
}

impl Incoming {
    pub fn new(connection: u64) -> Self {
        Self {
            connection,
            packets: 0,
            history: VecDeque::new(),
        }
    }

    /// If the platform is only resending this packet, repeats the answers and says so.
    pub fn answer_again(&mut self, now: Duration, bytes: &[u8], shared: &mut Shared) -> bool {
        // Some servers reuse numbers, so only the same bytes soon after count as the same packet.
        let (fingerprint, window) = (fingerprint(bytes), shared.settings.resending_time());
        let same =
            |debt: &&mut Debt| debt.fingerprint == fingerprint && now <= debt.received + window;
        let Some(debt) = self.history.iter_mut().find(same) else {
            return false;
        };
        debt.answers
            .iter_mut()
            .for_each(|answer| answer.sent = false);
        debt.pay(shared);
        true
    }

    /// Notes a packet that is to be answered, and gives a receipt for each of these records.
    pub fn open(
        &mut self,
        now: Duration,
        (bytes, header): (&[u8], &Header<'_>),
        records: &[Record<'_>],
        shared: &mut Shared,
    ) -> Vec<Receipt> {
        self.packets += 1;
        let mut debt = Debt {
            serial: self.packets,
            fingerprint: fingerprint(bytes),
            received: now,
            to: Sender {
                packet_id: header.id,
                priority: header.priority,
                route: header.route,
            },
            deadline: Some(now + PATIENCE),
            answers: records.iter().map(Answer::to).collect(),
        };
        if records.is_empty() {
            debt.pay(shared);
        }
        if self.history.len() == HISTORY
            && let Some(mut oldest) = self
                .history
                .pop_front()
                .filter(|debt| debt.deadline.is_some())
        {
            oldest.pay(shared);
        }
        self.history.push_back(debt);
        let (connection, packet) = (self.connection, self.packets);
        (0..records.len())
            .map(|record| Receipt {
                connection,
                packet,
                record,
            })
            .collect()
    }

    pub fn respond(&mut self, receipt: Receipt, result: ResultCode, shared: &mut Shared) {
        if receipt.connection == self.connection
            && let Some(debt) = self
                .history
                .iter_mut()
                .find(|debt| debt.serial == receipt.packet)
            && let Some(answer) = debt.answers.get_mut(receipt.record)
            && answer.result.is_none()
        {
            answer.result = Some(result);
            if debt.deadline.is_none() || debt.answers.iter().all(|answer| answer.result.is_some())
            {
                debt.pay(shared);
            }
        }
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.history.iter().filter_map(|debt| debt.deadline).min()
    }

    pub fn handle_timeout(&mut self, now: Duration, shared: &mut Shared) {
        for debt in &mut self.history {
            if debt.deadline.is_some_and(|deadline| now >= deadline) {
                debt.pay(shared);
            }
        }
    }
}

/// Refuses a whole packet.
pub(super) fn refuse(refusal: PacketKind<'_>, shared: &mut Shared) {
    let header = Header::new(shared.outgoing.new_packet_id(), refusal);
    shared.outputs.extend(header.encode([]).map(Output::Write));
}

impl Debt {
    /// Acknowledges the packet, with the results that are known and not sent yet.
    fn pay(&mut self, shared: &mut Shared) {
        self.deadline = None;
        let mut records = Vec::from_iter(self.answers.iter_mut().filter_map(Answer::take));
        let numbers = shared.outgoing.new_record_numbers(records.len());
        for (record, number) in records.iter_mut().zip(numbers) {
            record.number = number;
        }
        let Sender {
            packet_id,
            priority,
            route,
        } = self.to;
        let kind = PacketKind::Response {
            packet_id,
            result: ResultCode::OK,
        };
        let header = Header {
            priority,
            route: route.map(|route| Route {
                peer: route.recipient,
                recipient: route.peer,
                ..route
            }),
            ..Header::new(shared.outgoing.new_packet_id(), kind)
        };
        shared
            .outputs
            .extend(header.encode(&records).map(Output::Write));
    }
}

impl Answer {
    fn to(record: &Record<'_>) -> Self {
        let envelope = Record {
            recipient_service: record.source_service,
            object_id: record.object_id,
            ..Record::from_device(record.recipient_service)
        };
        Self {
            envelope,
            record_number: record.number,
            result: None,
            sent: false,
        }
    }

    fn take(&mut self) -> Option<Record<'static>> {
        let result = self.result.filter(|_| !self.sent)?;
        self.sent = true;
        let response = RecordResponse {
            record_number: self.record_number,
            result,
        };
        self.envelope
            .clone()
            .with(&Subrecord::RecordResponse(response))
            .ok()
    }
}

/// The result for a record that no application need see.
pub(super) fn objection(record: &Record<'_>) -> Option<ResultCode> {
    if record.recipient_service.name().is_none() {
        return Some(ResultCode::SRVC_UNKN);
    }
    record.subrecords().find_map(|subrecord| match subrecord {
        Err(error) => Some(error.result_code()),
        Ok(Subrecord::AuthParams(parameters)) if parameters.encryption != 0 => {
            Some(ResultCode::DECRYPT_ERROR)
        }
        Ok(_) => None,
    })
}

fn fingerprint(bytes: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    hasher.finish()
}
