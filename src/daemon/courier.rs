//! Takes messages to a reader that can stall, on a thread of its own, so that no sender ever waits.

use std::sync::mpsc;
use std::time::Duration;

use crate::threads;

const LONGEST_FLUSH: Duration = Duration::from_millis(500);

enum Item<T> {
    Message(T),
    /// Dropped once all before it is delivered.
    Mark(mpsc::Sender<()>),
}

#[derive(Clone)]
pub struct Courier<T>(mpsc::SyncSender<Item<T>>);

impl<T: Send + 'static> Courier<T> {
    pub fn start(name: &str, most_waiting: usize, deliver: impl Fn(T) + Send + 'static) -> Self {
        let (courier, items) = mpsc::sync_channel(most_waiting);
        threads::spawn(name, move || {
            for item in items {
                match item {
                    Item::Message(message) => deliver(message),
                    Item::Mark(reached) => drop(reached),
                }
            }
        });
        Self(courier)
    }

    /// The message is lost if too many are waiting.
    pub fn send(&self, message: T) {
        let _ = self.0.try_send(Item::Message(message));
    }

    /// Gives the thread a moment to catch up, before the process ends.
    pub fn flush(&self) {
        let (mark, reached) = mpsc::channel();
        drop(self.0.try_send(Item::Mark(mark)));
        let _ = reached.recv_timeout(LONGEST_FLUSH);
    }
}
