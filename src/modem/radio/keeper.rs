//! Keeps the radio as the unit wants it, and ModemManager in step with it.
//!
//! ModemManager powers a radio only as it enables a modem. So the radio goes off only while the
//! modem is disabled, and then either way to the module can switch it on again.

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::health::Component;
use tokio::time::{Instant, sleep_until};

use super::health;
use crate::modem::Module;
use crate::modem::manager::proxies::ModemProxy;
use crate::modem::manager::{Absence, Error, Modem, Object, Protocol, SLOW, State};
use crate::modem::sim::Sim;

const RETRY_PAUSE: Duration = Duration::from_secs(2);
/// A disabled modem deletes no message, so it stays enabled this long for those that it lists.
const LINGER: Duration = Duration::from_secs(2);
/// ModemManager 1.24 holds back a change of power that follows another within 2 s, and a call
/// might have begun by then.
const POWER_PAUSE: Duration = Duration::from_millis(2500);
/// A modem that is replaced this soon after its power was lowered has been probed anew for that.
const REPROBE_TIME: Duration = Duration::from_secs(30);
/// After so many in a row the radio is left on, or the probing would never end.
const MAX_REPROBES: u32 = 2;
const POWER_LOW: u32 = 2;
const POWER_ON: u32 = 3;

pub async fn run(module: Arc<Module>, has_port: bool) {
    let (mut desired, mut changes) = (module.desired.subscribe(), module.manager.changes());
    let (mut session, mut has_call) = (module.port.session(), module.radio.has_call.subscribe());
    let mut keeper = Keeper {
        module: &module,
        sim: Sim::default(),
        known: None,
        // By an earlier run.
        may_be_off: has_port,
        reprobes: 0,
        off_since: None,
        next_step: None,
    };
    loop {
        keeper.next_step = None;
        keeper.step().await;
        let next_step = keeper.next_step;
        tokio::select! {
            _ = desired.changed() => {}
            _ = changes.changed() => {}
            _ = session.changed() => {}
            _ = has_call.changed() => {}
            () = sleep_until(next_step.unwrap_or_else(Instant::now)), if next_step.is_some() => {}
        }
    }
}

struct Keeper<'a> {
    module: &'a Module,
    sim: Sim,
    known: Option<Known>,
    /// Our port has switched the radio off where ModemManager could not be told.
    may_be_off: bool,
    reprobes: u32,
    /// When the unit last ceased to want the radio.
    off_since: Option<Instant>,
    next_step: Option<Instant>,
}

/// What has been learnt of one modem of ModemManager.
struct Known {
    modem: Object,
    /// Of our port, when the modem appeared.
    removals: u32,
    /// Its first enabling is still to come, and may send `ATZ`, which ends a call.
    awaits_reset: bool,
    cannot_power_down: bool,
    power_changed: Option<Instant>,
    /// A failure makes ModemManager signal, so the next try has to wait for its time.
    enable_failed: Option<(Instant, Error)>,
}

impl Keeper<'_> {
    async fn step(&mut self) {
        let module = self.module;
        let wanted = self.wanted();
        self.off_since =
            (wanted == Some(false)).then(|| self.off_since.unwrap_or_else(Instant::now));
        let modem = match module.manager.modem() {
            Ok(modem) => modem,
            Err(absence) => return self.step_without_manager(absence).await,
        };
        let mut known = self.recognise(&modem).await;
        let switched = self.switch(&modem, &mut known).await;
        if switched.is_err() {
            self.step_again(Instant::now() + RETRY_PAUSE);
        }
        let has_port = module.port.session().borrow().is_some();
        let stays_on = wanted == Some(false)
            && (!has_port && known.cannot_power_down || self.reprobes >= MAX_REPROBES);
        self.known = Some(known);
        let Ok(modem) = module.manager.modem() else {
            return;
        };
        let health = health::of_modem(&modem, &switched, stays_on);
        module.events.health(Component::Modem, health);
        let pin = module.desired.borrow().pin.clone();
        if let Some(health) = self.sim.tend(&modem, pin.as_deref(), module).await {
            module.events.health(Component::Sim, health);
        }
    }

    async fn step_without_manager(&mut self, absence: Absence) {
        let is_unknown = absence == Absence::Unknown;
        if let Some(health) = health::of_absence(absence) {
            self.module.events.health(Component::Modem, health);
        }
        if let Some(on) = self.wanted().filter(|on| *on || !is_unknown) {
            self.may_be_off |= self.switch_by_port(on).await && !on;
        }
    }

    async fn recognise(&mut self, modem: &Modem) -> Known {
        let earlier = match self.known.take() {
            Some(known) if known.modem == modem.object => return known,
            earlier => earlier,
        };
        self.module.radio.forget().await;
        let removals = self.module.port.contact().borrow().removals;
        match earlier
            .as_ref()
            .and_then(|it| it.power_changed)
            .filter(|_| modem.watches_sim_power)
        {
            Some(at) if at.elapsed() < REPROBE_TIME => self.reprobes += 1,
            Some(_) => self.reprobes = 0,
            None => {}
        }
        // ModemManager sends no `ATZ` to a module that it has seen being plugged in.
        let is_plugged_in =
            |it: &Known| it.modem.has_owner_of(&modem.object) && it.removals < removals;
        Known {
            modem: modem.object.clone(),
            removals,
            awaits_reset: modem.protocol == Protocol::At
                && !earlier.as_ref().is_some_and(is_plugged_in),
            cannot_power_down: false,
            power_changed: None,
            enable_failed: None,
        }
    }

    async fn switch(&mut self, modem: &Modem, known: &mut Known) -> Result<(), Error> {
        let has_call = *self.module.radio.has_call.borrow();
        known.awaits_reset &= modem.state != State::Enabled;
        match (modem.state, self.wanted()) {
            (State::Disabled, _) if known.awaits_reset && has_call => Ok(()),
            (_, None) | (State::Changing, Some(false)) => Ok(()),
            // Now, whether or not the radio is wanted, so that no later call meets the `ATZ`.
            (State::Disabled, _) if known.awaits_reset => {
                let outcome = self.without_calls(self.enable(modem, known)).await;
                known.awaits_reset = outcome.is_err();
                self.module.port.set_up_again();
                outcome
            }
            (State::Disabled, Some(true)) => self.enable(modem, known).await,
            (State::Disabled, Some(false)) => self.switch_off(modem, known).await,
            (State::Enabled, Some(true)) => self.confirm_on(modem).await,
            (State::Enabled, Some(false)) => self.disable(modem).await,
            // A modem that is locked or has failed cannot be enabled, so its radio stays on.
            // Without a usable SIM it registers nowhere.
            (state, Some(_)) => {
                let is_on = self.switch_by_port(true).await || modem.is_powered && !self.may_be_off;
                if !is_on && state != State::Changing && known.power_changed.is_none() {
                    // Version 1.24 allows this for one that has failed.
                    let _ = self.set_power(modem, known, POWER_ON).await;
                }
                Ok(())
            }
        }
    }

    async fn enable(&self, modem: &Modem, known: &mut Known) -> Result<(), Error> {
        if let Some((at, error)) = &known.enable_failed
            && at.elapsed() < RETRY_PAUSE
        {
            return Err(error.clone());
        }
        let by_port = self.module.radio.switch(true).await.is_ok();
        let enable = async |modem: ModemProxy<'static>| modem.enable(true).await;
        let outcome = modem.object.call(SLOW, enable).await;
        known.enable_failed = outcome.clone().err().map(|error| (Instant::now(), error));
        if !by_port {
            known.power_changed = Some(Instant::now());
            self.module.radio.forget().await;
        }
        self.await_news(modem).await;
        outcome
    }

    /// If the port cannot undo what it has done, ModemManager is made to enable the modem anew.
    async fn confirm_on(&mut self, modem: &Modem) -> Result<(), Error> {
        let is_on = self.switch_by_port(true).await;
        if std::mem::take(&mut self.may_be_off)
            && !is_on
            && !modem.calls.iter().any(|it| it.is_up())
        {
            self.may_be_off = !modem.read_afresh("that the radio is off").await;
        }
        Ok(())
    }

    async fn disable(&mut self, modem: &Modem) -> Result<(), Error> {
        let end = self.off_since.unwrap_or_else(Instant::now) + LINGER;
        if !modem.messages.is_empty() && Instant::now() < end {
            self.step_again(end);
            return Ok(());
        }
        let disable = async |modem: ModemProxy<'static>| modem.enable(false).await;
        let outcome = modem.object.call(SLOW, disable).await;
        if outcome.is_ok() {
            self.await_news(modem).await;
        } else if self.wanted() == Some(false) && !modem.watches_sim_power {
            self.may_be_off |= self.switch_by_port(false).await;
        }
        outcome
    }

    /// On our port where that will do, because a dial can overtake a command there.
    async fn switch_off(&mut self, modem: &Modem, known: &mut Known) -> Result<(), Error> {
        self.may_be_off = false;
        if self.reprobes >= MAX_REPROBES {
            return Ok(());
        }
        let needs_manager = modem.watches_sim_power && !known.cannot_power_down;
        if !needs_manager && self.switch_by_port(false).await {
            return Ok(());
        }
        if known.cannot_power_down || !modem.is_powered || self.wanted() != Some(false) {
            return Ok(());
        }
        let soonest = known.power_changed.map(|at| at + POWER_PAUSE);
        if let Some(soonest) = soonest.filter(|soonest| Instant::now() < *soonest) {
            self.step_again(soonest);
            return Ok(());
        }
        match self
            .without_calls(self.set_power(modem, known, POWER_LOW))
            .await
        {
            Err(error) if error.is("Core.Unsupported") => {
                known.cannot_power_down = true;
                self.step_again(Instant::now());
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn set_power(&self, modem: &Modem, known: &mut Known, state: u32) -> Result<(), Error> {
        let set = async |modem: ModemProxy<'static>| modem.set_power_state(state).await;
        let outcome = modem.object.call(SLOW, set).await;
        known.power_changed = Some(Instant::now());
        self.module.radio.forget().await;
        outcome
    }

    /// Whether it has worked. If a port that answers has refused, it is asked again.
    async fn switch_by_port(&mut self, on: bool) -> bool {
        let has_worked = self.module.radio.switch(on).await.is_ok();
        if !has_worked && self.module.port.session().borrow().is_some() {
            self.step_again(Instant::now() + RETRY_PAUSE);
        }
        has_worked
    }

    /// A dial that comes meanwhile waits a moment.
    async fn without_calls<T>(&self, work: impl Future<Output = T>) -> T {
        let is_disturbed = &self.module.radio.is_disturbed;
        is_disturbed.send_replace(true);
        let outcome = work.await;
        is_disturbed.send_replace(false);
        outcome
    }

    /// ModemManager's reply comes before we have read the state that it leaves.
    async fn await_news(&self, before: &Modem) {
        const TIMEOUT: Duration = Duration::from_millis(500);
        let mut changes = self.module.manager.changes();
        let news = changes.wait_for(|now| !now.as_ref().is_ok_and(|now| now.state == before.state));
        let _ = tokio::time::timeout(TIMEOUT, news).await;
    }

    fn wanted(&self) -> Option<bool> {
        self.module.desired.borrow().radio_to_set()
    }

    fn step_again(&mut self, at: Instant) {
        self.next_step = Some(self.next_step.map_or(at, |next| next.min(at)));
    }
}
