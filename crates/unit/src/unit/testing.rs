//! Test mode: when it may begin, its call, and how it ends (S8 to S16).

use eracall_msd::Flag;

use super::Unit;
use crate::cabin::Cabin;
use crate::context::Context;
use crate::emergency::Outcome;
use crate::parameters::{
    ECALL_TEST_NUMBER, POST_TEST_REGISTRATION_TIME, TEST_MODE_END_DISTANCE, TEST_MODE_WATCHDOG,
    TEST_REGISTRATION_PERIOD, VEHICLE_VIN,
};
use crate::ports::audio::Prompt;
use crate::ports::modem::CallId;
use crate::test_call::TestCall;
use crate::test_dialogue::{Dialogue, TestStep};
use crate::timer::Timer;
use crate::{Mode, PhoneNumber, Refusal, TestResult, policy};

#[derive(Debug, Clone)]
pub(super) struct Test {
    pub dialogue: Dialogue,
    number: PhoneNumber,
    /// The distance driven when it began.
    from: f64,
    call: Option<TestCall>,
    /// There was a current fix when the call was dialled.
    had_fix: bool,
}

impl Unit {
    /// The Additional Functions button: a first configuration in Passive, else a test (S15).
    pub(super) fn register_by_button(&mut self) {
        let now = self.context.now.uptime;
        let period = self.context.parameters.get(TEST_REGISTRATION_PERIOD);
        let result = match self.last_registration_by_button {
            _ if self.configuring => return,
            Some(last) if now.since(last) < period => self.refuse_test(Refusal::TooSoon),
            _ if self.mode() == Mode::Passive => {
                self.start_configuration();
                Ok(())
            }
            _ => self.start_test(true),
        };
        match result {
            Ok(()) => self.last_registration_by_button = Some(now),
            Err(_) => self.cabin.say(Prompt::TestRefused),
        }
    }

    pub(super) fn start_test(&mut self, guided: bool) -> Result<(), Refusal> {
        let number = match self.test_number(guided) {
            Ok(number) => number,
            Err(refusal) => return self.refuse_test(refusal),
        };
        let context = &mut self.context;
        context.log("test_started", if guided { "guided" } else { "unattended" });
        context.start(
            Timer::TestWatchdog,
            context.parameters.get(TEST_MODE_WATCHDOG),
        );
        self.test = Some(Test {
            dialogue: Dialogue::begin(context, guided, self.inputs.knows_ignition()),
            number,
            from: context.navigation.metres_driven(),
            call: None,
            had_fix: false,
        });
        self.outputs.last_test = None;
        Ok(())
    }

    pub(super) fn refuse_test(&mut self, refusal: Refusal) -> Result<(), Refusal> {
        self.context.log("test_refused", &refusal);
        Err(refusal)
    }

    /// The number to call, if a test may begin now (M12, S14).
    fn test_number(&self, guided: bool) -> Result<PhoneNumber, Refusal> {
        let context = &self.context;
        let standing = (context.navigation)
            .has_seen_no_motion_for(context.now.uptime, policy::STANDSTILL_BEFORE_TEST);
        match (self.mode(), context.parameters.get(ECALL_TEST_NUMBER)) {
            (mode @ (Mode::EmergencyCall | Mode::Test | Mode::SoftwareDownload), _) => {
                Err(Refusal::Busy(mode))
            }
            _ if self.configuring => Err(Refusal::Busy(Mode::Passive)),
            _ if self.countdown.is_some() => Err(Refusal::CountingDown),
            (_, None) => Err(Refusal::NoTestNumber),
            (_, Some(number)) if number.is_emergency() => Err(Refusal::EmergencyTestNumber),
            _ if self.emergency.is_some() => Err(Refusal::AwaitingCallBack),
            _ if !self.inputs.ignition() => Err(Refusal::IgnitionOff),
            _ if guided && !standing => Err(Refusal::Moving),
            (_, Some(number)) => Ok(number),
        }
    }

    pub(super) fn in_dialogue(
        &mut self,
        act: impl FnOnce(&mut Dialogue, &mut Context, &mut Cabin),
    ) {
        if let Some(test) = &mut self.test {
            act(&mut test.dialogue, &mut self.context, &mut self.cabin);
        }
    }

    /// Ends a test whose conditions no longer hold, and dials once the dialogue is through.
    pub(super) fn advance_test(&mut self) {
        let Some(test) = &self.test else {
            return;
        };
        let step = test.dialogue.step;
        if self.has_driven(
            test.from,
            self.context.parameters.get(TEST_MODE_END_DISTANCE),
        ) {
            self.abort_test("the vehicle has driven TEST_MODE_END_DISTANCE");
        } else if !self.inputs.ignition() && step != TestStep::Ignition {
            self.abort_test("the ignition is off");
        } else if let Some(test) = self.test.as_mut().filter(|test| test.call.is_none())
            && step == TestStep::Calling
        {
            let (number, findings) = (test.number.clone(), test.dialogue.findings);
            test.had_fix = self.context.navigation.is_current(self.context.now.uptime);
            test.call = Some(TestCall::dial(&mut self.context, number, findings));
            if test.dialogue.guided {
                self.cabin.say(Prompt::TestCalling);
            }
        }
    }

    pub(super) fn test_call(&self) -> Option<&TestCall> {
        self.test.as_ref()?.call.as_ref()
    }

    /// Acts on the test's call, unless `id` names another, and ends the test with that call.
    pub(super) fn in_test_call(
        &mut self,
        id: Option<CallId>,
        act: impl FnOnce(&mut TestCall, &mut Context) -> Option<Outcome>,
    ) {
        if let Some(call) = self.test.as_mut().and_then(|test| test.call.as_mut())
            && id.is_none_or(|id| id == call.call())
            && act(call, &mut self.context).is_some()
        {
            let is_delivered = call.is_delivered();
            self.conclude_test(is_delivered);
        }
    }

    pub(super) fn answer_test(&mut self, yes: bool) -> Result<(), Refusal> {
        let test = self.test.as_mut().ok_or(Refusal::NoTest)?;
        let was_asked = test
            .dialogue
            .answer(&mut self.context, &mut self.cabin, yes);
        was_asked.then_some(()).ok_or(Refusal::NoQuestion)
    }

    pub(super) fn stop_test(&mut self) -> Result<(), Refusal> {
        self.test.as_ref().ok_or(Refusal::NoTest)?;
        self.abort_test("on request");
        Ok(())
    }

    pub(super) fn abort_test(&mut self, cause: &'static str) {
        let Some(test) = self.leave_test() else {
            return;
        };
        self.context.log("test_over", format!("stopped: {cause}"));
        self.outputs.last_test = Some(TestResult {
            result: "stopped",
            causes: vec![cause],
        });
        if let Some(mut call) = test.call {
            call.hang_up(&mut self.context, Outcome::Cancelled);
        }
    }

    /// The test call is over (S12, S16).
    fn conclude_test(&mut self, delivered: bool) {
        let Some(Test {
            dialogue, had_fix, ..
        }) = self.leave_test()
        else {
            return;
        };
        let context = &mut self.context;
        let flags = context.diagnostics.flags(dialogue.findings);
        let mut failures: Vec<_> = (flags.iter().filter(|(_, faulty)| *faulty))
            .map(|(flag, _)| flag.name())
            .collect();
        failures.extend((!delivered).then_some("the result was not delivered"));
        let has_vin = context.parameters.get(VEHICLE_VIN).is_some();
        failures.extend((!has_vin).then_some("VEHICLE_VIN is not set"));
        // One from before the start says nothing of the receiver or its antenna.
        let has_fix = had_fix || context.navigation.is_current(context.now.uptime);
        failures.extend((!has_fix).then_some("there is no position"));
        let (result, prompt) = if failures.is_empty() {
            context.log("test_over", "passed");
            ("passed", Prompt::TestPassed)
        } else {
            context.log("test_over", format!("failed: {}", failures.join(", ")));
            ("failed", Prompt::TestFailed)
        };
        self.outputs.last_test = Some(TestResult {
            result,
            causes: failures,
        });
        if dialogue.guided {
            self.cabin.say(prompt);
        }
        context.start(
            Timer::PostTest,
            context.parameters.get(POST_TEST_REGISTRATION_TIME),
        );
    }

    fn leave_test(&mut self) -> Option<Test> {
        self.context.timers.stop(Timer::TestStep);
        self.context.timers.stop(Timer::TestWatchdog);
        self.test.take()
    }
}
