//! Ends calls: on our port, or else by ModemManager.

use std::time::Duration;

use tokio::time::sleep;

use super::managed;
use crate::modem::Module;
use crate::modem::at::Pace;
use crate::modem::profile::Argument;

/// A module lists a call until the network has confirmed its release.
const RELEASE_POLL: Duration = Duration::from_millis(50);
const MAX_RELEASE_POLLS: usize = 20;

pub async fn end_all_calls(module: &Module) {
    let commands = &module.profile.call.hang_up;
    let by_port = module.port.run(commands, Argument::None, Pace::Quick);
    if by_port.await.is_ok() {
        for _ in 0..MAX_RELEASE_POLLS {
            match module.port.calls().await {
                Ok(calls) if calls.is_empty() => return,
                Ok(_) => sleep(RELEASE_POLL).await,
                Err(_) => break,
            }
        }
    }
    if let Ok(modem) = module.manager.modem() {
        managed::hang_up_all(&modem).await;
    }
}
