//! The D-Bus service, and the proxies that `eracallctl` reaches it with.

mod control;
mod public;

use std::convert::Infallible;
use std::time::Duration;

use tokio::sync::broadcast::error::RecvError;
use zbus::connection::Builder;

use crate::remote::Remote;
use control::Control;
pub use control::{ControlProxy, Error, UNKNOWN_PASSENGERS, input_line};
use public::Public;

/// The daemon's name on the system bus.
pub const BUS_NAME: &str = "org.eracall.Unit1";
const PATH: &str = "/org/eracall/Unit1";
const RETRY_INTERVAL: Duration = Duration::from_millis(500);

/// Serves whenever there is a bus. Nothing else waits for one.
pub(crate) fn spawn(remote: Remote) {
    tokio::spawn(async move {
        let mut reported = String::new();
        loop {
            let Err(error) = serve(&remote, &mut reported).await;
            if reported != error.to_string() {
                reported = error.to_string();
                tracing::warn!("{BUS_NAME} is not on the system bus, and will try again: {error}");
            }
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
    });
}

async fn serve(remote: &Remote, reported: &mut String) -> zbus::Result<Infallible> {
    let (mut summaries, mut entries) = (remote.summary.clone(), remote.follow_log());
    let public = Public(summaries.borrow_and_update().clone());
    let bus = Builder::system()
        .serve_at(PATH, public)
        .serve_at(PATH, Control(remote.clone()))
        .name(BUS_NAME)
        .allow_name_replacements(false)
        .replace_existing_names(false)
        .build()
        .await?;
    reported.clear();
    let public = bus.object_server().interface::<_, Public>(PATH).await?;
    let emitter = public.signal_emitter();
    loop {
        tokio::select! {
            // Whoever hears of an event then reads the properties that it led to.
            biased;
            () = bus.closed() => return Err(zbus::Error::Failure("the bus has gone".into())),
            Ok(()) = summaries.changed() => {
                let summary = summaries.borrow_and_update().clone();
                Public::update(&public, summary).await?;
            }
            entry = entries.recv() => match entry {
                Ok(entry) => {
                    let (time, kind, detail) = control::flatten(entry);
                    Public::event(emitter, &kind).await?;
                    Control::logged(emitter, &time, &kind, &detail).await?;
                }
                Err(RecvError::Lagged(count)) => {
                    tracing::warn!("the bus was too slow for {count} events");
                }
                Err(RecvError::Closed) => std::future::pending().await,
            },
        }
    }
}
