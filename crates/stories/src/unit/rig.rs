//! A unit with all that surrounds it. What a real device does at once, the rig does by itself.

use std::collections::{BTreeMap, VecDeque};

use eracall_egts::sms;
use eracall_egts::wire::Subrecord;
use jiff::Timestamp;

use super::*;
use crate::disk::Disk;
use crate::oracle::{Oracle, Seen};
use crate::platform::Platform;
use eracall_store::Command;
use eracall_unit::parameters::{Change, Parameters};
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::modem::{CallId, CallProgress, Direction, ModemEvent, SmsId};
use eracall_unit::ports::store::Saved;
use eracall_unit::ports::vehicle::VehicleCommand;
use eracall_unit::{BootId, Now, RequestId, Setup, Unit, Uptime};

/// The time of day at which every story begins.
pub const START: i64 = 1_780_000_000;

/// What the rig needs of a disk.
pub trait Storage: Default {
    /// The daemon starts: what it had not written is lost. Also says whether it could be read.
    fn start(&mut self) -> (Saved, bool);
    fn submit(&mut self, command: Command);
    fn serve(&mut self) -> Vec<Event>;
    fn needs_restart(&self) -> bool;
    fn is_up_to_date(&self) -> bool;
}

impl Storage for Disk {
    fn start(&mut self) -> (Saved, bool) {
        (self.start(), self.condition != Condition::Gone)
    }

    fn submit(&mut self, command: Command) {
        self.submit(command);
    }

    fn serve(&mut self) -> Vec<Event> {
        self.serve()
    }

    fn needs_restart(&self) -> bool {
        self.needs_restart()
    }

    fn is_up_to_date(&self) -> bool {
        self.is_up_to_date()
    }
}

#[derive(Clone)]
pub struct Rig<D = Disk> {
    pub unit: Unit,
    pub setup: Setup,
    /// Since the story began.
    pub time: Duration,
    booted: Duration,
    /// By how many seconds the system's clock is wrong; `None` if it is not set.
    pub clock_error: Option<i64>,
    pub disk: D,
    /// It is told all that passes between the unit and the rig.
    pub oracle: Option<Oracle>,
    /// The store has been heard to ask for a restart.
    restart_is_asked: bool,
    /// The daemon is killed after this many more actions, with or without a last turn of the store.
    pub fuse: Option<(u32, bool)>,
    /// The module and the clock do not outlive that kill.
    pub fuse_cuts_power: bool,
    /// Not counting the first start.
    pub restarts: u32,
    /// Numbers the runs of the daemon.
    pub run: u32,
    /// The lines that are reported at each start.
    pub wired: BTreeMap<InputLine, bool>,
    pub platform: Platform,
    pub fix: Fix,
    pub has_module: bool,
    pub has_coverage: bool,
    /// What becomes of an SMS where there is coverage.
    pub sms_error: Option<SmsError>,
    /// An MSD's SMS has no outcome until [`Self::finish_sms`].
    pub holds_sms: bool,
    /// Each with the time at which it was submitted.
    pub sms_in_flight: VecDeque<(u64, Duration)>,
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
    pub has_rung: bool,
    pub is_readable: bool,
    is_test_call: bool,
    /// Why the module's last call ended.
    pub last_release: Release,
    /// What the in-band modem holds, and for which call.
    pub loaded: Option<Vec<u8>>,
    pub loaded_for: CallId,
    /// A transfer has started, and has been neither acknowledged nor given up.
    pub is_transferring: bool,
    /// What the in-band modem held for an answered call, and when it was told to forget that.
    pub unloaded: Option<(CallId, Vec<u8>, Duration)>,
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
        Self::build(factory, None)
    }

    /// A configured unit in ERA mode.
    pub fn new(factory: &[&str]) -> Self {
        Self::passive(&[&["UNIT_ID=7"], factory].concat())
    }

    pub fn mend_disk(&mut self) {
        self.disk.mend();
        self.settle();
    }
}

impl<D: Storage> Rig<D> {
    /// A configured unit with an oracle.
    pub fn watched(factory: &[&str]) -> Self {
        let factory = [&["UNIT_ID=7"], factory].concat();
        Self::build(&factory, Some(Oracle::default()))
    }

    fn build(factory: &[&str], oracle: Option<Oracle>) -> Self {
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
            disk: D::default(),
            oracle,
            restart_is_asked: false,
            fuse: None,
            fuse_cuts_power: true,
            restarts: 0,
            run: 0,
            wired: BTreeMap::new(),
            platform: Platform::default(),
            fix: MOSCOW,
            has_module: true,
            has_coverage: true,
            sms_error: None,
            holds_sms: false,
            sms_in_flight: VecDeque::new(),
            ecall_error: None,
            far_end_sounds: true,
            prompts_end: true,
            radio: false,
            line: None,
            direction: Direction::Outgoing,
            is_answered: false,
            has_rung: false,
            is_readable: true,
            is_test_call: false,
            last_release: Release::Unknown,
            loaded: None,
            loaded_for: CallId::default(),
            is_transferring: false,
            unloaded: None,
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
        self.start(false);
    }

    fn boot(&mut self) {
        self.booted = self.time;
        self.setup.boot = Some(BootId(self.setup.boot.map_or(1, |boot| boot.0 + 1)));
        (self.line, self.last_release) = (None, Release::Unknown);
        self.start(true);
    }

    fn start(&mut self, is_boot: bool) {
        self.run += 1;
        (self.is_transferring, self.unloaded) = (false, None);
        self.sms_in_flight.clear();
        (self.loaded, self.route) = (None, Route::Closed);
        self.platform.connection = None;
        self.lines.clear();
        self.events.clear();
        self.restart_is_asked = false;
        let (saved, has_disk) = self.disk.start();
        let mut parameters = Parameters::new(self.setup.factory.clone());
        for setting in &saved.parameters {
            parameters.apply(&Change::Set(setting.clone()));
        }
        self.observe(Seen::Start {
            is_boot,
            has_disk,
            parameters: &parameters,
        });
        self.unit = Unit::new(self.setup.clone(), saved, self.now());
        let report = |(line, level): (&_, &_)| Event::Vehicle(VehicleEvent::Input(*line, *level));
        self.events.extend(self.wired.iter().map(report));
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

    fn observe(&mut self, seen: Seen) {
        if let Some(oracle) = &mut self.oracle {
            oracle.observe(self.time, self.clock_error.is_some(), seen);
        }
    }

    fn settle(&mut self) {
        let now = self.now();
        loop {
            if let Some(action) = self.unit.poll_action() {
                if self.burn_fuse() {
                    return match self.fuse_cuts_power {
                        true => self.restart(),
                        false => self.restart_daemon(),
                    };
                }
                self.observe(Seen::Action(&action));
                self.actions.push(action.clone());
                self.act(action);
            } else if let Some(event) = self.events.pop_front() {
                self.observe(Seen::Event(&event));
                self.unit.handle_event(now, &event);
            } else if self.disk.needs_restart() && !self.restart_is_asked {
                self.restart_is_asked = true;
                self.unit.restart_when_idle(now);
            } else {
                self.events.extend(self.disk.serve());
                if self.events.is_empty() {
                    if self.disk.is_up_to_date() {
                        self.observe(Seen::Stored);
                    }
                    return self.observe(Seen::Idle);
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
        self.observe(Seen::Event(&event));
        self.call(|unit, now| unit.handle_event(now, &event));
    }

    /// A request that the oracle is told of. Its answer is among the actions.
    pub fn submit(&mut self, request: Request) -> RequestId {
        self.counter += 1;
        let id = RequestId(self.counter.into());
        self.observe(Seen::Request(id, &request));
        self.call(|unit, now| unit.handle_request(now, id, request));
        id
    }

    /// Gives the oldest SMS in flight its outcome.
    pub fn finish_sms(&mut self, result: Result<(), SmsError>) {
        let (id, _) = self.sms_in_flight.pop_front().expect("an SMS in flight");
        self.event(Event::Modem(ModemEvent::SmsSent(SmsId::Msd(id), result)));
    }

    /// When the unit next wants to be woken.
    pub fn next_timer(&self) -> Option<Duration> {
        self.unit.poll_timeout().map(|due| self.booted + due.0)
    }

    pub fn wait_ms(&mut self, milliseconds: u64) {
        self.wait_until(self.time + Duration::from_millis(milliseconds));
    }

    pub fn wait_until(&mut self, end: Duration) {
        let mut turns_in_place = 0;
        while let Some(due) = self.next_timer()
            && due <= end
        {
            turns_in_place = if due > self.time {
                0
            } else {
                turns_in_place + 1
            };
            assert!(turns_in_place < 3, "a timer that stays past spins the loop");
            self.time = self.time.max(due);
            self.observe(Seen::Timeout);
            self.call(Unit::handle_timeout);
        }
        self.time = end;
        self.observe(Seen::Idle);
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
            Action::Transfer(TransferCommand::Abort) => self.is_transferring = false,
            Action::Transfer(TransferCommand::Reset) => {
                let msd = self.loaded.take().filter(|_| self.is_answered);
                self.unloaded = msd.map(|msd| (self.loaded_for, msd, self.time));
                self.is_transferring = false;
            }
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
                self.is_test_call = matches!(destination, Destination::Test(_));
                (self.has_rung, self.is_readable) = (false, true);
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
                (self.is_test_call, self.is_readable) = (false, true);
                self.tell(ModemEvent::Call(id, CallProgress::Connected));
            }
            ModemCommand::TakeOver(id) if self.line.is_some() && !self.is_test_call => {
                self.line = Some(id);
                self.tell(ModemEvent::Call(
                    id,
                    CallProgress::TakenOver(self.direction),
                ));
                if self.is_answered {
                    self.tell(ModemEvent::Call(id, CallProgress::Connected));
                }
                if !self.is_readable {
                    self.tell(ModemEvent::Call(id, CallProgress::Readable(false)));
                }
            }
            ModemCommand::TakeOver(id) => {
                self.line = None;
                self.tell(ModemEvent::Call(id, CallProgress::Ended(self.last_release)));
            }
            ModemCommand::HangUp(id) => {
                if self.line.take_if(|line| *line == id).is_some() {
                    self.last_release = Release::Normal;
                }
                self.tell(ModemEvent::Call(id, CallProgress::Ended(Release::Normal)));
            }
            ModemCommand::SendSms(SmsId::Msd(id), ..) if self.holds_sms => {
                self.sms_in_flight.push_back((id, self.time));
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
