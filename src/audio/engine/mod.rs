//! The in-band modem on the line's audio, whichever engine runs it.

mod builtin;
mod external;
#[cfg(test)]
mod tests;

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use eracall_inband::{Msd, Tables, Vehicle, VehicleCommand, VehicleEvent};
use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::CallId;
use eracall_unit::ports::transfer::{TransferCommand, TransferError, TransferEvent};
use external::Program;

use super::frame::Frame;
use super::priority::Background;
use super::settings::{Engine, InbandSettings, Settings};
use crate::events::Events;

/// Each run that fails in mid-transfer costs the occupants their voice for a while, and an SMS.
const MOST_RUNS_A_CALL: u32 = 3;
/// The audio waits this long for the tables, since a daemon may have been started in mid-call.
const TABLES_PATIENCE: Duration = Duration::from_secs(1);

pub struct Inband {
    settings: InbandSettings,
    has_line: bool,
    /// How long the line's playback can do without a frame.
    slack: Duration,
    background: Background,
    events: Events,
    modem: Modem,
    /// The built-in modem's tables, until they are taken up.
    loading: Option<Receiver<builtin::Loaded>>,
    /// The call that the unit has given an MSD for.
    call: Option<CallId>,
    phase: Phase,
    /// How often the external engine has been started in this call.
    runs: u32,
}

/// What the unit believes the modem to be doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Listening,
    /// The invitation waits until the line can carry it.
    AboutToInvite,
    Inviting,
    Sending,
    /// Silent, while the unit waits for a request or for the AL-ACK.
    Waiting,
}

enum Modem {
    Builtin(Box<Vehicle<Box<Tables>>>),
    /// Runs from the loading of an MSD to the end of the call.
    External(Program),
    /// Why nothing can be sent.
    Absent(String),
}

impl Inband {
    pub fn new(
        settings: InbandSettings,
        audio: &Settings,
        background: Background,
        events: Events,
    ) -> Self {
        Self {
            settings,
            has_line: audio.has_line(),
            slack: Duration::from_millis(audio.buffer_ms.into()) / 2,
            background,
            events,
            modem: Modem::Absent("the in-band engine has not been started".into()),
            loading: None,
            call: None,
            phase: Phase::Listening,
            runs: 0,
        }
    }

    /// Readies the engine and reports its health. May wait for the tables, so not for use in a call.
    pub fn check(&mut self) {
        match (self.settings.engine, &self.modem) {
            (Engine::Module, _) | (_, Modem::Builtin(_) | Modem::External(_)) => {}
            (Engine::None, _) => {
                let cause = "no in-band engine is set: the MSD goes by SMS";
                self.modem = Modem::Absent(cause.into());
                self.report(Health::warning(cause, "choose an inband.engine"));
            }
            _ if !self.has_line => self.report(Health::fault(
                "the in-band engine has no line audio: the MSD goes by SMS",
                "set audio.line_playback and audio.line_capture, or audio.line_tty, or choose \
                 inband.engine = \"module\"",
            )),
            (Engine::Builtin, _) if self.loading.is_some() => self.take_up_tables(Duration::ZERO),
            (Engine::Builtin, _) => {
                let (settings, events) = (self.settings.clone(), self.events.clone());
                self.loading = Some(builtin::start_loading(settings, &self.background, events));
                self.take_up_tables(TABLES_PATIENCE);
            }
            (Engine::External, _) => {
                let (program, events) = (self.start_program(), self.events.clone());
                self.background.run("inband-probe", move || {
                    let health = match program.and_then(Program::probe) {
                        Ok(()) => Health::Sound,
                        Err(error) => program_fault(&error),
                    };
                    events.health(Component::Inband, health);
                });
            }
        }
    }

    pub fn command(&mut self, command: TransferCommand) {
        match command {
            TransferCommand::Load(id, bytes) => {
                self.call = Some(id);
                self.load(&bytes);
            }
            TransferCommand::Invite => {
                if self.phase != Phase::Sending {
                    self.phase = Phase::AboutToInvite;
                }
                self.tell_if_unavailable();
            }
            TransferCommand::StopInviting => {
                if matches!(self.phase, Phase::AboutToInvite | Phase::Inviting) {
                    self.phase = Phase::Waiting;
                }
                self.pass_on(VehicleCommand::StopInviting);
            }
            TransferCommand::Abort => {
                self.phase = Phase::Listening;
                self.pass_on(VehicleCommand::Abort);
            }
            TransferCommand::Reset => {
                (self.call, self.phase, self.runs) = (None, Phase::Listening, 0);
                if let Modem::External(_) = self.modem {
                    self.modem = Modem::Absent("no MSD is loaded".into());
                }
                self.pass_on(VehicleCommand::Reset);
            }
        }
    }

    /// Takes a frame from the far end. Gives the frame to send while the modem transmits.
    pub fn process(&mut self, downlink: &Frame, uplink_open: bool) -> Option<Frame> {
        if uplink_open && self.phase == Phase::AboutToInvite {
            self.phase = Phase::Inviting;
            self.pass_on(VehicleCommand::Invite);
        }
        let mut events = Vec::new();
        let uplink = match &mut self.modem {
            Modem::Absent(_) => Ok(None),
            Modem::External(program) => program.process(downlink, &mut events),
            Modem::Builtin(modem) => {
                let output = modem.process(downlink);
                events.extend(output.event);
                Ok(output.transmitting.then_some(output.uplink))
            }
        };
        for event in events {
            self.tell(event);
        }
        let uplink = uplink.map_err(|error| self.program_failed(&error)).ok()?;
        // The unit times only these phases, so in any other an engine could cut the voice for good.
        uplink.filter(|_| matches!(self.phase, Phase::Inviting | Phase::Sending))
    }

    fn load(&mut self, bytes: &[u8]) {
        let Ok(msd) = Msd::new(bytes) else {
            self.pass_on(VehicleCommand::Reset);
            tracing::warn!("an MSD of {} bytes is too long", bytes.len());
            return self.send(TransferEvent::Failed(TransferError::NotLoaded));
        };
        self.take_up_tables(Duration::ZERO);
        let external = self.settings.engine == Engine::External && self.has_line;
        if external && matches!(self.modem, Modem::Absent(_)) && self.runs < MOST_RUNS_A_CALL {
            self.runs += 1;
            match self.start_program() {
                Ok(program) => self.modem = Modem::External(program),
                Err(error) => self.program_failed(&error),
            }
        }
        self.pass_on(VehicleCommand::Load(msd));
    }

    fn take_up_tables(&mut self, patience: Duration) {
        let Some(loading) = self.loading.take() else {
            return;
        };
        match loading.recv_timeout(patience) {
            Ok((tables, health)) => {
                if let Some(tables) = tables {
                    self.modem = Modem::Builtin(Box::new(Vehicle::new(tables)));
                }
                self.report(health);
            }
            Err(error) => {
                self.loading = (error == RecvTimeoutError::Timeout).then_some(loading);
                let seconds = TABLES_PATIENCE.as_secs();
                let cause = format!(
                    "the in-band tables are not read after {seconds} s: the MSD goes by SMS"
                );
                self.report(Health::fault(cause, "check the disk of inband.tables"));
            }
        }
    }

    fn start_program(&self) -> anyhow::Result<Program> {
        Program::start(&self.settings.command, self.slack, &self.background)
    }

    fn pass_on(&mut self, command: VehicleCommand) {
        match &mut self.modem {
            Modem::Absent(_) => {}
            Modem::Builtin(modem) => modem.command(command),
            Modem::External(program) => {
                if let Err(error) = program.command(command) {
                    self.program_failed(&error);
                }
            }
        }
    }

    fn tell(&mut self, event: VehicleEvent) {
        let event = match event {
            VehicleEvent::Started(msd) => {
                self.phase = Phase::Sending;
                TransferEvent::Started(msd.as_bytes().to_vec())
            }
            VehicleEvent::LinkAck => {
                self.phase = Phase::Waiting;
                TransferEvent::Received
            }
            VehicleEvent::AlAck(ack) => {
                self.phase = Phase::Listening;
                if let Modem::External(_) = self.modem {
                    self.report(Health::Sound);
                }
                let clear_down = ack.clear_down();
                TransferEvent::Acknowledged { clear_down }
            }
            _ => return,
        };
        self.send(event);
    }

    fn program_failed(&mut self, error: &anyhow::Error) {
        self.report(program_fault(error));
        self.tell_if_unavailable();
    }

    /// A fault leaves the engine absent.
    fn report(&mut self, health: Health) {
        if let Health::Fault(finding) = &health {
            self.modem = Modem::Absent(finding.cause.clone());
        }
        self.events.health(Component::Inband, health);
    }

    fn tell_if_unavailable(&mut self) {
        if let Modem::Absent(cause) = &self.modem
            && self.phase != Phase::Listening
        {
            tracing::warn!("the MSD cannot go in-band: {cause}");
            self.send(TransferEvent::Failed(TransferError::NoEngine));
            self.phase = Phase::Listening;
        }
    }

    fn send(&self, event: TransferEvent) {
        if let Some(id) = self.call {
            self.events.send(Event::Transfer(id, event));
        }
    }
}

fn program_fault(error: &anyhow::Error) -> Health {
    Health::fault(
        format!("the external in-band engine: {error}"),
        "check inband.command, and what the program wrote to the log",
    )
}
