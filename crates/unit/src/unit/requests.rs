//! Local requests, and the changes that are confirmed only once they are on disk.

use super::Unit;
use crate::inputs::Source;
use crate::parameters::{SELFTEST_INTERVAL, UNIT_ID};
use crate::ports::motion::{MotionCommand, Mounting, MountingSource};
use crate::ports::store::{Document, WriteId};
use crate::ports::vehicle::VehicleEvent;
use crate::{Action, Event, Refusal, Request, RequestId};

impl Unit {
    /// Returns the event that the request stands in for, if the terminal has to see one.
    pub(super) fn take_request(&mut self, id: RequestId, request: Request) -> Option<Event> {
        let mut event = None;
        let result = match request {
            Request::Sos => {
                self.sos_pressed();
                self.sos()
            }
            Request::CrashSignal => self.crash_signalled(),
            Request::Cancel => self.cancel(),
            Request::StartTest { guided } => self.start_test(guided),
            Request::StopTest => self.stop_test(),
            Request::Input(line, level) => {
                self.take_input(Source::HeadUnit, line, level);
                event = Some(Event::Vehicle(VehicleEvent::Input(line, level)));
                Ok(())
            }
            Request::Passengers(count) => {
                self.context.passengers = count;
                Ok(())
            }
            Request::ChangeParameters(change) => {
                let write = self.context.change_parameters(change);
                self.local_changes.insert(write, id);
                return None;
            }
            Request::ResetMounting => {
                self.forget_mounting();
                Ok(())
            }
            Request::AnswerTest(yes) => self.answer_test(yes),
            Request::Deregister => self.deregister_locally(),
            Request::Provision(provision) => match self.provision(id, *provision) {
                Ok(()) => return None,
                refusal => refusal,
            },
        };
        self.context.act(Action::Answer(id, result));
        event
    }

    fn forget_mounting(&mut self) {
        let unknown = Mounting::default();
        if self.mounting.source == MountingSource::Learnt {
            self.mounting = unknown;
        }
        self.context.save(Document::Mounting(unknown));
        (self.context).act(Action::Motion(MotionCommand::SetMounting(unknown)));
        self.context.log("mounting", "what was learnt is forgotten");
    }

    /// The terminal sees the same event afterwards, with its change in force.
    pub(super) fn written(&mut self, write: WriteId, result: &Result<(), String>) {
        let interval = self.context.parameters.get(SELFTEST_INTERVAL);
        let change = self.context.conclude_write(write, result.is_ok());
        if self.context.parameters.get(SELFTEST_INTERVAL) != interval {
            self.schedule_self_test();
        }
        self.conclude_provisioning(write, result);
        let Some(request) = self.local_changes.remove(&write) else {
            return;
        };
        if let Some(change) = change {
            self.context.log("parameter", format!("{change}, locally"));
            // A fitter who enters the identifier has done what the platform would (M6).
            if self.context.parameters.get(UNIT_ID) != 0 {
                self.become_configured();
            }
        }
        let result = result.clone().map_err(Refusal::NotStored);
        self.context.act(Action::Answer(request, result));
    }
}
