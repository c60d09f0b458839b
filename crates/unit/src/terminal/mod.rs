//! The unit as an EGTS terminal: commands, tracking, and the delivery of what is in the outbox.
//!
//! The terminal works on the unit's [`Context`]. The unit shows it every event and then calls
//! [`Terminal::advance`], which returns any order that only the unit can carry out.

mod access;
mod commands;
mod commissioning;
mod configuration;
mod connection;
mod delivery;
mod firmware;
mod rate_limiter;
mod refusals;
mod retry;
mod session;
mod settings;
mod sms;
mod status;
mod tracking;
mod upload;

use eracall_egts::wire;

use self::access::Guard;
use self::commands::{Awaits, Commands, Replies, Via};
pub(crate) use self::commands::{Order, PendingOrder};
use self::connection::Connection;
use self::delivery::Delivery;
use self::firmware::Firmware;
use self::refusals::RefusalLog;
use self::retry::UploadRetry;
pub use self::settings::{DataConnection, Secret, Settings};
use self::sms::Messages;
pub use self::status::Status;
use self::tracking::Tracker;
use self::upload::RequestedFor;
use crate::context::Context;
use crate::parameters::{Parameters, UNIT_ID};
use crate::ports::modem::ModemEvent;
use crate::ports::outbox::OutboxCommand;
use crate::ports::store::terminal::State;
use crate::ports::store::{Document, StoreEvent, WriteId};
use crate::ports::vehicle::VehicleEvent;
use crate::{Action, Event};

#[derive(Clone)]
pub(crate) struct Terminal {
    /// As the file gives them.
    configuration: Settings,
    /// Those in force, with what was provisioned or is remembered.
    settings: Settings,
    state: State,
    refusals: RefusalLog,
    guard: Guard,
    messages: Messages,
    commands: Commands,
    replies: Replies,
    connection: Connection,
    delivery: Delivery,
    upload_retry: UploadRetry,
    requested_for: RequestedFor,
    firmware: Firmware,
    tracker: Tracker,
    was_online: bool,
    /// A first configuration is under way.
    is_configuring: bool,
    configuration_result: Option<Result<(), String>>,
}

impl Terminal {
    pub fn new(settings: Settings, state: State, seed: u64) -> Self {
        Self {
            refusals: RefusalLog::default(),
            guard: Guard::new(&settings, seed),
            messages: Messages::new(seed),
            commands: Commands::default(),
            replies: Replies::default(),
            connection: Connection::new(seed),
            delivery: Delivery::default(),
            upload_retry: UploadRetry::default(),
            requested_for: RequestedFor::default(),
            firmware: Firmware::default(),
            tracker: Tracker::new(state.odometer_m),
            was_online: false,
            is_configuring: false,
            configuration_result: None,
            configuration: settings.clone(),
            settings,
            state,
        }
    }

    /// Apart from [`Self::new`], so that a call that the unit resumes comes first.
    pub fn start(&mut self, context: &mut Context) {
        self.guard.start(&self.state, context.now.uptime);
        Connection::await_imei(context);
        self.drive_outputs(0, context);
        context.act(Action::Outbox(OutboxCommand::Count));
    }

    /// Takes note of any event, after the unit has taken it into the context.
    pub fn handle_event(&mut self, event: &Event, context: &mut Context) {
        match event {
            Event::Modem(ModemEvent::SmsReceived(sms)) => {
                let (state, refusals) = (&mut self.state, &mut self.refusals);
                self.messages
                    .receive(sms, &self.settings, state, refusals, context);
            }
            Event::Modem(event) => {
                self.messages.handle_event(event, context);
                self.connection.handle_modem(event, context);
            }
            Event::Link(event) => self.connection.handle_link(event, context.now.uptime),
            Event::Update(event) => self.handle_update(event, context),
            Event::Outbox(event) => {
                self.delivery
                    .handle_event(event, &mut self.connection.session, context);
            }
            Event::Store(StoreEvent::Written(write, result)) => {
                self.messages.handle_written(*write, context.now.uptime);
                self.handle_firmware_written(*write, result, context);
                self.resume(
                    &Awaits::Write(*write),
                    result.clone().map(|()| None),
                    context,
                );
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
    }

    /// Does all that is due, or stops at an order, so that nothing gets ahead of a dial command.
    /// The unit then calls [`Self::conclude_order`], and this again.
    pub fn advance(&mut self, context: &mut Context) -> Option<PendingOrder> {
        while let Some(message) = self.messages.take(context.now.uptime) {
            for record in &message.records {
                self.accept(Via::Sms(message.sender.clone()), record, context);
            }
        }
        self.connection.session.handle_timeout(context.now.uptime.0);
        // What the session hands up may give it more to send, or a reason to close.
        loop {
            if let Some(order) = self.run_commands(context) {
                return Some(order);
            }
            self.advance_firmware(context);
            self.track(context);
            self.replies.advance(&mut self.connection.session, context);
            self.delivery.advance(&self.connection.session, context);
            self.advance_configuration(context);
            self.steer(context);
            if !self.drain_session(context) {
                break;
            }
        }
        self.messages.flush(context);
        None
    }

    /// The user data of the SMS that carries an MSD (C23).
    pub fn msd_sms(&mut self, msd: &[u8], parameters: &Parameters) -> Result<Vec<u8>, wire::Error> {
        self.messages.encode_msd(msd, parameters.get(UNIT_ID))
    }

    /// This MSD is the answer to that order.
    pub fn note_requested_msd(&mut self, msd: Vec<u8>, order: &PendingOrder) {
        self.messages.requested_msd = order.object_id().map(|object_id| (msd, object_id));
    }

    /// Whether the terminal needs the unit to be registered.
    pub fn wants_radio(&self, context: &Context) -> bool {
        self.wants_connection(context) || self.commands.is_busy() || self.is_replying(context)
    }

    /// The version of software that is installed, and not yet proven or given up.
    pub fn pending_update(&self) -> Option<String> {
        Some(self.state.firmware.history.pending()?.to_string())
    }

    fn is_replying(&self, context: &Context) -> bool {
        self.messages.is_busy() || Replies::are_under_way(context)
    }
}

/// The store does not retry it: a change that has been reported as failed must not turn up later.
fn save(state: &State, context: &mut Context) -> WriteId {
    context.save_awaited(Document::Terminal(state.clone()))
}
