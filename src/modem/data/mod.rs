//! Keeps the data connection that the unit asks for, and touches no other.

mod interface;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use eracall_unit::parameters::GPRS_APN;
use eracall_unit::ports::modem::ModemEvent;
use tokio::time::{Instant, sleep_until};

use super::Module;
use super::manager::proxies::{ModemProxy, SimpleProxy};
use super::manager::{Absence, Modem, Object, SLOW};

const CONNECT_LIMIT: Duration = Duration::from_secs(120);
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(300);

struct Bearer {
    modem: Object,
    object: Object,
}

pub async fn keep(module: Arc<Module>) {
    let (mut desired, mut changes) = (module.desired.subscribe(), module.manager.changes());
    let (mut apn, mut bearer) = (None, None::<Bearer>);
    let (mut pause, mut next_try) = (FIRST_PAUSE, Instant::now());
    let mut reported = false;
    loop {
        // Connecting and disconnecting hold ModemManager's port, which a call may need.
        let may_act = !module.is_in_call();
        let wanted = desired.borrow().apn.clone().filter(|apn| is_valid(apn));
        if wanted != apn && may_act {
            if let Some(bearer) = bearer.take() {
                bearer.remove().await;
            }
            (apn, pause, next_try) = (wanted, FIRST_PAUSE, Instant::now());
        }
        let modem = module.manager.modem();
        let is_up = match (&modem, &bearer) {
            // The connection does not depend on a ModemManager that is only slow.
            (Err(Absence::Unreadable(_)), _) => reported,
            (Ok(modem), Some(bearer)) => bearer.is_up(modem).await,
            _ => false,
        };
        if std::mem::replace(&mut reported, is_up) != is_up {
            if !is_up {
                module.report(ModemEvent::Data(false));
            }
            interface::update().await;
            if is_up {
                module.report(ModemEvent::Data(true));
            }
            // Much may have changed meanwhile.
            continue;
        }
        let is_due = !is_up && may_act && desired.borrow().radio() != Some(false);
        let modem = modem.ok().filter(|modem| modem.network.is_registered());
        let due = modem.zip(apn.as_deref()).filter(|_| is_due);
        tokio::select! {
            biased;
            _ = desired.changed() => {}
            _ = changes.changed() => {}
            () = sleep_until(next_try), if due.is_some() => if let Some((modem, apn)) = due {
                if module.manager.is_occupied() {
                    // It may have been ended to let that SMS out.
                    next_try = Instant::now() + FIRST_PAUSE;
                    continue;
                }
                let _occupied = module.manager.occupy();
                match Bearer::connect(&modem, apn).await {
                    Some(new) => (bearer, pause) = (Some(new), FIRST_PAUSE),
                    None => pause = LONGEST_PAUSE.min(pause * 2),
                }
                next_try = Instant::now() + pause;
            },
        }
    }
}

/// ModemManager pastes the name into `+CGDCONT`.
fn is_valid(apn: &str) -> bool {
    let value = GPRS_APN.parameter().decode(apn.as_bytes());
    value.is_ok_and(|value| value.text() == apn)
}

impl Bearer {
    async fn connect(modem: &Modem, apn: &str) -> Option<Self> {
        let properties = HashMap::from([("apn", apn.into())]);
        let connect = async |simple: SimpleProxy<'static>| simple.connect(properties).await;
        let path = modem.object.call(CONNECT_LIMIT, connect).await;
        let path = path.inspect_err(|error| tracing::warn!("no data connection to {apn}: {error}"));
        Some(Self {
            object: modem.object.at(path.ok()?),
            modem: modem.object.clone(),
        })
    }

    async fn is_up(&self, modem: &Modem) -> bool {
        modem.object == self.modem
            && (self.object.properties("Bearer").await).is_ok_and(|mut it| it.take("Connected"))
    }

    /// Deleting a bearer disconnects it.
    async fn remove(self) {
        let delete =
            async |modem: ModemProxy<'static>| modem.delete_bearer(&self.object.path).await;
        if let Err(error) = self.modem.call(SLOW, delete).await {
            tracing::debug!("the data bearer was not deleted: {error}");
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_apn_cannot_carry_a_command() {
        assert!(super::is_valid("internet.era-glonass.ru"));
        for apn in ["a\";+CFUN=0", "a\rATD112;", "a\0", "a b"] {
            assert!(!super::is_valid(apn), "{apn:?}");
        }
    }
}
