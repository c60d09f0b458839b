//! Voice calls, one at a time: set up, followed and ended by whichever way to the module works.

mod incoming;
mod managed;
mod set_up;
mod track;

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::modem::{CallId, CallProgress, Destination, ModemEvent, Release};
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::Module;
use super::at::Pace;
use super::manager::proxies::CallProxy;
use super::manager::{CallState, QUICK};
use super::profile::{Argument, Digit};
use crate::events::Hold;
use managed::ManagedCall;

/// A module lists a call until the network has confirmed its release.
const RELEASE_POLL: Duration = Duration::from_millis(50);
const RELEASE_POLLS: usize = 20;

pub enum Order {
    Begin(Start),
    HangUp(CallId),
    Dtmf(char),
}

pub struct Start {
    pub id: CallId,
    pub request: Request,
    /// Until the module has taken the call.
    pub hold: Hold,
}

pub enum Request {
    Dial(Destination),
    Answer,
}

/// What one call leaves for the next to know.
#[derive(Default)]
struct History {
    has_called: bool,
    /// eCalls in a row that the module took and that never rang at the far end.
    stillborn: u32,
}

struct Call<'a> {
    module: &'a Module,
    history: &'a mut History,
    id: CallId,
    outgoing: bool,
    /// The module may have a call of ours.
    begun: bool,
    connected: bool,
    /// ModemManager knows nothing of a call that was made on our port.
    managed: Option<ManagedCall>,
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
        while let Some(Start { id, request, hold }) = next.take() {
            let mut call = Call {
                module: &module,
                history: &mut history,
                id,
                outgoing: matches!(request, Request::Dial(_)),
                begun: false,
                connected: false,
                managed: None,
                hold: Some(hold),
            };
            let release = tokio::select! {
                biased;
                successor = interruption(&module, id, &mut orders) => {
                    next = successor;
                    if call.begun {
                        hang_up(&module).await;
                    }
                    Release::Normal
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
        match self.attempt(request).await {
            // The network is not at fault, so the pause between attempts is not called for.
            Release::Lost(cause)
                if track::OURS.contains(&&*cause) && self.outgoing && !self.connected =>
            {
                tracing::warn!("dialling again: {cause}");
                self.managed
                    .take()
                    .into_iter()
                    .for_each(ManagedCall::delete);
                self.attempt(request).await
            }
            release => release,
        }
    }

    async fn attempt(&mut self, request: &Request) -> Release {
        let set_up = match request {
            Request::Dial(Destination::Emergency(activation)) => self.dial_112(*activation).await,
            Request::Dial(Destination::Test(number)) => self.dial_test(number).await,
            Request::Answer => self.answer().await,
        };
        self.hold = None;
        if let Err(release) = set_up {
            return release;
        }
        if self.outgoing {
            self.report(CallProgress::Dialling);
        }
        self.track().await
    }

    async fn finish(self, release: Release) {
        let module = self.module;
        self.history.has_called |= self.begun;
        self.report(CallProgress::Ended(release));
        if self.connected {
            let commands = &module.profile.audio.ended;
            module.port.run_or_log("audio.ended", commands).await;
        }
        if let Some(managed) = self.managed {
            managed.delete();
        }
        module.wishes.send_modify(|wishes| wishes.calls -= 1);
    }

    fn report(&self, progress: CallProgress) {
        self.module.report(ModemEvent::Call(self.id, progress));
    }
}

/// Ends every call of the module.
async fn hang_up(module: &Module) {
    let commands = &module.profile.call.hang_up;
    let by_port = module.port.run(commands, Argument::None, Pace::Quick);
    if by_port.await.is_ok() {
        for _ in 0..RELEASE_POLLS {
            match module.port.calls().await {
                Ok(calls) if calls.is_empty() => return,
                Ok(_) => sleep(RELEASE_POLL).await,
                Err(_) => break,
            }
        }
    }
    if let Ok(modem) = module.manager.modem() {
        managed::hang_up_all(&modem).await;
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
