//! The unit's side of the terminal: it carries out the operator's orders.

use super::Unit;
use super::requests::Write;
use crate::ports::audio::Prompt;
use crate::ports::store::{CrashRecord, Document, StoreCommand};
use crate::ports::vehicle::Indication;
use crate::recorder::Part;
use crate::terminal::{Context, Order, Output, Terminal, Ticket};
use crate::{Action, Mode, Refusal, policy};

impl Unit {
    pub(super) fn with_terminal(&mut self, act: impl FnOnce(&mut Terminal, &Context)) {
        let context = &self.context;
        let is_parked = !self.inputs.ignition()
            || (context.navigation)
                .has_stood_for(context.now.uptime, policy::STANDSTILL_BEFORE_REBOOT);
        let is_idle = self.call.is_none() && self.aftermath.is_none() && self.test.is_none();
        let context = Context {
            now: context.now.uptime,
            utc: context.utc(),
            parameters: &context.parameters,
            mode: self.mode(),
            ignition: self.inputs.ignition(),
            fix: context.navigation.position(),
            fix_is_current: context.navigation.is_current(context.now.uptime),
            faults: &Vec::from_iter(context.diagnostics.faults()),
            may_reboot: is_idle && is_parked,
        };
        act(&mut self.terminal, &context);
    }

    /// Goes on until neither has anything more for the other.
    pub(super) fn serve_terminal(&mut self) {
        loop {
            let in_emergency = self.mode() == Mode::EmergencyCall;
            if !std::mem::replace(&mut self.outputs.in_emergency, in_emergency) && in_emergency {
                self.with_terminal(Terminal::note_emergency);
            }
            while let Some((part, records)) = self.recorder.poll_upload() {
                records.iter().for_each(|record| self.upload(part, record));
            }
            match self.terminal.poll_output() {
                Some(output) => self.take_terminal_output(output),
                None => return,
            }
        }
    }

    fn take_terminal_output(&mut self, output: Output) {
        match output {
            Output::Action(action) => self.context.act(action),
            Output::Log { kind, text } => self.context.log(kind, text),
            Output::Save(ticket, state) => {
                let write = self.await_write(Write::TerminalState(ticket));
                let command = StoreCommand::Save(Document::Terminal(state), Some(write));
                self.context.act(Action::Store(command));
            }
            Output::Order(ticket, order) => self.obey(ticket, order),
            Output::Uploaded(tag) => self.recorder.note_confirmed(&mut self.context, tag),
            Output::Configured(result) => self.conclude_configuration(result),
            Output::Restart => self.restart_is_due = true,
        }
    }

    fn obey(&mut self, ticket: Ticket, order: Order) {
        let in_call = self.mode() == Mode::EmergencyCall;
        let result = match order {
            Order::Change(change) => {
                let write = self.await_write(Write::RemoteChange(ticket, change.clone()));
                return (self.context)
                    .act(Action::Store(StoreCommand::ChangeParameters(change, write)));
            }
            // G10.
            Order::Call(activation) => self.trigger(activation, Ok(()), |_| {}),
            Order::SendMsd { identifier, .. } => self.send_requested_msd(identifier),
            Order::SendProfile => self.recorder.ask_for(Part::Profile),
            Order::SendTrack => self.recorder.ask_for(Part::Track),
            Order::Deregister | Order::Restart if in_call => {
                Err(Refusal::Busy(Mode::EmergencyCall))
            }
            Order::Deregister => {
                self.deregister("by the operator's command");
                Ok(())
            }
            Order::Restart if self.aftermath.is_some() => Err(Refusal::AwaitingCallBack),
            Order::Restart => Ok(()),
            // There may be nobody in the vehicle.
            Order::StartTest => self.start_test(false),
            Order::StopTest => self.stop_test(),
        };
        let result = result.map_err(|refusal| refusal.to_string());
        self.with_terminal(|terminal, context| terminal.settle(ticket, result, context));
    }

    fn upload(&mut self, part: Part, record: &CrashRecord) {
        let (tag, track) = (record.tag(part), &record.track);
        self.with_terminal(|terminal, context| match (part, &record.profile) {
            (Part::Profile, Some(profile)) => {
                terminal.upload_profile(tag, record.time, profile, context);
            }
            (Part::Profile, None) => {}
            (Part::Track, _) => {
                terminal.upload_track(tag, track.start, track.step, &track.points, context);
            }
        });
    }

    /// M4 to M6.
    pub(super) fn start_configuration(&mut self) {
        self.configuring = true;
        self.context.log("configuration", "begun");
        self.with_terminal(Terminal::start_configuration);
    }

    /// M6, M7.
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
