//! A terminal with all that surrounds it.

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::sms;
use eracall_egts::wire::{Record, Source};
use jiff::Timestamp;

use crate::ask::{self, Answer, Ask};
use crate::disk::{Condition, Disk};
use crate::platform::Platform;
use crate::{METRES_A_DEGREE, setting};
use eracall_store::Command;
use eracall_unit::parameters::{Change, Parameters};
use eracall_unit::ports::gnss::{Fix, GnssEvent};
use eracall_unit::ports::health::Component;
use eracall_unit::ports::link::LinkEvent;
use eracall_unit::ports::modem::{ModemCommand, ModemEvent, Sms};
use eracall_unit::ports::outbox::{EntryId, OutboxCommand, OutboxEvent};
use eracall_unit::ports::update::UpdateCommand;
use eracall_unit::ports::vehicle::VehicleCommand;
use eracall_unit::terminal::{Context, Order, Output, Settings, State, Terminal};
use eracall_unit::{Action, Event, Mode, Uptime};

pub const OPERATOR: &str = "+79000000001";
pub const SERVER: &str = "platform.example:4000";
pub const IMEI: &str = "350000000000001";
pub const IMSI: &str = "250990000000001";
/// The time of day at which every story begins.
pub const START: i64 = 1_750_000_000;

/// What the unit knows.
pub struct Facts {
    pub now: Uptime,
    pub knows_time: bool,
    pub parameters: Parameters,
    pub mode: Mode,
    pub ignition: bool,
    pub fix: Option<Fix>,
    fix_is_current: bool,
    pub faults: Vec<Component>,
    pub may_reboot: bool,
}

impl Facts {
    fn utc(&self) -> Timestamp {
        Timestamp::from_second(START).unwrap() + self.now.0
    }

    fn context(&self) -> Context<'_> {
        Context {
            now: self.now,
            utc: self.knows_time.then(|| self.utc()),
            parameters: &self.parameters,
            mode: self.mode,
            ignition: self.ignition,
            fix: self.fix.as_ref(),
            fix_is_current: self.fix_is_current,
            faults: &self.faults,
            may_reboot: self.may_reboot,
        }
    }
}

pub struct Rig {
    pub terminal: Terminal,
    pub settings: Settings,
    pub unit: Facts,
    pub disk: Disk,
    /// What the terminal has saved, as JSON.
    pub state: serde_json::Value,
    /// The read of the outbox after this entry fails, once.
    pub unreadable_after: Option<EntryId>,
    /// The most records that were read at once.
    pub largest_load: usize,
    pub platform: Platform,
    /// What the unit says to an order that changes no parameter.
    pub consent: Result<(), String>,
    /// The module reports each SMS as sent at once.
    pub sends_sms: bool,
    pub orders: Vec<Order>,
    pub modem: Vec<ModemCommand>,
    pub vehicle: Vec<VehicleCommand>,
    /// Not answered yet.
    pub updates: Vec<UpdateCommand>,
    /// As `kind: text`.
    pub log: Vec<String>,
    /// `Uploaded`, `Configured` and `Restart`.
    pub news: Vec<Output>,
    events: VecDeque<Event>,
    /// Writes that a hung disk has not finished.
    unfinished: VecDeque<Output>,
    /// The last identifier of a command or an SMS.
    counter: u32,
}

impl Rig {
    /// A unit in ERA mode with these factory values, written `NAME=value`, just after its start.
    pub fn new(settings: Settings, factory: &[&str]) -> Self {
        let mut rig = Self::switched_off(settings, factory);
        rig.restart();
        rig
    }

    pub fn switched_off(settings: Settings, factory: &[&str]) -> Self {
        Self {
            terminal: Terminal::new(settings.clone(), Default::default(), 0),
            settings,
            unit: Facts {
                now: Uptime::default(),
                knows_time: true,
                parameters: Parameters::new(factory.iter().map(|text| setting(text))),
                mode: Mode::Era,
                ignition: true,
                fix: None,
                fix_is_current: false,
                faults: Vec::new(),
                may_reboot: true,
            },
            disk: Disk::default(),
            state: serde_json::json!({}),
            unreadable_after: None,
            largest_load: 0,
            platform: Platform::default(),
            consent: Ok(()),
            sends_sms: true,
            orders: Vec::new(),
            modem: Vec::new(),
            vehicle: Vec::new(),
            updates: Vec::new(),
            log: Vec::new(),
            news: Vec::new(),
            events: VecDeque::new(),
            unfinished: VecDeque::new(),
            counter: 0,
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

    /// The power fails and comes back: only the disk remembers.
    pub fn restart(&mut self) {
        let seed = self.counter.into();
        let state: State = serde_json::from_value(self.state.clone()).unwrap();
        self.terminal = Terminal::new(self.settings.clone(), state, seed);
        self.disk.start();
        self.platform.connection = None;
        self.events.clear();
        self.unfinished.clear();
        self.call(Terminal::update);
        let (imei, imsi) = (Some(IMEI.into()), Some(IMSI.into()));
        self.event(Event::Modem(ModemEvent::Identity { imei, imsi }));
    }

    /// Calls the terminal, and lets all that follows at once happen.
    pub fn call(&mut self, call: impl FnOnce(&mut Terminal, &Context)) {
        call(&mut self.terminal, &self.unit.context());
        loop {
            if let Some(output) = self.terminal.poll_output() {
                self.carry_out(output);
            } else if let Some(event) = self.events.pop_front() {
                self.terminal.handle_event(&event, &self.unit.context());
            } else {
                return;
            }
        }
    }

    pub fn event(&mut self, event: Event) {
        self.call(|terminal, context| terminal.handle_event(&event, context));
    }

    pub fn change(&mut self, change: impl FnOnce(&mut Facts)) {
        change(&mut self.unit);
        self.call(Terminal::update);
    }

    /// As `eracallctl param set` does.
    pub fn set(&mut self, text: &str) {
        self.change(|unit| unit.parameters.apply(&Change::set(setting(text)).unwrap()));
    }

    pub fn wait(&mut self, seconds: u64) {
        let end = self.unit.now + Duration::from_secs(seconds);
        while let Some(due) = self.terminal.poll_timeout().filter(|due| *due <= end) {
            assert!(
                due > self.unit.now,
                "a timer that is past would spin the loop"
            );
            self.change(|unit| unit.now = due);
        }
        self.unit.now = end;
    }

    pub fn mend_disk(&mut self) {
        self.disk.mend();
        while let Some(output) = self.unfinished.pop_front() {
            self.carry_out(output);
        }
        self.serve_disk();
        self.call(Terminal::update);
    }

    pub fn cut_link(&mut self) {
        self.platform.is_reachable = false;
        let id = self.platform.connection.take().unwrap();
        self.event(Event::Link(LinkEvent::Closed(
            id,
            "connection reset".into(),
        )));
    }

    /// The platform is back, and the unit has had time to find out.
    pub fn mend_link(&mut self) {
        self.platform.is_reachable = true;
        self.wait(40);
    }

    /// A fix each second, each followed by that second.
    pub fn drive(&mut self, seconds: u64, kmh: f32, course: f32) {
        for _ in 0..seconds {
            let mut fix = self.unit.fix.unwrap_or(Fix {
                latitude: 55.0,
                longitude: 37.0,
                ..Fix::default()
            });
            let (east, north) = f64::from(course).to_radians().sin_cos();
            let degrees = f64::from(kmh) / 3.6 / METRES_A_DEGREE;
            fix.longitude += degrees * east / fix.latitude.to_radians().cos();
            fix.latitude += degrees * north;
            (fix.speed, fix.course) = (Some(kmh / 3.6), Some(course));
            self.report(fix);
            self.wait(1);
        }
    }

    pub fn park(&mut self, seconds: u64) {
        self.drive(seconds, 0.0, 0.0);
    }

    /// The receiver gives this fix, with the present time.
    pub fn report(&mut self, mut fix: Fix) {
        fix.time = Some(self.unit.utc());
        (self.unit.fix, self.unit.fix_is_current) = (Some(fix), true);
        self.event(Event::Gnss(GnssEvent::Fix(fix)));
    }

    pub fn lose_fix(&mut self) {
        self.unit.fix_is_current = false;
        self.event(Event::Gnss(GnssEvent::NoFix));
    }

    /// The platform's points since the last call: the second of the story, and the reason.
    pub fn take_points(&mut self) -> Vec<(i64, Source)> {
        let points = self.platform.points();
        self.platform.records.clear();
        Vec::from_iter(
            points
                .iter()
                .map(|point| (point.time.unix() - START, point.source)),
        )
    }

    pub fn send(&mut self, record: Record) {
        let event = self.platform.send(record);
        self.event(Event::Link(event));
    }

    pub fn by_tcp(&mut self, ask: Ask) -> Answer {
        let record = self.record(&[ask]);
        self.send(record);
        self.last_answer()
    }

    pub fn by_sms(&mut self, ask: Ask) -> Answer {
        let sms = self.sms(OPERATOR, &[ask]);
        self.deliver(&sms)
    }

    pub fn record(&mut self, asks: &[Ask]) -> Record<'static> {
        let first_id = self.counter + 1;
        self.counter += asks.len() as u32;
        ask::record(first_id, asks)
    }

    pub fn sms(&mut self, sender: &str, asks: &[Ask]) -> Sms {
        let data = sms::encode(0, &self.record(asks)).unwrap();
        let (handle, timestamp) = (self.counter.into(), self.unit.utc().to_string());
        Sms {
            handle,
            sender: sender.into(),
            timestamp,
            data,
        }
    }

    /// Returns the last reply that the message caused.
    pub fn deliver(&mut self, sms: &Sms) -> Answer {
        let before = self.modem.len();
        self.event(Event::Modem(ModemEvent::SmsReceived(sms.clone())));
        let last = replies(&self.modem[before..]).pop();
        last.map_or(Answer::Silence, |(_, answer)| answer)
    }

    /// What has come, either way, for the latest command.
    pub fn last_answer(&self) -> Answer {
        let mut answers = self
            .platform
            .answers()
            .into_iter()
            .chain(self.sms_answers());
        let answer = answers.find(|(id, _)| *id == self.counter);
        answer.map_or(Answer::Silence, |(_, answer)| answer)
    }

    pub fn sms_answers(&self) -> Vec<(u32, Answer)> {
        replies(&self.modem)
    }

    #[track_caller]
    pub fn assert_logged(&self, line: &str) {
        assert!(
            self.log.iter().any(|logged| logged == line),
            "{:#?}",
            self.log
        );
    }

    /// How many lines of the log hold this text.
    pub fn logged(&self, text: &str) -> usize {
        self.log.iter().filter(|line| line.contains(text)).count()
    }

    fn carry_out(&mut self, output: Output) {
        let writes = matches!(
            output,
            Output::Save(..) | Output::Order(_, Order::Change(_))
        );
        if writes && self.disk.condition == Condition::Hung {
            return self.unfinished.push_back(output);
        }
        let result = match self.disk.condition {
            _ if !writes => self.consent.clone(),
            Condition::Sound => Ok(()),
            _ => Err("the disk is full".into()),
        };
        let ticket = match output {
            Output::Action(action) => return self.act(action),
            Output::Log { kind, text } => return self.log.push(format!("{kind}: {text}")),
            Output::Save(ticket, _) | Output::Order(ticket, _) if result.is_err() => ticket,
            Output::Save(ticket, state) => {
                self.state = serde_json::to_value(&state).unwrap();
                ticket
            }
            Output::Order(ticket, Order::Change(change)) => {
                self.unit.parameters.apply(&change);
                ticket
            }
            Output::Order(ticket, order) => {
                self.orders.push(order);
                ticket
            }
            news => return self.news.push(news),
        };
        self.terminal.settle(ticket, result, &self.unit.context());
    }

    fn serve_disk(&mut self) {
        for event in self.disk.serve() {
            // The store's health is for the unit, which the test plays.
            let Event::Outbox(answer) = &event else {
                continue;
            };
            if let OutboxEvent::Loaded(_, entries) = answer {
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
            Action::Outbox(command) => {
                self.disk.submit(Command::Outbox(command));
                self.serve_disk();
            }
            Action::Modem(command) => {
                if let (ModemCommand::SendSms(id, ..), true) = (&command, self.sends_sms) {
                    self.events
                        .push_back(Event::Modem(ModemEvent::SmsSent(*id, Ok(()))));
                }
                self.modem.push(command);
            }
            Action::Update(command) => self.updates.push(command),
            Action::Vehicle(command) => self.vehicle.push(command),
            other => panic!("{other:?}"),
        }
    }
}

fn replies(commands: &[ModemCommand]) -> Vec<(u32, Answer)> {
    let answers = |command: &ModemCommand| match command {
        ModemCommand::SendSms(_, _, data) => ask::answers(&sms::decode(data).unwrap()[0]),
        _ => Vec::new(),
    };
    commands.iter().flat_map(answers).collect()
}
