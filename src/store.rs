//! The database's thread: the only one that ever waits for the disk.

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use eracall_store::{Batch, Command, Directory, NO_ANSWER};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::store::Saved;
use tokio::sync::{oneshot, watch};
use tokio::time::timeout;

use crate::events::Events;
use crate::threads;

/// The unit starts without its saved state rather than wait longer than this.
pub const LONGEST_START: Duration = Duration::from_secs(2);
/// A disk that takes longer over a write is reported as a fault.
const LONGEST_WAIT: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
const MOST_READERS: usize = 16;

type Store = eracall_store::Store<Directory>;
type Reader = Box<dyn FnOnce(&Store) + Send>;

/// What the thread has yet to take.
#[derive(Default)]
struct Pending {
    batch: Batch,
    readers: Vec<Reader>,
}

/// The loop's end. Commands are carried out in order, and none blocks.
#[derive(Clone)]
pub struct Handle {
    pending: Arc<Mutex<Pending>>,
    bell: mpsc::SyncSender<()>,
    events: Events,
}

/// A store that has started.
pub struct Started {
    pub handle: Handle,
    pub saved: Saved,
    /// Completes if `saved` turns out not to be what the database holds.
    pub needs_restart: oneshot::Receiver<()>,
}

pub async fn start(directory: &Path, events: Events) -> Started {
    let (bell, rung) = mpsc::sync_channel(1);
    let pending = Arc::<Mutex<Pending>>::default();
    let handle = Handle {
        pending: pending.clone(),
        bell,
        events: events.clone(),
    };
    let (loaded, mut loading) = oneshot::channel();
    let (restart, needs_restart) = oneshot::channel();
    let (busy, activity) = watch::channel(true);
    tokio::spawn(report_stalls(activity, events.clone()));
    let directory = Directory(directory.into());
    threads::spawn("store", move || {
        if let Err(error) = directory.erase_if_ordered() {
            tracing::error!("the factory reset is not complete: {error}");
        }
        let store = Store::start(directory, |saved| loaded.send(saved).is_ok());
        serve(store, &pending, &rung, &events, &busy, restart);
    });

    let in_time = timeout(LONGEST_START, &mut loading).await.ok();
    // From here on the thread knows that it is late.
    loading.close();
    let saved = in_time.and_then(Result::ok).or(loading.try_recv().ok());
    Started {
        handle,
        saved: saved.unwrap_or_else(eracall_store::nothing_read),
        needs_restart,
    }
}

fn serve(
    mut store: Store,
    pending: &Mutex<Pending>,
    rung: &mpsc::Receiver<()>,
    events: &Events,
    busy: &watch::Sender<bool>,
    restart: oneshot::Sender<()>,
) {
    let mut restart = Some(restart);
    loop {
        busy.send_replace(false);
        let waking = match store.is_behind() {
            true => rung.recv_timeout(RETRY_INTERVAL),
            false => rung.recv().map_err(Into::into),
        };
        if waking == Err(RecvTimeoutError::Disconnected) {
            return;
        }
        busy.send_replace(true);
        let Pending { batch, readers } = std::mem::take(&mut *threads::lock(pending));
        (store.serve(batch).into_iter()).for_each(|event| events.send(event));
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
            events.health(Component::Store, Health::fault(NO_ANSWER, advice));
        } else if is_busy && busy.has_changed().is_ok() {
            continue;
        }
        if busy.changed().await.is_err() {
            return;
        }
    }
}

// A bell that cannot be rung is ringing already.
impl Handle {
    pub fn command(&self, command: Command) {
        let refusal = threads::lock(&self.pending).batch.add(command);
        match refusal {
            Some(refusal) => self.events.send(refusal),
            None => _ = self.bell.try_send(()),
        }
    }

    /// Runs a query on the store's thread, after every earlier command.
    pub async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Store) -> Result<T, eracall_store::Error> + Send + 'static,
    ) -> Result<T, String> {
        let (reply, answer) = oneshot::channel();
        let reader = Box::new(move |store: &Store| _ = reply.send(query(store)));
        {
            let readers = &mut threads::lock(&self.pending).readers;
            readers.push(reader);
            readers.truncate(MOST_READERS);
        }
        let _ = self.bell.try_send(());
        match timeout(LONGEST_WAIT, answer).await {
            Ok(Ok(result)) => result.map_err(|cause| format!("the database: {cause}")),
            _ => Err(NO_ANSWER.into()),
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
