//! Switches the radio on our own port, because ModemManager cannot on many modules.

use std::sync::Arc;

use tokio::sync::Mutex;

use super::at::{AtPort, Failure, Pace};
use super::profile::{Argument, Profile};

pub struct Radio {
    port: AtPort,
    profile: Arc<Profile>,
    /// What it was last switched to, and in which session of the port.
    known: Mutex<Option<(u64, bool)>>,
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
        let state = || self.port.session().borrow().map(|session| (session, on));
        if known.is_some() && *known == state() {
            return Ok(());
        }
        *known = None;
        let radio = &self.profile.radio;
        let commands = if on { &radio.on } else { &radio.off };
        self.port.run(commands, Argument::None, Pace::Slow).await?;
        *known = state();
        Ok(())
    }

    /// Somebody else may have switched it.
    pub async fn forget(&self) {
        *self.known.lock().await = None;
    }
}
