//! The database's thread: the only one that ever waits for the disk.

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use eracall_store::{Command, Directory};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::store::Saved;
use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use crate::events::Events;
use crate::threads;

/// The unit starts without its saved state rather than wait longer than this.
const LONGEST_START: Duration = Duration::from_secs(2);
/// A disk that takes longer over a write is reported as a fault.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// The most commands that share a transaction, and so one wait for the disk.
const LONGEST_BATCH: usize = 256;

type Store = eracall_store::Store<Directory>;

enum Message {
    Command(Command),
    Read(Box<dyn FnOnce(&Store) + Send>),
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
    let (handle, messages) = mpsc::channel();
    let (loaded, mut loading) = oneshot::channel();
    let (restart, needs_restart) = oneshot::channel();
    let (busy, activity) = watch::channel(true);
    tokio::spawn(report_stalls(activity, events.clone()));
    let directory = Directory(directory.into());
    threads::spawn("store", move || {
        let store = Store::start(directory, |saved| loaded.send(saved).is_ok());
        serve(store, &messages, &events, &busy, restart);
    });

    let in_time = timeout(LONGEST_START, &mut loading).await.ok();
    // From here on the thread knows that it is late.
    loading.close();
    let saved = in_time.and_then(Result::ok).or(loading.try_recv().ok());
    Started {
        handle: Handle(handle),
        saved: saved.unwrap_or_else(eracall_store::nothing_read),
        needs_restart,
    }
}

fn serve(
    mut store: Store,
    messages: &mpsc::Receiver<Message>,
    events: &Events,
    busy: &watch::Sender<bool>,
    restart: oneshot::Sender<()>,
) {
    let mut restart = Some(restart);
    loop {
        busy.send_replace(false);
        let first = match store.is_behind() {
            true => messages.recv_timeout(RETRY_INTERVAL),
            false => messages.recv().map_err(Into::into),
        };
        if let Err(RecvTimeoutError::Disconnected) = first {
            return;
        }
        busy.send_replace(true);
        let (mut commands, mut readers) = (Vec::new(), Vec::new());
        for message in (first.into_iter()).chain(messages.try_iter().take(LONGEST_BATCH)) {
            match message {
                Message::Command(command) => commands.push(command),
                Message::Read(reader) => readers.push(reader),
            }
        }
        (store.serve(commands).into_iter()).for_each(|event| events.send(event));
        if let Some(restart) = restart.take_if(|_| store.needs_restart()) {
            let _ = restart.send(());
        }
        readers.into_iter().for_each(|reader| reader(&store));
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
    pub fn command(&self, command: Command) {
        let _ = self.0.send(Message::Command(command));
    }

    /// Runs a query on the store's thread, after every earlier command.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Store) -> Result<T, eracall_store::Error> + Send + 'static,
    ) -> Result<T, String> {
        let (reply, answer) = oneshot::channel();
        let reader = Box::new(move |store: &Store| _ = reply.send(query(store)));
        let _ = self.0.send(Message::Read(reader));
        match timeout(LONGEST_WAIT, answer).await {
            Ok(Ok(result)) => result.map_err(|cause| format!("the database: {cause}")),
            _ => Err("the disk does not answer".into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use eracall_unit::{Event, LogEntry};

    use super::*;
    use crate::testing::wait_for;

    #[tokio::test]
    async fn a_write_that_failed_is_tried_again_unasked() {
        let parent = tempfile::tempdir().unwrap();
        let directory = parent.path().join("state");
        fs::write(&directory, "a file is in its way").unwrap();
        let (events, mut inbox) = crate::events::channel();
        let store = start(&directory, events).await.handle;
        let entry = LogEntry {
            time: None,
            kind: "note".into(),
            detail: "meanwhile".into(),
        };
        store.command(Command::Log(entry.clone()));
        assert!(store.read(|store| store.events(1)).await.is_err());

        fs::remove_file(&directory).unwrap();
        let mended = Event::Health(Component::Store, Health::Sound);
        wait_for(&mut inbox, |event| (event == mended).then_some(()));
        assert_eq!(store.read(|store| store.events(1)).await, Ok(vec![entry]));
    }
}
