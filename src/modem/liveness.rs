//! Tells the unit whether the module takes commands, and resets it when the unit says so.

use std::sync::Arc;

use eracall_unit::ports::modem::{Liveness, ModemEvent};

use super::Module;
use super::manager::proxies::ModemProxy;
use super::manager::{Absence, QUICK, State};

pub async fn report(module: Arc<Module>) {
    let (mut contact, mut changes) = (module.port.contact(), module.manager.changes());
    let mut reported = Liveness::default();
    loop {
        // ModemManager drops a modem that has missed ten commands in a row.
        let has_no_modem = match module.manager.modem() {
            Ok(modem) => modem.state == State::Failed,
            Err(absence) => absence == Absence::NoModem,
        };
        let liveness = match contact.borrow().liveness {
            Liveness::Answering if has_no_modem => Liveness::Missing,
            liveness => liveness,
        };
        if std::mem::replace(&mut reported, liveness) != liveness {
            module.report(ModemEvent::Liveness(liveness));
        }
        tokio::select! {
            _ = contact.changed() => {}
            _ = changes.changed() => {}
        }
    }
}

pub async fn reset(module: Arc<Module>) {
    if module.port.reset().await {
        return;
    }
    if let Ok(modem) = module.manager.modem() {
        let reset = async |modem: ModemProxy<'static>| modem.reset().await;
        if let Err(error) = modem.object.call(QUICK, reset).await {
            tracing::info!("ModemManager did not reset the module: {error}");
        }
    }
}
