//! What the unit makes of each event, line and timer.

use super::Unit;
use crate::emergency::Input;
use crate::inputs::Source;
use crate::parameters::{ECALL_SOS_BUTTON_TIME, GNSS_POWER_OFF_TIME, SELFTEST_INTERVAL};
use crate::ports::audio::{AudioCommand, AudioEvent};
use crate::ports::gnss::GnssEvent;
use crate::ports::health::{Component, Health};
use crate::ports::modem::{ModemEvent, SmsId};
use crate::ports::motion::{MotionCommand, MotionEvent, MountingSource};
use crate::ports::store::{Document, StoreEvent};
use crate::ports::vehicle::{Indication, InputLine, Power, VehicleEvent};
use crate::timer::Timer;
use crate::{Action, Event, Mode, policy};

/// A unit that loses its power without warning starts from a place no further back than this.
const METRES_BETWEEN_SAVES: f64 = 1000.0;

impl Unit {
    pub(super) fn take_event(&mut self, event: &Event) {
        match event {
            // `take_gnss` takes these, since the terminal must see only what is believed.
            Event::Gnss(_) => {}
            Event::Motion(event) => self.take_motion(event),
            Event::Vehicle(VehicleEvent::Input(line, level)) => {
                self.take_input(Source::Wire, *line, *level);
            }
            Event::Vehicle(VehicleEvent::Power(power)) => self.take_power(*power),
            Event::Modem(event) => self.take_modem(event),
            Event::Audio(event) => self.take_audio(*event),
            Event::Transfer(call, event) => self.take_transfer(*call, event),
            Event::Store(StoreEvent::Written(id, result)) => self.written(*id, result),
            // A receiver that the unit has switched off is silent by rights (S18).
            Event::Health(Component::Gnss, Health::Fault(_)) if !self.wants_gnss() => {}
            Event::Health(component, health) => {
                let entry = self.context.diagnostics.note(*component, health.clone());
                if let Some((kind, detail)) = entry {
                    self.context.log(kind, detail);
                }
            }
            // These are the terminal's alone.
            Event::Vehicle(_) | Event::Link(_) | Event::Outbox(_) | Event::Update(_) => {}
        }
    }

    pub(super) fn take_timer(&mut self, timer: Timer) {
        let context = &mut self.context;
        match timer {
            Timer::SosHold => {
                let _ = self.sos();
                self.latch(InputLine::Sos);
            }
            Timer::Countdown => self.count_down(),
            Timer::MsdSending => self.msd_queue.sending_overdue(context),
            Timer::MsdRetry => self.msd_queue.retry_refused(context),
            Timer::RadioMute => self.cabin.radio_delay_over(context),
            Timer::Prompt => self.cabin.prompt_overdue(),
            Timer::Track => self.recorder.close(context),
            Timer::TestStep => {
                self.in_dialogue(|test, context, cabin| test.step_overdue(context, cabin))
            }
            Timer::TestWatchdog => self.abort_test("TEST_MODE_WATCHDOG ran out"),
            Timer::SelfTest => self.self_test(),
            // The outputs follow from whether these are running.
            Timer::Impact | Timer::MsdPause | Timer::MsdSearch | Timer::ModuleReset => {}
            Timer::PostTest | Timer::Notice | Timer::GnssPower | Timer::Disarming => {}
            // The terminal's turn follows.
            Timer::Terminal(_) => {}
            Timer::DialDuration
            | Timer::Attempt
            | Timer::Redial
            | Timer::EarlySms
            | Timer::Invitation
            | Timer::Transfer
            | Timer::ClearDown
            | Timer::MsdRefresh
            | Timer::Caller
            | Timer::LineProbe
            | Timer::Resume
            | Timer::CallBack => self.take_call_timer(timer),
        }
    }

    /// Returns what is believed of the report.
    pub(super) fn take_gnss(&mut self, report: &GnssEvent) -> Option<GnssEvent> {
        let leg =
            |unit: &Self| (unit.context.navigation.metres_driven() / METRES_BETWEEN_SAVES) as u64;
        let leg_before = leg(self);
        let believed = self.context.navigation.handle(self.context.now, report)?;
        self.exposure.note_travel(&mut self.context);
        let speed = match &believed {
            GnssEvent::Fix(fix) => {
                self.recorder.note_fix(&self.context, fix);
                fix.speed
            }
            _ => None,
        };
        self.context
            .act(Action::Motion(MotionCommand::Speed(speed)));
        if leg(self) != leg_before {
            self.save_location();
        }
        Some(believed)
    }

    pub(super) fn save_location(&mut self) {
        let location = self.context.navigation.location(self.context.now.uptime);
        // A unit that has been reset keeps no trace of where it is.
        if location.position.is_some() && self.is_configured() {
            self.context.save(Document::Location(Box::new(location)));
        }
    }

    fn take_motion(&mut self, event: &MotionEvent) {
        match event {
            MotionEvent::Crash(crash) => self.crash_measured(crash),
            MotionEvent::CrashAgain(crash) => self.impact_measured(crash),
            MotionEvent::CrashGrew(crash) => self.crash_grew(crash),
            MotionEvent::NearMiss(miss) => self.exposure.note_near_miss(*miss),
            MotionEvent::Profile(profile) => self.recorder.note_profile(&mut self.context, profile),
            MotionEvent::Mounting(mounting) if *mounting != self.mounting => {
                self.mounting = *mounting;
                if mounting.source == MountingSource::Learnt {
                    self.context.save(Document::Mounting(*mounting));
                }
            }
            MotionEvent::Mounting(_) | MotionEvent::Harsh(_) => {}
        }
    }

    fn take_modem(&mut self, event: &ModemEvent) {
        let context = &mut self.context;
        match event {
            ModemEvent::Identity { imei, imsi } => {
                if let Some(imei) = imei {
                    context.parameters.learn_imei(imei);
                }
                self.identity.imsi.clone_from(imsi);
            }
            ModemEvent::Details(details) => self.identity.module.clone_from(details),
            ModemEvent::Network(network) if *network != context.network => {
                context.network = *network;
                context.log("network", network);
                if network.is_registered() {
                    self.msd_queue.hurry(context);
                }
            }
            ModemEvent::Call(call, progress) => {
                self.module_reset.note_call(*progress);
                self.take_call_progress(*call, *progress);
            }
            ModemEvent::Liveness(it) => self.module_reset.note_liveness(context.now.uptime, *it),
            ModemEvent::Ringing => self.tell_emergency(Input::Ringing),
            ModemEvent::SmsSent(SmsId::Msd(sms), result) => self.take_sms_outcome(*sms, *result),
            _ => {}
        }
    }

    fn take_audio(&mut self, event: AudioEvent) {
        match event {
            AudioEvent::Played(prompt) => self.cabin.played(&mut self.context, prompt),
            AudioEvent::FarEndHeard => self.tell_emergency(Input::FarEndHeard),
            AudioEvent::Replayed { .. } => {}
        }
        self.in_dialogue(|test, context, cabin| test.handle_audio(context, cabin, event));
    }

    fn take_power(&mut self, power: Power) {
        let before = std::mem::replace(&mut self.context.diagnostics.power, power);
        match (before.external, power.external) {
            (Some(true), Some(false)) => {
                self.context.log("power", "the vehicle's supply is lost");
                self.save_location();
                self.abort_test("the vehicle's supply is lost");
            }
            (Some(false), Some(true)) => self.context.log("power", "the vehicle's supply is back"),
            _ => {}
        }
    }

    pub(super) fn take_input(&mut self, source: Source, line: InputLine, level: bool) {
        if !self.inputs.set(&mut self.context, source, line, level) {
            return;
        }
        // A refusal is logged where it is decided.
        match (line, level) {
            (InputLine::Sos, true) => {
                self.sos_pressed();
                let hold = self.context.parameters.get(ECALL_SOS_BUTTON_TIME);
                self.context.start(Timer::SosHold, hold);
            }
            (InputLine::Sos, false) => self.context.timers.stop(Timer::SosHold),
            (InputLine::Airbag, true) => {
                let _ = self.crash_signalled();
                self.latch(line);
            }
            (InputLine::Service, true) => self.service_pressed(),
            (InputLine::Ignition, true) => self.ignition_came_on(),
            (InputLine::Ignition, false) => self.ignition_went_off(),
            _ => {}
        }
    }

    /// The emergency is saved first, lest a power cut between the two writes lose the call.
    fn latch(&mut self, line: InputLine) {
        self.update_emergency();
        self.inputs.latch(&mut self.context, line, true);
    }

    pub(super) fn sos_pressed(&mut self) {
        if let Some(emergency) = &mut self.emergency {
            emergency.sos_pressed(&mut self.context);
        }
    }

    /// C9, M4, M11, S11.
    fn service_pressed(&mut self) {
        match self.mode() {
            _ if self.countdown.is_some() => self.cancel_countdown(),
            Mode::EmergencyCall => {
                if let Err(refusal) = self.cancel() {
                    self.context.log("cancel_refused", refusal);
                }
            }
            Mode::Test => {
                self.in_dialogue(|test, context, cabin| test.button_pressed(context, cabin))
            }
            _ => self.register_by_button(),
        }
    }

    fn ignition_came_on(&mut self) {
        self.context.log("ignition", "on");
        self.msd_queue.search(&mut self.context);
        self.in_dialogue(|test, context, cabin| test.ignition_came_on(context, cabin));
        self.self_test();
        self.check_lamp();
    }

    fn ignition_went_off(&mut self) {
        self.context.log("ignition", "off");
        self.exposure.save(&mut self.context);
        self.save_location();
        let delay = self.context.parameters.get(GNSS_POWER_OFF_TIME);
        self.context.start(Timer::GnssPower, delay);
    }

    /// S1, S2. Only the audio needs asking: every other device is watched all the time.
    pub(super) fn self_test(&mut self) {
        self.context.audio(AudioCommand::SelfTest);
        self.schedule_self_test();
    }

    pub(super) fn schedule_self_test(&mut self) {
        match self.context.parameters.get(SELFTEST_INTERVAL) {
            interval if interval.is_zero() => self.context.timers.stop(Timer::SelfTest),
            interval => self.context.start(Timer::SelfTest, interval),
        }
    }

    /// S5.
    pub(super) fn check_lamp(&mut self) {
        self.show_notice(Indication::LampCheck, policy::LAMP_CHECK_TIME);
    }
}
