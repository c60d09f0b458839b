//! Tells the unit who the module is, and its standing with the network.

use std::sync::Arc;

use eracall_unit::ports::modem::{ModemEvent, ModuleDetails, Network};

use super::Module;
use super::manager::Modem;

const IMEI_DIGITS: usize = 15;

pub async fn report(module: Arc<Module>) {
    let (mut desired, mut changes) = (module.desired.subscribe(), module.manager.changes());
    let (mut network, mut identity) = (Network::default(), None);
    let (mut identified, mut iccid, mut details) = (None, None, None);
    loop {
        let modem = module.manager.modem().ok();
        if let Some(modem) = &modem {
            let key = Some((modem.object.clone(), modem.sim.clone(), modem.state));
            if identified != key {
                identified = key;
                let found;
                (found, iccid) = identify(modem).await;
                if identity.replace(found.clone()).as_ref() != Some(&found) {
                    module.report(found);
                }
            }
            let found = ModuleDetails {
                iccid: iccid.clone(),
                ..modem.details.clone()
            };
            if details.replace(found.clone()).as_ref() != Some(&found) {
                module.report(ModemEvent::Details(Box::new(found)));
            }
        }
        let now = match modem {
            None => Network::NoModem,
            Some(_) if desired.borrow().radio() == Some(false) => Network::Off,
            Some(modem) => modem.network,
        };
        if std::mem::replace(&mut network, now) != now {
            module.report(ModemEvent::Network(now));
        }
        tokio::select! {
            _ = desired.changed() => {}
            _ = changes.changed() => {}
        }
    }
}

/// With the ICCID.
async fn identify(modem: &Modem) -> (ModemEvent, Option<String>) {
    let is_digits = |text: &String| text.bytes().all(|byte| byte.is_ascii_digit());
    let sim = match &modem.sim {
        Some(sim) => sim.properties("Sim").await.ok(),
        None => None,
    };
    let mut sim = sim.unwrap_or_default();
    let [imsi, iccid] = ["Imsi", "SimIdentifier"].map(|name| Some(sim.take::<String>(name)));
    let imei = Some(modem.imei.clone());
    let identity = ModemEvent::Identity {
        imei: imei.filter(|imei| imei.len() == IMEI_DIGITS && is_digits(imei)),
        imsi: imsi.filter(|imsi| (6..=15).contains(&imsi.len()) && is_digits(imsi)),
    };
    let is_iccid = |text: &String| !text.is_empty() && text.bytes().all(|b| b.is_ascii_hexdigit());
    (identity, iccid.filter(is_iccid))
}
