//! A unit with its disk, its platform and a module that answers at once.
//!
//! The unit is reached only through events, requests and actions. The rig reports no registration
//! by itself, because each one hurries the session and counts as a trouble.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;

use crate::disk::Disk;
use crate::platform::Platform;
use crate::setting;
use eracall_store::Command;
use eracall_unit::ports::gnss::Fix;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{
    CallId, CallProgress, Destination, ModemCommand, ModemEvent, Release,
};
use eracall_unit::ports::outbox::{EntryId, OutboxCommand, OutboxEvent};
use eracall_unit::ports::store::Saved;
use eracall_unit::ports::transfer::TransferCommand;
use eracall_unit::ports::update::UpdateCommand;
use eracall_unit::ports::vehicle::{InputLine, OutputLine, VehicleCommand, VehicleEvent};
use eracall_unit::terminal::Settings;
use eracall_unit::{Action, BootId, Event, Now, Setup, Unit, Uptime};

pub const OPERATOR: &str = "+79000000001";
pub const SERVER: &str = "platform.example:4000";
pub const TEST_NUMBER: &str = "ECALL_TEST_NUMBER=+79000000002";
pub const IMEI: &str = "350000000000001";
pub const IMSI: &str = "250990000000001";
/// The time of day at which every story begins.
pub const START: i64 = 1_750_000_000;

pub struct Rig {
    pub unit: Unit,
    pub setup: Setup,
    /// Since the story began.
    pub time: Duration,
    /// The system's clock is set.
    pub knows_time: bool,
    /// The receiver's latest.
    pub fix: Option<Fix>,
    /// What the line reports at each start.
    pub ignition: bool,
    /// What the adapters report at each start.
    pub faults: Vec<Component>,
    pub disk: Disk,
    /// The read of the outbox after this entry fails, once.
    pub unreadable_after: Option<EntryId>,
    /// The most records that were read at once.
    pub largest_load: usize,
    pub platform: Platform,
    pub has_module: bool,
    /// The module reports each SMS as sent at once.
    pub sends_sms: bool,
    /// The module takes each dial command at once.
    pub places_calls: bool,
    /// The unit wants to be registered.
    pub radio: bool,
    pub dials: Vec<Destination>,
    /// The call that the module is working on.
    pub line: Option<CallId>,
    /// The MSD that the in-band modem holds.
    pub loaded: Vec<u8>,
    /// The commands for SMS and packet data.
    pub modem: Vec<ModemCommand>,
    /// The commands for the general outputs and the peripherals.
    pub vehicle: Vec<VehicleCommand>,
    /// Not answered yet.
    pub updates: Vec<UpdateCommand>,
    /// How often the unit has asked for a restart, which the rig does not carry out.
    pub restart_requests: u32,
    /// As `kind: detail`.
    pub log: Vec<String>,
    /// The last identifier of a command or an SMS.
    pub counter: u32,
    events: VecDeque<Event>,
}

impl Rig {
    /// A unit in ERA mode with these factory values, written `NAME=value`, just after its start.
    pub fn new(settings: Settings, factory: &[&str]) -> Self {
        let mut rig = Self::switched_off(settings, factory);
        rig.setup.settings.configured = true;
        rig.restart();
        rig
    }

    /// It starts in Passive mode, unless it has a `UNIT_ID`.
    pub fn switched_off(settings: Settings, factory: &[&str]) -> Self {
        let setup = Setup {
            platform: settings,
            factory: factory.iter().map(|text| setting(text)).collect(),
            boot: Some(BootId(1)),
            ..Setup::default()
        };
        Self {
            unit: Unit::new(setup.clone(), Saved::default(), Now::default()),
            setup,
            time: Duration::ZERO,
            knows_time: true,
            fix: None,
            ignition: true,
            faults: Vec::new(),
            disk: Disk::default(),
            unreadable_after: None,
            largest_load: 0,
            platform: Platform::default(),
            has_module: true,
            sends_sms: true,
            places_calls: true,
            radio: false,
            dials: Vec::new(),
            line: None,
            loaded: Vec::new(),
            modem: Vec::new(),
            vehicle: Vec::new(),
            updates: Vec::new(),
            restart_requests: 0,
            log: Vec::new(),
            counter: 0,
            events: VecDeque::new(),
        }
    }

    /// A configured unit that is there for emergencies only.
    pub fn silent() -> Self {
        Self::tracked(&["FLEET_ON=false"])
    }

    /// A configured unit of a fleet, online.
    pub fn tracked(factory: &[&str]) -> Self {
        Self::tracked_with(Settings::default(), factory)
    }

    pub fn tracked_with(settings: Settings, factory: &[&str]) -> Self {
        let server = format!("SERVER_ADDRESS={SERVER}");
        Self::new(
            settings,
            &[&[&server, "UNIT_ID=7", "FLEET_ON=true"], factory].concat(),
        )
    }

    /// The daemon is killed and starts again: only the disk remembers.
    pub fn restart(&mut self) {
        self.setup.seed = self.counter.into();
        (self.platform.connection, self.line) = (None, None);
        self.unit = Unit::new(self.setup.clone(), self.disk.start(), self.now());
        let ignition = VehicleEvent::Input(InputLine::Ignition, self.ignition);
        self.events = [Event::Vehicle(ignition)].into();
        self.events.extend(self.faults.iter().copied().map(fault));
        if self.has_module {
            let (imei, imsi) = (Some(IMEI.into()), Some(IMSI.into()));
            self.tell(ModemEvent::Identity { imei, imsi });
        }
        self.run_until_quiet();
    }

    pub fn utc(&self) -> Timestamp {
        Timestamp::from_second(START).unwrap() + self.time
    }

    pub fn now(&self) -> Now {
        Now {
            uptime: Uptime(self.time),
            wall: self.knows_time.then(|| self.utc()),
        }
    }

    /// Calls the unit, and lets all that follows at once happen.
    pub fn call(&mut self, call: impl FnOnce(&mut Unit, Now)) {
        let now = self.now();
        call(&mut self.unit, now);
        self.run_until_quiet();
    }

    pub fn event(&mut self, event: Event) {
        self.call(|unit, now| unit.handle_event(now, &event));
    }

    pub fn wait(&mut self, seconds: u64) {
        self.wait_ms(seconds * 1000);
    }

    pub fn wait_ms(&mut self, milliseconds: u64) {
        let end = self.time + Duration::from_millis(milliseconds);
        while let Some(Uptime(due)) = self.unit.poll_timeout().filter(|due| due.0 <= end) {
            self.time = self.time.max(due);
            self.call(Unit::handle_timeout);
            let next = self.unit.poll_timeout();
            assert!(
                next.is_none_or(|next| next.0 > self.time),
                "a timer that stays past spins the loop"
            );
        }
        self.time = end;
    }

    pub fn mend_disk(&mut self) {
        self.disk.mend();
        self.serve_disk();
        self.run_until_quiet();
    }

    fn run_until_quiet(&mut self) {
        loop {
            if let Some(action) = self.unit.poll_action() {
                self.act(action);
            } else if let Some(event) = self.events.pop_front() {
                self.unit.handle_event(self.now(), &event);
            } else {
                return;
            }
        }
    }

    fn submit(&mut self, command: Command) {
        self.disk.submit(command);
        self.serve_disk();
    }

    fn serve_disk(&mut self) {
        for event in self.disk.serve() {
            if let Event::Outbox(OutboxEvent::Loaded(_, entries)) = &event {
                self.largest_load = self.largest_load.max(entries.len());
            }
            self.events.push_back(event);
        }
    }

    fn act(&mut self, action: Action) {
        match action {
            Action::Link(command) => {
                let events = self.platform.handle(command);
                self.events.extend(events.into_iter().map(Event::Link));
            }
            Action::Outbox(command @ OutboxCommand::Load { after, .. })
                if self.unreadable_after.take_if(|id| *id <= after).is_some() =>
            {
                let failed = OutboxEvent::Failed(command, "I/O error".into());
                self.events.push_back(Event::Outbox(failed));
            }
            Action::Outbox(command) => self.submit(Command::Outbox(command)),
            Action::Store(command) => self.submit(Command::Store(command)),
            Action::Modem(command) => self.command_module(command),
            Action::Transfer(TransferCommand::Load(_, msd)) => self.loaded = msd,
            Action::Update(command) => self.updates.push(command),
            Action::Vehicle(
                command @ (VehicleCommand::Output(OutputLine::Pin(_), _)
                | VehicleCommand::RawData { .. }),
            ) => self.vehicle.push(command),
            Action::Log(entry) => self.log.push(format!("{}: {}", entry.kind, entry.detail)),
            Action::Restart => self.restart_requests += 1,
            _ => {}
        }
    }

    fn command_module(&mut self, command: ModemCommand) {
        match command {
            ModemCommand::Radio(on) => self.radio = on,
            ModemCommand::Dial(id, destination) => {
                self.dials.push(destination);
                self.line = Some(id);
                if self.places_calls {
                    self.tell(ModemEvent::Call(id, CallProgress::Dialling));
                }
            }
            ModemCommand::TakeOver(id) => {
                self.tell(ModemEvent::Call(id, CallProgress::Ended(Release::Unknown)));
            }
            ModemCommand::HangUp(id) => {
                self.line.take_if(|line| *line == id);
                self.tell(ModemEvent::Call(id, CallProgress::Ended(Release::Normal)));
            }
            ModemCommand::SendSms(id, ..) => {
                if self.sends_sms {
                    self.tell(ModemEvent::SmsSent(id, Ok(())));
                }
                self.modem.push(command);
            }
            ModemCommand::DeleteSms(_) | ModemCommand::Data(_) => self.modem.push(command),
            _ => {}
        }
    }

    fn tell(&mut self, event: ModemEvent) {
        self.events.push_back(Event::Modem(event));
    }
}

pub fn fault(component: Component) -> Event {
    Event::Health(component, Health::fault("gone", "mend it"))
}
