//! Gets a call onto the module: on our port if it can be done there, or else by ModemManager.

use std::time::Duration;

use eracall_unit::PhoneNumber;
use eracall_unit::ports::modem::{Activation, CallProgress, Destination, DialError, Release};

use super::managed::{self, ManagedCall};
use super::refusal::{Refusal, furthest};
use super::{Call, hang_up};
use crate::modem::at::reply::Stage;
use crate::modem::at::{Failure, Pace};
use crate::modem::manager::{CallState, Error, Modem, QUICK};
use crate::modem::profile::{Argument, Command};

/// How long a test call waits for a module whose radio was off to register.
const REGISTRATION_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a dial waits for the rest of a probing that has ended the call before it.
const PROBING_TIMEOUT: Duration = Duration::from_secs(2);
const UNREACHABLE: Release = Release::NotDialled(DialError::Unreachable);

/// What the module has before a dial.
#[derive(PartialEq)]
enum Line {
    Free,
    /// An emergency call, which now counts as this one.
    InEmergencyCall,
}

impl Call<'_> {
    pub(super) async fn dial(&mut self, destination: &Destination) -> Result<(), Release> {
        if self.history.was_hung_up_by_manager {
            self.module.manager.await_modem(PROBING_TIMEOUT).await;
            // The keeper's turn, for the modem's first enabling.
            tokio::task::yield_now().await;
        }
        // A test call waits for the registration, and so for that enabling.
        if !matches!(destination, Destination::Test(_)) {
            self.module.radio.begin_call().await;
        }
        let dialled = match destination {
            Destination::Emergency(activation) => self.dial_ecall(*activation).await,
            Destination::Plain112 => self.dial_plain_112().await,
            Destination::Test(number) => self.dial_test(number).await,
        };
        match dialled {
            Ok(()) => {
                (self.history.is_releasing, self.history.was_manager_refused) = (false, false);
                self.report(CallProgress::Dialling);
            }
            Err(UNREACHABLE) => {}
            // Somebody else may have switched the radio off.
            Err(_) => self.module.radio.forget_unless_recent(),
        }
        dialled
    }

    async fn dial_ecall(&mut self, activation: Activation) -> Result<(), Release> {
        let commands = match activation {
            Activation::Automatic => &self.module.profile.call.automatic,
            Activation::Manual => &self.module.profile.call.manual,
        };
        let dialled = self.dial_on_port(commands, None).await;
        let dialled = dialled.map_err(|failure| self.note("no eCall", failure));
        self.history.is_port_unreachable = dialled == Err(UNREACHABLE);
        dialled
    }

    /// Through ModemManager, unless it is away, busy or fails and our port is there to do it.
    async fn dial_plain_112(&mut self) -> Result<(), Release> {
        let manager = &self.module.manager;
        let is_manager_free = manager.modem().is_ok() && !manager.is_occupied();
        // A port that has just fallen silent would take another second to say so again.
        let port_first = !is_manager_free && !self.history.is_port_unreachable;
        let mut release = UNREACHABLE;
        for by_port in [port_first, !port_first] {
            let commands = &self.module.profile.call.plain;
            let dialled = match by_port {
                true => self.dial_on_port(commands, None).await.map_err(Into::into),
                false => self.dial_112_by_manager().await,
            };
            let Err(refusal) = dialled else {
                return Ok(());
            };
            release = furthest(release, self.note("no plain call to 112", refusal));
            if !matches!(release, Release::NotDialled(_)) {
                break;
            }
        }
        Err(release)
    }

    async fn dial_test(&mut self, number: &PhoneNumber) -> Result<(), Release> {
        let module = self.module;
        if number.is_emergency() {
            tracing::warn!("a test may not call {number}");
            return Err(Release::NotDialled(DialError::Refused));
        }
        let modem = module
            .manager
            .await_registration(REGISTRATION_TIMEOUT)
            .await;
        let modem = modem.map_err(|absence| self.note("no test call", absence))?;
        if !modem.network.is_registered() {
            return Err(Release::NotDialled(DialError::NoNetwork));
        }
        let on_port = self.dial_on_port(&module.profile.call.test, Some(number));
        if on_port.await.is_err() {
            let dialled = self.dial_by_manager(&modem, number, false).await;
            dialled.map_err(|error| self.note("no test call", error))?;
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
        let mut on_port = module.port.run(commands, Argument::None, Pace::Call).await;
        // Some modules answer without a word.
        if on_port == Err(Failure::Unanswered)
            && let Ok(calls) = module.port.calls().await
            && self
                .find_own(&calls)
                .is_some_and(|call| call.stage == Stage::Active)
        {
            on_port = Ok(());
        }
        let refusal: Refusal = match (on_port, &self.managed) {
            (Ok(()), _) | (Err(Failure::Unanswered), None) => return Ok(()),
            (Err(_), Some(call)) => match call.accept().await {
                Ok(()) => return Ok(()),
                Err(error) => error.into(),
            },
            (Err(failure), None) => failure.into(),
        };
        Err(match self.note("the call was not answered", refusal) {
            UNREACHABLE => UNREACHABLE,
            // `NO CARRIER` here means that the caller has gone, and not the network.
            _ => Release::NotDialled(DialError::Refused),
        })
    }

    fn note(&mut self, what: &str, refusal: impl Into<Refusal>) -> Release {
        self.history.refusals.note(what, refusal)
    }

    /// Ends the calls that are in the way, and switches the radio on.
    async fn make_way(&mut self, is_emergency: bool) -> Result<Line, Failure> {
        let module = self.module;
        // This also shows, before anything is dialled, whether the port is alive.
        let calls = match module.port.calls().await {
            Err(Failure::Refused(_)) => Vec::new(),
            calls => calls?,
        };
        self.history.is_releasing &= !calls.is_empty();
        if is_emergency && !self.history.is_releasing && calls.iter().any(|call| call.emergency) {
            tracing::info!("taking over the emergency call that is up");
            self.begun = true;
            return Ok(Line::InEmergencyCall);
        }
        if !calls.is_empty() {
            self.history.is_releasing = true;
            hang_up::end_all_calls(module).await;
            // One that will not go must not stop the dial, nor pass for the new call's answer.
            let calls = module.port.calls().await.unwrap_or_default();
            let mut outgoing = calls.into_iter().filter(|call| call.outgoing);
            self.leftover = outgoing.find(|call| call.stage != Stage::Dialling);
        }
        if let Err(failure) = module.radio.switch_on().await {
            tracing::debug!("dialling with the radio as it is: {failure}");
        }
        Ok(Line::Free)
    }

    /// Without a number the call is an emergency call.
    async fn dial_on_port(
        &mut self,
        commands: &[Command],
        number: Option<&PhoneNumber>,
    ) -> Result<(), Failure> {
        let module = self.module;
        if self.make_way(number.is_none()).await? == Line::InEmergencyCall {
            return Ok(());
        }
        if commands.is_empty() {
            return Err(Failure::NoCommand);
        }
        if let Some(engine) = &module.engine {
            engine.prepare_to_dial(self.pushes).await;
        }
        self.begun = true;
        let argument = number.map_or(Argument::None, Argument::Number);
        match module.port.run(commands, argument, Pace::Call).await {
            // Some modules dial without a word.
            Err(Failure::Unanswered) => {
                let calls = module.port.calls().await?;
                self.find_own(&calls).map(drop).ok_or(Failure::Unanswered)
            }
            // It has reached the network, and the tracking will find its end.
            Err(Failure::Refused(refusal)) if refusal == "BUSY" => Ok(()),
            outcome => outcome,
        }
    }

    async fn dial_112_by_manager(&mut self) -> Result<(), Refusal> {
        // ModemManager does not know the calls that were made on our port.
        let line = match self.history.is_port_unreachable {
            true => None,
            false => self.make_way(true).await.ok(),
        };
        if line == Some(Line::InEmergencyCall) {
            return Ok(());
        }
        let modem = self.module.manager.await_first_status(QUICK).await?;
        let inherits = line.is_none() && !self.history.has_called && !self.begun;
        if let Some(call) = modem.emergency_call().filter(|_| inherits) {
            tracing::info!("taking over the emergency call that ModemManager has");
            (self.begun, self.managed) = (true, Some(ManagedCall::new(&modem, &call.object)));
            return Ok(());
        }
        // Our port would have shown a call that is in the way.
        let clear_first = line.is_none() && self.history.was_manager_refused;
        let number = PhoneNumber::emergency();
        let mut dialled = self.dial_by_manager(&modem, &number, clear_first).await;
        if let (Err(error), true) = (&dialled, modem.has_data) {
            modem.end_data().await;
            // That dial never reached the module, and by the next the data may be back.
            if error.is_for_want_of_port() {
                dialled = self.dial_by_manager(&modem, &number, false).await;
            }
        }
        self.history.was_manager_refused = dialled.is_err();
        Ok(dialled?)
    }

    async fn dial_by_manager(
        &mut self,
        modem: &Modem,
        number: &PhoneNumber,
        clear_first: bool,
    ) -> Result<(), Error> {
        if clear_first || modem.calls.iter().any(|call| call.is_up()) {
            managed::hang_up_all(modem).await;
        }
        self.begun = true;
        self.managed = Some(tokio::select! {
            call = ManagedCall::dial(modem, number) => call?,
            // As after a reset of a module that hung over this dial.
            () = self.module.manager.await_removal(modem) => return Err(Error::Timeout),
        });
        Ok(())
    }
}
