//! Gets a call onto the module: on our port if it can be done there, or else by ModemManager.

use std::time::Duration;

use eracall_unit::PhoneNumber;
use eracall_unit::ports::modem::{Activation, Release};
use tokio::time::{Instant, sleep, timeout};

use super::managed::{self, ManagedCall};
use super::{Call, hang_up};
use crate::modem::at::{Failure, Pace, reply};
use crate::modem::manager::{Absence, CallState, Modem, QUICK, Status};
use crate::modem::profile::{Argument, Command};

/// How long a module whose radio was off gets to find a network.
const SEARCH_TIME: Duration = Duration::from_secs(20);
/// For so long a module without a network is asked for the eCall alone, lest it find one between
/// that and the plain call.
const ECALL_ONLY_TIME: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// After so many eCalls that came to nothing, one attempt is a plain call.
const MOST_STILLBORN: u32 = 2;

/// Why ModemManager made no call.
enum Miss {
    Absent(Absence),
    Refused(String),
}

impl Call<'_> {
    pub(super) async fn dial_112(&mut self, activation: Activation) -> Result<(), Release> {
        let module = self.module;
        let commands = match activation {
            Activation::Automatic => &module.profile.call.automatic,
            Activation::Manual => &module.profile.call.manual,
        };
        if self.history.stillborn >= MOST_STILLBORN {
            self.history.stillborn = 0;
            if self.dial_plain_112(true, false).await.is_ok() {
                tracing::warn!("112 was dialled as a plain call, because eCalls do not go through");
                return Ok(());
            }
        }
        let (start, mut pause) = (Instant::now(), FIRST_PAUSE);
        let mut was_refused = false;
        loop {
            let Err(failure) = self.dial_on_port(commands, None).await else {
                return Ok(());
            };
            let (is_reached, is_searching) = match &failure {
                Failure::Refused(refusal) => (true, reply::is_for_want_of_network(refusal)),
                Failure::NoCommand => (true, false),
                _ => (false, false),
            };
            if !is_searching || start.elapsed() >= ECALL_ONLY_TIME {
                // Our port would have shown a call that is in the way.
                let clear_first = was_refused && !is_reached;
                let cause = match self.dial_plain_112(is_reached, clear_first).await {
                    Ok(()) => {
                        tracing::warn!("112 was dialled without the eCall category: {failure}");
                        return Ok(());
                    }
                    Err(Miss::Absent(absence)) if !is_reached => {
                        return Err(Release::NotDialled(format!("{failure}, and {absence}")));
                    }
                    Err(Miss::Absent(_)) => failure.to_string(),
                    Err(Miss::Refused(cause)) => cause,
                };
                if !std::mem::replace(&mut was_refused, true) {
                    // Somebody else may have switched the radio off.
                    module.radio.forget().await;
                }
                if start.elapsed() >= SEARCH_TIME {
                    let cause = if is_searching { "no network" } else { &cause };
                    return Err(Release::Lost(cause.into()));
                }
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause + pause / 2);
        }
    }

    pub(super) async fn dial_test(&mut self, number: &PhoneNumber) -> Result<(), Release> {
        let module = self.module;
        if number.is_emergency() {
            return Err(Release::Lost(format!("a test may not call {number}")));
        }
        let modem = module.manager.registered(SEARCH_TIME).await;
        let modem = modem.map_err(Release::Lost)?;
        let on_port = self.dial_on_port(&module.profile.call.test, Some(number));
        if on_port.await.is_err() {
            let dialled = self.dial_by_manager(&modem, number, false).await;
            dialled.map_err(Release::Lost)?;
        }
        Ok(())
    }

    pub(super) async fn answer(&mut self) -> Result<(), Release> {
        let module = self.module;
        self.begun = true;
        let modem = module.manager.modem().ok();
        self.managed = modem.and_then(|modem| {
            let ringing = modem.call_in(CallState::Ringing)?;
            Some(ManagedCall::new(&modem, &ringing.object))
        });
        // The port first: ModemManager's may be held by an SMS until the caller has given up.
        let commands = &module.profile.call.answer;
        let on_port = module.port.run(commands, Argument::None, Pace::Call);
        let cause = match (on_port.await, &self.managed) {
            (Ok(()), _) => return Ok(()),
            (Err(_), Some(call)) => match call.accept().await {
                Ok(()) => return Ok(()),
                Err(error) => error.to_string(),
            },
            (Err(Failure::Unanswered), None) => return Ok(()),
            (Err(failure), None) => failure.to_string(),
        };
        Err(Release::Lost(format!("not answered: {cause}")))
    }

    /// Without a number the call is an emergency call.
    async fn dial_on_port(
        &mut self,
        commands: &[Command],
        number: Option<&PhoneNumber>,
    ) -> Result<(), Failure> {
        let module = self.module;
        // This also shows, before anything is dialled, whether the port is alive.
        let calls = match module.port.calls().await {
            Err(Failure::Refused(_)) => Vec::new(),
            calls => calls?,
        };
        if number.is_none() && calls.iter().any(|call| call.emergency) {
            tracing::info!("taking over the emergency call that is up");
            self.begun = true;
            return Ok(());
        }
        if !calls.is_empty() {
            hang_up(module).await;
        }
        if let Err(failure) = module.radio.switch(true).await {
            tracing::debug!("dialling with the radio as it is: {failure}");
        }
        if commands.is_empty() {
            return Err(Failure::NoCommand);
        }
        if let Some(engine) = &module.engine {
            engine.prepare_to_dial().await;
        }
        self.begun = true;
        let argument = number.map_or(Argument::None, Argument::Number);
        match module.port.run(commands, argument, Pace::Call).await {
            // Some modules dial without a word.
            Err(Failure::Unanswered) if module.port.calls().await?.iter().any(|c| c.outgoing) => {
                Ok(())
            }
            // It has reached the network, and the tracking will find its end.
            Err(Failure::Refused(refusal)) if refusal == "BUSY" => Ok(()),
            outcome => outcome,
        }
    }

    /// Through ModemManager, unless it is busy or fails and our port is there to do it.
    async fn dial_plain_112(&mut self, has_port: bool, clear_first: bool) -> Result<(), Miss> {
        let commands = &self.module.profile.call.plain;
        let port_first = has_port && self.module.manager.is_occupied();
        if port_first && self.dial_on_port(commands, None).await.is_ok() {
            return Ok(());
        }
        match self.dial_112_by_manager(clear_first).await {
            Err(miss) if has_port && !port_first => {
                self.dial_on_port(commands, None).await.map_err(|_| miss)
            }
            outcome => outcome,
        }
    }

    async fn dial_112_by_manager(&mut self, clear_first: bool) -> Result<(), Miss> {
        let manager = &self.module.manager;
        let mut changes = manager.changes();
        let is_known = |status: &Status| !matches!(status, Err(Absence::Unknown));
        let _ = timeout(QUICK, changes.wait_for(is_known)).await;
        let modem = manager.modem().map_err(Miss::Absent)?;
        // Later on, such an object is one whose end ModemManager has missed.
        let inherits = !self.history.has_called && self.module.port.session().borrow().is_none();
        let mut calls = modem.calls.iter();
        let up = calls.find(|it| it.is_up() && it.outgoing && reply::is_emergency(&it.number));
        if let Some(call) = up.filter(|_| inherits && !self.begun) {
            tracing::info!("taking over the emergency call that ModemManager has");
            (self.begun, self.managed) = (true, Some(ManagedCall::new(&modem, &call.object)));
            return Ok(());
        }
        let number = PhoneNumber::emergency();
        let dialled = self.dial_by_manager(&modem, &number, clear_first).await;
        if dialled.is_err() && modem.has_data {
            modem.end_data().await;
        }
        dialled.map_err(Miss::Refused)
    }

    async fn dial_by_manager(
        &mut self,
        modem: &Modem,
        number: &PhoneNumber,
        clear_first: bool,
    ) -> Result<(), String> {
        if clear_first || modem.calls.iter().any(|call| call.is_up()) {
            managed::hang_up_all(modem).await;
        }
        let call = ManagedCall::dial(modem, number).await;
        (self.begun, self.managed) = (true, Some(call.map_err(|error| error.to_string())?));
        Ok(())
    }
}
