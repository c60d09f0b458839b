//! The way from the adapters to the event loop.

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use tokio::sync::mpsc;

/// How much of what a remote party sends may wait for the loop.
const PACED_BACKLOG: usize = 8;

/// An adapter's end. Works from tasks and from plain threads.
#[derive(Clone)]
pub struct Events {
    urgent: mpsc::UnboundedSender<Event>,
    paced: mpsc::Sender<Event>,
}

/// The loop's end.
pub struct Inbox {
    urgent: mpsc::UnboundedReceiver<Event>,
    paced: mpsc::Receiver<Event>,
}

pub fn channel() -> (Events, Inbox) {
    let (urgent, urgent_end) = mpsc::unbounded_channel();
    let (paced, paced_end) = mpsc::channel(PACED_BACKLOG);
    let inbox = Inbox {
        urgent: urgent_end,
        paced: paced_end,
    };
    (Events { urgent, paced }, inbox)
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

    /// The unit logs a change of health and ignores a repeat.
    pub fn health(&self, component: Component, health: Health) {
        self.send(Event::Health(component, health));
    }
}

impl Inbox {
    /// `None` once every adapter has gone.
    pub async fn next(&mut self) -> Option<Event> {
        tokio::select! {
            biased;
            event = self.urgent.recv() => event,
            event = self.paced.recv() => event,
        }
    }
}
