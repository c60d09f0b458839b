//! An emergency from its trigger, through its calls, to deregistration.

use super::Unit;
use crate::call::{Call, Outcome, Purpose};
use crate::call_back::CallBackWindow;
use crate::incident::Incident;
use crate::parameters::{ECALL_CCFT, ECALL_ON, ECALL_SMS_FALLBACK_NUMBER};
use crate::ports::audio::Prompt;
use crate::ports::modem::{Activation, ModemCommand, SmsId};
use crate::ports::store::{Document, Emergency, Stage};
use crate::ports::vehicle::Indication;
use crate::timer::Timer;
use crate::{Mode, Refusal, policy};

/// An emergency whose call is over, while the answering point may still want more.
#[derive(Clone)]
pub(super) struct Aftermath {
    pub incident: Incident,
    window: CallBackWindow,
}

impl Unit {
    /// G1.
    pub(super) fn sos(&mut self) -> Result<(), Refusal> {
        self.context.log("sos", "");
        self.trigger(Activation::Manual, Ok(()), |_| {})
    }

    /// Starts an emergency call in place of whatever else is going on, or adds to the one under
    /// way (G11, G12, M12). `note` tells the incident what is known of its cause.
    pub(super) fn trigger(
        &mut self,
        activation: Activation,
        permit: Result<(), Refusal>,
        note: impl FnOnce(&mut Incident),
    ) -> Result<(), Refusal> {
        let permit = if self.mode() == Mode::Passive {
            Err(Refusal::Passive)
        } else if !self.context.parameters.get(ECALL_ON) {
            Err(Refusal::SwitchedOff(ECALL_ON.parameter().name))
        } else {
            permit
        };
        permit.inspect_err(|refusal| self.context.log("call_refused", refusal))?;

        if let Some(call) = (self.call.as_mut()).filter(|call| call.purpose == Purpose::Emergency) {
            if activation == Activation::Automatic {
                call.incident.activation = activation;
            }
            note(&mut call.incident);
            call.load_msd(&mut self.context);
            return Ok(());
        }
        self.abort_test("an emergency call takes its place");
        // Anybody may have rung in the call-back window, so that call gives way too.
        if let Some(call) = &mut self.call {
            call.hang_up(&mut self.context, Outcome::Completed);
            self.conclude_call();
        }
        let mut incident = Incident::new(&self.context, activation);
        note(&mut incident);
        self.start_call(Purpose::Emergency, incident);
        Ok(())
    }

    pub(super) fn start_call(&mut self, purpose: Purpose, incident: Incident) {
        self.call_began = self.context.now.wall;
        self.outputs.announced = None;
        let call = Call::start(&mut self.context, purpose, incident, self.last_call);
        self.call = Some(call);
    }

    /// C7 to C9.
    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        let call = self.call.as_mut().filter(|call| !call.is_test());
        let call = call.ok_or(Refusal::NoCall)?;
        call.may_cancel(&self.context)?;
        call.hang_up(&mut self.context, Outcome::Cancelled);
        Ok(())
    }

    /// C30.
    pub(super) fn ringing(&mut self) {
        match (&mut self.call, &self.aftermath) {
            (Some(call), _) => call.ringing(&mut self.context),
            (None, Some(aftermath)) if aftermath.window.answers_calls(&self.context) => {
                self.start_call(Purpose::CallBack, aftermath.incident.clone());
            }
            _ => {}
        }
    }

    /// Takes over what the call has to hand on, and all of it once it is over.
    pub(super) fn conclude_call(&mut self) {
        for msd in (self.call.as_mut().map(Call::take_msds_for_sms)).unwrap_or_default() {
            self.msd_queue.push(&mut self.context, msd);
        }
        let Some(outcome) = self.call.as_ref().and_then(Call::outcome) else {
            return;
        };
        let Some(call) = self.call.take() else {
            return;
        };
        self.last_call = call.id();
        self.context.log("call_over", outcome);
        if call.is_test() {
            return self.conclude_test(call.incident.first_is_settled());
        }
        match outcome {
            Outcome::Cancelled => {
                self.cabin.say(Prompt::Cancelled);
                for msd in call.incident.sent_msds() {
                    self.msd_queue.withdraw(&mut self.context, msd);
                }
                return;
            }
            Outcome::Impossible => {
                self.cabin.say(Prompt::CallImpossible);
                self.show_notice(Indication::CallImpossible, policy::FAILURE_NOTICE_TIME);
            }
            Outcome::Completed => {}
        }
        self.await_call_back(call.incident);
    }

    fn await_call_back(&mut self, incident: Incident) {
        let window = CallBackWindow::open(&mut self.context);
        self.aftermath = window.map(|window| Aftermath { incident, window });
    }

    pub(super) fn advance_call_back(&mut self) {
        let Some(aftermath) = &mut self.aftermath else {
            return;
        };
        match aftermath.window.advance(&mut self.context) {
            Some(window) => aftermath.window = window,
            None => self.deregister("ECALL_NAD_DEREGISTRATION_TIMER ran out"),
        }
    }

    /// C31.
    pub(super) fn deregister(&mut self, cause: &str) {
        self.context.timers.stop(Timer::CallBack);
        self.context.timers.stop(Timer::PostTest);
        if self.aftermath.take().is_some() {
            self.context.log("call_back_over", cause);
        }
    }

    /// C24. By SMS whatever the choice of transport: the unit cannot start an in-band transfer.
    pub(super) fn send_requested_msd(&mut self, identifier: Option<u8>) -> Result<(), Refusal> {
        let incident = match (&mut self.call, &mut self.aftermath) {
            (Some(call), _) if !call.is_test() => &mut call.incident,
            (_, Some(aftermath)) => &mut aftermath.incident,
            _ => return Err(Refusal::NoSuchMsd),
        };
        let msd = incident.requested_msd(&self.context, identifier);
        (self.msd_queue).push(&mut self.context, msd.ok_or(Refusal::NoSuchMsd)?);
        if let Some(call) = &mut self.call {
            call.load_msd(&mut self.context);
        }
        Ok(())
    }

    /// C22, C23.
    pub(super) fn send_queued_msd(&mut self) {
        while let Some((sms, msd)) = self.msd_queue.poll(&mut self.context) {
            let number = self.context.parameters.get(ECALL_SMS_FALLBACK_NUMBER);
            match self.terminal.msd_sms(&msd, &self.context.parameters) {
                Ok(data) => {
                    (self.context).modem(ModemCommand::SendSms(SmsId::Msd(sms), number, data))
                }
                Err(error) => {
                    (self.msd_queue).sent(&mut self.context, sms, &Err(error.to_string()))
                }
            }
        }
    }

    /// Keeps on disk what a restart would have to resume.
    pub(super) fn save_emergency(&mut self) {
        let present = match (&self.call, &self.aftermath) {
            (Some(call), _) if !call.is_test() => {
                Some((&call.incident, Stage::Calling(self.call_began)))
            }
            (_, Some(Aftermath { incident, window })) => {
                Some((incident, Stage::AwaitingCallBack(window.checkpoint())))
            }
            _ => None,
        };
        let saved = &mut self.outputs.emergency;
        if present != saved.as_ref().map(|saved| (&saved.incident, saved.stage)) {
            *saved = present.map(|(incident, stage)| {
                let incident = incident.clone();
                Box::new(Emergency { incident, stage })
            });
            self.context.save(Document::Emergency(saved.clone()));
        }
    }

    /// C35.
    pub(super) fn resume(&mut self, emergency: Box<Emergency>) {
        let mut incident = emergency.incident.clone();
        match emergency.stage {
            Stage::AwaitingCallBack(checkpoint) => {
                let window = CallBackWindow::resume(&mut self.context, checkpoint);
                self.aftermath = window.map(|window| Aftermath { incident, window });
            }
            Stage::Calling(began)
                if self.context.now.age_of(began) < self.context.parameters.get(ECALL_CCFT) =>
            {
                self.context.log("call_resumed", "");
                self.start_call(Purpose::Emergency, incident);
                self.call_began = began.or(self.call_began);
            }
            // A wreck that is powered up days later must not ring 112 with nobody in it.
            Stage::Calling(_) => {
                (self.context).log(
                    "call_over",
                    "it was too old to resume: ECALL_CCFT has run out",
                );
                if let Some(msd) = incident.first_msd_for_sms(&self.context) {
                    self.msd_queue.push(&mut self.context, msd);
                }
                incident.stop_pushing();
                self.await_call_back(incident);
            }
        }
        self.outputs.emergency = Some(emergency);
    }
}
