//! Corrects ModemManager when it has missed that the module is registered.
//!
//! It goes by the module's reports, and takes several that come in one read out of their order.
//! Left so, it would refuse data and test calls, and we would send no SMS.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::Module;
use super::at::reply;
use super::manager::{Modem, State};

const CHECK_PERIOD: Duration = Duration::from_secs(2);
/// A module on which the two never agree is not disturbed all the time.
const PAUSE_AFTER_CORRECTION: Duration = Duration::from_secs(30);

pub async fn cross_check(module: Arc<Module>) {
    let (mut desired, mut changes) = (module.desired.subscribe(), module.manager.changes());
    let mut differed = false;
    loop {
        let Some((modem, query)) = doubt(&module) else {
            differed = false;
            tokio::select! {
                _ = desired.changed() => {}
                _ = changes.changed() => {}
            }
            continue;
        };
        // Once may be a report that is still on its way.
        if differed && !module.manager.is_occupied() {
            modem.read_afresh("the registration").await;
            sleep(PAUSE_AFTER_CORRECTION).await;
            differed = false;
            continue;
        }
        differed = false;
        // A network that has only LTE shows in the second alone.
        for query in [query, "AT+CEREG?"] {
            let answers = module.port.ask(query, reply::is_registered).await;
            differed |= answers.is_ok_and(|answers| answers.last() == Some(&true));
        }
        sleep(CHECK_PERIOD).await;
    }
}

/// The query that would settle it, if ModemManager denies a registration that is wanted.
fn doubt(module: &Module) -> Option<(Arc<Modem>, &'static str)> {
    let (desired, modem) = (module.desired.borrow(), module.manager.modem().ok()?);
    if desired.radio() != Some(true) || modem.state != State::Enabled {
        None
    } else if !modem.network.is_registered() {
        Some((modem, "AT+CREG?"))
    } else {
        (modem.is_detached && desired.apn.is_some()).then_some((modem, "AT+CGREG?"))
    }
}
