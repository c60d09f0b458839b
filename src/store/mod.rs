//! The SQLite database. Nothing waits for it but a change that must be on disk to be confirmed.

mod backlog;
mod database;
pub mod outbox;
mod tables;
#[cfg(test)]
mod tests;
mod worker;

use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use eracall_unit::LogEntry;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::outbox::OutboxCommand;
use eracall_unit::ports::store::{Document, Saved, StoreCommand};
use rusqlite::Connection;
use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use crate::events::Events;
use crate::threads;
pub use tables::{crashes, events};
use worker::Worker;

/// The unit starts without its saved state rather than wait longer than this.
const LONGEST_START: Duration = Duration::from_secs(2);
/// A disk that takes longer over a write is reported as a fault.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

type Reader = Box<dyn FnOnce(Result<&Connection, &rusqlite::Error>) + Send>;

enum Message {
    Store(StoreCommand),
    Outbox(OutboxCommand),
    Log(LogEntry),
    Read(Reader),
}

/// The loop's end. Commands are carried out in order, and none blocks.
#[derive(Clone)]
pub struct Handle(mpsc::Sender<Message>);

/// A store that has started.
pub struct Started {
    pub handle: Handle,
    pub saved: Saved,
    /// Completes if `saved` turns out not to be what the database holds.
    pub needs_restart: oneshot::Receiver<()>,
}

pub async fn start(directory: &Path, events: Events) -> Started {
    start_within(LONGEST_START, directory, events).await
}

async fn start_within(limit: Duration, directory: &Path, events: Events) -> Started {
    let (handle, messages) = mpsc::channel();
    let (loaded, mut loading) = oneshot::channel();
    let (restart, needs_restart) = oneshot::channel();
    let (busy, activity) = watch::channel(true);
    let worker = Worker::new(directory.join(database::FILE_NAME), events.clone(), restart);
    threads::spawn("store", move || worker.run(loaded, &messages, &busy));
    tokio::spawn(report_stalls(activity, events));

    let in_time = timeout(limit, &mut loading).await.ok();
    // From here on the thread knows that it is late.
    loading.close();
    let saved = in_time.and_then(Result::ok).or(loading.try_recv().ok());
    Started {
        handle: Handle(handle),
        // Nothing says that the unit is still in its box, so it is armed.
        saved: saved.unwrap_or_else(|| Saved {
            documents: vec![Document::Configured(true)],
            ..Saved::default()
        }),
        needs_restart,
    }
}

async fn report_stalls(mut busy: watch::Receiver<bool>, events: Events) {
    loop {
        let is_busy = *busy.borrow_and_update();
        if is_busy && timeout(LONGEST_WAIT, busy.changed()).await.is_err() {
            let advice = "look for errors of the flash memory in the kernel's log";
            events.health(
                Component::Store,
                Health::fault("the disk does not answer", advice),
            );
        } else if is_busy && busy.has_changed().is_ok() {
            continue;
        }
        if busy.changed().await.is_err() {
            return;
        }
    }
}

// A send fails only if the thread has died, and then nothing could be stored anyway.
impl Handle {
    pub fn command(&self, command: StoreCommand) {
        let _ = self.0.send(Message::Store(command));
    }

    pub fn outbox(&self, command: OutboxCommand) {
        let _ = self.0.send(Message::Outbox(command));
    }

    pub fn log(&self, entry: LogEntry) {
        let _ = self.0.send(Message::Log(entry));
    }

    /// Runs a query on the store's thread, after every earlier command.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T, String> {
        let (reply, answer) = oneshot::channel();
        let reader: Reader = Box::new(move |db| {
            let db = db.map_err(ToString::to_string);
            let _ = reply.send(db.and_then(|db| query(db).map_err(|error| error.to_string())));
        });
        let _ = self.0.send(Message::Read(reader));
        match timeout(LONGEST_WAIT, answer).await {
            Ok(Ok(result)) => result.map_err(|cause| format!("the database: {cause}")),
            _ => Err("the disk does not answer".into()),
        }
    }
}
