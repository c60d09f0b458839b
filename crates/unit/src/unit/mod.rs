//! The unit as a whole: it takes each event to the part that it concerns, and then brings all
//! outputs in line with the new state.

mod commissioning;
mod countdown;
mod crash;
mod dispatch;
mod emergency;
mod operator;
mod outputs;
mod readiness;
mod report;
mod requests;
mod testing;

use std::collections::BTreeMap;

use crate::cabin::Cabin;
use crate::context::Context;
use crate::emergency::Emergency;
use crate::exposure::Exposure;
use crate::inputs::Inputs;
use crate::module_reset::ModuleReset;
use crate::msd_queue::MsdQueue;
use crate::navigation::Navigation;
use crate::parameters::{Change, GARAGE_MODE_END_DISTANCE, GARAGE_MODE_PIN, Parameters, Setting};
use crate::ports::health::Component;
use crate::ports::modem::CallId;
use crate::ports::motion::{MotionCommand, Mounting};
use crate::ports::store::{Document, Saved, WriteId};
use crate::ports::vehicle::InputLine;
use crate::recorder::Recorder;
use crate::terminal::{self, Terminal};
use crate::timer::Timer;
use crate::{
    Action, BootId, Event, Identity, Mode, Now, Request, RequestId, Settings, Uptime, policy,
};
use commissioning::Sources;
use crash::Accident;
use outputs::Outputs;
use readiness::Readiness;
use testing::Test;

/// What a unit is built from, besides what it has saved.
#[derive(Debug, Clone, Default)]
pub struct Setup {
    /// The `[unit]` table.
    pub settings: Settings,
    /// The `[platform]` table.
    pub platform: terminal::Settings,
    /// The `[parameters]` table.
    pub factory: Vec<Setting>,
    /// Those of the microphone, the speaker and the accelerometer that the configuration leaves out.
    pub absent: Vec<Component>,
    /// The configuration is not to be remembered: it is broken, or the unit has just been reset.
    pub is_provisional: bool,
    /// For jitter and salts.
    pub seed: u64,
    /// This boot of the system, if it can be told.
    pub boot: Option<BootId>,
}

/// An ERA-GLONASS unit. Drain [`Self::poll_action`] after every other call.
#[derive(Clone)]
pub struct Unit {
    context: Context,
    inputs: Inputs,
    outputs: Outputs,
    cabin: Cabin,
    sources: Sources,
    absent: Vec<Component>,
    /// As it was last reported.
    readiness: Option<Readiness>,
    /// As far as the module tells it.
    identity: Identity,
    /// The seconds until SOS is dialled.
    countdown: Option<u32>,
    /// A first configuration is under way.
    configuring: bool,
    emergency: Option<Emergency>,
    /// Under which the module looks for a call that has outlived the daemon.
    take_over: Option<CallId>,
    test: Option<Test>,
    last_registration_by_button: Option<Uptime>,
    /// The distance driven when the Service Station line became active.
    in_garage_from: Option<f64>,
    accident: Accident,
    module_reset: ModuleReset,
    msd_queue: MsdQueue,
    recorder: Recorder,
    exposure: Exposure,
    mounting: Mounting,
    terminal: Terminal,
    /// Local requests to change parameters, by the write that each waits for.
    local_changes: BTreeMap<WriteId, RequestId>,
    restart_is_due: bool,
}

impl Unit {
    /// A unit that has just been switched on, and takes up what it was doing.
    pub fn new(setup: Setup, saved: Saved, now: Now) -> Self {
        let (sources, mut parameters) = Sources::new(&setup, &saved.documents);
        for setting in saved.parameters {
            parameters.apply(&Change::Set(setting));
        }
        let state = saved.documents.iter().find_map(|document| match document {
            Document::Terminal(state) => Some(state.clone()),
            _ => None,
        });
        // Without one, each run counts as a boot of its own.
        let boot = setup.boot.unwrap_or(BootId(setup.seed));
        let mut unit = Self {
            context: Context::new(now, boot, setup.settings, parameters),
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            cabin: Cabin::default(),
            sources,
            absent: setup.absent,
            readiness: None,
            identity: Identity::default(),
            countdown: None,
            configuring: false,
            emergency: None,
            take_over: None,
            test: None,
            last_registration_by_button: None,
            in_garage_from: None,
            accident: Accident::Ignored,
            module_reset: ModuleReset::default(),
            msd_queue: MsdQueue::default(),
            recorder: Recorder::default(),
            exposure: Exposure::default(),
            mounting: Mounting::default(),
            terminal: Terminal::new(setup.platform, state.unwrap_or_default(), setup.seed),
            local_changes: BTreeMap::new(),
            restart_is_due: false,
        };
        unit.context.log("started", env!("CARGO_PKG_VERSION"));
        unit.inputs.started = now.uptime;
        unit.recorder.records = saved.crashes;
        unit.restore(saved.documents);
        unit.commission();
        unit.self_test();
        unit.check_lamp();
        unit.terminal.start(&mut unit.context);
        unit.update(None);
        unit
    }

    fn restore(&mut self, documents: Vec<Document>) {
        let (mut emergency, mut displaced, mut countdown) = (None, Vec::new(), None);
        for document in documents {
            match document {
                Document::Countdown(began) => countdown = began,
                Document::Location(last) => self.context.navigation = Navigation::restored(*last),
                Document::Mounting(mounting) => {
                    self.mounting = mounting;
                    (self.context).act(Action::Motion(MotionCommand::SetMounting(mounting)));
                }
                Document::Emergency(saved) => emergency = saved,
                Document::Displaced(incidents) => displaced = incidents,
                Document::MsdQueue(entries) => {
                    self.msd_queue = MsdQueue::restore(&mut self.context, entries);
                }
                Document::Latches(latches) => self.inputs.latches = latches,
                Document::Driving(counts) => self.exposure.counts = counts,
                Document::Terminal(_)
                | Document::Configured(_)
                | Document::Provisioned(_)
                | Document::Remembered(_) => {}
            }
        }
        self.resume(emergency);
        self.queue_displaced(&displaced);
        if let Some(began) = countdown {
            self.resume_countdown(&began);
        }
    }

    /// Takes in what a device reported.
    pub fn handle_event(&mut self, now: Now, event: &Event) {
        self.advance_to(now);
        if let Event::Gnss(report) = event {
            let believed = self.take_gnss(report).map(Event::Gnss);
            return self.update(believed.as_ref());
        }
        self.take_event(event);
        self.update(Some(event));
    }

    /// Takes in a local request, which [`Action::Answer`] answers now or later.
    pub fn handle_request(&mut self, now: Now, id: RequestId, request: Request) {
        self.advance_to(now);
        let event = self.take_request(id, request);
        self.update(event.as_ref());
    }

    /// Does what has become due.
    pub fn handle_timeout(&mut self, now: Now) {
        self.advance_to(now);
        self.update(None);
    }

    /// Asks for [`Action::Restart`], as soon as that disturbs no call.
    pub fn restart_when_idle(&mut self, now: Now) {
        self.restart_is_due = true;
        self.handle_timeout(now);
    }

    /// Saves what is otherwise saved only now and then. A call stays up, for the next start.
    pub fn stop(&mut self, now: Now) {
        self.advance_to(now);
        self.recorder.close(&mut self.context);
        self.save_location();
        self.exposure.save(&mut self.context);
        // The wait for a call-back takes a checkpoint.
        self.take_call_timer(Timer::CallBack);
        self.update_emergency();
        self.context.log("stopped", "");
    }

    /// The next thing to do.
    pub fn poll_action(&mut self) -> Option<Action> {
        self.context.actions.pop_front()
    }

    /// When to call [`Self::handle_timeout`].
    pub fn poll_timeout(&self) -> Option<Uptime> {
        self.context.timers.next().map(|(deadline, _)| deadline)
    }

    /// The values in force.
    pub fn parameters(&self) -> &Parameters {
        &self.context.parameters
    }

    /// Derived from all else, so that no mode can be entered and then forgotten (M1).
    fn mode(&self) -> Mode {
        if self.emergency.as_ref().is_some_and(Emergency::is_in_call) {
            Mode::EmergencyCall
        } else if self.test.is_some() {
            Mode::Test
        } else if !self.is_configured() {
            Mode::Passive
        } else if self.is_in_garage() {
            Mode::ServiceStation
        } else if self.terminal.is_downloading() {
            Mode::SoftwareDownload
        } else {
            Mode::Era
        }
    }

    /// M13, M15.
    fn is_in_garage(&self) -> bool {
        let limit = self.context.parameters.get(GARAGE_MODE_END_DISTANCE);
        (self.in_garage_from).is_some_and(|from| !self.has_driven(from, limit))
    }

    fn has_driven(&self, from: f64, metres: u32) -> bool {
        self.context.navigation.metres_driven() - from > metres.into()
    }

    fn watch_garage_line(&mut self) {
        let pin = self.context.parameters.get(GARAGE_MODE_PIN);
        let active = pin.is_some_and(|pin| self.inputs.is_active(InputLine::Pin(pin)));
        let here = self.context.navigation.metres_driven();
        self.in_garage_from = active.then(|| self.in_garage_from.unwrap_or(here));
    }

    /// Timers that ran out come first, however busy the devices keep the loop.
    fn advance_to(&mut self, now: Now) {
        self.context.now = now;
        while let Some(timer) = self.context.timers.take_expired(now.uptime) {
            self.take_timer(timer);
            self.update_emergency();
        }
    }

    /// Does all that follows from an input. The call comes first, so that its dial command is
    /// queued before the terminal has a turn. Only an order of the operator causes a further pass.
    fn update(&mut self, mut event: Option<&Event>) {
        loop {
            self.update_emergency();
            self.advance_test();
            self.watch_garage_line();
            self.send_queued_msd();
            self.check_readiness();
            match self.run_terminal(event.take()) {
                Some(order) => self.carry_out(order),
                None => break,
            }
        }
        let mode = self.mode();
        self.module_reset.update(&mut self.context, mode);
        if self.take_terminal_results() {
            self.check_readiness();
        }
        self.drive_outputs();
        self.drive_radio();
        if self.restart_is_due && self.may_restart() {
            self.restart_is_due = false;
            self.context.act(Action::Restart);
        }
    }

    fn may_restart(&self) -> bool {
        self.is_idle() && !self.msd_queue.wants_network(&self.context)
    }

    /// There is no call, no wait for a call-back and no test.
    fn is_idle(&self) -> bool {
        self.emergency.is_none()
            && self.take_over.is_none()
            && self.test.is_none()
            && self.countdown.is_none()
    }

    /// No crash is detected and no MSD sent while the system boots.
    fn may_reboot(&self) -> bool {
        let (navigation, now) = (&self.context.navigation, self.context.now.uptime);
        // The receiver is switched off with the ignition.
        let is_parked = match self.inputs.ignition() {
            true => navigation.has_stood_for(now, policy::STANDSTILL_BEFORE_REBOOT),
            false => !navigation.is_moving(now),
        };
        self.is_idle() && self.msd_queue.is_empty() && is_parked
    }
}
