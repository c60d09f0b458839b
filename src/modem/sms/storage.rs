//! Looks on our own port for stored messages that ModemManager has no object for.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::modem::Module;
use crate::modem::manager::{Protocol, SLOW, State};

/// For ModemManager to finish with the messages that it has noticed.
const SETTLING_TIME: Duration = Duration::from_secs(1);
const IDLE_PERIOD: Duration = Duration::from_secs(600);

/// ModemManager ignores the announcement of a message while it reads or deletes another, so each
/// such `activity` may have left one behind.
pub async fn tend(module: Arc<Module>, activity: Arc<Notify>) {
    // Listing a message marks it as read, so it is found only once.
    let mut overlooked = false;
    loop {
        let is_idle = !overlooked && timeout(IDLE_PERIOD, activity.notified()).await.is_err();
        sleep(SETTLING_TIME).await;
        while module.is_in_call() || module.manager.is_occupied() {
            sleep(SETTLING_TIME).await;
        }
        let modem = module.manager.modem().ok();
        let Some(modem) = modem.filter(|modem| modem.state == State::Enabled) else {
            // It lists the whole store when it is enabled.
            overlooked = false;
            continue;
        };
        // 3GPP TS 27.005, 3.4.2: those that are unread.
        let is_entry = |line: &str| line.starts_with("+CMGL:").then_some(());
        // Over QMI and MBIM no announcement is ignored, and a message may stay marked as unread.
        if modem.protocol == Protocol::At {
            let unread = module.port.ask("AT+CMGL=0", is_entry).await;
            overlooked |= unread.is_ok_and(|entries| !entries.is_empty());
        }
        if overlooked {
            overlooked = !modem.read_afresh("an SMS").await;
            if overlooked {
                sleep(SLOW).await;
            }
        } else if is_idle
            && module
                .manager
                .modem()
                .is_ok_and(|now| now.messages.is_empty())
        {
            // 3.5.4: those that have been read, which are the ones that it could not parse.
            let _ = module.port.ask("AT+CMGD=1,1", |_| None::<()>).await;
        }
    }
}
