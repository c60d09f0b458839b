//! Voice calls, one at a time: set up, followed and ended by whichever way to the module works.
//!
//! Nothing here is tried twice. When to dial again, and how, is the unit's decision.

mod hang_up;
mod incoming;
mod managed;
mod refusal;
mod set_up;
mod take_over;
mod track;

use std::sync::Arc;

use eracall_unit::ports::modem::{
    CallId, CallProgress, Destination, Direction, LocalFailure, ModemEvent, Release,
};
use tokio::sync::mpsc;

use super::Module;
use super::at::Pace;
use super::at::reply::VoiceCall;
use super::manager::proxies::CallProxy;
use super::manager::{CallState, QUICK};
use super::profile::{Argument, Digit};
use crate::events::Hold;
use managed::ManagedCall;
use refusal::RefusalLog;

pub enum Order {
    Begin(Start),
    HangUp(CallId),
    Dtmf(char),
}

pub struct Start {
    pub id: CallId,
    pub request: Request,
    /// A module that sends the MSD is to push it.
    pub pushes: bool,
    /// Until the module has taken the call. A take-over needs none.
    pub hold: Option<Hold>,
}

#[derive(PartialEq)]
pub enum Request {
    Dial(Destination),
    Answer,
    TakeOver,
}

/// What one call leaves for the next to know about the module.
#[derive(Default)]
struct History {
    /// From then on, a call that only ModemManager lists is one whose end it has missed.
    has_called: bool,
    /// We have hung up, and have not yet seen the module without that call.
    is_releasing: bool,
    /// The last dial on our port did not reach the module.
    is_port_unreachable: bool,
    /// ModemManager's last dial failed, perhaps for a call that it does not know of.
    was_manager_refused: bool,
    /// Its probing has ended the last call.
    was_hung_up_by_manager: bool,
    refusals: RefusalLog,
}

struct Call<'a> {
    module: &'a Module,
    history: &'a mut History,
    id: CallId,
    direction: Direction,
    pushes: bool,
    /// A take-over that has found nothing so far.
    is_looking: bool,
    /// The module may have a call of ours.
    begun: bool,
    connected: bool,
    /// ModemManager knows nothing of a call that was made on our port.
    managed: Option<ManagedCall>,
    /// An earlier call that the module still listed when this one was dialled.
    leftover: Option<VoiceCall>,
    hold: Option<Hold>,
}

pub fn spawn(module: Arc<Module>) -> mpsc::UnboundedSender<Order> {
    let (orders, queue) = mpsc::unbounded_channel();
    tokio::spawn(incoming::announce(module.clone()));
    tokio::spawn(run(module, queue));
    orders
}

async fn run(module: Arc<Module>, mut orders: mpsc::UnboundedReceiver<Order>) {
    let mut history = History::default();
    while let Some(order) = orders.recv().await {
        let Order::Begin(start) = order else {
            continue;
        };
        let mut next = Some(start);
        while let Some(Start {
            id,
            request,
            pushes,
            hold,
        }) = next.take()
        {
            let mut call = Call {
                module: &module,
                history: &mut history,
                id,
                direction: match request {
                    Request::Answer => Direction::Incoming,
                    Request::Dial(_) | Request::TakeOver => Direction::Outgoing,
                },
                pushes,
                is_looking: request == Request::TakeOver,
                begun: false,
                connected: false,
                managed: None,
                leftover: None,
                hold,
            };
            let release = tokio::select! {
                biased;
                successor = interruption(&module, id, &mut orders) => {
                    next = successor;
                    call.interrupt(&request, next.as_ref()).await
                }
                release = call.conduct(&request) => release,
            };
            call.finish(release).await;
        }
    }
}

/// Returns when the call is to end, with the one that takes its place.
async fn interruption(
    module: &Arc<Module>,
    id: CallId,
    orders: &mut mpsc::UnboundedReceiver<Order>,
) -> Option<Start> {
    loop {
        match orders.recv().await {
            Some(Order::Begin(start)) => return Some(start),
            Some(Order::HangUp(which)) if which == id => return None,
            Some(Order::HangUp(_)) => {}
            Some(Order::Dtmf(key)) => match Digit::new(key) {
                Some(digit) => drop(tokio::spawn(send_digit(module.clone(), digit))),
                None => tracing::warn!("{key:?} is not a DTMF digit"),
            },
            // The daemon is stopping. The call stays up for the next one to take over.
            None => std::future::pending().await,
        }
    }
}

impl Call<'_> {
    async fn conduct(&mut self, request: &Request) -> Release {
        let set_up = match request {
            Request::Dial(destination) => self.dial(destination).await,
            Request::Answer => self.answer().await,
            Request::TakeOver => self.take_over().await,
        };
        self.hold = None;
        match set_up {
            Ok(()) => {
                self.module.radio.note_call(true);
                self.track().await
            }
            Err(release) => release,
        }
    }

    /// For a hang-up, or for the call that takes this one's place.
    async fn interrupt(&mut self, request: &Request, successor: Option<&Start>) -> Release {
        // The unit may have dialled before it heard of the emergency call that was found.
        let is_inherited = *request == Request::TakeOver && self.direction == Direction::Outgoing;
        let is_dial = successor.is_some_and(|next| matches!(next.request, Request::Dial(_)));
        if (is_inherited && is_dial) || (self.is_looking && successor.is_some()) {
            // Left as it is, for the successor to find.
            (self.begun, self.connected, self.managed) = (false, false, None);
            return Release::Unknown;
        }
        if self.begun || self.is_looking {
            (self.history.has_called, self.history.is_releasing) = (true, true);
            hang_up::end_all_calls(self.module).await;
        }
        Release::Normal
    }

    async fn finish(self, release: Release) {
        let module = self.module;
        self.history.has_called |= self.begun;
        self.history.was_hung_up_by_manager =
            release == Release::Interrupted(LocalFailure::ManagerHungUp);
        module.radio.note_call(false);
        self.report(CallProgress::Ended(release));
        if self.connected {
            let commands = &module.profile.audio.ended;
            module.port.run_or_log("audio.ended", commands).await;
        }
        if let Some(managed) = self.managed {
            managed.delete();
        }
        module.desired.send_modify(|desired| match self.is_looking {
            true => desired.take_overs -= 1,
            false => desired.calls -= 1,
        });
        module.pass_timers_on();
    }

    fn report(&self, progress: CallProgress) {
        self.module.report(ModemEvent::Call(self.id, progress));
    }
}

async fn send_digit(module: Arc<Module>, digit: Digit) {
    let commands = &module.profile.call.dtmf;
    let by_port = module
        .port
        .run(commands, Argument::Digit(digit), Pace::Call);
    let Err(failure) = by_port.await else {
        return;
    };
    let modem = module.manager.modem().ok();
    let Some(call) = modem.as_ref().and_then(|it| it.call_in(CallState::Active)) else {
        return tracing::warn!("the DTMF digit was not sent: {failure}");
    };
    let send = async |call: CallProxy<'static>| call.send_dtmf(&digit.to_string()).await;
    if let Err(error) = call.object.call(QUICK, send).await {
        tracing::warn!("the DTMF digit was not sent: {error}");
    }
}
