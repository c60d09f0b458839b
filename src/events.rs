//! The way from the adapters to the event loop.

use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use tokio::sync::{mpsc, watch};
use tokio::task::yield_now;
use tokio::time::{Instant, timeout_at};

/// How much of what a remote party sends may wait for the loop.
const PACED_BACKLOG: usize = 8;

/// An adapter's end. Works from tasks and from plain threads.
#[derive(Clone)]
pub struct Events {
    urgent: mpsc::UnboundedSender<Event>,
    paced: mpsc::Sender<Event>,
    held_until: watch::Sender<Instant>,
}

/// The loop's end.
pub struct Inbox {
    urgent: mpsc::UnboundedReceiver<Event>,
    paced: mpsc::Receiver<Event>,
    /// Has a receiver for each [`Hold`].
    held_until: watch::Sender<Instant>,
    last_was_paced: bool,
}

/// Keeps the paced events from the loop until it is dropped.
pub struct Hold {
    _held: watch::Receiver<Instant>,
}

pub fn channel() -> (Events, Inbox) {
    let (urgent, urgent_end) = mpsc::unbounded_channel();
    let (paced, paced_end) = mpsc::channel(PACED_BACKLOG);
    let held_until = watch::Sender::new(Instant::now());
    let inbox = Inbox {
        urgent: urgent_end,
        paced: paced_end,
        held_until: held_until.clone(),
        last_was_paced: false,
    };
    let events = Events {
        urgent,
        paced,
        held_until,
    };
    (events, inbox)
}

// A send fails only when the loop has ended, and then the process is ending too.
impl Events {
    /// Never waits.
    pub fn send(&self, event: Event) {
        let _ = self.urgent.send(event);
    }

    /// For what a remote party can flood us with: waits for room, and yields to [`Self::send`].
    pub async fn send_paced(&self, event: Event) {
        let _ = self.paced.send(event).await;
    }

    /// For work that shares the loop's thread and must not wait for a flood.
    pub fn hold_paced(&self, longest: Duration) -> Hold {
        self.held_until.send_replace(Instant::now() + longest);
        let _held = self.held_until.subscribe();
        Hold { _held }
    }

    /// The unit logs a change of health and ignores a repeat.
    pub fn health(&self, component: Component, health: Health) {
        self.send(Event::Health(component, health));
    }
}

impl Inbox {
    /// `None` once every adapter has gone.
    pub async fn next(&mut self) -> Option<Event> {
        let paced = async {
            // One a turn, so that every other task and socket is served between two.
            if std::mem::take(&mut self.last_was_paced) {
                yield_now().await;
            }
            if !self.held_until.is_closed() {
                let until = *self.held_until.borrow();
                let _ = timeout_at(until, self.held_until.closed()).await;
            }
            let event = self.paced.recv().await;
            self.last_was_paced = true;
            event
        };
        tokio::select! {
            biased;
            event = self.urgent.recv() => event,
            event = paced => event,
        }
    }
}
