//! A unit with all that surrounds it. What a real device does at once, the rig does by itself.

use std::collections::{BTreeMap, VecDeque};

use eracall_egts::sms;
use eracall_egts::wire::Subrecord;
use jiff::Timestamp;

use super::*;
use crate::disk::Disk;
use crate::platform::Platform;
use eracall_store::Command;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::modem::{CallId, CallProgress, Direction, ModemEvent, SmsId};
use eracall_unit::ports::store::Saved;
use eracall_unit::ports::vehicle::VehicleCommand;
use eracall_unit::{BootId, Now, Setup, Unit, Uptime};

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
    /// The store has been heard to ask for a restart.
    restart_is_asked: bool,
    /// The daemon is killed after this many more actions, with or without a last turn of the store.
    pub fuse: Option<(u32, bool)>,
    /// Not counting the first start.
    pub restarts: u32,
    pub platform: Platform,
    pub fix: Fix,
    pub has_module: bool,
    pub has_coverage: bool,
    /// What becomes of an SMS where there is coverage.
    pub sms_error: Option<SmsError>,
    /// Why the module takes no eCall, though it takes a plain call.
    pub ecall_error: Option<DialError>,
    /// A line that is up carries sound.
    pub far_end_sounds: bool,
    /// Prompts end as soon as they begin.
    pub prompts_end: bool,
    pub radio: bool,
    /// The call that the module is working on.
    pub line: Option<CallId>,
    /// Of that call, or of the last one.
    pub direction: Direction,
    pub is_answered: bool,
    /// Why the module's last call ended.
    pub last_release: Release,
    /// What the in-band modem holds, and for which call.
    pub loaded: Option<Vec<u8>>,
    pub loaded_for: CallId,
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
            restart_is_asked: false,
            fuse: None,
            restarts: 0,
            platform: Platform::default(),
            fix: MOSCOW,
            has_module: true,
            has_coverage: true,
            sms_error: None,
            ecall_error: None,
            far_end_sounds: true,
            prompts_end: true,
            radio: false,
            line: None,
            direction: Direction::Outgoing,
            is_answered: false,
            last_release: Release::Unknown,
            loaded: None,
            loaded_for: CallId::default(),
            route: Route::Closed,
            lines: BTreeMap::new(),
            dials: Vec::new(),
            by_sms: Vec::new(),
            actions: Vec::new(),
            log: Vec::new(),
            counter: 0,
            events: VecDeque::new(),
        };
        rig.boot();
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
        self.restarts += 1;
        self.boot();
    }

    /// The daemon is killed and starts again. The module keeps its call.
    pub fn restart_daemon(&mut self) {
        self.restarts += 1;
        self.start();
    }

    fn boot(&mut self) {
        self.booted = self.time;
        self.setup.boot = Some(BootId(self.setup.boot.map_or(1, |boot| boot.0 + 1)));
        (self.line, self.last_release) = (None, Release::Unknown);
        self.start();
    }

    fn start(&mut self) {
        (self.loaded, self.route) = (None, Route::Closed);
        self.platform.connection = None;
        self.lines.clear();
        self.events.clear();
        self.restart_is_asked = false;
        self.unit = Unit::new(self.setup.clone(), self.disk.start(), self.now());
        self.introduce_module();
        self.settle();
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
        self.settle();
    }

    fn settle(&mut self) {
        let now = self.now();
        loop {
            if let Some(action) = self.unit.poll_action() {
                if self.burn_fuse() {
                    return self.restart();
                }
                self.actions.push(action.clone());
                self.act(action);
            } else if let Some(event) = self.events.pop_front() {
                self.unit.handle_event(now, &event);
            } else if self.disk.needs_restart() && !self.restart_is_asked {
                self.restart_is_asked = true;
                self.unit.restart_when_idle(now);
            } else {
                self.events.extend(self.disk.serve());
                if self.events.is_empty() {
                    return;
                }
            }
        }
    }

    /// Returns whether the daemon dies now.
    fn burn_fuse(&mut self) -> bool {
        match self.fuse.take() {
            Some((0, last_turn)) => {
                last_turn.then(|| self.disk.serve());
                true
            }
            fuse => {
                self.fuse = fuse.map(|(left, last_turn)| (left - 1, last_turn));
                false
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
        self.settle();
    }

    /// The module resets and leaves the bus, or is back.
    pub fn set_module(&mut self, has_module: bool) {
        self.has_module = has_module;
        if let Some(id) = self.line.take_if(|_| !has_module) {
            let lost = Release::Interrupted(LocalFailure::ModuleGone);
            self.tell(ModemEvent::Call(id, CallProgress::Ended(lost)));
        }
        self.introduce_module();
        self.report_network();
        self.settle();
    }

    pub fn mend_disk(&mut self) {
        self.disk.mend();
        self.settle();
    }

    fn introduce_module(&mut self) {
        if self.has_module {
            let imei = Some("350000000000001".into());
            self.tell(ModemEvent::Identity { imei, imsi: None });
        }
    }

    fn report_network(&mut self) {
        let network = match (self.radio, self.has_coverage) {
            _ if !self.has_module => Network::NoModem,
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
            Action::Store(command) => self.disk.submit(Command::Store(command)),
            Action::Link(command) => {
                let events = self.platform.handle(command);
                self.events.extend(events.into_iter().map(Event::Link));
            }
            Action::Outbox(command) => self.disk.submit(Command::Outbox(command)),
            Action::Audio(AudioCommand::Route(route)) => self.route = route,
            Action::Audio(AudioCommand::Play(prompt)) if self.prompts_end => {
                (self.events).push_back(Event::Audio(AudioEvent::Played(prompt)));
            }
            Action::Audio(AudioCommand::ProbeLine)
                if self.line.is_some() && self.far_end_sounds =>
            {
                (self.events).push_back(Event::Audio(AudioEvent::FarEndHeard));
            }
            Action::Transfer(TransferCommand::Load(call, msd)) => {
                (self.loaded, self.loaded_for) = (Some(msd), call);
            }
            Action::Transfer(TransferCommand::Reset) => self.loaded = None,
            Action::Vehicle(VehicleCommand::Output(line, on)) => _ = self.lines.insert(line, on),
            Action::Log(entry) => {
                self.log.push(format!("{}: {}", entry.kind, entry.detail));
                self.disk.submit(Command::Log(entry));
            }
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
                let is_ecall = matches!(destination, Destination::Emergency(_));
                self.dials.push((self.time.as_secs(), destination));
                let error = match self.ecall_error.filter(|_| is_ecall) {
                    _ if !self.has_module => Some(DialError::Unreachable),
                    None if !self.has_coverage => Some(DialError::NoNetwork),
                    error => error,
                };
                self.line = error.is_none().then_some(id);
                (self.direction, self.is_answered) = (Direction::Outgoing, false);
                let failure = |error| CallProgress::Ended(Release::NotDialled(error));
                self.tell(ModemEvent::Call(
                    id,
                    error.map_or(CallProgress::Dialling, failure),
                ));
            }
            ModemCommand::Answer(id) => {
                (self.line, self.direction, self.is_answered) =
                    (Some(id), Direction::Incoming, true);
                self.tell(ModemEvent::Call(id, CallProgress::Connected));
            }
            ModemCommand::TakeOver(id) if self.line.is_some() => {
                self.line = Some(id);
                self.tell(ModemEvent::Call(
                    id,
                    CallProgress::TakenOver(self.direction),
                ));
                if self.is_answered {
                    self.tell(ModemEvent::Call(id, CallProgress::Connected));
                }
            }
            ModemCommand::TakeOver(id) => {
                self.tell(ModemEvent::Call(id, CallProgress::Ended(self.last_release)));
            }
            ModemCommand::HangUp(id) => {
                if self.line.take_if(|line| *line == id).is_some() {
                    self.last_release = Release::Normal;
                }
                self.tell(ModemEvent::Call(id, CallProgress::Ended(Release::Normal)));
            }
            ModemCommand::SendSms(id, number, data) => {
                let error = match self.has_module && self.has_coverage {
                    true => self.sms_error,
                    false => Some(SmsError::NoNetwork),
                };
                if error.is_none() && matches!(id, SmsId::Msd(_)) {
                    self.by_sms.push((number.to_string(), msd_in(&data)));
                }
                self.tell(ModemEvent::SmsSent(id, error.map_or(Ok(()), Err)));
            }
            _ => {}
        }
    }
}

fn msd_in(data: &[u8]) -> Msd {
    match sms::decode(data).unwrap()[0].subrecords().next() {
        Some(Ok(Subrecord::RawMsd(raw))) => Msd::decode(raw.msd).unwrap(),
        other => panic!("{other:?} is no MSD"),
    }
}
