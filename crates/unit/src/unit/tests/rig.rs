//! A unit with all that surrounds it. What a real device does at once, the rig does by itself.

use std::collections::{BTreeMap, VecDeque};

use eracall_egts::sms;
use eracall_egts::wire::Subrecord;
use jiff::Timestamp;

use super::*;
use crate::parameters::{Change, Setting};
use crate::ports::gnss::Fix;
use crate::ports::modem::{CallId, CallProgress, ModemEvent, SmsId};
use crate::ports::store::{Saved, StoreCommand, StoreEvent};
use crate::ports::vehicle::VehicleCommand;
use crate::terminal::tests::disk::Disk;
use crate::terminal::tests::platform::Platform;
use crate::{Now, Setup, Unit, Uptime};

/// The time of day at which every story begins.
pub const START: i64 = 1_780_000_000;

pub struct Rig {
    pub unit: Unit,
    pub setup: Setup,
    /// Since the story began.
    pub time: Duration,
    booted: Duration,
    /// By how many seconds the system's clock is wrong; `None` if it is not set.
    pub clock_error: Option<i64>,
    pub disk: Disk,
    /// Rows by name, as JSON, so that every restart tries the stored format.
    documents: BTreeMap<&'static str, String>,
    pub crashes: BTreeMap<u32, String>,
    pub parameters: BTreeMap<&'static str, Setting>,
    /// Writes that wait for the disk to mend.
    unwritten: Vec<StoreCommand>,
    pub platform: Platform,
    pub fix: Fix,
    pub has_coverage: bool,
    pub takes_sms: bool,
    /// Prompts end as soon as they begin.
    pub prompts_end: bool,
    pub radio: bool,
    /// The call that the module is working on.
    pub line: Option<CallId>,
    /// What the in-band modem holds.
    pub loaded: Option<Vec<u8>>,
    pub route: Route,
    pub lines: BTreeMap<OutputLine, bool>,
    /// The second of each, and whom.
    pub dials: Vec<(u64, Destination)>,
    /// The MSDs that the network took, with where to.
    pub by_sms: Vec<(String, Msd)>,
    pub actions: Vec<Action>,
    /// As `kind: detail`.
    pub log: Vec<String>,
    pub counter: u32,
    events: VecDeque<Event>,
}

impl Rig {
    /// A unit from the factory with these values, written `NAME=value`, just after its start.
    pub fn passive(factory: &[&str]) -> Self {
        let setup = Setup {
            factory: factory.iter().map(|text| setting(text)).collect(),
            ..Setup::default()
        };
        let mut rig = Self {
            unit: Unit::new(setup.clone(), Saved::default(), Now::default()),
            setup,
            time: Duration::ZERO,
            booted: Duration::ZERO,
            clock_error: Some(0),
            disk: Disk::default(),
            documents: BTreeMap::new(),
            crashes: BTreeMap::new(),
            parameters: BTreeMap::new(),
            unwritten: Vec::new(),
            platform: Platform::default(),
            fix: MOSCOW,
            has_coverage: true,
            takes_sms: true,
            prompts_end: true,
            radio: false,
            line: None,
            loaded: None,
            route: Route::Closed,
            lines: BTreeMap::new(),
            dials: Vec::new(),
            by_sms: Vec::new(),
            actions: Vec::new(),
            log: Vec::new(),
            counter: 0,
            events: VecDeque::new(),
        };
        rig.restart();
        rig
    }

    /// A configured unit in ERA mode.
    pub fn new(factory: &[&str]) -> Self {
        Self::passive(&[&["UNIT_ID=7"], factory].concat())
    }

    /// The power fails and comes back: only the disk remembers.
    pub fn restart(&mut self) {
        self.restart_after(0);
    }

    pub fn restart_after(&mut self, seconds: u64) {
        self.time += Duration::from_secs(seconds);
        self.booted = self.time;
        (self.line, self.loaded, self.route) = (None, None, Route::Closed);
        self.platform.connection = None;
        self.lines.clear();
        self.events.clear();
        self.unwritten.clear();
        let saved = Saved {
            documents: self.documents.values().map(from_json).collect(),
            parameters: self.parameters.values().cloned().collect(),
            crashes: self.crashes.values().map(from_json).collect(),
        };
        self.unit = Unit::new(self.setup.clone(), saved, self.now());
        self.event(Event::Modem(ModemEvent::Identity {
            imei: Some("350000000000001".into()),
            imsi: None,
        }));
    }

    pub fn utc(&self) -> Timestamp {
        Timestamp::from_second(START).unwrap() + self.time
    }

    pub fn now(&self) -> Now {
        let wall = |error| self.utc() + jiff::SignedDuration::from_secs(error);
        Now {
            uptime: Uptime(self.time - self.booted),
            wall: self.clock_error.map(wall),
        }
    }

    /// Calls the unit, and lets all that follows at once happen.
    pub fn call(&mut self, call: impl FnOnce(&mut Unit, Now)) {
        let now = self.now();
        call(&mut self.unit, now);
        loop {
            if let Some(action) = self.unit.poll_action() {
                self.actions.push(action.clone());
                self.act(action);
            } else if let Some(event) = self.events.pop_front() {
                self.unit.handle_event(now, &event);
            } else {
                return;
            }
        }
    }

    pub fn event(&mut self, event: Event) {
        self.call(|unit, now| unit.handle_event(now, &event));
    }

    pub fn wait_ms(&mut self, milliseconds: u64) {
        let end = self.time + Duration::from_millis(milliseconds);
        let mut turns_in_place = 0;
        while let Some(due) = self.unit.poll_timeout().map(|due| self.booted + due.0)
            && due <= end
        {
            turns_in_place = if due > self.time {
                0
            } else {
                turns_in_place + 1
            };
            assert!(turns_in_place < 3, "a timer that stays past spins the loop");
            self.time = self.time.max(due);
            self.call(Unit::handle_timeout);
        }
        self.time = end;
    }

    pub fn set_coverage(&mut self, has_coverage: bool) {
        self.has_coverage = has_coverage;
        self.report_network();
        self.call(|_, _| {});
    }

    pub fn mend_disk(&mut self) {
        self.disk.condition = Condition::Sound;
        for command in std::mem::take(&mut self.unwritten) {
            self.store(command);
        }
        self.call(|_, _| {});
    }

    fn report_network(&mut self) {
        let network = match (self.radio, self.has_coverage) {
            (false, _) => Network::Off,
            (true, false) => Network::Searching,
            (true, true) => Network::Registered,
        };
        self.tell(ModemEvent::Network(network));
    }

    fn tell(&mut self, event: ModemEvent) {
        self.events.push_back(Event::Modem(event));
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Modem(command) => self.modem(command),
            Action::Store(command) => self.store(command),
            Action::Link(command) => {
                let events = self.platform.handle(command);
                self.events.extend(events.into_iter().map(Event::Link));
            }
            Action::Outbox(command) => {
                let events = self.disk.execute(command);
                self.events.extend(events.into_iter().map(Event::Outbox));
            }
            Action::Audio(AudioCommand::Route(route)) => self.route = route,
            Action::Audio(AudioCommand::Play(prompt)) if self.prompts_end => {
                (self.events).push_back(Event::Audio(AudioEvent::Played(prompt)));
            }
            Action::Transfer(TransferCommand::Load(msd)) => self.loaded = Some(msd),
            Action::Transfer(TransferCommand::Reset) => self.loaded = None,
            Action::Vehicle(VehicleCommand::Output(line, on)) => _ = self.lines.insert(line, on),
            Action::Log(entry) => self.log.push(format!("{}: {}", entry.kind, entry.detail)),
            _ => {}
        }
    }

    fn modem(&mut self, command: ModemCommand) {
        match command {
            ModemCommand::Radio(on) => {
                self.radio = on;
                self.report_network();
            }
            ModemCommand::Dial(id, destination) => {
                self.dials.push((self.time.as_secs(), destination));
                self.line = self.has_coverage.then_some(id);
                let progress = match self.line {
                    Some(_) => CallProgress::Dialling,
                    None => CallProgress::Ended(Release::Lost("no network".into())),
                };
                self.tell(ModemEvent::Call(id, progress));
            }
            ModemCommand::Answer(id) => {
                self.line = Some(id);
                self.tell(ModemEvent::Call(id, CallProgress::Connected));
            }
            ModemCommand::HangUp(id) => {
                self.line.take_if(|line| *line == id);
                self.tell(ModemEvent::Call(id, CallProgress::Ended(Release::Normal)));
            }
            ModemCommand::SendSms(id, number, data) => {
                let taken = self.takes_sms && self.has_coverage;
                if taken && matches!(id, SmsId::Msd(_)) {
                    self.by_sms.push((number.to_string(), msd_in(&data)));
                }
                let result = taken.then_some(()).ok_or("refused".into());
                self.tell(ModemEvent::SmsSent(id, result));
            }
            _ => {}
        }
    }

    fn store(&mut self, command: StoreCommand) {
        let awaited = match command {
            StoreCommand::Save(_, Some(id)) | StoreCommand::ChangeParameters(_, id) => Some(id),
            _ => None,
        };
        let result = self.disk.check_room();
        if self.disk.condition == Condition::Hung || (result.is_err() && awaited.is_none()) {
            return self.unwritten.push(command);
        }
        match command {
            _ if result.is_err() => {}
            StoreCommand::Save(document, _) => {
                self.documents
                    .insert((&document).into(), to_json(&document));
            }
            StoreCommand::ChangeParameters(Change::Set(setting), _) => {
                self.parameters.insert(setting.parameter().name, setting);
            }
            StoreCommand::ChangeParameters(Change::SetAll(settings), _) => {
                let named = |setting: Setting| (setting.parameter().name, setting);
                self.parameters.extend(settings.into_iter().map(named));
            }
            StoreCommand::ChangeParameters(Change::Remove(parameter), _) => {
                self.parameters.remove(parameter.name);
            }
            StoreCommand::ChangeParameters(Change::ResetAll, _) => self.parameters.clear(),
            StoreCommand::SaveCrash(record) => _ = self.crashes.insert(record.id, to_json(&record)),
            StoreCommand::DeleteCrash(id) => _ = self.crashes.remove(&id),
        }
        let written = awaited.map(|id| Event::Store(StoreEvent::Written(id, result)));
        self.events.extend(written);
    }
}

fn msd_in(data: &[u8]) -> Msd {
    match sms::decode(data).unwrap()[0].subrecords().next() {
        Some(Ok(Subrecord::RawMsd(raw))) => Msd::decode(raw.msd).unwrap(),
        other => panic!("{other:?} is no MSD"),
    }
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap()
}

pub fn from_json<T: serde::de::DeserializeOwned>(json: impl AsRef<str>) -> T {
    serde_json::from_str(json.as_ref()).unwrap()
}
