//! Keeps the radio as the unit wants it, and tells it the module's standing and health.

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::{ModemEvent, ModuleDetails, Network};
use tokio::time::{Instant, sleep_until};

use super::Module;
use super::manager::proxies::ModemProxy;
use super::manager::{Absence, Error, Modem, Object, SLOW, State};
use super::sim::Sim;

const RETRY_PAUSE: Duration = Duration::from_secs(2);
const POWER_LOW: u32 = 2;
const IMEI_DIGITS: usize = 15;

/// Switching can take many seconds, and the unit is told the news meanwhile.
pub async fn keep(module: Arc<Module>) {
    let keeper = Keeper {
        module: &module,
        sim: Sim::default(),
        modem: None,
        cannot_power_down: false,
        enable_failed: None,
    };
    tokio::join!(keeper.run(), report_network(&module));
}

async fn report_network(module: &Module) {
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

struct Keeper<'a> {
    module: &'a Module,
    sim: Sim,
    modem: Option<Object>,
    cannot_power_down: bool,
    /// A failure makes ModemManager signal, so the next try has to wait for its time.
    enable_failed: Option<(Instant, Error)>,
}

impl Keeper<'_> {
    async fn run(mut self) {
        let module = self.module;
        let (mut desired, mut changes) = (module.desired.subscribe(), module.manager.changes());
        let mut session = module.port.session();
        loop {
            let settled = self.step().await;
            tokio::select! {
                _ = desired.changed() => {}
                _ = changes.changed() => {}
                _ = session.changed() => {}
                () = sleep_until(Instant::now() + RETRY_PAUSE), if !settled => {}
            }
        }
    }

    /// Whether all is as wanted.
    async fn step(&mut self) -> bool {
        let module = self.module;
        let found = module.manager.modem().ok();
        let found = found.map(|modem| modem.object.clone());
        if found.is_some() && found != self.modem {
            (self.modem, self.cannot_power_down) = (found, false);
            module.radio.forget().await;
        }
        let desired = module.desired.borrow().clone();
        let wanted = desired.radio_to_set();
        let by_port = match wanted {
            Some(on) => module.radio.switch(on).await.is_ok(),
            None => true,
        };
        if module.desired.borrow().radio_to_set() != wanted {
            return false;
        }
        let modem = match module.manager.modem() {
            Ok(modem) => modem,
            Err(absence) => {
                if let Some(advice) = advice_on(&absence) {
                    let health = Health::fault(absence, advice);
                    module.events.health(Component::Modem, health);
                }
                return by_port || module.port.session().borrow().is_none();
            }
        };
        let switched = match wanted {
            Some(true) => self.enable(&modem).await,
            Some(false) if !by_port => self.power_down(&modem).await,
            _ => Ok(()),
        };
        let stays_on = wanted == Some(false) && !by_port && self.cannot_power_down;
        let health = health(&modem, &switched, stays_on);
        module.events.health(Component::Modem, health);
        let sim = self.sim.tend(&modem, desired.pin.as_deref(), module);
        if let Some(health) = sim.await {
            module.events.health(Component::Sim, health);
        }
        switched.is_ok()
    }

    async fn enable(&mut self, modem: &Modem) -> Result<(), Error> {
        if modem.state != State::Disabled {
            return Ok(());
        }
        if let Some((at, error)) = &self.enable_failed
            && at.elapsed() < RETRY_PAUSE
        {
            return Err(error.clone());
        }
        let enable = async |modem: ModemProxy<'static>| modem.enable(true).await;
        let outcome = modem.object.call(SLOW, enable).await;
        self.enable_failed = outcome.clone().err().map(|error| (Instant::now(), error));
        // It may have switched the radio on after the desired state has changed.
        if self.module.desired.borrow().radio() != Some(true) {
            self.module.radio.forget().await;
        }
        outcome
    }

    async fn power_down(&mut self, modem: &Modem) -> Result<(), Error> {
        let outcome = match modem.state {
            State::Enabled => {
                let disable = async |modem: ModemProxy<'static>| modem.enable(false).await;
                modem.object.call(SLOW, disable).await
            }
            State::Disabled if modem.is_powered && !self.cannot_power_down => {
                let lower =
                    async |modem: ModemProxy<'static>| modem.set_power_state(POWER_LOW).await;
                modem.object.call(SLOW, lower).await
            }
            _ => return Ok(()),
        };
        self.module.radio.forget().await;
        match outcome {
            Err(error) if error.is("Core.Unsupported") => {
                self.cannot_power_down = true;
                Ok(())
            }
            outcome => outcome,
        }
    }
}

fn health(modem: &Modem, switched: &Result<(), Error>, stays_on: bool) -> Health {
    let see_log = "see journalctl -u ModemManager";
    match switched {
        Err(error) if error.is("Core.Unauthorized") => Health::fault(
            error,
            "grant the daemon's user ModemManager's Device.Control, Voice and Messaging in polkit",
        ),
        Err(error) => Health::fault(format!("the radio cannot be switched: {error}"), see_log),
        _ if modem.state == State::Failed => {
            Health::fault("ModemManager could not set the modem up", see_log)
        }
        _ if !modem.has_voice && modem.state == State::Enabled => Health::fault(
            "ModemManager cannot make calls with this modem",
            "check that the module and its firmware support voice",
        ),
        _ if stays_on => Health::warning(
            "ModemManager cannot switch this radio off, so the module stays registered",
            "give the daemon a working modem.at_port",
        ),
        _ => Health::Sound,
    }
}

fn advice_on(absence: &Absence) -> Option<&'static str> {
    Some(match absence {
        Absence::Unknown => return None,
        Absence::NoBus(_) => "start D-Bus: systemctl start dbus",
        Absence::NotRunning => "start it: systemctl enable --now ModemManager",
        Absence::Unreadable(_) => "restart it: systemctl restart ModemManager",
        Absence::NoModem => "check the module's power and cable, then mmcli --list-modems",
    })
}
