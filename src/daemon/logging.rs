//! Logs, to the journal or to standard error. Either can stall, so a thread of its own writes them.

use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal as _};
use std::sync::mpsc;
use std::time::Duration;

use tracing::field::Field;
use tracing::{Dispatch, Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt as _};
use tracing_subscriber::registry;

use crate::threads;

/// Lines beyond these are dropped. The event log in the database does not depend on them.
const MOST_UNWRITTEN: usize = 1024;
const LONGEST_FLUSH: Duration = Duration::from_millis(500);

enum Item {
    Line(Level, String),
    /// Answered once all before it is written.
    Mark(mpsc::Sender<()>),
}

#[derive(Clone)]
pub struct Log(mpsc::SyncSender<Item>);

impl Log {
    /// Takes the filter from `RUST_LOG`, such as `debug` or `info,eracall::modem=debug`.
    pub fn start() -> Self {
        let (log, items) = mpsc::sync_channel(MOST_UNWRITTEN);
        threads::spawn("log", move || {
            tracing::dispatcher::with_default(&destination(), || items.iter().for_each(write));
        });
        let filter = std::env::var("RUST_LOG")
            .ok()
            .filter(|text| !text.is_empty());
        let filter = filter.and_then(|text| text.parse().ok());
        let filter: Targets = filter.unwrap_or_else(|| Targets::new().with_default(Level::INFO));
        let log = Self(log);
        let _ = tracing::subscriber::set_global_default(registry().with(filter).with(log.clone()));
        log
    }

    /// Gives the thread a moment to catch up, before the process ends.
    pub fn flush(&self) {
        let (mark, reached) = mpsc::channel();
        let _ = self.0.try_send(Item::Mark(mark));
        let _ = reached.recv_timeout(LONGEST_FLUSH);
    }
}

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = String::new();
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let _ = match field.name() {
                "message" => write!(line, "{value:?}"),
                name => write!(line, " {name}={value:?}"),
            };
        });
        let _ = self.0.try_send(Item::Line(*event.metadata().level(), line));
    }
}

fn destination() -> Dispatch {
    let journal = std::env::var_os("JOURNAL_STREAM").filter(|_| !io::stderr().is_terminal());
    match journal.and_then(|_| tracing_journald::layer().ok()) {
        Some(journal) => registry().with(journal).into(),
        None => {
            let terminal = tracing_subscriber::fmt::layer()
                .with_writer(io::stderr)
                .with_ansi(io::stderr().is_terminal())
                .with_target(false);
            registry().with(terminal).into()
        }
    }
}

fn write(item: Item) {
    let (level, line) = match item {
        Item::Line(level, line) => (level, eracall_text::one_line(&line)),
        Item::Mark(reached) => return reached.send(()).unwrap_or_default(),
    };
    match level {
        Level::ERROR => tracing::error!("{line}"),
        Level::WARN => tracing::warn!("{line}"),
        Level::INFO => tracing::info!("{line}"),
        _ => tracing::debug!("{line}"),
    }
}
