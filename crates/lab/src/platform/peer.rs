//! The platform's side of one connection, with no I/O.

use std::collections::VecDeque;

use anyhow::Result;
use eracall_egts::wire::{
    AuthParams, Charset, CommandType, Frame, Framer, Packet, PacketKind, Record, RecordResponse,
    ResultCode, Service, ServiceInfo, ServiceState, Subrecord,
};

use super::dialect::Dialect;
use super::flood::Flood;
use super::{Behaviour, Event, Order, Server, Via};

/// The `CID` of the command that assigns `UNIT_ID` (figure 9). Orders count from 1.
const ASSIGNMENT: u32 = 0;
/// go-egts drops a packet that holds any other type of subrecord, and says nothing.
const GO_EGTS_TYPES: [u8; 9] = [0, 1, 16, 17, 18, 19, 20, 21, 27];
/// The longest that salara was seen to take. To 2,060 bytes it answers `DATACRC_ERROR`.
const SALARA_MAX_PACKET: usize = 2052;

/// Records for a unit, each sent once the one before is acknowledged.
#[derive(Debug)]
pub struct Job {
    /// The unit that is meant, if it matters.
    pub unit: Option<u32>,
    /// `None` for an upload.
    pub command_id: Option<u32>,
    pub records: VecDeque<Record<'static>>,
    /// When this many records are left, they wait for the next connection.
    pub stall_at: Option<usize>,
}

/// What a [`Peer`] has to say.
#[derive(Debug, Default)]
pub struct Effects {
    pub bytes: Vec<u8>,
    pub events: Vec<Event>,
    /// Close the connection after writing.
    pub close: bool,
}

#[derive(Debug)]
pub struct Peer {
    behaviour: Behaviour,
    dialect: Dialect,
    framer: Framer,
    terminal_id: Option<u32>,
    authorised: bool,
    /// With the number of the record that is in flight, unless the job has stalled.
    jobs: Vec<(Option<u16>, Job)>,
    flood: Option<Flood>,
    effects: Effects,
}

impl Peer {
    pub fn new(behaviour: Behaviour) -> Self {
        Self {
            dialect: Dialect::new(behaviour.imitate),
            behaviour,
            framer: Framer::default(),
            terminal_id: None,
            authorised: false,
            jobs: Vec::new(),
            flood: None,
            effects: Effects::default(),
        }
    }

    pub fn is_identified(&self) -> bool {
        self.terminal_id.is_some()
    }

    pub fn accepts(&self, job: &Job) -> bool {
        self.authorised && job.unit.is_none_or(|unit| Some(unit) == self.terminal_id)
    }

    /// Sends the job's next record.
    pub fn begin(&mut self, mut job: Job) -> Result<()> {
        if job
            .stall_at
            .take_if(|left| *left == job.records.len())
            .is_some()
        {
            self.effects.events.push(Event::Stalled);
            self.jobs.push((None, job));
        } else if let Some(record) = job.records.front() {
            let number = self.write(record)?;
            self.jobs.push((Some(number), job));
        }
        Ok(())
    }

    /// What the unit has not acknowledged, for its next connection.
    pub fn into_jobs(self) -> impl DoubleEndedIterator<Item = Job> {
        self.jobs.into_iter().map(|(_, job)| job)
    }

    pub fn take_effects(&mut self) -> Effects {
        std::mem::take(&mut self.effects)
    }

    pub fn handle_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        let mut framer = std::mem::take(&mut self.framer);
        framer.push(bytes);
        while let Some(frame) = framer.next_frame() {
            match frame {
                Frame::Stray(bytes) => self.complain(format!("{} stray bytes", bytes.len())),
                Frame::Packet(bytes) => match Packet::parse(bytes) {
                    Ok(packet) if self.fails_on(&packet, bytes.len())? => {}
                    Ok(packet) => self.handle_packet(&packet)?,
                    Err(error) => {
                        self.complain(error.to_string());
                        if let Some(refusal) = PacketKind::refusal(bytes, &error) {
                            self.effects
                                .bytes
                                .extend(self.dialect.packet(refusal, &[])?);
                        }
                    }
                },
            }
        }
        self.framer = framer;
        if let Some(flood) = &mut self.flood {
            (self.effects.bytes).extend(flood.fill_window(&mut self.dialect)?);
        }
        Ok(())
    }

    /// Whether the imitated server cannot read this sound packet. Answers as that server then does.
    fn fails_on(&mut self, packet: &Packet<'_>, length: usize) -> Result<bool> {
        let is_unknown_to_go_egts = |record: Record<'_>| {
            let mut subrecords = record.raw_subrecords().flatten();
            // It takes a profile for STATE_DATA, and the number of samples for a mode that it lacks.
            record.recipient_service == Service::ECALL
                || subrecords.any(|raw| !GO_EGTS_TYPES.contains(&raw.subrecord_type))
        };
        match self.behaviour.imitate {
            Some(Server::GoEgts) if packet.records().any(is_unknown_to_go_egts) => {}
            Some(Server::Salara) if length > SALARA_MAX_PACKET => {
                let (packet_id, result) = (packet.header.id, ResultCode::DATACRC_ERROR);
                let refusal = PacketKind::Response { packet_id, result };
                (self.effects.bytes).extend(self.dialect.packet(refusal, &[])?);
            }
            _ => return Ok(false),
        }
        self.effects.events.push(Event::Unread { bytes: length });
        Ok(true)
    }

    fn handle_packet(&mut self, packet: &Packet<'_>) -> Result<()> {
        let mut records = Vec::new();
        let readable = match self.behaviour.imitate {
            Some(Server::Salara) => 1,
            _ => usize::MAX,
        };
        for record in packet.records().take(readable) {
            let mut holds_more = record.data.is_empty();
            for subrecord in record.subrecords() {
                match subrecord {
                    Ok(Subrecord::RecordResponse(response)) => self.handle_response(response)?,
                    _ => holds_more = true,
                }
            }
            if holds_more {
                if self.flood.is_none() || record.recipient_service != Service::COMMANDS {
                    (self.effects.events).extend(Event::of_record(Via::Tcp, &record));
                }
                records.push(record);
            }
        }
        if !matches!(packet.header.kind, PacketKind::Response { .. }) {
            let answer = self.answer(packet.header.id, &records)?;
            self.effects.bytes.extend(answer);
        } else if let Some(flood) = &mut self.flood {
            self.effects.events.extend(flood.note_response());
        }
        for record in &records {
            (record.subrecords().flatten()).try_for_each(|subrecord| self.authorise(&subrecord))?;
        }
        Ok(())
    }

    fn answer(&mut self, packet_id: u16, records: &[Record<'_>]) -> Result<Vec<u8>> {
        let mut subrecords = records.iter().flat_map(Record::subrecords);
        if self.behaviour.imitate == Some(Server::Kuznetsovin)
            && subrecords.any(|subrecord| matches!(subrecord, Ok(Subrecord::Acceleration(_))))
        {
            let refusal = PacketKind::Response {
                packet_id,
                result: ResultCode::DECRYPT_ERROR,
            };
            return Ok(self.dialect.packet(refusal, &[])?);
        }
        let outcomes = Vec::from_iter(records.iter().map(|record| {
            let response = RecordResponse {
                record_number: record.number,
                result: self.judge(record),
            };
            (record.recipient_service, response)
        }));
        Ok(self.dialect.acknowledge(packet_id, &outcomes)?)
    }

    fn judge(&self, record: &Record<'_>) -> ResultCode {
        match (
            record.subrecords().find_map(Result::err),
            record.recipient_service,
        ) {
            (Some(error), _) => error.result_code(),
            (None, Service::AUTH) => ResultCode::OK,
            (None, Service::COMMANDS) if self.is_identified() => ResultCode::OK,
            _ if !self.authorised => ResultCode::AUTH_DENIED,
            _ => self
                .behaviour
                .refuse_records
                .map_or(ResultCode::OK, ResultCode),
        }
    }

    fn handle_response(&mut self, response: RecordResponse) -> Result<()> {
        let RecordResponse {
            record_number,
            result,
        } = response;
        let Some(index) = self
            .jobs
            .iter()
            .position(|&(number, _)| number == Some(record_number))
        else {
            return Ok(());
        };
        let (_, mut job) = self.jobs.remove(index);
        job.records.pop_front();
        let taken = matches!(result, ResultCode::OK | ResultCode::IN_PROGRESS);
        match job.command_id {
            _ if taken && !job.records.is_empty() => self.begin(job)?,
            None => self.effects.events.push(Event::Uploaded { result }),
            Some(_) if taken => {}
            Some(command_id) => self
                .effects
                .events
                .push(Event::Undelivered { command_id, result }),
        }
        Ok(())
    }

    /// Takes the next step of 6.7.2.9, if this subrecord calls for one.
    fn authorise(&mut self, subrecord: &Subrecord<'_>) -> Result<()> {
        let reply = |subrecord| Record::from_platform(Service::AUTH).with(&subrecord);
        let next = match subrecord {
            Subrecord::TermIdentity(identity) => {
                (self.terminal_id, self.authorised) = (Some(identity.terminal_id), false);
                let Behaviour {
                    refuse,
                    assign_unit_id,
                    ref login,
                    ..
                } = self.behaviour;
                match (
                    refuse,
                    assign_unit_id.filter(|_| identity.terminal_id == 0),
                    login,
                ) {
                    (Some(refusal), ..) => return self.conclude(ResultCode(refusal)),
                    (None, Some(unit_id), _) => Order::assign(unit_id).to_record(ASSIGNMENT)?,
                    (None, None, Some(_)) => reply(Subrecord::AuthParams(AuthParams::default()))?,
                    (None, None, None) => return self.conclude(ResultCode::OK),
                }
            }
            Subrecord::AuthInfo(info) if self.is_identified() && !self.authorised => {
                let given = Charset::CP1251.decode(&[info.user, info.password].join(&b':'));
                let right = given.is_some() && given == self.behaviour.login;
                return self.conclude(if right {
                    ResultCode::OK
                } else {
                    ResultCode::AUTH_DENIED
                });
            }
            Subrecord::Command(command)
                if (command.command_type, command.command_id)
                    == (CommandType::COMCONF, ASSIGNMENT)
                    && !self.authorised =>
            {
                // The connection stays open for the unit to come again with its new number.
                self.effects
                    .bytes
                    .extend(self.dialect.result_code(ResultCode::ID_NFOUND)?);
                return Ok(());
            }
            Subrecord::ServiceInfo(request) if request.requested => {
                let state = ServiceState::IN_SERVICE;
                reply(Subrecord::ServiceInfo(ServiceInfo {
                    state,
                    requested: false,
                    ..*request
                }))?
            }
            _ => return Ok(()),
        };
        self.write(&next).map(drop)
    }

    fn conclude(&mut self, result: ResultCode) -> Result<()> {
        self.effects.bytes.extend(self.dialect.result_code(result)?);
        self.authorised = result == ResultCode::OK;
        self.effects.close |= !self.authorised;
        if self.authorised && self.behaviour.flood {
            self.flood = Some(Flood::new()?);
        }
        self.effects.events.push(match self.terminal_id {
            Some(terminal_id) if self.authorised => Event::Authorised { terminal_id },
            _ => Event::Refused { result },
        });
        Ok(())
    }

    fn write(&mut self, record: &Record<'static>) -> Result<u16> {
        let (number, bytes) = self.dialect.app_data(record)?;
        self.effects.bytes.extend(bytes);
        Ok(number)
    }

    fn complain(&mut self, error: String) {
        self.effects.events.push(Event::Malformed {
            via: Via::Tcp,
            error,
        });
    }
}
