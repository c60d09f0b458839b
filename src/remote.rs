//! The way from the D-Bus interface to the event loop and the store.

use eracall_unit::{LogEntry, Refusal, Request, Status, Summary, Unit};
use tokio::sync::{broadcast, mpsc, oneshot, watch};

use crate::{clock, store};

/// How many entries of the log a slow listener may fall behind.
const LOG_BACKLOG: usize = 256;

/// Something for the loop to do.
pub enum Errand {
    Request(Request, oneshot::Sender<Result<(), Refusal>>),
    Inspect(Box<dyn FnOnce(&Unit) + Send>),
}

/// A client's end.
#[derive(Clone)]
pub struct Remote {
    errands: mpsc::UnboundedSender<Errand>,
    /// Changes whenever a screen would.
    pub summary: watch::Receiver<Summary>,
    log: broadcast::Sender<LogEntry>,
    /// For [`store::Handle::read`].
    pub store: store::Handle,
}

/// The loop's end.
pub struct Desk {
    pub errands: mpsc::UnboundedReceiver<Errand>,
    pub summary: watch::Sender<Summary>,
    pub log: broadcast::Sender<LogEntry>,
}

/// Why a [`Remote`] got no result.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the daemon is stopping")]
    Stopping,
}

pub fn channel(summary: Summary, store: store::Handle) -> (Remote, Desk) {
    let (errands, errands_end) = mpsc::unbounded_channel();
    let (summary_end, summary) = watch::channel(summary);
    let log = broadcast::Sender::new(LOG_BACKLOG);
    let desk = Desk {
        errands: errands_end,
        summary: summary_end,
        log: log.clone(),
    };
    let remote = Remote {
        errands,
        summary,
        log,
        store,
    };
    (remote, desk)
}

impl Remote {
    /// Completes when the request has taken effect; for a parameter, when it is on disk.
    pub async fn request(&self, request: Request) -> Result<(), Failure> {
        Ok(self.send(|reply| Errand::Request(request, reply)).await??)
    }

    /// Looks at the unit between two events.
    pub async fn inspect<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Unit) -> T + Send + 'static,
    ) -> Result<T, Failure> {
        self.send(|reply| Errand::Inspect(Box::new(|unit| drop(reply.send(look(unit))))))
            .await
    }

    pub async fn status(&self) -> Result<Status, Failure> {
        self.inspect(|unit| unit.status(clock::uptime())).await
    }

    /// The entries of the event log from now on.
    pub fn follow_log(&self) -> broadcast::Receiver<LogEntry> {
        self.log.subscribe()
    }

    async fn send<T>(
        &self,
        errand: impl FnOnce(oneshot::Sender<T>) -> Errand,
    ) -> Result<T, Failure> {
        let (reply, answer) = oneshot::channel();
        let _ = self.errands.send(errand(reply));
        answer.await.map_err(|_| Failure::Stopping)
    }
}
