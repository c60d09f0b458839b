//! Logs, to the journal or to standard error. Either can stall, so a thread of its own writes them.

use std::cell::LazyCell;
use std::fmt::{self, Write as _};
use std::io::{self, IsTerminal as _};

use tracing::field::Field;
use tracing::{Dispatch, Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt as _};
use tracing_subscriber::registry;

use super::courier::Courier;

/// Lines beyond these are dropped. The event log in the database does not depend on them.
const MOST_UNWRITTEN: usize = 1024;

#[derive(Clone)]
pub struct Log(Courier<(Level, String)>);

impl Log {
    /// Takes the filter from `RUST_LOG`, such as `debug` or `info,eracall::modem=debug`.
    pub fn start() -> Self {
        // Even connecting to the journal can stall.
        let destination = LazyCell::new(destination);
        let log = Courier::start("log", MOST_UNWRITTEN, move |(level, line): (_, String)| {
            tracing::dispatcher::with_default(&destination, || write(level, &line));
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

    pub fn flush(&self) {
        self.0.flush();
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
        self.0.send((*event.metadata().level(), line));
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

fn write(level: Level, line: &str) {
    let line = eracall_text::one_line(line);
    match level {
        Level::ERROR => tracing::error!("{line}"),
        Level::WARN => tracing::warn!("{line}"),
        Level::INFO => tracing::info!("{line}"),
        _ => tracing::debug!("{line}"),
    }
}
