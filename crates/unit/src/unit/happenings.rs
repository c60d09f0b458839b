//! What the unit makes of each event, line and timer.

use super::Unit;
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
            Event::Gnss(event) => self.take_gnss(event),
            Event::Motion(event) => self.take_motion(event),
            Event::Vehicle(VehicleEvent::Input(line, level)) => {
                self.take_input(Source::Wire, *line, *level);
            }
            Event::Vehicle(VehicleEvent::Power(power)) => self.take_power(*power),
            Event::Modem(event) => self.take_modem(event),
            Event::Audio(event) => self.take_audio(*event),
            Event::Transfer(event) => {
                if let Some(call) = &mut self.call {
                    call.handle_transfer(&mut self.world, event);
                }
            }
            Event::Store(StoreEvent::Written(id, result)) => self.written(*id, result),
            // A receiver that the unit has switched off is silent by rights (S18).
            Event::Health(Component::Gnss, Health::Fault(_)) if !self.wants_gnss() => {}
            Event::Health(component, health) => {
                let entry = self.world.diagnostics.note(*component, health.clone());
                if let Some((kind, detail)) = entry {
                    self.world.log(kind, detail);
                }
            }
            // These are the terminal's alone.
            Event::Vehicle(_) | Event::Link(_) | Event::Outbox(_) | Event::Update(_) => {}
        }
    }

    pub(super) fn take_timer(&mut self, timer: Timer) {
        let world = &mut self.world;
        match timer {
            Timer::SosHold => {
                let _ = self.sos();
                self.latch(InputLine::Sos);
            }
            Timer::CallBack => self.advance_call_back(),
            Timer::MsdSending => self.msd_queue.sending_overdue(world),
            Timer::MsdRetry => self.msd_queue.retry(),
            Timer::RadioMute => self.cabin.radio_delay_over(world),
            Timer::Prompt => self.cabin.prompt_overdue(),
            Timer::Track => self.recorder.close(world),
            Timer::TestStep => {
                self.in_dialogue(|test, world, cabin| test.step_overdue(world, cabin))
            }
            Timer::TestWatchdog => self.abort_test("TEST_MODE_WATCHDOG ran out"),
            Timer::SelfTest => self.self_test(),
            // The outputs follow from whether these are running.
            Timer::PostTest | Timer::Notice | Timer::GnssPower => {}
            Timer::DialDuration
            | Timer::Attempt
            | Timer::Redial
            | Timer::EarlySms
            | Timer::Invitation
            | Timer::Transfer
            | Timer::ClearDown
            | Timer::MsdRefresh => {
                if let Some(call) = &mut self.call {
                    call.handle_timer(world, timer);
                }
            }
        }
    }

    fn take_gnss(&mut self, event: &GnssEvent) {
        let leg =
            |unit: &Self| (unit.world.navigation.metres_driven() / METRES_BETWEEN_SAVES) as u64;
        let leg_before = leg(self);
        self.world.navigation.handle(self.world.now.uptime, event);
        let speed = match event {
            GnssEvent::Fix(fix) => {
                self.recorder.note_fix(&self.world, fix);
                fix.speed
            }
            GnssEvent::NoFix => None,
        };
        self.world.act(Action::Motion(MotionCommand::Speed(speed)));
        if leg(self) != leg_before {
            self.save_location();
        }
    }

    pub(super) fn save_location(&mut self) {
        let location = self.world.navigation.location(self.world.now.uptime);
        if location.position.is_some() {
            self.world.save(Document::Location(Box::new(location)));
        }
    }

    fn take_motion(&mut self, event: &MotionEvent) {
        match event {
            MotionEvent::Crash(crash) => self.crash_measured(crash),
            MotionEvent::CrashAgain(crash) => self.impact_measured(crash),
            MotionEvent::CrashGrew(crash) => self.crash_grew(crash),
            MotionEvent::Profile(profile) => self.recorder.note_profile(&mut self.world, profile),
            MotionEvent::Mounting(mounting) if *mounting != self.mounting => {
                self.mounting = *mounting;
                if mounting.source == MountingSource::Learnt {
                    self.world.save(Document::Mounting(*mounting));
                }
            }
            MotionEvent::Mounting(_) | MotionEvent::Harsh(_) => {}
        }
    }

    fn take_modem(&mut self, event: &ModemEvent) {
        let world = &mut self.world;
        match event {
            ModemEvent::Identity {
                imei: Some(imei), ..
            } => world.parameters.learn_imei(imei),
            ModemEvent::Network(network) if *network != world.network => {
                world.network = *network;
                world.log("network", network);
                if network.is_registered() {
                    self.msd_queue.network_found();
                }
            }
            ModemEvent::Call(id, progress) => {
                if let Some(call) = &mut self.call {
                    call.handle_progress(world, *id, progress);
                }
            }
            ModemEvent::Ringing => self.ringing(),
            ModemEvent::SmsSent(SmsId::Msd(sms), result) => {
                self.msd_queue.sent(world, *sms, result)
            }
            _ => {}
        }
    }

    fn take_audio(&mut self, event: AudioEvent) {
        if let AudioEvent::Played(prompt) = event {
            self.cabin.played(&mut self.world, prompt);
        }
        self.in_dialogue(|test, world, cabin| test.handle_audio(world, cabin, event));
    }

    fn take_power(&mut self, power: Power) {
        let before = std::mem::replace(&mut self.world.diagnostics.power, power);
        match (before.external, power.external) {
            (Some(true), Some(false)) => {
                self.world.log("power", "the vehicle's supply is lost");
                self.save_location();
                self.abort_test("the vehicle's supply is lost");
            }
            (Some(false), Some(true)) => self.world.log("power", "the vehicle's supply is back"),
            _ => {}
        }
    }

    pub(super) fn take_input(&mut self, source: Source, line: InputLine, level: bool) {
        if !self.inputs.set(&mut self.world, source, line, level) {
            return;
        }
        // A refusal is logged where it is decided.
        match (line, level) {
            (InputLine::Sos, true) => {
                self.sos_pressed();
                let hold = self.world.parameters.get(ECALL_SOS_BUTTON_TIME);
                self.world.start(Timer::SosHold, hold);
            }
            (InputLine::Sos, false) => self.world.timers.stop(Timer::SosHold),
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
        self.save_emergency();
        self.inputs.latch(&mut self.world, line, true);
    }

    pub(super) fn sos_pressed(&mut self) {
        if let Some(call) = &mut self.call {
            call.sos_pressed(&mut self.world);
        }
    }

    /// C9, M4, M11, S11.
    fn service_pressed(&mut self) {
        match self.mode() {
            Mode::EmergencyCall => {
                if let Err(refusal) = self.cancel() {
                    self.world.log("cancel_refused", refusal);
                }
            }
            Mode::Test => self.in_dialogue(|test, world, cabin| test.button_pressed(world, cabin)),
            _ => self.register_by_button(),
        }
    }

    fn ignition_came_on(&mut self) {
        self.world.log("ignition", "on");
        self.in_dialogue(|test, world, cabin| test.ignition_came_on(world, cabin));
        self.self_test();
        self.check_lamp();
    }

    fn ignition_went_off(&mut self) {
        self.world.log("ignition", "off");
        self.save_location();
        let delay = self.world.parameters.get(GNSS_POWER_OFF_TIME);
        self.world.start(Timer::GnssPower, delay);
    }

    /// S1, S2. Only the audio needs asking: every other device is watched all the time.
    pub(super) fn self_test(&mut self) {
        self.world.audio(AudioCommand::SelfTest);
        self.schedule_self_test();
    }

    pub(super) fn schedule_self_test(&mut self) {
        match self.world.parameters.get(SELFTEST_INTERVAL) {
            interval if interval.is_zero() => self.world.timers.stop(Timer::SelfTest),
            interval => self.world.start(Timer::SelfTest, interval),
        }
    }

    /// S5.
    pub(super) fn check_lamp(&mut self) {
        self.show_notice(Indication::LampCheck, policy::LAMP_CHECK_TIME);
    }
}
