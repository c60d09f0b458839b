//! The session in virtual time, with the test as the platform.
//!
//! The lab's tests run it against whole platforms, the four faulty ones among them.

mod authorisation;
mod connecting;
mod receiving;
mod sending;

use std::time::Duration;

use eracall_egts::session::{Identity, Output, Session, Settings};
use eracall_egts::wire::*;

const SECOND: Duration = Duration::from_secs(1);

/// A packet that the session wrote.
#[derive(Debug, Clone, PartialEq)]
pub struct Sent {
    pub bytes: Vec<u8>,
    pub records: Vec<Record<'static>>,
}

impl Sent {
    fn header(&self) -> Header<'_> {
        Packet::parse(&self.bytes).unwrap().header
    }

    fn subrecords(&self) -> Vec<Subrecord<'_>> {
        let subrecords = self.records.iter().flat_map(Record::subrecords);
        subrecords.map(Result::unwrap).collect()
    }

    /// The tokens of the points in it.
    fn points(&self) -> Vec<u64> {
        let token = |subrecord| match subrecord {
            Subrecord::Position(position) => u64::from(position.time.0),
            other => panic!("{other:?} is not a point"),
        };
        self.subrecords().into_iter().map(token).collect()
    }
}

pub struct Unit {
    pub now: Duration,
    pub session: Session,
    pub sent: Vec<Sent>,
    /// All but the writes.
    pub outputs: Vec<Output>,
    packet_id: u16,
}

pub fn identity() -> Identity {
    let mut identity = Identity::default();
    identity.terminal_id = 7;
    identity
}

fn strict() -> Settings {
    let mut settings = Settings::default();
    settings.strict = true;
    settings
}

fn auth(subrecord: Subrecord<'_>) -> Record<'static> {
    Record::from_platform(Service::AUTH)
        .with(&subrecord)
        .unwrap()
}

fn response(packet_id: u16, result: ResultCode) -> PacketKind<'static> {
    PacketKind::Response { packet_id, result }
}

fn record_response(record_number: u16, result: ResultCode) -> Subrecord<'static> {
    Subrecord::RecordResponse(RecordResponse {
        record_number,
        result,
    })
}

pub fn command(number: u16) -> Record<'static> {
    let command = Subrecord::Command(CommandData {
        command_type: CommandType::COM,
        confirmation: Confirmation::OK,
        command_id: number.into(),
        source_id: 0,
        charset: None,
        authorisation_code: None,
        body: CommandBody::Command(Command::default()),
    });
    Record {
        number,
        ..Record::from_platform(Service::COMMANDS)
    }
    .with(&command)
    .unwrap()
}

impl Unit {
    fn stopped(identity: Identity, settings: Settings, seed: u64) -> Self {
        Self {
            now: Duration::ZERO,
            session: Session::new(identity, settings, seed),
            sent: Vec::new(),
            outputs: Vec::new(),
            packet_id: 0,
        }
    }

    /// It has just presented its identity.
    fn connected(identity: Identity, settings: Settings) -> Self {
        let mut unit = Self::stopped(identity, settings, 1);
        unit.session.start(unit.now);
        unit.session.handle_connected(unit.now);
        assert_eq!(unit.take_outputs(), [Output::Connect { failures: 0 }]);
        unit
    }

    pub fn online(settings: Settings) -> Self {
        let mut unit = Self::connected(identity(), settings);
        unit.authorise();
        unit
    }

    fn authorise(&mut self) {
        let identity = self.one_packet();
        self.answer(&identity, ResultCode::OK);
        self.receive(
            PacketKind::AppData,
            &[auth(Subrecord::ResultCode(ResultCode::OK))],
        );
        assert_eq!(self.take_outputs(), [Output::Online]);
        let acknowledgement = self.sent.remove(0);
        assert_eq!(
            acknowledgement.header().kind,
            response(self.packet_id, ResultCode::OK)
        );
    }

    /// Waits out the pause, and goes through the authorisation again.
    fn come_back(&mut self) {
        self.now = self.session.poll_timeout().unwrap();
        self.session.handle_timeout(self.now);
        self.session.handle_connected(self.now);
        assert!(matches!(self.take_outputs()[..], [Output::Connect { .. }]));
        self.authorise();
    }

    fn queue_point(&mut self, token: u64) {
        let point = Position {
            time: Timestamp(token as u32),
            ..Position::default()
        };
        let record = Record::from_device(Service::TELEDATA).with(&Subrecord::Position(point));
        self.session
            .send(token, Priority::Low, record.unwrap())
            .unwrap();
    }

    fn queue_msd(&mut self, token: u64) {
        let msd = Subrecord::RawMsd(RawMsd {
            format: 1,
            msd: b"msd",
        });
        let record = Record::from_device(Service::ECALL).with(&msd).unwrap();
        self.session.send(token, Priority::Highest, record).unwrap();
    }

    pub fn poll(&mut self) {
        while let Some(output) = self.session.poll_output(self.now) {
            if let Output::Write(bytes) = output {
                let records = Packet::parse(&bytes).unwrap().records();
                let records = records.map(Record::into_owned).collect();
                self.sent.push(Sent { bytes, records });
            } else {
                self.outputs.push(output);
            }
        }
    }

    pub fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        self.poll();
        while let Some(deadline) = self.session.poll_timeout().filter(|&at| at <= end) {
            self.now = self.now.max(deadline);
            self.session.handle_timeout(self.now);
            self.poll();
        }
        self.now = end;
    }

    fn take_outputs(&mut self) -> Vec<Output> {
        self.poll();
        std::mem::take(&mut self.outputs)
    }

    fn take_packets(&mut self) -> Vec<Sent> {
        self.poll();
        std::mem::take(&mut self.sent)
    }

    #[track_caller]
    fn one_packet(&mut self) -> Sent {
        let [packet] = self.take_packets().try_into().unwrap();
        packet
    }

    /// Gives the bytes of the packet.
    fn receive(&mut self, kind: PacketKind<'_>, records: &[Record<'_>]) -> Vec<u8> {
        self.packet_id = self.packet_id.wrapping_add(1);
        let bytes = Header::new(self.packet_id, kind).encode(records).unwrap();
        self.session.handle_bytes(self.now, &bytes);
        bytes
    }

    /// Acknowledges the packet, and gives each of its records this result.
    fn answer(&mut self, packet: &Sent, result: ResultCode) {
        self.answer_records(packet, &packet.records, result);
    }

    fn answer_records(&mut self, packet: &Sent, records: &[Record<'_>], result: ResultCode) {
        let answers = Vec::from_iter(records.iter().map(|record| {
            let answer = Record::from_platform(record.recipient_service);
            answer
                .with(&record_response(record.number, result))
                .unwrap()
        }));
        self.receive(response(packet.header().id, ResultCode::OK), &answers);
    }
}
