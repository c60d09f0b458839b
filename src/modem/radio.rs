//! Switches the radio on our own port, because ModemManager cannot on many modules.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

use super::at::{AtPort, Failure, Pace};
use super::profile::{Argument, Profile};

/// A radio that was switched on so lately may still be searching, and is not disturbed.
const RECENT: Duration = Duration::from_secs(10);

pub struct Radio {
    port: AtPort,
    profile: Arc<Profile>,
    known: Mutex<Option<Switched>>,
}

/// What the radio was last switched to.
struct Switched {
    on: bool,
    /// Of the port.
    session: u64,
    at: Instant,
}

impl Radio {
    pub fn new(port: AtPort, profile: Arc<Profile>) -> Self {
        let known = Mutex::default();
        Self {
            port,
            profile,
            known,
        }
    }

    /// Sends nothing if the radio is known to be so already.
    pub async fn switch(&self, on: bool) -> Result<(), Failure> {
        let mut known = self.known.lock().await;
        let session = || *self.port.session().borrow();
        if (known.as_ref()).is_some_and(|it| it.on == on && Some(it.session) == session()) {
            return Ok(());
        }
        *known = None;
        let radio = &self.profile.radio;
        let commands = if on { &radio.on } else { &radio.off };
        self.port.run(commands, Argument::None, Pace::Slow).await?;
        let at = Instant::now();
        *known = session().map(|session| Switched { on, session, at });
        Ok(())
    }

    /// Somebody else may have switched it.
    pub async fn forget(&self) {
        *self.known.lock().await = None;
    }

    /// For a refused dial, of which there can be many a second. Never waits.
    pub fn forget_unless_recent(&self) {
        if let Ok(mut known) = self.known.try_lock() {
            known.take_if(|switched| switched.at.elapsed() >= RECENT);
        }
    }
}
