//! Keeps the session, its TCP connection and the data connection under it as the parameters say.

use std::time::Duration;

use eracall_egts::session::{self, Credentials, Identity, Module, Session, Status, Vehicle};
use eracall_egts::wire::Service;

use super::{DataConnection, Secret, Settings};
use crate::context::Context;
use crate::parameters::{self as key, Parameters, ServerAddress};
use crate::ports::link::{ConnectionId, LinkCommand, LinkEvent};
use crate::ports::modem::{ModemCommand, ModemEvent};
use crate::timer::TerminalTimer;
use crate::{Action, Mode, Uptime};

/// Many servers know a unit only by its IMEI, so the first connection waits for the module.
const IMEI_TIMEOUT: Duration = Duration::from_secs(20);
/// Between dropping the data connection and making it anew.
const DATA_PAUSE: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub(super) struct Connection {
    pub session: Session,
    /// Where the running session connects to.
    server: Option<ServerAddress>,
    id: ConnectionId,
    is_open: bool,
    /// Why the link closed, which the session does not know.
    closed_because: Option<String>,
    pub last_error: Option<String>,
    /// What the modem was last told.
    apn: Option<String>,
    has_data_connection: bool,
    imei: Option<String>,
    imsi: Option<String>,
    /// What the session was last told.
    terminal_id: u32,
}

impl Connection {
    pub fn new(seed: u64) -> Self {
        Self {
            session: Session::new(Identity::default(), session::Settings::default(), seed),
            server: None,
            id: ConnectionId::default(),
            is_open: false,
            closed_because: None,
            last_error: None,
            apn: None,
            has_data_connection: false,
            imei: None,
            imsi: None,
            terminal_id: 0,
        }
    }

    pub fn await_imei(context: &mut Context) {
        context.start(TerminalTimer::Imei, IMEI_TIMEOUT);
    }

    pub fn server(&self) -> Option<&ServerAddress> {
        self.server.as_ref()
    }

    pub fn is_online_as(&self, terminal_id: u32) -> bool {
        self.session.status() == Status::Online && self.terminal_id == terminal_id
    }

    pub fn handle_modem(&mut self, event: &ModemEvent, context: &mut Context) {
        let now = context.now.uptime;
        match event {
            ModemEvent::Identity { imei, imsi } => {
                self.imsi.clone_from(imsi);
                self.imei = imei.clone().or(self.imei.take());
                context.timers.stop(TerminalTimer::Imei);
            }
            ModemEvent::Network(network) if network.is_registered() => self.session.hurry(now.0),
            &ModemEvent::Data(is_up) => {
                let was_up = std::mem::replace(&mut self.has_data_connection, is_up);
                if is_up {
                    self.session.hurry(now.0);
                } else if was_up && self.is_open {
                    // The socket has lost its address, but would not say so until it is written to.
                    context.act(Action::Link(LinkCommand::Close));
                    self.handle_closed("the data connection has ended", now);
                }
            }
            _ => {}
        }
    }

    pub fn handle_link(&mut self, event: &LinkEvent, now: Uptime) {
        let (LinkEvent::Connected(id) | LinkEvent::Received(id, _) | LinkEvent::Closed(id, _)) =
            event;
        if !self.is_open || *id != self.id {
            return;
        }
        match event {
            LinkEvent::Connected(_) => self.session.handle_connected(now.0),
            LinkEvent::Received(_, bytes) => self.session.handle_bytes(now.0, bytes),
            LinkEvent::Closed(_, why) => self.handle_closed(why, now),
        }
    }

    fn handle_closed(&mut self, why: &str, now: Uptime) {
        (self.is_open, self.closed_because) = (false, Some(why.into()));
        self.session.handle_disconnected(now.0);
    }

    /// Tells the session who the unit is and what its timeouts are.
    pub fn describe(&mut self, is_new: bool, settings: &Settings, context: &mut Context) {
        let parameters = &context.parameters;
        let mut timing = session::Settings::default();
        timing.response_timeout = parameters.get(key::SERVER_PACKET_TOUT);
        timing.resend_attempts = parameters.get(key::SERVER_PACKET_RETRANSMIT_ATTEMPTS);
        timing.reconnect_delay = parameters.get(key::SERVER_CHECK_IN_PERIOD);
        timing.max_packet_bytes = settings.max_packet_bytes.map(|bytes| bytes as usize);
        timing.max_packet_records = Some(settings.max_packet_records as usize);
        timing.strict = settings.strict;
        self.session.set_settings(timing);
        let mut identity = identity(settings, parameters);
        identity.imei = parameters.get(key::UNIT_IMEI).or(self.imei.clone());
        // The operator finds a new unit's account by it (6.7.2.9). Servers differ on its padding.
        identity.imsi = self.imsi.clone().filter(|_| is_new);
        if identity.imei.is_some() {
            context.timers.stop(TerminalTimer::Imei);
        }
        self.terminal_id = identity.terminal_id;
        self.session.set_identity(context.now.uptime.0, identity);
    }

    /// Connects, moves or disconnects.
    pub fn steer(&mut self, wanted: bool, settings: &Settings, context: &mut Context) {
        let server = wanted
            .then(|| context.parameters.get(key::SERVER_ADDRESS))
            .flatten();
        let apn = (context.parameters.get(key::GPRS_APN)).filter(|_| {
            server.is_some()
                && settings.data_connection == DataConnection::Modem
                && !context.timers.is_running(TerminalTimer::DataPause)
        });
        // Making or ending a data connection holds the module's port for seconds.
        if apn != self.apn && !matches!(context.mode, Mode::EmergencyCall | Mode::Test) {
            self.apn = apn.clone();
            context.act(Action::Modem(ModemCommand::Data(apn)));
        }
        let server = server.filter(|_| !context.timers.is_running(TerminalTimer::Imei));
        match (&self.server, &server) {
            (old, new) if old == new => return,
            (_, None) => self.session.stop(),
            (None, Some(_)) => self.session.start(context.now.uptime.0),
            (Some(_), Some(_)) => self.session.reconnect(context.now.uptime.0),
        }
        (self.server, self.last_error) = (server, None);
    }

    /// Carries out what the session wants of the link, and returns its next other output.
    pub fn poll(&mut self, context: &mut Context) -> Option<session::Output> {
        loop {
            let Some(output) = self.session.poll_output(context.now.uptime.0) else {
                let deadline = self.session.poll_timeout().map(Uptime);
                context.timers.set_or_stop(TerminalTimer::Session, deadline);
                return None;
            };
            let command = match output {
                session::Output::Connect { failures } => {
                    let Some(server) = self.server.clone() else {
                        continue;
                    };
                    let attempts = context.parameters.get(key::SERVER_CHECK_IN_ATTEMPTS);
                    if failures > 0 && failures % attempts == 0 && self.apn.is_some() {
                        context.start(TerminalTimer::DataPause, DATA_PAUSE);
                    }
                    (self.id, self.is_open) = (ConnectionId(self.id.0.wrapping_add(1)), true);
                    LinkCommand::Connect(self.id, server)
                }
                session::Output::Write(bytes) => LinkCommand::Write(bytes),
                session::Output::Close => {
                    self.is_open = false;
                    LinkCommand::Close
                }
                other => {
                    self.log(&other, context);
                    return Some(other);
                }
            };
            context.act(Action::Link(command));
        }
    }

    /// An outage is logged when it begins and when it ends, not at each attempt.
    fn log(&mut self, output: &session::Output, context: &mut Context) {
        let Some(server) = &self.server else {
            return;
        };
        match output {
            session::Output::Online => {
                self.last_error = None;
                context.log("platform", format!("online at {server}"));
            }
            session::Output::Offline(reason) => {
                let why = self
                    .closed_because
                    .take()
                    .unwrap_or_else(|| reason.to_string());
                if self.last_error.is_none() {
                    context.log("platform", format!("offline from {server}: {why}"));
                }
                self.last_error = Some(why);
            }
            _ => {}
        }
    }
}

fn identity(settings: &Settings, parameters: &Parameters) -> Identity {
    let mut identity = Identity::default();
    identity.terminal_id = parameters.get(key::UNIT_ID);
    let dispatcher = u16::try_from(parameters.get(key::UNIT_HOME_DISPATCHER_ID));
    identity.home_dispatcher_id = dispatcher.ok().filter(|id| *id != 0);
    identity.vehicle = parameters.get(key::VEHICLE_VIN).map(|vin| Vehicle {
        vin: vin.to_string(),
        vehicle_type: parameters.get(key::VEHICLE_TYPE).into(),
        propulsion: parameters.get(key::VEHICLE_PROPULSION_STORAGE_TYPE).into(),
    });
    identity.modules = Vec::from_iter(
        Some(main_module(parameters)).filter(|module| !module.serial_number.is_empty()),
    );
    let text =
        |secret: &Option<Secret<32>>| secret.clone().map(|secret| secret.0).unwrap_or_default();
    identity.credentials = Some(Credentials {
        user: text(&settings.user),
        password: text(&settings.password),
    });
    if parameters.get(key::SERVICE_AUTH_METHOD) == 0 {
        identity.requested_services = vec![
            Service::COMMANDS,
            Service::ECALL,
            Service::TELEDATA,
            Service::FIRMWARE,
        ];
    }
    identity
}

/// `MODULE_DATA`. Only a unit whose maker gave it a serial number presents it with its identity.
pub(super) fn main_module(parameters: &Parameters) -> Module {
    const MAIN: u8 = 1;
    const ON: u8 = 1;
    const MAX_SERIAL_NUMBER: usize = 32;
    let mut serial_number = parameters.get(key::UNIT_SERIAL_NUMBER);
    serial_number.truncate(MAX_SERIAL_NUMBER);
    Module {
        module_type: MAIN,
        vendor_id: parameters.get(key::UNIT_VENDOR_ID),
        firmware_version: version(&parameters.get(key::UNIT_HW_VERSION)),
        software_version: version(&parameters.get(key::UNIT_SW_VERSION)),
        modification: 0,
        state: ON,
        serial_number,
        description: "eracall".into(),
    }
}

/// 2.34 is 0x0222 (6.7.2.3).
pub(super) fn version(text: &str) -> u16 {
    let mut parts = text.split('.').map(|part| part.parse().unwrap_or(0));
    u16::from_be_bytes([parts.next().unwrap_or(0), parts.next().unwrap_or(0)])
}
