//! The unit as an EGTS terminal: commands, tracking, and the delivery of what is in the outbox.
//!
//! The unit shows the terminal every event and calls [`Terminal::update`] on timeouts. What the
//! terminal cannot do itself it asks for with a [`Ticket`], which the unit settles.

mod access;
mod allowance;
mod commands;
mod connection;
mod delivery;
mod effort;
mod firmware;
mod output;
mod settings;
mod sms;
mod state;
mod tracking;
mod upload;

use std::time::Duration;

use eracall_egts::session;
use eracall_egts::wire::{self, Subrecord};
use jiff::Timestamp;

use self::access::Guard;
use self::commands::{Awaits, Commands, Replies, Via};
use self::connection::Connection;
use self::delivery::Delivery;
use self::effort::Effort;
use self::firmware::{Firmware, Report};
use self::output::Outputs;
pub use self::output::{Order, Output, Ticket};
pub use self::settings::{DataConnection, Secret, Settings};
use self::sms::Messages;
pub use self::state::State;
use self::tracking::{Tracker, Trouble};
use crate::parameters::{Parameters, SERVER_ADDRESS, UNIT_ID};
use crate::ports::gnss::Fix;
use crate::ports::health::Component;
use crate::ports::modem::ModemEvent;
use crate::ports::motion::Profile;
use crate::ports::outbox::{Batch, OutboxCommand};
use crate::ports::vehicle::VehicleEvent;
use crate::{Action, Event, Mode, Uptime};

/// A profile and a track for each of ten crashes; P7 asks for five.
const UPLOADS_KEPT: u32 = 20;
const CONFIGURATION_PATIENCE: Duration = Duration::from_secs(300);

/// What the terminal needs to know of the unit at this moment.
#[derive(Debug, Clone, Copy)]
pub struct Context<'a> {
    /// The clock of all timers.
    pub now: Uptime,
    /// The time of day, if it is known.
    pub utc: Option<Timestamp>,
    /// The values in force.
    pub parameters: &'a Parameters,
    /// What the unit is doing.
    pub mode: Mode,
    /// True where no line is wired.
    pub ignition: bool,
    /// The last known position.
    pub fix: Option<&'a Fix>,
    /// The receiver has that position now.
    pub fix_is_current: bool,
    /// The parts that do not work.
    pub faults: &'a [Component],
    /// The vehicle is parked, and there is no call, call-back window or test.
    pub may_reboot: bool,
}

/// The terminal's part of `eracallctl status`.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Status {
    /// `stopped`, `waiting`, `connecting`, `authorising` or `online`.
    pub connection: &'static str,
    /// Where it connects to, unless it is stopped.
    pub server: Option<String>,
    /// Why it is not online.
    pub last_error: Option<String>,
    /// Points are being made.
    pub tracking: bool,
    /// At the period of an emergency.
    pub emergency_tracking: bool,
    /// Guarded commands need a code.
    pub authorisation_code_set: bool,
    /// In the outbox.
    pub queued_points: u32,
    /// In the outbox.
    pub queued_emergency_records: u32,
    /// Driven while tracking was on.
    pub odometer_m: u64,
}

/// The EGTS terminal. Drain [`Self::poll_output`] after every other call.
pub struct Terminal {
    settings: Settings,
    state: State,
    outputs: Outputs,
    guard: Guard,
    messages: Messages,
    commands: Commands,
    replies: Replies,
    connection: Connection,
    delivery: Delivery,
    effort: Effort,
    firmware: Firmware,
    tracker: Tracker,
    has_started: bool,
    was_online: bool,
    /// When a first configuration fails.
    configured_by: Option<Uptime>,
    /// When a restart stops waiting for its confirmation.
    restart_by: Option<Uptime>,
}

impl Terminal {
    /// A terminal that does nothing until it is first given a [`Context`].
    pub fn new(settings: Settings, state: State, seed: u64) -> Self {
        Self {
            outputs: Outputs::default(),
            guard: Guard::new(&settings, seed),
            messages: Messages::new(seed),
            commands: Commands::default(),
            replies: Replies::default(),
            connection: Connection::new(seed),
            delivery: Delivery::default(),
            effort: Effort::default(),
            firmware: Firmware::default(),
            tracker: Tracker::new(state.odometer_m),
            has_started: false,
            was_online: false,
            configured_by: None,
            restart_by: None,
            settings,
            state,
        }
    }

    /// Takes note of any event, after the unit has taken it into the context.
    pub fn handle_event(&mut self, event: &Event, context: &Context) {
        self.start(context);
        let (now, outputs) = (context.now, &mut self.outputs);
        match event {
            Event::Modem(ModemEvent::SmsReceived(sms)) => {
                self.messages
                    .receive(sms, &self.settings, &mut self.state, now, outputs);
            }
            Event::Modem(event) => {
                self.messages.handle_event(event, outputs);
                self.connection.handle_modem(event, now, outputs);
            }
            Event::Link(event) => self.connection.handle_link(event, now),
            Event::Update(event) => self.handle_update(event, context),
            Event::Outbox(event) => {
                self.delivery
                    .handle_event(event, &mut self.connection.session, now, outputs);
            }
            Event::Vehicle(VehicleEvent::RawData { address, answer }) => {
                self.resume(
                    &Awaits::Peripheral(*address),
                    answer.clone().map(Some),
                    context,
                );
            }
            _ => {}
        }
        self.tracker.handle_event(event, context);
        self.update(context);
    }

    /// Does what is due. For the start, a timeout, and any change of the context.
    pub fn update(&mut self, context: &Context) {
        self.start(context);
        let now = context.now;
        while let Some(message) = self.messages.take(now) {
            for record in &message.records {
                self.accept(Via::Sms(message.sender.clone()), record, context);
            }
        }
        self.connection.handle_timeout(now);
        // What the session hands up may give it more to send, or a reason to close.
        loop {
            self.run_commands(context);
            self.advance_firmware(context);
            self.track(context);
            self.replies.advance(&mut self.connection.session, now);
            self.delivery
                .advance(&self.connection.session, now, &mut self.outputs);
            self.conclude_configuration(context);
            self.steer(context);
            if !self.drain_session(context) {
                break;
            }
        }
        self.messages.flush(context, &mut self.outputs);
        let has_left = !self.messages.is_busy() && self.replies.deadline().is_none();
        if self
            .restart_by
            .take_if(|by| has_left || *by <= now)
            .is_some()
        {
            self.outputs.push(Output::Restart);
        }
    }

    /// When to call [`Self::update`] next.
    pub fn poll_timeout(&self) -> Option<Uptime> {
        let deadlines = [
            self.messages.deadline(),
            self.commands.deadline(),
            self.replies.deadline(),
            self.connection.deadline(),
            self.delivery.deadline(),
            self.effort.deadline(),
            self.firmware.deadline(),
            self.tracker.deadline(),
            self.configured_by,
            self.restart_by,
        ];
        deadlines.into_iter().flatten().min()
    }

    /// The next thing to do.
    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop()
    }

    /// Gives the result of an [`Output::Save`] or an [`Output::Order`].
    pub fn settle(&mut self, ticket: Ticket, result: Result<(), String>, context: &Context) {
        self.messages.settle(ticket, context.now);
        self.settle_firmware(ticket, &result, context);
        self.resume(&Awaits::Ticket(ticket), result.map(|()| None), context);
        self.update(context);
    }

    /// The user data of the SMS that carries an MSD (C23).
    pub fn msd_sms(&mut self, msd: &[u8], parameters: &Parameters) -> Result<Vec<u8>, wire::Error> {
        self.messages.encode_msd(msd, parameters.get(UNIT_ID))
    }

    /// Queues a profile, whose `during` began at `impact`. Ends in [`Output::Uploaded`].
    pub fn upload_profile(
        &mut self,
        tag: u64,
        impact: Option<Timestamp>,
        profile: &Profile,
        context: &Context,
    ) {
        self.upload(tag, &upload::profile(impact, profile), context);
    }

    /// Queues evenly spaced points, `None` where there was no good fix. Ends likewise.
    pub fn upload_track(
        &mut self,
        tag: u64,
        start: Option<Timestamp>,
        step: Duration,
        points: &[Option<Fix>],
        context: &Context,
    ) {
        self.upload(tag, &upload::track(start, step, points), context);
    }

    /// Starts emergency tracking, if the unit is tracked at all.
    pub fn note_emergency(&mut self, context: &Context) {
        self.tracker.note_emergency(&self.settings, context);
        self.update(context);
    }

    /// Runs a first configuration, either way of 6.7.2.9. Ends in [`Output::Configured`].
    pub fn start_configuration(&mut self, context: &Context) {
        self.configured_by = Some(context.now + CONFIGURATION_PATIENCE);
        self.update(context);
    }

    /// Whether the terminal needs the unit to be registered.
    pub fn wants_radio(&self) -> bool {
        self.wants_connection()
            || self.messages.is_busy()
            || self.commands.is_busy()
            || self.replies.deadline().is_some()
    }

    /// For `eracallctl status`.
    pub fn status(&self) -> Status {
        let backlog = self.delivery.backlog();
        Status {
            connection: self.connection.session.status().name(),
            server: self.connection.server().map(ToString::to_string),
            last_error: self.connection.last_error.clone(),
            tracking: self.tracker.is_on(),
            emergency_tracking: self.tracker.is_emergency(),
            authorisation_code_set: self.guard.has_code(&self.state),
            queued_points: backlog.tracking,
            queued_emergency_records: backlog.emergency,
            odometer_m: self.tracker.odometer_m(),
        }
    }

    fn start(&mut self, context: &Context) {
        if !std::mem::replace(&mut self.has_started, true) {
            self.guard.start(&self.state, context.now);
            self.connection.start(context.now);
            self.drive_outputs(0, context);
            self.outputs.act(Action::Outbox(OutboxCommand::Count));
        }
    }

    fn upload(&mut self, tag: u64, subrecords: &[Subrecord], context: &Context) {
        match upload::records(subrecords) {
            Ok(records) if records.is_empty() => self.outputs.push(Output::Uploaded(tag)),
            Ok(records) => self.store(Some(tag), records, UPLOADS_KEPT),
            Err(error) => self
                .outputs
                .log("outbox", format!("crash data cannot be sent: {error}")),
        }
        self.effort = Effort::default();
        self.delivery.retry_emergency_data(context.now);
        self.update(context);
    }

    fn track(&mut self, context: &Context) {
        let records = self
            .tracker
            .advance(self.state.commanded.outputs, &self.settings, context);
        if records.is_empty() {
            return;
        }
        // Saved before the point that shows it, so that no restart turns the odometer back.
        if self.tracker.odometer_m() / 100 != self.state.odometer_m / 100 {
            self.state.odometer_m = self.tracker.odometer_m();
            self.outputs.save(&self.state);
        }
        for record in records {
            self.store(None, vec![record], self.settings.outbox_points);
        }
    }

    fn store(&mut self, upload: Option<u64>, records: Vec<Vec<u8>>, bound: u32) {
        let batch = Batch {
            upload,
            records,
            bound,
        };
        self.outputs.act(Action::Outbox(OutboxCommand::Push(batch)));
    }

    fn wants_connection(&self) -> bool {
        self.tracker.is_on()
            || self.effort.is_trying()
            || self.configured_by.is_some()
            || self.firmware.wants_connection()
    }

    fn steer(&mut self, context: &Context) {
        let has_data =
            self.delivery.has_emergency_data() && context.parameters.get(SERVER_ADDRESS).is_some();
        if self.effort.advance(has_data, context) {
            self.connection.session.hurry(context.now.0);
        }
        // A change is confirmed under the identity, and on the connection, that it came by.
        if self.commands.is_changing() || self.firmware.is_changing() {
            return;
        }
        let wanted = self.wants_connection();
        if wanted {
            let is_new = self.configured_by.is_some();
            self.connection.describe(is_new, &self.settings, context);
        }
        if self.replies.deadline().is_none() {
            self.connection
                .steer(wanted, &self.settings, context, &mut self.outputs);
        }
    }

    /// Returns whether the session had anything to tell.
    fn drain_session(&mut self, context: &Context) -> bool {
        use session::Output::*;
        let mut has_told = false;
        while let Some(output) = self.connection.poll(context, &mut self.outputs) {
            has_told = true;
            let outputs = &mut self.outputs;
            match output {
                Online => self.was_online = true,
                Offline(_) => {
                    self.delivery.handle_offline();
                    if std::mem::take(&mut self.was_online) {
                        self.tracker.note_trouble(Trouble::ConnectionLost, context);
                    }
                }
                Confirmed { token } | Refused { token, .. } | Unanswered { token }
                    if token == Replies::TOKEN =>
                {
                    self.replies.handle_answer();
                }
                Confirmed { token } | Refused { token, .. } | Unanswered { token }
                    if token == Report::TOKEN =>
                {
                    self.conclude_report();
                }
                Confirmed { token } => self.delivery.handle_confirmed(token, outputs),
                Refused { token, result } => {
                    let why = format!("refused with {result}");
                    self.delivery
                        .handle_unconfirmed(token, &why, context, outputs);
                }
                Unanswered { token } => {
                    self.delivery
                        .handle_unconfirmed(token, "not answered", context, outputs)
                }
                Received { receipt, record }
                    if record.recipient_service == wire::Service::FIRMWARE =>
                {
                    self.accept_objects(receipt, &record, context);
                }
                Received { receipt, record } => {
                    let result = self.accept(Via::Tcp, &record, context);
                    self.connection.session.respond(receipt, result);
                }
                Connect { .. } | Write(_) | Close => {}
            }
        }
        has_told
    }

    /// A unit is configured once a platform has authorised it under an identifier (6.7.2.2).
    fn conclude_configuration(&mut self, context: &Context) {
        let Some(by) = self.configured_by else {
            return;
        };
        let unit_id = context.parameters.get(UNIT_ID);
        let result = if self.connection.is_online_as(unit_id) && unit_id != 0 {
            Ok(())
        } else if context.now < by {
            return;
        } else if context.parameters.get(SERVER_ADDRESS).is_none() {
            Err("no SERVER_ADDRESS was given".into())
        } else {
            let why = self.connection.last_error.clone();
            Err(why.unwrap_or_else(|| "no UNIT_ID was given".into()))
        };
        self.configured_by = None;
        self.outputs.push(Output::Configured(result));
    }
}
