//! A platform that keeps to the standard, at the far end of the link.

use eracall_egts::wire::{
    Header, Packet, PacketKind, Position, Record, RecordResponse, ResultCode, Service, Subrecord,
    TermIdentity,
};

use crate::ask::{self, Answer, Ask};
use eracall_unit::ports::link::{ConnectionId, LinkCommand, LinkEvent};

#[derive(Clone)]
pub struct Platform {
    pub is_reachable: bool,
    /// Its result for a record of teledata or crash data; `None` for no answer at all.
    pub verdict: fn(&Record) -> Option<ResultCode>,
    /// The `UNIT_ID` that it gives to terminal 0.
    pub assigns: Option<u32>,
    /// Where the unit has tried to connect to.
    pub attempts: Vec<String>,
    pub connection: Option<ConnectionId>,
    /// All that came as application data, answered or not.
    pub records: Vec<Record<'static>>,
    /// What the unit said of the platform's own records.
    pub results: Vec<ResultCode>,
    pub largest_packet: usize,
    counter: u16,
}

impl Default for Platform {
    fn default() -> Self {
        Self {
            is_reachable: true,
            verdict: |_| Some(ResultCode::OK),
            assigns: None,
            attempts: Vec::new(),
            connection: None,
            records: Vec::new(),
            results: Vec::new(),
            largest_packet: 0,
            counter: 0,
        }
    }
}

impl Platform {
    pub fn handle(&mut self, command: LinkCommand) -> Vec<LinkEvent> {
        match command {
            LinkCommand::Connect(id, address) => {
                self.attempts.push(address.to_string());
                self.connection = Some(id).filter(|_| self.is_reachable);
                vec![match self.is_reachable {
                    true => LinkEvent::Connected(id),
                    false => LinkEvent::Closed(id, "no route to host".into()),
                }]
            }
            LinkCommand::Write(bytes) if self.connection.is_some() => self.receive(&bytes),
            LinkCommand::Write(_) | LinkCommand::Close => {
                self.connection = None;
                Vec::new()
            }
        }
    }

    pub fn send(&mut self, record: Record) -> LinkEvent {
        self.packet(PacketKind::AppData, vec![record])
    }

    pub fn subrecords(&self) -> impl Iterator<Item = Subrecord<'_>> {
        (self.records.iter()).flat_map(|record| record.subrecords().map(Result::unwrap))
    }

    pub fn identities(&self) -> Vec<TermIdentity> {
        Vec::from_iter(self.subrecords().filter_map(|subrecord| match subrecord {
            Subrecord::TermIdentity(identity) => Some(identity),
            _ => None,
        }))
    }

    pub fn points(&self) -> Vec<Position> {
        Vec::from_iter(self.subrecords().filter_map(|subrecord| match subrecord {
            Subrecord::Position(position) => Some(position),
            _ => None,
        }))
    }

    /// The subrecords of the latest teledata record, after its position.
    pub fn with_last_point(&self) -> Vec<Subrecord<'_>> {
        let is_point = |record: &&Record| record.recipient_service == Service::TELEDATA;
        let record = self.records.iter().rfind(is_point).unwrap();
        record.subrecords().skip(1).map(Result::unwrap).collect()
    }

    pub fn answers(&self) -> Vec<(u32, Answer)> {
        self.records.iter().flat_map(ask::answers).collect()
    }

    fn receive(&mut self, bytes: &[u8]) -> Vec<LinkEvent> {
        self.largest_packet = self.largest_packet.max(bytes.len());
        let packet = Packet::parse(bytes).unwrap();
        let (mut responses, mut sequel) = (Vec::new(), Vec::new());
        for record in packet.records() {
            let result = match record.subrecords().next().unwrap().unwrap() {
                Subrecord::RecordResponse(response) => {
                    self.results.push(response.result);
                    continue;
                }
                Subrecord::TermIdentity(identity) => {
                    sequel = self.authorise(identity.terminal_id);
                    Some(ResultCode::OK)
                }
                _ => match record.recipient_service {
                    Service::AUTH | Service::COMMANDS => Some(ResultCode::OK),
                    _ => (self.verdict)(&record),
                },
            };
            responses.extend(result.map(|result| {
                let record_number = record.number;
                let response = Subrecord::RecordResponse(RecordResponse {
                    record_number,
                    result,
                });
                Record::from_platform(record.source_service)
                    .with(&response)
                    .unwrap()
            }));
            self.records.push(record.into_owned());
        }
        let (packet_id, result) = (packet.header.id, ResultCode::OK);
        let response = (!responses.is_empty())
            .then(|| self.packet(PacketKind::Response { packet_id, result }, responses));
        let sequel = sequel.into_iter().map(|record| self.send(record));
        response.into_iter().chain(sequel).collect()
    }

    /// Figure 9 of GOST 33465.
    fn authorise(&self, terminal_id: u32) -> Vec<Record<'static>> {
        let result = |code| {
            let record = Record::from_platform(Service::AUTH);
            record.with(&Subrecord::ResultCode(code)).unwrap()
        };
        if terminal_id != 0 {
            return vec![result(ResultCode::OK)];
        }
        let assign =
            |id| -> [Ask; 1] { [ask::set(eracall_unit::parameters::UNIT_ID, ask::int(id))] };
        let command = self.assigns.map(|id| ask::record(0, &assign(id)));
        command
            .into_iter()
            .chain([result(ResultCode::ID_NFOUND)])
            .collect()
    }

    fn packet(&mut self, kind: PacketKind, mut records: Vec<Record>) -> LinkEvent {
        for record in &mut records {
            self.counter = self.counter.wrapping_add(1);
            record.number = self.counter;
        }
        let bytes = Header::new(self.counter, kind).encode(&records).unwrap();
        LinkEvent::Received(self.connection.expect("the unit is connected"), bytes)
    }
}
