//! The checks that come before a test call (S10, S11).

use std::time::Duration;

use eracall_msd::{Diagnostic, Flags};

use crate::cabin::Cabin;
use crate::context::Context;
use crate::policy;
use crate::ports::audio::{AudioCommand, AudioEvent, Prompt};
use crate::timer::Timer;

/// For the audio devices to be opened and their health reported.
const SELF_TEST_TIME: Duration = Duration::from_secs(2);

/// How far a test has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum TestStep {
    /// The unit checks what it can by itself.
    SelfTest,
    /// Is the indicator lit?
    Indicator,
    /// Was the sound heard?
    Speaker,
    /// The user is asked to speak.
    Microphone,
    /// The user speaks, and hears it again.
    Recording,
    /// Was the replay heard?
    Replay,
    /// The user is to switch the ignition off and on.
    Ignition,
    /// The result is on its way.
    Calling,
}

#[derive(Debug, Clone)]
pub(crate) struct Dialogue {
    pub step: TestStep,
    pub findings: Flags<Diagnostic>,
    pub guided: bool,
    checks_ignition: bool,
}

impl Dialogue {
    pub fn begin(context: &mut Context, guided: bool, checks_ignition: bool) -> Self {
        context.audio(AudioCommand::SelfTest);
        context.start(Timer::TestStep, SELF_TEST_TIME);
        Self {
            step: TestStep::SelfTest,
            findings: Flags::default(),
            guided,
            checks_ignition,
        }
    }

    pub fn button_pressed(&mut self, context: &mut Context, cabin: &mut Cabin) {
        if let TestStep::Indicator | TestStep::Speaker | TestStep::Replay = self.step {
            self.findings.set(Diagnostic::UimFailure, false);
            self.conclude_step(context, cabin, true);
        }
    }

    /// An answer from the screen, which proves nothing of the button. Returns whether it was asked for.
    pub fn answer(&mut self, context: &mut Context, cabin: &mut Cabin, yes: bool) -> bool {
        use TestStep::*;
        let is_asked = matches!(
            (self.step, yes),
            (Indicator | Speaker | Replay, _) | (Ignition, false)
        );
        if is_asked {
            self.conclude_step(context, cabin, yes);
        }
        is_asked
    }

    pub fn ignition_came_on(&mut self, context: &mut Context, cabin: &mut Cabin) {
        if self.step == TestStep::Ignition {
            self.conclude_step(context, cabin, true);
        }
    }

    pub fn handle_audio(&mut self, context: &mut Context, cabin: &mut Cabin, event: AudioEvent) {
        match (self.step, event) {
            (TestStep::Microphone, AudioEvent::Played(Prompt::TestMicrophone)) => {
                self.conclude_step(context, cabin, true);
            }
            (TestStep::Recording, AudioEvent::Replayed { heard }) => {
                self.conclude_step(context, cabin, heard);
            }
            _ => {}
        }
    }

    /// A question that gets no answer counts as a fault.
    pub fn step_overdue(&mut self, context: &mut Context, cabin: &mut Cabin) {
        self.conclude_step(context, cabin, false);
    }

    fn conclude_step(&mut self, context: &mut Context, cabin: &mut Cabin, passed: bool) {
        use TestStep::*;
        let after_microphone = if self.checks_ignition {
            Ignition
        } else {
            Calling
        };
        let (checked, next) = match self.step {
            SelfTest if self.guided => (None, Indicator),
            SelfTest | Calling => (None, Calling),
            Indicator => (Some(Diagnostic::StatusIndicatorFailure), Speaker),
            Speaker => (Some(Diagnostic::SpeakersFailure), Microphone),
            Microphone => (None, Recording),
            Recording if passed => (None, Replay),
            Recording | Replay => (Some(Diagnostic::MicFailure), after_microphone),
            Ignition => (Some(Diagnostic::IgnitionLineFailure), Calling),
        };
        if let Some(flag) = checked {
            self.findings.set(flag, !passed);
        }
        self.step = next;
        context.log("test_step", next);
        match next {
            Indicator => cabin.say(Prompt::TestIndicator),
            Speaker => cabin.say(Prompt::TestSpeaker),
            Microphone => cabin.say(Prompt::TestMicrophone),
            Recording => context.audio(AudioCommand::RecordAndReplay),
            Replay => cabin.say(Prompt::TestReplay),
            Ignition => cabin.say(Prompt::TestIgnition),
            SelfTest | Calling => return context.timers.stop(Timer::TestStep),
        }
        context.start(Timer::TestStep, policy::TEST_STEP_TIME);
    }
}
