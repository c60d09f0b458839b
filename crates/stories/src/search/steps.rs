//! What can happen next. The search takes each step in turn, and the histories take one by lot.

use std::time::Duration;

use eracall_unit::ports::audio::AudioCommand;
use eracall_unit::ports::gnss::GnssEvent;
use eracall_unit::ports::modem::{
    CallProgress, DialError, ModemCommand, ModemEvent, NetworkFailure, Release, SmsError,
};
use eracall_unit::ports::motion::{Crash, MotionEvent};
use eracall_unit::ports::transfer::{TransferCommand, TransferEvent};
use eracall_unit::ports::update::UpdateCommand;
use eracall_unit::ports::vehicle::{InputLine, VehicleEvent};
use eracall_unit::{Action, Event, Request, Unit};

use crate::unit::rig::{Rig, Storage};
use crate::unit::story::frontal;
use crate::{HOUR, METRES_A_DEGREE, MINUTE};

/// From the start of an impact until it is measured.
const PULSE: Duration = Duration::from_millis(300);
/// Between two crashes that are not one.
const CRASH_GAP: Duration = Duration::from_secs(3);
/// How long after a crash the detector takes an impact for part of it.
const ACCIDENT_TIME: Duration = Duration::from_secs(30);
const SMS_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    Sos,
    Cancel,
    /// At a new place. It is measured to its end only when time passes.
    Crash,
    CrashAgain,
    Airbag,
    /// The line, still active, is reported once more.
    AirbagAgain,
    TestCall,

    Alerting,
    Answer,
    Busy,
    CallLost,
    HangUp,
    EndsWithoutCause,
    TransferStarts,
    MsdAcknowledged,
    ClearDown,
    /// A whole transfer with a clear-down, of the call that has just been left.
    LateTransfer,
    LineUnreadable,
    /// The far end has gone from a line that cannot be read.
    LineSilent,
    Caller,

    CoverageChanges,
    ModuleChanges,
    EcallRefusalChanges,
    SmsSent,
    SmsFails,
    SmsRefused,

    Restart,
    ShortPowerCut,
    LongPowerCut,

    /// Time passes until the unit next acts on the module, the line or the system.
    Timer,
    Seconds(u64),
    Minutes(u64),
    /// After a second.
    Fix,
    FixLost,
    /// A fix each second, for a little over a minute.
    Stand,
    IgnitionChanges,
}

/// What the steps remember of the vehicle.
#[derive(Clone, Default, Hash)]
pub struct Vehicle {
    /// Its fixes bear the time.
    pub has_satellite_time: bool,
    /// The airbag signal comes from the head unit, which does not repeat it at once at a start.
    pub has_no_airbag_wire: bool,
    is_airbag_active: bool,
    last_signalled: Option<Duration>,
    /// With the run of the daemon that sensed it.
    last_sensed: Option<(Duration, u32)>,
    is_in_pulse: bool,
    /// Tenths of ASI15.
    severity: u16,
}

impl Vehicle {
    pub fn allows<D: Storage>(&self, rig: &Rig<D>, step: Step) -> bool {
        let is_ringing = rig.line.is_some() && !rig.is_answered;
        let is_connected = rig.line.is_some() && rig.is_answered;
        let is_heard = is_connected && rig.far_end_sounds;
        let can_transfer = is_heard && rig.loaded.is_some();
        match step {
            Step::CrashAgain => (self.last_sensed)
                .is_some_and(|(at, run)| run == rig.run && rig.time < at + ACCIDENT_TIME),
            Step::AirbagAgain => self.is_airbag_active && self.has_no_airbag_wire,
            Step::Alerting => is_ringing && !rig.has_rung,
            Step::Answer | Step::Busy => is_ringing,
            Step::CallLost => rig.line.is_some(),
            Step::HangUp | Step::EndsWithoutCause => is_connected,
            Step::TransferStarts => can_transfer && !rig.is_transferring,
            Step::MsdAcknowledged | Step::ClearDown => can_transfer,
            Step::LateTransfer => (rig.unloaded.as_ref()).is_some_and(|(.., at)| *at == rig.time),
            Step::LineUnreadable => is_connected && rig.is_readable,
            Step::LineSilent => is_heard && !rig.is_readable,
            Step::Caller => rig.line.is_none() && rig.radio && rig.has_module && rig.has_coverage,
            Step::SmsSent | Step::SmsFails | Step::SmsRefused => !rig.sms_in_flight.is_empty(),
            Step::Timer => rig.next_timer().is_some(),
            _ => true,
        }
    }

    /// The step must be allowed.
    pub fn take<D: Storage>(&mut self, rig: &mut Rig<D>, step: Step) {
        match step {
            Step::Sos => _ = rig.submit(Request::Sos),
            Step::Cancel => _ = rig.submit(Request::Cancel),
            Step::Crash => self.crash(rig),
            Step::CrashAgain => {
                self.pass(rig, PULSE * self.is_in_pulse.into());
                self.severity += 2;
                self.is_in_pulse = true;
                self.sense(rig, MotionEvent::CrashAgain);
            }
            Step::Airbag => self.airbag(rig),
            Step::AirbagAgain => self.set_airbag(rig, true),
            Step::TestCall => _ = rig.submit(Request::StartTest { guided: false }),

            Step::Alerting => {
                rig.has_rung = true;
                progress(rig, CallProgress::Alerting);
            }
            Step::Answer => {
                (rig.is_answered, rig.far_end_sounds) = (true, true);
                progress(rig, CallProgress::Connected);
            }
            Step::Busy => end(rig, Release::Busy),
            Step::CallLost => end(rig, Release::Lost(NetworkFailure::Unnumbered)),
            Step::HangUp => end(rig, Release::Normal),
            Step::EndsWithoutCause => end(rig, Release::Unknown),
            Step::TransferStarts => start_transfer(rig),
            Step::MsdAcknowledged => acknowledge(rig, false),
            Step::ClearDown => acknowledge(rig, true),
            Step::LateTransfer => {
                let (call, msd, _) = rig.unloaded.take().unwrap();
                let acknowledged = TransferEvent::Acknowledged { clear_down: true };
                let events = [
                    TransferEvent::Started(msd),
                    TransferEvent::Received,
                    acknowledged,
                ];
                let run = rig.run;
                for event in events {
                    (rig.run == run).then(|| rig.event(Event::Transfer(call, event)));
                }
            }
            Step::LineUnreadable => {
                rig.is_readable = false;
                progress(rig, CallProgress::Readable(false));
            }
            Step::LineSilent => rig.far_end_sounds = false,
            Step::Caller => {
                rig.far_end_sounds = true;
                rig.event(Event::Modem(ModemEvent::Ringing));
            }

            Step::CoverageChanges => rig.set_coverage(!rig.has_coverage),
            Step::ModuleChanges => rig.set_module(!rig.has_module),
            Step::EcallRefusalChanges => {
                rig.ecall_error = rig.ecall_error.xor(Some(DialError::Refused));
            }
            Step::SmsSent => rig.finish_sms(Ok(())),
            Step::SmsFails => rig.finish_sms(Err(SmsError::NoNetwork)),
            Step::SmsRefused => rig.finish_sms(Err(SmsError::Refused)),

            Step::Restart => rig.restart_daemon(),
            Step::ShortPowerCut => rig.restart_after(10),
            Step::LongPowerCut => rig.restart_after(2 * HOUR),

            Step::Timer => self.pass_until(rig, Duration::from_hours(2), is_noticeable),
            Step::Seconds(seconds) => self.pass(rig, Duration::from_secs(seconds)),
            Step::Minutes(minutes) => self.pass(rig, Duration::from_mins(minutes)),
            Step::Fix => {
                self.pass(rig, Duration::from_secs(1));
                self.fix(rig, 20.0);
            }
            Step::FixLost => rig.event(Event::Gnss(GnssEvent::NoFix)),
            Step::Stand => {
                for _ in 0..MINUTE + 2 {
                    self.pass(rig, Duration::from_secs(1));
                    self.fix(rig, 0.0);
                }
            }
            Step::IgnitionChanges => {
                let is_off = rig.wired.get(&InputLine::Ignition) == Some(&false);
                set_wire(rig, InputLine::Ignition, is_off);
            }
        }
    }

    fn crash<D: Storage>(&mut self, rig: &mut Rig<D>) {
        self.drive_on(rig, self.last_sensed.map(|(at, _)| at), self.last_signalled);
        (self.severity, self.is_in_pulse) = (5, true);
        self.last_sensed = Some((rig.time, rig.run));
        self.sense(rig, MotionEvent::Crash);
    }

    fn airbag<D: Storage>(&mut self, rig: &mut Rig<D>) {
        self.drive_on(rig, self.last_signalled, self.last_sensed.map(|(at, _)| at));
        self.last_signalled = Some(rig.time);
        self.set_airbag(rig, false);
        self.set_airbag(rig, true);
    }

    /// Gives a crash a second and a place of its own, unless the other source has just reported it.
    fn drive_on<D: Storage>(
        &mut self,
        rig: &mut Rig<D>,
        own: Option<Duration>,
        other: Option<Duration>,
    ) {
        let gap = |last: Option<Duration>, now| {
            last.map_or(Duration::ZERO, |at| (at + CRASH_GAP).saturating_sub(now))
        };
        // The rules do not say whether a third report within 2 s of the second joins a pair.
        let is_pair = own
            .zip(other)
            .is_some_and(|(own, other)| own.abs_diff(other) < CRASH_GAP);
        self.pass(
            rig,
            gap(if is_pair { own.max(other) } else { own }, rig.time),
        );
        if gap(other, rig.time).is_zero() {
            self.fix(rig, 20.0);
        }
    }

    fn set_airbag<D: Storage>(&mut self, rig: &mut Rig<D>, level: bool) {
        self.is_airbag_active = level;
        match self.has_no_airbag_wire {
            true => _ = rig.submit(Request::Input(InputLine::Airbag, level)),
            false => set_wire(rig, InputLine::Airbag, level),
        }
    }

    fn sense<D: Storage>(&self, rig: &mut Rig<D>, event: fn(Crash) -> MotionEvent) {
        // What the last run of the daemon had measured has died with it.
        if self.last_sensed.is_some_and(|(_, run)| run == rig.run) {
            rig.event(Event::Motion(event(frontal(
                f32::from(self.severity) / 10.0,
            ))));
        }
    }

    fn fix<D: Storage>(&self, rig: &mut Rig<D>, metres_a_second: f32) {
        rig.fix.latitude += f64::from(metres_a_second) / METRES_A_DEGREE;
        rig.fix.time = self.has_satellite_time.then(|| rig.utc());
        rig.fix.speed = Some(metres_a_second);
        rig.event(Event::Gnss(GnssEvent::Fix(rig.fix)));
    }

    fn pass<D: Storage>(&mut self, rig: &mut Rig<D>, time: Duration) {
        self.pass_until(rig, time, |_| false);
    }

    /// Lets time pass, but only until the unit takes such an action.
    pub fn pass_until<D: Storage>(
        &mut self,
        rig: &mut Rig<D>,
        time: Duration,
        stops: fn(&Action) -> bool,
    ) {
        let (end, mut seen) = (rig.time + time, rig.actions.len());
        if self.is_in_pulse && !time.is_zero() {
            rig.wait_until(end.min(rig.time + PULSE));
            (self.severity, self.is_in_pulse) = (self.severity.max(19) + 1, false);
            self.sense(rig, MotionEvent::CrashGrew);
        }
        while rig.time < end && !rig.actions[seen..].iter().any(stops) {
            seen = rig.actions.len();
            let sms_timeout = rig.sms_in_flight.front().map(|(_, at)| *at + SMS_TIMEOUT);
            let next = [rig.next_timer(), sms_timeout].into_iter().flatten();
            rig.wait_until(next.fold(end, Duration::min).max(rig.time));
            if (rig.sms_in_flight.front()).is_some_and(|(_, at)| rig.time >= *at + SMS_TIMEOUT) {
                rig.finish_sms(Err(SmsError::Timeout));
            }
        }
    }
}

/// Does what the service manager does when the unit has asked for a restart or a reboot.
pub fn restart_if_asked<D: Storage>(rig: &mut Rig<D>) {
    let reboot = Action::Update(UpdateCommand::Reboot);
    let is_reboot = rig.actions.contains(&reboot);
    if is_reboot || rig.actions.contains(&Action::Restart) {
        rig.call(Unit::stop);
        match is_reboot {
            true => rig.restart(),
            false => rig.restart_daemon(),
        }
    }
}

fn is_noticeable(action: &Action) -> bool {
    matches!(
        action,
        Action::Modem(
            ModemCommand::Dial(..)
                | ModemCommand::HangUp(_)
                | ModemCommand::SendSms(..)
                | ModemCommand::Radio(_)
        ) | Action::Audio(AudioCommand::Route(_))
            | Action::Transfer(TransferCommand::Abort)
            | Action::Update(_)
            | Action::Restart
    )
}

fn set_wire<D: Storage>(rig: &mut Rig<D>, line: InputLine, level: bool) {
    rig.wired.insert(line, level);
    rig.event(Event::Vehicle(VehicleEvent::Input(line, level)));
}

fn progress<D: Storage>(rig: &mut Rig<D>, progress: CallProgress) {
    rig.event(Event::Modem(ModemEvent::Call(rig.line.unwrap(), progress)));
}

fn end<D: Storage>(rig: &mut Rig<D>, release: Release) {
    rig.last_release = release;
    let call = rig.line.take().unwrap();
    rig.event(Event::Modem(ModemEvent::Call(
        call,
        CallProgress::Ended(release),
    )));
}

fn start_transfer<D: Storage>(rig: &mut Rig<D>) {
    rig.is_transferring = true;
    let started = TransferEvent::Started(rig.loaded.clone().unwrap());
    rig.event(Event::Transfer(rig.loaded_for, started));
}

fn acknowledge<D: Storage>(rig: &mut Rig<D>, clear_down: bool) {
    if !rig.is_transferring {
        start_transfer(rig);
    }
    // The unit may give the transfer up, or be killed, at any point of it.
    if rig.is_transferring {
        rig.event(Event::Transfer(rig.loaded_for, TransferEvent::Received));
    }
    if std::mem::take(&mut rig.is_transferring) {
        let acknowledged = TransferEvent::Acknowledged { clear_down };
        rig.event(Event::Transfer(rig.loaded_for, acknowledged));
    }
}
