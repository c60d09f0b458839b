//! The packets that the platform writes: as the standard has them, or as a faulty server does.

use eracall_egts::wire::{
    Error, Header, PacketKind, Record, RecordResponse, ResultCode, Service, Subrecord,
    header_checksum,
};

use super::Server;

/// What go-egts writes after an answer: the header of a packet that it never filled in.
const STRAY_BYTES: [u8; 11] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x8b];
/// `RPP` with the bit that was `GRP` in 2011.
const GROUP_PRIORITY: u8 = 4;
/// More results than this go in a further response, to keep within the length of a packet.
const RESULTS_IN_A_PACKET: usize = 1000;

#[derive(Debug)]
pub struct Dialect {
    server: Option<Server>,
    packet_id: u16,
    record_number: u16,
}

/// A record's service, and what became of the record.
pub type Outcome = (Service, RecordResponse);

impl Dialect {
    pub fn new(server: Option<Server>) -> Self {
        Self {
            server,
            packet_id: 0,
            record_number: 0,
        }
    }

    /// The answer to a packet, whose records had these outcomes.
    pub fn acknowledge(&mut self, packet_id: u16, outcomes: &[Outcome]) -> Result<Vec<u8>, Error> {
        let holds = |wanted| outcomes.iter().any(|&(service, _)| service == wanted);
        let (packet_id, outcomes, per_packet) = match self.server {
            Some(Server::Traccar) if outcomes.is_empty() => return Ok(Vec::new()),
            Some(Server::Traccar) => (packet_id.swap_bytes(), outcomes, 1),
            Some(Server::Salara) => (packet_id, &[][..], 1),
            _ => (packet_id, outcomes, RESULTS_IN_A_PACKET),
        };
        let kind = PacketKind::Response {
            packet_id,
            result: ResultCode::OK,
        };
        let mut bytes = Vec::new();
        if outcomes.is_empty() {
            bytes = self.packet(kind, &[])?;
        }
        for outcomes in outcomes.chunks(per_packet) {
            let records = outcomes.iter().map(|&(service, response)| {
                self.envelope(service)
                    .with(&Subrecord::RecordResponse(response))
            });
            let records = records.collect::<Result<Vec<_>, _>>()?;
            bytes.extend(self.packet(kind, &records)?);
        }
        if self.server == Some(Server::GoEgts) && !holds(Service::AUTH) {
            bytes.extend(STRAY_BYTES);
        }
        Ok(bytes)
    }

    /// The result of an authorisation.
    pub fn result_code(&mut self, result: ResultCode) -> Result<Vec<u8>, Error> {
        let subrecord = match self.server {
            Some(Server::Salara) => return Ok(Vec::new()),
            Some(Server::Traccar) => Subrecord::Unknown {
                subrecord_type: 7,
                data: &[result.0],
            },
            _ => Subrecord::ResultCode(result),
        };
        let record = self.envelope(Service::AUTH).with(&subrecord)?;
        if !matches!(self.server, Some(Server::Kuznetsovin | Server::GoEgts)) {
            return self.packet(PacketKind::AppData, &[record]);
        }
        // Marked as a response, and with the number of the packet before.
        let mut bytes = Header::app_data(self.packet_id.wrapping_sub(1)).encode([&record])?;
        bytes[9] = 0;
        bytes[10] = header_checksum(&bytes[..10]);
        Ok(bytes)
    }

    /// A packet with this record, and the number that the record was given.
    pub fn app_data(&mut self, record: &Record<'static>) -> Result<(u16, Vec<u8>), Error> {
        let number = next(&mut self.record_number);
        let record = Record {
            number,
            ..record.clone()
        };
        Ok((number, self.packet(PacketKind::AppData, &[record])?))
    }

    pub fn packet(
        &mut self,
        kind: PacketKind<'_>,
        records: &[Record<'_>],
    ) -> Result<Vec<u8>, Error> {
        Header::new(next(&mut self.packet_id), kind).encode(records)
    }

    fn envelope(&mut self, service: Service) -> Record<'static> {
        let (number, priority) = match self.server {
            Some(Server::Traccar) => (0, 0),
            Some(Server::Kuznetsovin | Server::GoEgts) => (1, GROUP_PRIORITY),
            Some(Server::Salara) | None => (next(&mut self.record_number), 0),
        };
        let recipient_on_device = self.server.is_none();
        Record {
            number,
            priority,
            recipient_on_device,
            ..Record::from_platform(service)
        }
    }
}

fn next(counter: &mut u16) -> u16 {
    std::mem::replace(counter, counter.wrapping_add(1))
}
