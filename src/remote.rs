//! The way from the D-Bus interface to the event loop and the store.

use std::sync::Arc;

use eracall_unit::{LogEntry, Refusal, Request, Status, Summary, Unit};
use tokio::sync::{broadcast, mpsc, oneshot, watch};

use crate::config::Config;
use crate::{clock, factory_reset, store};

/// How many entries of the log a slow listener may fall behind.
const LOG_BACKLOG: usize = 256;

/// Something for the loop to do.
pub enum Errand {
    Request(Request, oneshot::Sender<Result<(), Refusal>>),
    Inspect(Box<dyn FnOnce(&Unit) + Send>),
    /// Restart, if a factory reset is still permitted.
    RestartForReset(oneshot::Sender<Result<(), Refusal>>),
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
    /// That of this run.
    pub config: Arc<Config>,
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
    #[error("the unit cannot be reset: {0}")]
    NotReset(String),
}

pub fn channel(summary: Summary, store: store::Handle, config: Arc<Config>) -> (Remote, Desk) {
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
        config,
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

    /// Completes when the reset is sure to happen, just before the restart that carries it out.
    pub async fn factory_reset(&self) -> Result<(), Failure> {
        self.inspect(Unit::permit_factory_reset).await??;
        let on_disk = |job: fn(&Config) -> std::io::Result<()>| {
            let config = self.config.clone();
            self.store.read(move |_| Ok(job(&config)?))
        };
        let outcome = match on_disk(factory_reset::order).await {
            // An emergency may have begun meanwhile.
            Ok(()) => self
                .send(Errand::RestartForReset)
                .await?
                .map_err(Into::into),
            Err(cause) => Err(Failure::NotReset(cause)),
        };
        if outcome.is_err() {
            let _ = on_disk(factory_reset::call_off).await;
        }
        outcome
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
