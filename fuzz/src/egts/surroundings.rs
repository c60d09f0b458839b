//! A real unit, with the least of a disk, a module and a link that keeps it going.

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::wire::{Packet, PacketKind};
use eracall_unit::ports::link::{ConnectionId, LinkCommand, LinkEvent};
use eracall_unit::ports::modem::{
    CallId, CallProgress, Destination, ModemCommand, ModemEvent, Network, Release,
};
use eracall_unit::ports::outbox::{Class, EntryId, OutboxCommand, OutboxEvent};
use eracall_unit::ports::store::{Saved, StoreCommand, StoreEvent};
use eracall_unit::ports::update::{Content, Kind, UpdateCommand, UpdateEvent};
use eracall_unit::{Action, Event, Now, Request, RequestId, Setup, Unit};

/// The most that one step may cause. More is a loop.
const MOST_ACTIONS: usize = 100_000;
const LONGEST_LOG_LINE: usize = 4096;

pub struct Surroundings {
    pub unit: Unit,
    now: Now,
    events: VecDeque<Event>,
    connection: Option<ConnectionId>,
    /// Packets of the unit that wait for a response.
    pub unanswered: Vec<Vec<u8>>,
    pub call: Option<(CallId, Destination)>,
    /// What a write gives. `None` for a disk that hangs.
    pub disk: Option<Result<(), String>>,
    points: Vec<(EntryId, Vec<u8>)>,
}

impl Surroundings {
    pub fn new(setup: Setup) -> Self {
        let mut this = Self {
            unit: Unit::new(setup, Saved::default(), Now::default()),
            now: Now::default(),
            events: VecDeque::new(),
            connection: None,
            unanswered: Vec::new(),
            call: None,
            disk: Some(Ok(())),
            points: Vec::new(),
        };
        let (imei, imsi) = (Some("350000000000001".into()), None);
        this.tell(Event::Modem(ModemEvent::Identity { imei, imsi }));
        this.tell(Event::Modem(ModemEvent::Network(Network::Registered)));
        this
    }

    pub fn tell(&mut self, event: Event) {
        self.events.push_back(event);
        self.settle();
    }

    pub fn send(&mut self, bytes: Vec<u8>) {
        if let Some(id) = self.connection {
            self.tell(Event::Link(LinkEvent::Received(id, bytes)));
        }
    }

    pub fn cut_link(&mut self) {
        if let Some(id) = self.connection.take() {
            self.tell(Event::Link(LinkEvent::Closed(id, "reset".into())));
        }
    }

    pub fn end_call(&mut self) {
        if let Some((id, _)) = self.call.take() {
            let ended = CallProgress::Ended(Release::Normal);
            self.tell(Event::Modem(ModemEvent::Call(id, ended)));
        }
    }

    pub fn press_sos(&mut self) {
        (self.unit).handle_request(self.now, RequestId(0), Request::Sos);
        self.settle();
    }

    pub fn wait(&mut self, time: Duration) {
        let (end, mut turns_in_place) = (self.now.uptime + time, 0);
        while let Some(due) = self.unit.poll_timeout().filter(|due| *due <= end) {
            let is_past = due <= self.now.uptime;
            turns_in_place = if is_past { turns_in_place + 1 } else { 0 };
            assert!(turns_in_place < 3, "a timer that stays past spins the loop");
            self.now.uptime = self.now.uptime.max(due);
            self.unit.handle_timeout(self.now);
            self.settle();
        }
        self.now.uptime = end;
    }

    fn settle(&mut self) {
        for _ in 0..MOST_ACTIONS {
            if let Some(action) = self.unit.poll_action() {
                let answer = self.answer(action);
                self.events.extend(answer);
            } else if let Some(event) = self.events.pop_front() {
                self.unit.handle_event(self.now, &event);
            } else {
                return;
            }
        }
        panic!("the unit does not come to rest");
    }

    fn answer(&mut self, action: Action) -> Option<Event> {
        match action {
            Action::Link(command) => self.link(command).map(Event::Link),
            Action::Modem(command) => self.module(command).map(Event::Modem),
            Action::Outbox(command) => self.outbox(command).map(Event::Outbox),
            Action::Update(command) => Some(Event::Update(update(command))),
            Action::Store(
                StoreCommand::Save(_, Some(id)) | StoreCommand::ChangeParameters(_, id),
            ) => Some(Event::Store(StoreEvent::Written(id, self.disk.clone()?))),
            Action::Log(entry) => {
                assert!(entry.detail.len() <= LONGEST_LOG_LINE, "{entry:?}");
                assert!(!entry.detail.contains(char::is_control), "{entry:?}");
                None
            }
            _ => None,
        }
    }

    fn link(&mut self, command: LinkCommand) -> Option<LinkEvent> {
        match command {
            LinkCommand::Connect(id, _) => {
                self.connection = Some(id);
                self.unanswered.clear();
                return Some(LinkEvent::Connected(id));
            }
            LinkCommand::Write(bytes) if is_app_data(&bytes) => self.unanswered.push(bytes),
            LinkCommand::Write(_) => {}
            LinkCommand::Close => self.connection = None,
        }
        None
    }

    fn module(&mut self, command: ModemCommand) -> Option<ModemEvent> {
        match command {
            ModemCommand::Dial(id, destination) => {
                if let Destination::Test(number) = &destination {
                    assert!(!number.is_emergency());
                }
                self.call = Some((id, destination));
                Some(ModemEvent::Call(id, CallProgress::Connected))
            }
            ModemCommand::HangUp(id) => {
                self.call.take_if(|(call, _)| *call == id);
                Some(ModemEvent::Call(id, CallProgress::Ended(Release::Normal)))
            }
            ModemCommand::SendSms(id, _, data) => {
                assert!(is_app_data(&data) && data.len() <= 8 * 134);
                Some(ModemEvent::SmsSent(id, Ok(())))
            }
            // ModemManager puts both into AT commands.
            ModemCommand::Data(Some(text)) | ModemCommand::Pin(Some(text)) => {
                let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
                assert!(text.bytes().all(is_plain), "{text:?}");
                None
            }
            _ => None,
        }
    }

    /// There is no crash here, and so nothing but teledata.
    fn outbox(&mut self, command: OutboxCommand) -> Option<OutboxEvent> {
        match command {
            OutboxCommand::Push(batch) => {
                let ids = self.points.len() as EntryId + 1..;
                self.points.extend(ids.zip(batch.records));
                Some(OutboxEvent::Stored {
                    class: Class::Tracking,
                    newest: self.points.len() as EntryId,
                    dropped: 0,
                })
            }
            OutboxCommand::Load {
                class,
                after,
                limit,
            } => {
                let is_wanted = |(id, _): &&_| class == Class::Tracking && *id > after;
                let points = self.points.iter().filter(is_wanted).take(limit);
                Some(OutboxEvent::Loaded(class, points.cloned().collect()))
            }
            OutboxCommand::Count | OutboxCommand::Remove(_) => None,
        }
    }
}

/// Takes every object of one part for whole. The `firmware` target has the real assembly.
fn update(command: UpdateCommand) -> UpdateEvent {
    let UpdateCommand::Store(part) = command else {
        return UpdateEvent::Done;
    };
    match part.header.filter(|_| part.object.part_count == 1) {
        Some((header, length)) if header.kind == Kind::Configuration => {
            UpdateEvent::Block(Content(part.content.0[length..].into()))
        }
        Some((header, _)) => UpdateEvent::Complete(header),
        None => UpdateEvent::Stored,
    }
}

/// Panics unless the unit has written a packet that is valid throughout.
fn is_app_data(bytes: &[u8]) -> bool {
    let packet = Packet::parse(bytes).unwrap();
    for record in packet.records() {
        record.subrecords().for_each(|sub| drop(sub.unwrap()));
    }
    packet.header.kind == PacketKind::AppData
}
