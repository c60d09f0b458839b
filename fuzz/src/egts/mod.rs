//! Any stream from the platform and any SMS, through framer, decoder and session into a whole unit.

mod seeds;
mod surroundings;
mod wire;

use std::time::Duration;

use eracall_egts::wire::{
    Header, Packet, PacketKind, Record, RecordResponse, ResultCode, Service, Subrecord,
};
use eracall_unit::parameters::{Access, Parameter, Setting};
use eracall_unit::ports::modem::{Destination, ModemEvent, Sms};
use eracall_unit::{Event, Setup};

pub use self::seeds::seeds;
use self::surroundings::Surroundings;
use crate::script::{fields, steps};

const MOST_STEPS: usize = 64;
const FACTORY: [(&str, &str); 5] = [
    ("UNIT_ID", "7"),
    ("FLEET_ON", "true"),
    ("SERVER_ADDRESS", "platform.example:4000"),
    ("ECALL_TEST_NUMBER", "+79000000002"),
    ("ECALL_SMS_FALLBACK_NUMBER", "+79000000003"),
];
/// No seed holds it, and the unit compares only its digest, so no input can come to hold it.
const AUTHORISATION_CODE: &str = "unknown to the fuzzer";

// The bits of the input's first byte.
const LOCKED: u8 = 1;
const STRICT: u8 = 2;
const NOT_AUTHORISED: u8 = 4;

// A step's first byte.
/// Bytes as they are.
const STREAM: u8 = 0;
/// A packet, whose length and checksums are mended.
const PACKET: u8 = 1;
/// A service, a type and the data of a subrecord, which is given a record and a packet.
const SUBRECORD: u8 = 2;
const PACKET_BY_SMS: u8 = 3;
const SUBRECORD_BY_SMS: u8 = 4;
/// The result for all that the unit has sent.
const RESPOND: u8 = 5;
/// Seconds.
const WAIT: u8 = 6;
const MISHAP: u8 = 7;

/// The unit writes only valid packets and plain log lines, and comes to rest. Without the
/// authorisation code, nothing changes a guarded parameter or keeps SOS from dialling 112.
pub fn check(input: &[u8]) {
    let ([options], input) = fields(input);
    let mut peer = Peer::new(options);
    let parameters = peer.world.unit.parameters().clone();
    for (kind, rest) in steps(input).take(MOST_STEPS) {
        peer.play(kind % 8, rest);
    }
    wire::check_stream(&peer.stream);

    if options & LOCKED != 0 {
        let world = &mut peer.world;
        for parameter in Parameter::all().iter().filter(|p| p.access != Access::Open) {
            let (old, new) = (parameters.setting(parameter), world.unit.parameters());
            assert_eq!(new.setting(parameter), old);
        }
        // A call that ends before its MSD is through is dialled again after a pause.
        world.end_call();
        world.wait(Duration::from_secs(2));
        world.press_sos();
        assert!(matches!(world.call, Some((_, Destination::Emergency(_)))));
    }
}

struct Peer {
    world: Surroundings,
    /// All that it has sent, either way.
    stream: Vec<u8>,
    counter: u16,
}

impl Peer {
    fn new(options: u8) -> Self {
        let platform = serde_json::json!({
            "strict": options & STRICT != 0,
            "authorisation_code": (options & LOCKED != 0).then_some(AUTHORISATION_CODE),
        });
        let factory = FACTORY.map(|(name, value)| Setting::parse(name, value).unwrap());
        let world = Surroundings::new(Setup {
            platform: serde_json::from_value(platform).unwrap(),
            factory: factory.into(),
            ..Setup::default()
        });
        let mut peer = Self {
            world,
            stream: Vec::new(),
            counter: 0,
        };
        if options & NOT_AUTHORISED == 0 {
            peer.respond(ResultCode::OK);
            let granted = Subrecord::ResultCode(ResultCode::OK).subrecord_type();
            peer.play(SUBRECORD, &[Service::AUTH.0, granted, 0]);
        }
        peer
    }

    fn play(&mut self, kind: u8, rest: &[u8]) {
        let ([first], _) = fields(rest);
        let bytes = match kind {
            STREAM => rest.into(),
            PACKET | PACKET_BY_SMS => wire::mend(rest),
            SUBRECORD | SUBRECORD_BY_SMS => self.wrap(rest).unwrap_or_default(),
            RESPOND => return self.respond(ResultCode(first)),
            WAIT => return self.world.wait(Duration::from_secs(first.into())),
            _ => return self.mishap(first),
        };
        self.stream.extend(&bytes);
        if !matches!(kind, PACKET_BY_SMS | SUBRECORD_BY_SMS) {
            return self.world.send(bytes);
        }
        let senders = ["+79000000001", "89000000002", "Bank\r\n\";AT+CFUN=0"];
        self.world.tell(Event::Modem(ModemEvent::SmsReceived(Sms {
            handle: self.stream.len() as u64,
            sender: senders[bytes.len() % senders.len()].into(),
            timestamp: String::new(),
            data: bytes,
        })));
    }

    fn wrap(&mut self, bytes: &[u8]) -> Option<Vec<u8>> {
        let ([service, subrecord_type], data) = fields(bytes);
        let subrecord = Subrecord::Unknown {
            subrecord_type,
            data,
        };
        let mut record = Record::from_platform(Service(service))
            .with(&subrecord)
            .ok()?;
        self.counter += 1;
        record.number = self.counter;
        Header::app_data(self.counter).encode([&record]).ok()
    }

    fn respond(&mut self, result: ResultCode) {
        for bytes in std::mem::take(&mut self.world.unanswered) {
            let packet = Packet::parse(&bytes).unwrap();
            let responses = Vec::from_iter(packet.records().map(|record| {
                let record_number = record.number;
                let response = Subrecord::RecordResponse(RecordResponse {
                    record_number,
                    result,
                });
                Record::from_platform(record.source_service)
                    .with(&response)
                    .unwrap()
            }));
            let (packet_id, result) = (packet.header.id, ResultCode::OK);
            let header = Header::new(0, PacketKind::Response { packet_id, result });
            self.world.send(header.encode(&responses).unwrap());
        }
    }

    fn mishap(&mut self, which: u8) {
        match which % 6 {
            0 => self.world.cut_link(),
            1 => self.world.press_sos(),
            2 => self.world.end_call(),
            3 => self.world.disk = None,
            4 => self.world.disk = Some(Err("the disk is full".into())),
            _ => self.world.disk = Some(Ok(())),
        }
    }
}

#[test]
fn the_seeds_reach_the_parameters() {
    let changes = |seed: &&Vec<u8>| {
        let mut peer = Peer::new(seed[0]);
        let before = peer.world.unit.parameters().clone();
        steps(&seed[1..])
            .take(1)
            .for_each(|(kind, rest)| peer.play(kind, rest));
        *peer.world.unit.parameters() != before
    };
    assert!(seeds().iter().filter(changes).count() >= 3);
}
