//! The unit's side of the terminal: it carries out the operator's orders.

use super::Unit;
use crate::incident::Trigger;
use crate::ports::audio::Prompt;
use crate::ports::store::CrashRecord;
use crate::ports::vehicle::Indication;
use crate::recorder::Part;
use crate::terminal::{Order, PendingOrder};
use crate::{Event, Mode, Refusal, policy};

impl Unit {
    /// Gives the terminal a turn, which ends early if it has an order.
    pub(super) fn run_terminal(&mut self, event: Option<&Event>) -> Option<PendingOrder> {
        self.context.mode = match self.mode() {
            // A test for bring-up must not start the tracking or open the connection.
            Mode::Test if !self.is_configured() => Mode::Passive,
            mode => mode,
        };
        self.context.ignition = self.inputs.ignition();
        self.context.may_reboot = self.may_reboot();
        if let Some(event) = event {
            self.terminal.handle_event(event, &mut self.context);
        }
        while let Some((part, records)) = self.recorder.poll_upload() {
            records.iter().for_each(|record| self.upload(part, record));
        }
        self.terminal.advance(&mut self.context)
    }

    pub(super) fn carry_out(&mut self, pending: PendingOrder) {
        let result = match pending.order {
            Order::Call(activation) => self.trigger(&Trigger::Order(activation), Ok(())),
            Order::SendMsd { identifier } => (self.send_requested_msd(identifier))
                .map(|msd| self.terminal.note_requested_msd(msd, &pending)),
            Order::SendProfile => self.recorder.ask_for(Part::Profile),
            Order::SendTrack => self.recorder.ask_for(Part::Track),
            Order::Deregister => {
                self.deregister();
                Ok(())
            }
            Order::Restart if self.emergency.is_some() => Err(Refusal::AwaitingCallBack),
            Order::Restart => Ok(()),
            Order::StartTest if !self.is_configured() => self.refuse_test(Refusal::Passive),
            // There may be nobody in the vehicle.
            Order::StartTest => self.start_test(false),
            Order::StopTest => self.stop_test(),
        };
        self.terminal
            .conclude_order(pending, result, &mut self.context);
    }

    /// Takes over what the terminal has finished in its turn. Returns whether that bears on readiness.
    pub(super) fn take_terminal_results(&mut self) -> bool {
        for tag in self.terminal.take_confirmed_uploads() {
            self.recorder.note_confirmed(&mut self.context, tag);
        }
        let result = self.terminal.take_configuration_result();
        let is_concluded = result.is_some();
        if let Some(result) = result {
            self.conclude_configuration(result);
        }
        self.restart_is_due |= self.terminal.take_due_restart(&mut self.context);
        is_concluded || self.restart_is_due
    }

    fn upload(&mut self, part: Part, record: &CrashRecord) {
        let (terminal, context) = (&mut self.terminal, &mut self.context);
        let (tag, track) = (record.tag(part), &record.track);
        match (part, &record.profile) {
            (Part::Profile, Some(profile)) => {
                terminal.upload_profile(tag, record.id, record.time, profile, context)
            }
            (Part::Profile, None) => {}
            (Part::Track, _) => terminal.upload_track(tag, record.id, track, context),
        }
    }

    /// A unit from the factory goes on the network to get its identifier (M4 to M6).
    pub(super) fn start_configuration(&mut self) {
        self.configuring = true;
        self.context.log("configuration", "begun");
        self.terminal.start_configuration(&mut self.context);
    }

    /// The occupants hear how it ended, and a success is kept for good (M6, M7).
    fn conclude_configuration(&mut self, result: Result<(), String>) {
        self.configuring = false;
        match result {
            Ok(()) => {
                self.become_configured();
                self.context.log("configuration", "succeeded");
                self.cabin.say(Prompt::Configured);
            }
            Err(cause) => {
                self.context
                    .log("configuration", format!("failed: {cause}"));
                self.cabin.say(Prompt::ConfigurationFailed);
                self.show_notice(Indication::Fault, policy::FAILURE_NOTICE_TIME);
            }
        }
    }
}
