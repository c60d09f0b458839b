//! The radio. [`keeper`] alone switches it off and tells ModemManager anything about it.
//!
//! A dial may switch it on, on our own port, so that it need not wait for the keeper.

mod health;
pub mod keeper;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, watch};
use tokio::time::{Instant, timeout};

use super::at::{AtPort, Failure, Pace};
use super::profile::{Argument, Profile};

/// A radio that was switched on so lately may still be searching, and is not disturbed.
const RECENT: Duration = Duration::from_secs(10);
/// How long a dial waits for ModemManager to finish what would end the call.
const QUIET_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Radio {
    port: AtPort,
    profile: Arc<Profile>,
    known: Mutex<Option<Switched>>,
    /// ModemManager has a command under way that ends any call.
    is_disturbed: watch::Sender<bool>,
    /// The module has a call, or is about to be given one.
    has_call: watch::Sender<bool>,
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
            is_disturbed: watch::Sender::default(),
            has_call: watch::Sender::default(),
        }
    }

    /// For a dial. Until the call has ended, the keeper begins nothing that would end it.
    pub async fn begin_call(&self) {
        let mut is_disturbed = self.is_disturbed.subscribe();
        if timeout(QUIET_TIMEOUT, is_disturbed.wait_for(|it| !it))
            .await
            .is_err()
        {
            // A ModemManager that hangs delays one dial at most.
            self.is_disturbed.send_replace(false);
        }
        self.note_call(true);
    }

    pub fn note_call(&self, has_call: bool) {
        (self.has_call).send_if_modified(|old| std::mem::replace(old, has_call) != has_call);
    }

    pub async fn switch_on(&self) -> Result<(), Failure> {
        self.switch(true).await
    }

    /// Sends nothing if the radio is known to be so already.
    async fn switch(&self, on: bool) -> Result<(), Failure> {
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
    async fn forget(&self) {
        *self.known.lock().await = None;
    }

    /// For a refused dial, of which there can be many a second. Never waits.
    pub fn forget_unless_recent(&self) {
        if let Ok(mut known) = self.known.try_lock() {
            known.take_if(|switched| switched.at.elapsed() >= RECENT);
        }
    }
}
