//! The seconds in which an occupant can take SOS back, where the configuration gives any.

use std::time::Duration;

use super::Unit;
use crate::incident::Trigger;
use crate::parameters::ECALL_MANUAL_CAN_CANCEL;
use crate::ports::audio::Prompt;
use crate::ports::store::{Document, Moment};
use crate::timer::Timer;
use crate::{Mode, Refusal, policy};

const TICK: Duration = Duration::from_secs(1);

impl Unit {
    /// SOS again during the countdown, or during a call, does not wait.
    pub(super) fn sos(&mut self) -> Result<(), Refusal> {
        self.context.log("sos", "");
        let seconds = self.context.settings.sos_countdown_seconds;
        if seconds == 0
            || self.countdown.is_some()
            || self.mode() == Mode::EmergencyCall
            || !self.context.parameters.get(ECALL_MANUAL_CAN_CANCEL)
            || self.permit_call(Ok(())).is_err()
        {
            return self.trigger(&Trigger::Sos, Ok(()));
        }
        self.abort_test("an emergency call takes its place");
        self.countdown = Some(seconds);
        self.context.start(Timer::Countdown, TICK);
        self.context.log("countdown", format!("{seconds} s"));
        let began = self.context.moment();
        self.context.save(Document::Countdown(Some(began)));
        Ok(())
    }

    pub(super) fn count_down(&mut self) {
        match self.countdown {
            Some(seconds @ 2..) => {
                self.countdown = Some(seconds - 1);
                self.context.start(Timer::Countdown, TICK);
            }
            _ => {
                // A refusal is logged, and there is nobody else to tell.
                let _ = self.trigger(&Trigger::Sos, Ok(()));
                self.end_countdown();
            }
        }
    }

    /// A restart does not take SOS back.
    pub(super) fn resume_countdown(&mut self, began: &Moment) {
        self.countdown = Some(1);
        match self.context.age(began) {
            Some(age) if age <= policy::COUNTDOWN_RESUME_TIME => self.count_down(),
            _ => self.end_countdown(),
        }
    }

    pub(super) fn cancel_countdown(&mut self) {
        self.end_countdown();
        self.context.log("countdown", "cancelled");
        self.outputs.last_call = Some(crate::emergency::Outcome::Cancelled);
        self.cabin.say(Prompt::Cancelled);
    }

    /// The emergency is saved first, lest a power cut between the two writes lose the call.
    pub(super) fn end_countdown(&mut self) {
        if self.countdown.take().is_some() {
            self.context.timers.stop(Timer::Countdown);
            self.update_emergency();
            self.context.save(Document::Countdown(None));
        }
    }
}
