//! The cellular module, through ModemManager and through an AT port of our own.
//!
//! Each concern is a task of its own, so that none of them waits for another.

mod at;
mod call;
mod data;
mod engine;
mod liveness;
mod manager;
mod network;
mod profile;
mod radio;
mod registration;
mod settings;
mod sim;
mod sms;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::modem::{CallId, ModemCommand, ModemEvent, ModuleTimers};
use eracall_unit::ports::transfer::TransferCommand;
use tokio::sync::{mpsc, watch};

use crate::events::Events;
use at::AtPort;
use call::{Order, Request, Start};
use engine::Engine;
use manager::Manager;
use profile::Profile;
use radio::Radio;
pub use settings::Settings;

/// How long packets and SMS wait for a module that is slow to take a call.
const MAX_HOLD: Duration = Duration::from_secs(3);

/// What the unit wants kept true.
#[derive(Default, Clone)]
struct DesiredState {
    /// `None` leaves the radio as it was found, with any call that is up.
    radio: Option<bool>,
    pin: Option<String>,
    apn: Option<String>,
    timers: Option<ModuleTimers>,
    /// Calls that were asked for and have not ended.
    calls: usize,
    /// Take-overs that do not know yet whether there is a call.
    take_overs: usize,
}

impl DesiredState {
    fn radio(&self) -> Option<bool> {
        if self.calls > 0 {
            Some(true)
        } else {
            self.radio
        }
    }

    /// Switching the radio off would end a call that has yet to be found.
    fn radio_to_set(&self) -> Option<bool> {
        self.radio().filter(|on| *on || self.take_overs == 0)
    }
}

/// What the tasks share.
struct Module {
    profile: Arc<Profile>,
    port: AtPort,
    manager: Manager,
    radio: Radio,
    /// Present if the module sends the MSD itself.
    engine: Option<Engine>,
    desired: watch::Sender<DesiredState>,
    events: Events,
}

impl Module {
    fn report(&self, event: ModemEvent) {
        self.events.send(Event::Modem(event));
    }

    /// Not in a call, where the module may refuse them.
    fn pass_timers_on(&self) {
        let desired = self.desired.borrow();
        if desired.calls == 0 {
            self.port.set_timers(desired.timers);
        }
    }

    /// Also while a take-over cannot tell yet.
    fn is_in_call(&self) -> bool {
        let desired = self.desired.borrow();
        desired.calls + desired.take_overs > 0
    }
}

/// The event loop's way to the module.
pub struct Handle {
    module: Arc<Module>,
    calls: mpsc::UnboundedSender<Order>,
    messages: sms::Queues,
    /// On the next dial.
    awaits_request: Cell<bool>,
}

/// Whether the profile can be read and, if the module is to send the MSD, says how.
pub fn check_profile(settings: &Settings, sends_msd: bool) -> Result<(), String> {
    let profile = Profile::load(&settings.profile)?;
    match engine::obstacle(settings, &profile) {
        Some(obstacle) if sends_msd => Err(obstacle),
        _ => Ok(()),
    }
}

/// `sends_msd` is for the in-band engine `module`. An unreadable profile gives way to `generic`.
pub fn spawn(settings: Settings, sends_msd: bool, events: Events) -> Handle {
    spawn_with(Manager::spawn(), settings, sends_msd, events)
}

fn spawn_with(manager: Manager, settings: Settings, sends_msd: bool, events: Events) -> Handle {
    let (profile, profile_error) = match Profile::load(&settings.profile) {
        Ok(profile) => (profile, None),
        Err(error) => (Profile::generic(), Some(error)),
    };
    let profile = Arc::new(profile);
    let port = AtPort::spawn(&settings, profile.clone(), profile_error, events.clone());
    let engine = || Engine::spawn(&settings, profile.clone(), port.clone(), events.clone());
    let module = Arc::new(Module {
        engine: sends_msd.then(engine),
        radio: Radio::new(port.clone(), profile.clone()),
        manager,
        desired: watch::Sender::default(),
        profile,
        port,
        events,
    });
    tokio::spawn(radio::keeper::run(
        module.clone(),
        settings.at_port.is_some(),
    ));
    tokio::spawn(network::report(module.clone()));
    tokio::spawn(liveness::report(module.clone()));
    tokio::spawn(registration::cross_check(module.clone()));
    tokio::spawn(data::keep(module.clone()));
    Handle {
        calls: call::spawn(module.clone()),
        messages: sms::spawn(module.clone()),
        awaits_request: Cell::default(),
        module,
    }
}

impl Handle {
    /// Never waits.
    pub fn command(&self, command: ModemCommand) {
        let desired = &self.module.desired;
        match command {
            ModemCommand::Radio(on) => desired.send_modify(|desired| desired.radio = Some(on)),
            ModemCommand::Pin(pin) => desired.send_modify(|desired| desired.pin = pin),
            ModemCommand::Data(apn) => desired.send_modify(|desired| desired.apn = apn),
            ModemCommand::Timers(timers) => {
                desired.send_modify(|desired| desired.timers = Some(timers));
                self.module.pass_timers_on();
            }
            ModemCommand::AwaitRequest => self.awaits_request.set(true),
            ModemCommand::Reset => drop(tokio::spawn(liveness::reset(self.module.clone()))),
            ModemCommand::Dial(id, to) => self.begin(id, Request::Dial(to)),
            ModemCommand::Answer(id) => self.begin(id, Request::Answer),
            ModemCommand::TakeOver(id) => self.begin(id, Request::TakeOver),
            ModemCommand::HangUp(id) => self.order(Order::HangUp(id)),
            ModemCommand::Dtmf(digit) => self.order(Order::Dtmf(digit)),
            ModemCommand::SendSms(id, number, data) => {
                if let Err(cause) = self.messages.send(id, number, data) {
                    self.module.report(ModemEvent::SmsSent(id, Err(cause)));
                }
            }
            ModemCommand::DeleteSms(handle) => self.messages.delete(handle),
        }
    }

    /// For the in-band engine `module`. Never waits.
    pub fn transfer(&self, command: TransferCommand) {
        if let Some(engine) = &self.module.engine {
            engine.command(command);
        }
    }

    fn begin(&self, id: CallId, request: Request) {
        // Counted here and now, lest a `Radio(false)` that follows should overtake the call.
        let is_take_over = request == Request::TakeOver;
        (self.module.desired).send_modify(|desired| match is_take_over {
            true => desired.take_overs += 1,
            false => desired.calls += 1,
        });
        let hold = (!is_take_over).then(|| self.module.events.hold_paced(MAX_HOLD));
        let pushes = !self.awaits_request.take();
        self.order(Order::Begin(Start {
            id,
            request,
            pushes,
            hold,
        }));
    }

    fn order(&self, order: Order) {
        // The task ends only with the runtime.
        let _ = self.calls.send(order);
    }
}

/// Outside text as it may stand in a log line: short, and printable ASCII.
fn printable(text: &str) -> String {
    const LONGEST: usize = 160;
    let keep = |c: char| if matches!(c, ' '..='~') { c } else { '?' };
    text.chars().take(LONGEST).map(keep).collect()
}
