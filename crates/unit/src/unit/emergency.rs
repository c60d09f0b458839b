//! The unit's side of an emergency: what may start one, and what it leaves to the other parts.

use super::Unit;
use crate::emergency::{Emergency, Input, Outcome, Output};
use crate::incident::{Incident, Trigger};
use crate::parameters::{ECALL_ON, ECALL_SMS_FALLBACK_NUMBER};
use crate::ports::audio::Prompt;
use crate::ports::modem::{CallId, CallProgress, Direction, ModemCommand, SmsError, SmsId};
use crate::ports::store::{self, Document};
use crate::ports::transfer::TransferEvent;
use crate::ports::vehicle::Indication;
use crate::timer::Timer;
use crate::{Mode, Refusal, policy};

impl Unit {
    /// Asks the module for a call that has outlived the daemon, even if the disk knows of none.
    pub(super) fn resume(&mut self, record: Option<Box<store::Emergency>>) {
        let call = self.context.next_call();
        self.context.modem(ModemCommand::TakeOver(call));
        self.take_over = Some(call);
        self.emergency =
            (record.as_ref()).map(|it| Emergency::restore(&mut self.context, it, call));
        self.outputs.emergency = record;
    }

    pub(super) fn queue_displaced(&mut self, incidents: &[store::Incident]) {
        for record in incidents {
            for msd in Incident::restore(record).close(&self.context) {
                self.msd_queue.push(&mut self.context, msd);
            }
        }
        if !incidents.is_empty() {
            self.context.save(Document::Displaced(Vec::new()));
        }
    }

    /// What every trigger needs, and then its own `permit`.
    pub(super) fn permit_call(&self, permit: Result<(), Refusal>) -> Result<(), Refusal> {
        if !self.is_configured() && self.mode() != Mode::EmergencyCall {
            Err(Refusal::Passive)
        } else if !self.context.parameters.get(ECALL_ON) {
            Err(Refusal::SwitchedOff(ECALL_ON.parameter().name))
        } else {
            permit
        }
    }

    /// Starts an emergency call in place of a test, or hands the trigger to the one under way.
    pub(super) fn trigger(
        &mut self,
        trigger: &Trigger,
        permit: Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let permit = self.permit_call(permit);
        permit.inspect_err(|refusal| self.context.log("call_refused", refusal))?;

        self.abort_test("an emergency call takes its place");
        self.take_over = None;
        match self.emergency.as_mut().filter(|it| !it.is_over()) {
            Some(emergency) => emergency.handle(&mut self.context, Input::Trigger(trigger)),
            None => self.emergency = Some(Emergency::start(&mut self.context, trigger)),
        }
        self.end_countdown();
        Ok(())
    }

    pub(super) fn cancel(&mut self) -> Result<(), Refusal> {
        if self.countdown.is_some() {
            self.cancel_countdown();
            return Ok(());
        }
        let emergency = self.emergency.as_ref().ok_or(Refusal::NoCall)?;
        emergency.may_cancel(&self.context)?;
        self.tell_emergency(Input::Cancel);
        Ok(())
    }

    pub(super) fn tell_emergency(&mut self, input: Input) {
        if let Some(emergency) = &mut self.emergency {
            emergency.handle(&mut self.context, input);
        }
    }

    /// News of any call but the present one is late, and is ignored.
    pub(super) fn take_call_progress(&mut self, call: CallId, progress: CallProgress) {
        let is_take_over = self.take_over.take_if(|it| *it == call).is_some();
        match (&mut self.emergency, progress) {
            (Some(emergency), _) if emergency.call() == call => {
                emergency.handle(&mut self.context, Input::Call(progress));
            }
            (None, CallProgress::TakenOver(Direction::Outgoing))
                if is_take_over && self.sources.is_configured() =>
            {
                self.abort_test("an emergency call takes its place");
                self.emergency = Some(Emergency::adopt(&mut self.context, call));
            }
            (_, CallProgress::TakenOver(_)) => self.context.modem(ModemCommand::HangUp(call)),
            _ => self.in_test_call(Some(call), |it, context| {
                it.handle_progress(context, progress)
            }),
        }
    }

    pub(super) fn take_transfer(&mut self, call: CallId, event: &TransferEvent) {
        match &mut self.emergency {
            Some(emergency) if emergency.call() == call => {
                emergency.handle(&mut self.context, Input::Transfer(event));
            }
            _ => self.in_test_call(Some(call), |it, context| it.handle_transfer(context, event)),
        }
    }

    /// There is no test while there is an emergency, so the two share their timers.
    pub(super) fn take_call_timer(&mut self, timer: Timer) {
        match &mut self.emergency {
            Some(emergency) => emergency.handle_timer(&mut self.context, timer),
            None => self.in_test_call(None, |it, context| it.handle_timer(context, timer)),
        }
    }

    pub(super) fn deregister(&mut self) {
        self.context.timers.stop(Timer::PostTest);
        self.tell_emergency(Input::Deregister);
    }

    /// For a workshop. The operator's order is refused in a call before it comes this far.
    pub(super) fn deregister_locally(&mut self) -> Result<(), Refusal> {
        if self.mode() == Mode::EmergencyCall {
            return Err(Refusal::Busy(Mode::EmergencyCall));
        }
        self.context.log("command", "deregister, locally");
        self.deregister();
        Ok(())
    }

    /// By SMS whatever the choice of transport: the unit cannot start an in-band transfer (C24).
    pub(super) fn send_requested_msd(
        &mut self,
        identifier: Option<u8>,
    ) -> Result<Vec<u8>, Refusal> {
        let incident = self.emergency.as_mut().map(Emergency::incident_mut);
        let msd = incident.and_then(|it| it.request_by_sms(&self.context, identifier));
        msd.ok_or(Refusal::NoSuchMsd)
    }

    /// Takes over what the emergency has to hand on, and keeps on disk what a restart needs.
    pub(super) fn update_emergency(&mut self) {
        let Some(emergency) = &mut self.emergency else {
            return;
        };
        let outputs = emergency.update(&mut self.context);
        let record = emergency.record().map(Box::new);
        self.outputs.msd_delivery = Some(emergency.delivery());
        for output in outputs {
            if let Output::CallOver(outcome) = output {
                self.outputs.last_call = Some(outcome);
            }
            match output {
                Output::QueueMsd(msd) => self.msd_queue.push(&mut self.context, msd),
                Output::WithdrawMsd(msd) => self.msd_queue.withdraw(&mut self.context, &msd),
                Output::Announce(prompt) => self.cabin.say(prompt),
                Output::CallOver(Outcome::Completed) => {}
                Output::CallOver(Outcome::Cancelled) => self.cabin.say(Prompt::Cancelled),
                Output::CallOver(Outcome::Impossible) => {
                    self.cabin.say(Prompt::CallImpossible);
                    self.show_notice(Indication::CallImpossible, policy::FAILURE_NOTICE_TIME);
                }
            }
        }
        self.emergency.take_if(|emergency| emergency.is_over());
        // After the queue, so that a power cut between the two writes loses no MSD.
        if record != self.outputs.emergency {
            self.outputs.emergency.clone_from(&record);
            self.context.save(Document::Emergency(record));
        }
    }

    pub(super) fn send_queued_msd(&mut self) {
        while let Some((sms, msd)) = self.msd_queue.poll(&mut self.context) {
            let number = self.context.parameters.get(ECALL_SMS_FALLBACK_NUMBER);
            match self.terminal.msd_sms(&msd, &self.context.parameters) {
                Ok(data) => {
                    (self.context).modem(ModemCommand::SendSms(SmsId::Msd(sms), number, data));
                }
                Err(_) => self.take_sms_outcome(sms, Err(SmsError::Invalid)),
            }
        }
    }

    pub(super) fn take_sms_outcome(&mut self, sms: u64, result: Result<(), SmsError>) {
        let delivered = self.msd_queue.sent(&mut self.context, sms, result);
        // The emergency may be over, and its MSD is the last in the queue.
        if delivered.is_some() && self.msd_queue.is_empty() {
            let queued = self.outputs.msd_delivery.as_mut();
            if let Some(delivery) = queued.filter(|it| **it == store::Delivery::Queued) {
                *delivery = store::Delivery::Delivered;
            }
        }
        if let Some((emergency, msd)) = self.emergency.as_mut().zip(delivered) {
            emergency.incident_mut().note_sent_by_sms(&msd);
        }
    }
}
