//! The unit's real session against this platform, in virtual time.

use std::time::Duration;

use eracall_egts::session::{
    Credentials, Identity, Output, Reason, Session, Settings, Status, Vehicle,
};
use eracall_egts::wire::*;

use crate::platform::dialect::Dialect;
use crate::platform::peer::Peer;
use crate::platform::*;

const SERVERS: [Server; 4] = [
    Server::Traccar,
    Server::Kuznetsovin,
    Server::GoEgts,
    Server::Salara,
];
const POINTS: u64 = 100;
const MSD: u64 = 1000;
const PROFILE: u64 = 1001;

/// A session and a platform, joined by a perfect line.
struct Pair {
    now: Duration,
    session: Session,
    behaviour: Behaviour,
    peer: Option<Peer>,
    /// All but the outputs that drive the line.
    outputs: Vec<Output>,
    events: Vec<Event>,
}

impl Pair {
    fn new(behaviour: Behaviour, identity: Identity, strict: bool) -> Self {
        let mut settings = Settings::default();
        settings.strict = strict;
        let mut session = Session::new(identity, settings, 1);
        session.start(Duration::ZERO);
        let (outputs, events) = Default::default();
        Self {
            now: Duration::ZERO,
            session,
            behaviour,
            peer: None,
            outputs,
            events,
        }
    }

    /// With a drive, an MSD and an acceleration profile to deliver.
    fn loaded(imitate: Option<Server>, strict: bool) -> Self {
        let mut pair = Self::new(
            Behaviour {
                imitate,
                ..Behaviour::default()
            },
            identity(7),
            strict,
        );
        for token in 0..POINTS {
            let point = Position {
                time: Timestamp(token as u32),
                ..Position::default()
            };
            pair.send(
                token,
                Priority::Low,
                Service::TELEDATA,
                Subrecord::Position(point),
            );
        }
        let msd = Subrecord::RawMsd(RawMsd {
            format: 1,
            msd: b"msd",
        });
        pair.send(MSD, Priority::Highest, Service::ECALL, msd);
        let profile = Acceleration {
            time: Timestamp(0),
            samples: vec![Default::default(); 3],
        };
        pair.send(
            PROFILE,
            Priority::Highest,
            Service::ECALL,
            Subrecord::Acceleration(profile),
        );
        pair
    }

    fn send(&mut self, token: u64, priority: Priority, service: Service, subrecord: Subrecord) {
        let record = Record::from_device(service).with(&subrecord).unwrap();
        self.session.send(token, priority, record).unwrap();
    }

    fn run(&mut self, seconds: u64) {
        let end = self.now + Duration::from_secs(seconds);
        loop {
            self.exchange();
            match self.session.poll_timeout() {
                Some(time) if time <= end => self.now = self.now.max(time),
                _ => return self.now = end,
            }
            self.session.handle_timeout(self.now);
        }
    }

    fn exchange(&mut self) {
        loop {
            if let Some(effects) = self.peer.as_mut().map(Peer::take_effects) {
                self.events.extend(effects.events);
                self.session.handle_bytes(self.now, &effects.bytes);
            }
            match self.session.poll_output(self.now) {
                None => return,
                Some(Output::Connect { .. }) => {
                    self.peer = Some(Peer::new(self.behaviour.clone()));
                    self.session.handle_connected(self.now);
                }
                Some(Output::Close) => self.peer = None,
                Some(Output::Write(bytes)) => {
                    self.peer.as_mut().unwrap().handle_bytes(&bytes).unwrap();
                }
                Some(output) => self.outputs.push(output),
            }
        }
    }

    fn received(&self, service: Service) -> Vec<Subrecord<'_>> {
        let records = self.events.iter().filter_map(|event| match event {
            Event::Record { record, .. } if record.recipient_service == service => Some(record),
            _ => None,
        });
        records
            .flat_map(Record::subrecords)
            .map(Result::unwrap)
            .collect()
    }

    fn count(&self, output: Output) -> usize {
        self.outputs.iter().filter(|&each| *each == output).count()
    }

    /// Takes the one record that the session has handed up since, and answers it.
    fn answer(&mut self, result: ResultCode) -> Record<'static> {
        self.run(0);
        let Some(Output::Received { receipt, record }) = self.outputs.pop() else {
            panic!("no record came");
        };
        self.session.respond(receipt, result);
        record
    }
}

pub fn identity(terminal_id: u32) -> Identity {
    let mut identity = Identity::default();
    identity.terminal_id = terminal_id;
    identity.imei = Some("490154203237518".into());
    identity.vehicle = Some(Vehicle {
        vin: "XTA00000000000001".into(),
        ..Vehicle::default()
    });
    identity
}

#[test]
fn every_server_gets_everything_once_and_in_order() {
    for server in SERVERS.map(Some).into_iter().chain([None]) {
        let mut pair = Pair::loaded(server, false);
        pair.run(24 * 3600);

        let times = pair
            .received(Service::TELEDATA)
            .into_iter()
            .map(|point| match point {
                Subrecord::Position(position) => u64::from(position.time.0),
                other => panic!("{other:?}"),
            });
        assert!(times.eq(0..POINTS), "{server:?}");
        // The vehicle, the MSD and the profile each come once, also where they are not read.
        let is_unread = |event: &&Event| matches!(event, Event::Unread { .. });
        let counts = [
            pair.received(Service::AUTH).len(),
            pair.received(Service::ECALL).len(),
            pair.events.iter().filter(is_unread).count(),
        ];
        let is_go_egts = server == Some(Server::GoEgts);
        assert_eq!(
            counts,
            if is_go_egts { [1, 0, 3] } else { [2, 2, 0] },
            "{server:?}"
        );

        let confirmed = |token| Output::Confirmed { token };
        let emergency = match server {
            Some(Server::GoEgts) => [MSD, PROFILE].map(|token| Output::Unanswered { token }),
            Some(Server::Kuznetsovin) => {
                let result = ResultCode::DECRYPT_ERROR;
                [
                    confirmed(MSD),
                    Output::Refused {
                        token: PROFILE,
                        result,
                    },
                ]
            }
            _ => [MSD, PROFILE].map(confirmed),
        };
        let expected = (0..POINTS)
            .map(confirmed)
            .chain(emergency)
            .chain([Output::Online]);
        for output in expected {
            assert_eq!(pair.count(output.clone()), 1, "{server:?}: {output:?}");
        }
        assert_eq!(pair.outputs.len() as u64, POINTS + 3, "{server:?}");
        assert_eq!(
            pair.session.poll_timeout(),
            None,
            "{server:?} leaves a timer running"
        );
    }
}

#[test]
fn salara_rejects_a_long_profile_and_takes_it_in_parts() {
    let refused = Output::Refused {
        token: PROFILE,
        result: ResultCode::DATACRC_ERROR,
    };
    let confirmed = |token| Output::Confirmed { token };
    for (max_packet_bytes, outcome) in [(None, refused), (Some(1400), confirmed(PROFILE))] {
        let behaviour = Behaviour {
            imitate: Some(Server::Salara),
            ..Behaviour::default()
        };
        let mut pair = Pair::new(behaviour, identity(7), false);
        let mut settings = Settings::default();
        settings.max_packet_bytes = max_packet_bytes;
        pair.session.set_settings(settings);
        let profile = Subrecord::Acceleration(Acceleration {
            time: Timestamp(0),
            samples: vec![Default::default(); 255],
        });
        let track = Subrecord::Track(Track {
            time: Timestamp(0),
            points: vec![Default::default()],
        });
        pair.send(PROFILE, Priority::Highest, Service::ECALL, profile);
        pair.send(1, Priority::Highest, Service::ECALL, track);
        pair.run(6);
        assert_eq!(pair.outputs, [Output::Online, outcome, confirmed(1)]);
    }
}

#[test]
fn a_strict_session_sends_no_data_to_a_faulty_server() {
    for server in SERVERS {
        let mut pair = Pair::loaded(Some(server), true);
        pair.run(600);
        let reason = match server {
            Server::Salara => Reason::NoAnswer,
            _ => Reason::NoAuthorisation,
        };
        assert_eq!(
            pair.outputs.first(),
            Some(&Output::Offline(reason)),
            "{server:?}"
        );
        assert!(
            pair.outputs
                .iter()
                .all(|output| matches!(output, Output::Offline(_)))
        );
        assert_eq!(pair.received(Service::TELEDATA), [], "{server:?}");
    }
}

#[test]
fn a_strict_session_delivers_to_the_standard_platform_at_once() {
    let mut pair = Pair::loaded(None, true);
    pair.run(0);
    let confirmed = pair
        .outputs
        .iter()
        .filter(|each| matches!(each, Output::Confirmed { .. }));
    assert_eq!(confirmed.count() as u64, POINTS + 2);
}

#[test]
fn the_imitations_write_what_the_real_servers_wrote() {
    let mut kuznetsovin = Dialect::new(Some(Server::Kuznetsovin));
    for _ in 0..3 {
        kuznetsovin.acknowledge(1, &[]).unwrap();
    }
    let result_code = hex::encode(kuznetsovin.result_code(ResultCode::OK).unwrap());
    assert_eq!(
        result_code,
        "0100000b000b00020000e204000100200101090100002b2b"
    );

    let Some(path) = eracall_corpus::find("egts/packets.jsonl") else {
        return;
    };
    let corpus = std::fs::read_to_string(path).unwrap();
    let mut traccar = Dialect::new(Some(Server::Traccar));
    let response = RecordResponse {
        record_number: 1,
        result: ResultCode::OK,
    };
    let answer = traccar
        .acknowledge(1, &[(Service::AUTH, response)])
        .unwrap();
    for packet in [answer, traccar.result_code(ResultCode::OK).unwrap()].map(hex::encode) {
        assert!(corpus.contains(&format!("\"{packet}\"")), "{packet}");
    }
}

#[test]
fn a_unit_without_a_number_is_given_one_and_authorises_again() {
    let behaviour = Behaviour {
        assign_unit_id: Some(77),
        ..Behaviour::default()
    };
    let mut pair = Pair::new(behaviour, identity(0), true);

    let record = pair.answer(ResultCode::OK);
    let Some(Ok(Subrecord::Command(command))) = record.subrecords().next() else {
        panic!("not a command");
    };
    let (action, code, data) = (Action::SET, 0x0404, &[77, 0, 0, 0]);
    let expected = eracall_egts::wire::Command {
        action,
        code,
        data,
        ..Default::default()
    };
    assert_eq!(command.body, CommandBody::Command(expected));

    let confirmation = Subrecord::Command(command.confirm(Confirmation::OK, None));
    pair.send(1, Priority::High, Service::COMMANDS, confirmation);
    pair.session.set_identity(pair.now, identity(77));
    pair.run(3600);
    assert_eq!(
        pair.outputs,
        [Output::Confirmed { token: 1 }, Output::Online]
    );
    assert!(pair.events.contains(&Event::Authorised { terminal_id: 77 }));
}

#[test]
fn a_login_is_asked_for_and_checked() {
    for (password, expected) in [
        ("пароль", Output::Online),
        (
            "wrong",
            Output::Offline(Reason::Refused(ResultCode::AUTH_DENIED)),
        ),
    ] {
        let mut identity = identity(7);
        identity.credentials = Some(Credentials {
            user: "unit".into(),
            password: password.into(),
        });
        let behaviour = Behaviour {
            login: Some("unit:пароль".into()),
            ..Behaviour::default()
        };
        let mut pair = Pair::new(behaviour, identity, true);
        pair.run(10);
        assert_eq!(pair.outputs, [expected]);
    }
}

#[test]
fn a_refusal_is_understood_in_every_dialect_that_can_say_it() {
    for imitate in [
        None,
        Some(Server::Traccar),
        Some(Server::Kuznetsovin),
        Some(Server::GoEgts),
    ] {
        let behaviour = Behaviour {
            imitate,
            refuse: Some(151),
            ..Behaviour::default()
        };
        let mut pair = Pair::new(behaviour, identity(7), false);
        pair.run(10);
        assert_eq!(
            pair.outputs,
            [Output::Offline(Reason::Refused(ResultCode::AUTH_DENIED))]
        );
        assert_eq!(pair.session.status(), Status::Waiting);
    }
}

#[test]
fn an_object_goes_part_by_part() {
    let mut pair = Pair::new(Behaviour::default(), identity(7), true);
    pair.run(0);
    let data = Vec::from_iter(0..=250);
    let upload = Upload {
        name: "a".into(),
        data,
        part_size: 100,
        options: UploadOptions::default(),
    };
    let job = upload.to_job(1).unwrap();
    pair.peer.as_mut().unwrap().begin(job).unwrap();

    let mut whole = Vec::new();
    for result in [
        ResultCode::IN_PROGRESS,
        ResultCode::IN_PROGRESS,
        ResultCode::OK,
    ] {
        match pair.answer(result).subrecords().next() {
            Some(Ok(Subrecord::ObjectPart(part))) => whole.extend_from_slice(part.data),
            other => panic!("{other:?}"),
        }
    }
    pair.run(0);
    assert_eq!(whole, upload.data);
    assert_eq!(
        pair.events.last(),
        Some(&Event::Uploaded {
            result: ResultCode::OK
        })
    );
}
