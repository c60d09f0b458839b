//! The outputs that follow from the state. Each is sent at start, and then when it changes.

use std::time::Duration;

use super::Unit;
use crate::emergency::Outcome;
use crate::parameters::*;
use crate::ports::audio::{AudioCommand, Route};
use crate::ports::modem::{ModemCommand, ModuleTimers};
use crate::ports::motion::{MotionCommand, MotionParameters};
use crate::ports::store::{Delivery, Emergency};
use crate::ports::vehicle::{Indication, OutputLine, Parity, Rs485Format, VehicleCommand};
use crate::test_dialogue::TestStep;
use crate::timer::Timer;
use crate::{Action, CallPhase, Mode, TestResult};

/// What the outside was last told.
#[derive(Clone, Default)]
pub(super) struct Outputs {
    standing: Vec<Action>,
    radio: Option<bool>,
    mode: Option<Mode>,
    mode_pin: Option<(u8, bool)>,
    /// Shown while [`Timer::Notice`] runs.
    notice: Option<Indication>,
    /// To the disk.
    pub emergency: Option<Box<Emergency>>,
    /// These three are for a screen, and outlast what they tell of.
    pub last_call: Option<Outcome>,
    pub msd_delivery: Option<Delivery>,
    pub last_test: Option<TestResult>,
}

impl Unit {
    pub(super) fn show_notice(&mut self, notice: Indication, time: Duration) {
        self.outputs.notice = Some(notice);
        self.context.start(Timer::Notice, time);
    }

    pub(super) fn drive_outputs(&mut self) {
        let mode = self.mode();
        if self.outputs.mode.replace(mode) != Some(mode) {
            self.context.log("mode", mode);
        }
        let standing = self.standing_orders();
        for (index, order) in standing.iter().enumerate() {
            if self.outputs.standing.get(index) != Some(order) {
                self.context.act(order.clone());
            }
        }
        self.outputs.standing = standing.into();
        self.drive_mode_pin(mode == Mode::EmergencyCall);
        self.drive_cabin();
    }

    /// M9, R1, R2: off the network, unless something needs it.
    pub(super) fn drive_radio(&mut self) {
        let wanted = !matches!(self.mode(), Mode::Passive | Mode::Era)
            || self.emergency.is_some()
            || self.countdown.is_some()
            || self.context.timers.is_running(Timer::PostTest)
            || self.msd_queue.wants_network(&self.context)
            || self.recorder.is_asked()
            || self.terminal.wants_radio(&self.context);
        if self.outputs.radio.replace(wanted) != Some(wanted) {
            self.context.modem(ModemCommand::Radio(wanted));
        }
    }

    /// S18, S19.
    pub(super) fn wants_gnss(&self) -> bool {
        self.inputs.ignition()
            || self.context.timers.is_running(Timer::GnssPower)
            || self.context.timers.is_running(Timer::Track)
            || self.emergency.is_some()
            || self.test_call().is_some()
            || self.context.parameters.get(FLEET_ON)
    }

    /// S6.
    pub(super) fn indication(&self) -> Indication {
        let phase = self.call_summary().map(|call| call.phase);
        let step = self.test.as_ref().map(|test| test.dialogue.step);
        let notice =
            (self.outputs.notice).filter(|_| self.context.timers.is_running(Timer::Notice));
        match (self.mode(), notice) {
            (Mode::EmergencyCall, _) => match phase {
                Some(CallPhase::Voice) => Indication::Voice,
                Some(CallPhase::SendingData) => Indication::SendingData,
                _ => Indication::Dialling,
            },
            _ if self.countdown.is_some() => Indication::Dialling,
            (Mode::Test, _) if step == Some(TestStep::Indicator) => Indication::LampCheck,
            (Mode::Test, _) => Indication::Test,
            _ if self.configuring => Indication::Test,
            (_, Some(notice)) => notice,
            (Mode::ServiceStation, _) if self.armed().manual => Indication::ServiceStation,
            _ if !self.inputs.ignition() => Indication::Off,
            _ if !self.armed().manual => Indication::Fault,
            _ if self.context.diagnostics.faults().next().is_some() => Indication::Fault,
            _ => Indication::Ready,
        }
    }

    fn standing_orders(&self) -> [Action; 7] {
        let parameters = &self.context.parameters;
        let gnss_power = VehicleCommand::Output(OutputLine::GnssPower, self.wants_gnss());
        [
            Action::Vehicle(VehicleCommand::Indicate(self.indication())),
            Action::Vehicle(gnss_power),
            Action::Modem(ModemCommand::Pin(parameters.get(SIM_PIN))),
            Action::Modem(ModemCommand::Timers(ModuleTimers {
                invitation: parameters.get(ECALL_INVITATION_SIGNAL_DURATION),
                send_msd: parameters.get(ECALL_SEND_MSG_PERIOD),
                al_ack: parameters.get(ECALL_AL_ACK_PERIOD),
                transfer: parameters.get(ECALL_MSD_MAX_TRANSMISSION_TIME),
                clear_down: parameters.get(ECALL_CCFT),
                registration: parameters.get(ECALL_NAD_DEREGISTRATION_TIMER),
                test_registration: parameters.get(POST_TEST_REGISTRATION_TIME),
            })),
            Action::Audio(AudioCommand::Levels {
                microphone: parameters.get(UNIT_MIC_LEVEL),
                speaker: parameters.get(UNIT_SPK_LEVEL),
            }),
            Action::Motion(MotionCommand::Configure(MotionParameters {
                asi15_threshold: parameters.get(ASI15_TRESHOLD),
                time_before: parameters.get(CRASH_PRE_RECORD_TIME),
                step_before: parameters.get(CRASH_PRE_RECORD_RESOLUTION),
                time_during: parameters.get(CRASH_RECORD_TIME),
                step_during: parameters.get(CRASH_RECORD_RESOLUTION),
            })),
            Action::Vehicle(VehicleCommand::ConfigureRs485(Rs485Format {
                baud_rate: parameters.get(UNIT_RS485_BAUD_RATE),
                stop_bits: parameters.get(UNIT_RS485_STOP_BITS),
                parity: match parameters.get(UNIT_RS485_PARITY) {
                    1 => Parity::Odd,
                    2 => Parity::Even,
                    _ => Parity::None,
                },
            })),
        ]
    }

    /// M19, M20.
    fn drive_mode_pin(&mut self, active: bool) {
        let wanted = (self.context.parameters.get(ECALL_MODE_PIN)).map(|pin| (pin, active));
        let before = std::mem::replace(&mut self.outputs.mode_pin, wanted);
        if before == wanted {
            return;
        }
        let abandoned = before.filter(|(pin, _)| wanted.is_none_or(|(new, _)| new != *pin));
        for (pin, level) in abandoned
            .map(|(pin, _)| (pin, false))
            .into_iter()
            .chain(wanted)
        {
            let command = VehicleCommand::Output(OutputLine::Pin(pin), level);
            self.context.act(Action::Vehicle(command));
        }
    }

    /// C10 to C12.
    fn drive_cabin(&mut self) {
        let guided = self.test.as_ref().is_some_and(|test| test.dialogue.guided);
        let route = match (&self.emergency, self.test_call()) {
            (Some(emergency), _) => emergency.route(),
            // The operator can start a test, and must not be able to listen in by it.
            (None, Some(_)) => Route::Data,
            (None, None) => Route::Closed,
        };
        self.cabin.update(&mut self.context, route, guided);
    }
}
