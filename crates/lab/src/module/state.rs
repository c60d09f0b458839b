//! The module's radio, SIM and data context, and what each port has to say.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use tokio::sync::mpsc;

use super::calls::{Calls, Cause};
use super::dialogue::{Prompt, Reply};
use super::messages::Messages;
use super::{Control, Coverage, News, Sim, Vendor};
use crate::observation::Seen;

const PIN_ATTEMPTS: u8 = 3;
const SIM_SHUTDOWN_TIME: Duration = Duration::from_millis(500);
/// How long a restart keeps the module off the bus.
const RESTART_TIME: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Manager,
    Daemon,
}

/// What a port remembers by itself.
#[derive(Default)]
pub(super) struct Port {
    pub input: Vec<u8>,
    /// Each entry is one write.
    pub output: VecDeque<String>,
    pub prompt: Option<Prompt>,
    pub reports_registration: bool,
    pub reports_lte_registration: bool,
    pub reports_sim: bool,
    pub names_operator: bool,
    /// Indications kept back while the port carries data.
    pub held: Option<Vec<String>>,
}

#[derive(Default)]
pub(super) struct Faults {
    pub refuses_ecall: bool,
    pub silent_at_port: bool,
    pub mute_at_port: bool,
    pub hangs: bool,
}

pub(super) struct State {
    observer: mpsc::UnboundedSender<News>,
    ports: [Port; 2],
    pub present: bool,
    returns_at: Option<Instant>,
    sim_report_due: Option<Instant>,
    pub vendor: Vendor,
    pub is_found_at_scan: bool,
    /// ModemManager has probed it after a scan, and has not enabled it yet.
    pub awaits_first_enabling: bool,
    pub radio: bool,
    pub coverage: Coverage,
    attach_time: Duration,
    searching_until: Option<Instant>,
    /// The `<stat>` of `+CREG`.
    pub registration: u8,
    sim: Sim,
    unlocked: bool,
    pub pin_attempts: u8,
    pub contexts: BTreeMap<u8, String>,
    pub active_context: Option<u8>,
    pub calls: Calls,
    pub messages: Messages,
    pub faults: Faults,
}

impl State {
    pub fn new(observer: mpsc::UnboundedSender<News>) -> Self {
        Self {
            observer,
            ports: Default::default(),
            present: true,
            returns_at: None,
            sim_report_due: None,
            vendor: Vendor::Generic,
            is_found_at_scan: false,
            awaits_first_enabling: false,
            radio: true,
            coverage: Coverage::Home,
            attach_time: Duration::from_millis(100),
            searching_until: None,
            registration: 1,
            sim: Sim::Ready,
            unlocked: false,
            pin_attempts: PIN_ATTEMPTS,
            contexts: BTreeMap::new(),
            active_context: None,
            calls: Calls::default(),
            messages: Messages::default(),
            faults: Faults::default(),
        }
    }

    pub fn control(&mut self, control: Control) {
        match control {
            Control::Alert => self.alert(),
            Control::Answer => self.far_end_answers(),
            Control::Busy => self.far_end_clears(Cause::BUSY, "BUSY"),
            Control::NoAnswer => self.far_end_clears(Cause::NO_ANSWER, "NO ANSWER"),
            Control::HangUp => self.far_end_clears(Cause::NORMAL, "NO CARRIER"),
            Control::Drop(cause) => self.far_end_clears(Cause(cause), "NO CARRIER"),
            Control::EndSaying(words) => {
                self.far_end_clears(Cause::NORMAL, "NO CARRIER");
                self.calls.last_words = Some(words);
            }
            Control::HangUpUnnoticed => self.far_end_clears_unnoticed(),
            Control::Ring(caller) => self.ring(caller),
            Control::DeliverSms { sender, data } => self.messages.enqueue(&sender, &data),
            Control::DeliverPdu(pdu) => self.messages.waiting.push_back(pdu),
            Control::SmsGapMs(gap) => self.messages.gap = Some(Duration::from_millis(gap)),
            Control::FloodSms(floods) => self.messages.floods = floods,
            Control::RefuseSms(refuses) => self.messages.refuses = refuses,
            Control::BarSms(is_barred) => self.messages.is_barred = is_barred,
            Control::StallSms(stalls) => self.stall_messages(stalls),
            Control::Network(coverage) => self.coverage = coverage,
            Control::AttachMs(time) => self.attach_time = Duration::from_millis(time),
            Control::Sim(sim) => {
                (self.sim, self.unlocked, self.pin_attempts) = (sim, false, PIN_ATTEMPTS);
            }
            Control::RefuseEcall(refuses) => self.faults.refuses_ecall = refuses,
            Control::SilentAtPort(silent) => self.faults.silent_at_port = silent,
            Control::MuteAtPort(mute) => self.faults.mute_at_port = mute,
            Control::Vanish => self.vanish(),
            Control::Return => self.come_back(),
            Control::Hang => self.faults.hangs = true,
            Control::Vendor(vendor) => self.vendor = vendor,
            Control::FoundAtScan => self.is_found_at_scan = true,
            Control::Msd(progress) => self.report_msd(progress),
        }
        self.settle();
    }

    /// When [`Self::settle`] next has something to do by itself.
    pub fn deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.searching_until,
            self.returns_at,
            self.sim_report_due,
            self.calls.next_ring(),
            self.messages.busy_until,
        ];
        deadlines.into_iter().flatten().min()
    }

    /// Draws the consequences of a change, and of the time that has passed.
    pub fn settle(&mut self) {
        if self
            .returns_at
            .take_if(|at| *at <= Instant::now())
            .is_some()
        {
            self.come_back();
            self.tell(News::Replugged);
        }
        if self
            .sim_report_due
            .take_if(|at| *at <= Instant::now())
            .is_some()
        {
            self.report_sim_power();
        }
        self.searching_until.take_if(|end| *end <= Instant::now());
        if !self.has_service() {
            self.far_end_clears(Cause::NO_SERVICE, "NO CARRIER");
        }
        self.update_registration();
        if !self.is_registered() {
            self.end_data();
        }
        self.repeat_ring();
        self.deliver_messages();
    }

    /// Whether an emergency call can be made.
    pub fn has_service(&self) -> bool {
        self.radio && self.searching_until.is_none() && self.coverage != Coverage::None
    }

    pub fn is_registered(&self) -> bool {
        matches!(self.registration, 1 | 5)
    }

    fn update_registration(&mut self) {
        let registration = match self.coverage {
            _ if !self.radio || self.sim_status() != Some("READY") => 0,
            _ if !self.has_service() => 2,
            Coverage::Home | Coverage::LteOnly => 1,
            Coverage::Roaming => 5,
            Coverage::EmergencyOnly | Coverage::None => 3,
        };
        if registration == self.registration {
            return;
        }
        let was_registered = self.is_registered();
        self.registration = registration;
        if was_registered != self.is_registered() {
            self.observe(Seen::Registered {
                on: !was_registered,
            });
        }
        let (report, on_lte) = (self.registration_report(), self.lte_registration_report());
        for side in [Side::Manager, Side::Daemon] {
            if self.port(side).reports_registration {
                self.indicate(side, &format!("+CREG: {report}"));
                self.indicate(side, &format!("+CGREG: {report}"));
            }
            if self.port(side).reports_lte_registration {
                self.indicate(side, &format!("+CEREG: {on_lte}"));
            }
        }
    }

    /// For `+CREG` and `+CGREG`.
    pub fn registration_report(&self) -> String {
        match self.coverage {
            Coverage::LteOnly => "0".into(),
            _ => self.lte_registration_report(),
        }
    }

    pub fn lte_registration_report(&self) -> String {
        let cell = r#","0001","00000001""#;
        let cell = if self.is_registered() { cell } else { "" };
        format!("{}{cell}", self.registration)
    }

    pub fn switch_radio(&mut self, on: bool) {
        if on == self.radio {
            return;
        }
        self.radio = on;
        self.searching_until = on.then(|| Instant::now() + self.attach_time);
        self.observe(Seen::Radio { on });
        // ModemManager's telit plugin expects the SIM's going only after the `OK`, and its coming before.
        self.sim_report_due = (!on).then(|| Instant::now() + SIM_SHUTDOWN_TIME);
        if on {
            self.report_sim_power();
        }
    }

    /// It leaves the bus at once, and comes back without its faults.
    pub fn restart(&mut self) {
        self.vanish();
        let refuses_ecall = self.faults.refuses_ecall;
        self.faults = Faults {
            refuses_ecall,
            ..Faults::default()
        };
        self.returns_at = Some(Instant::now() + RESTART_TIME);
        self.tell(News::Replugged);
    }

    fn come_back(&mut self) {
        if !std::mem::replace(&mut self.present, true) {
            self.switch_radio(true);
        }
    }

    fn vanish(&mut self) {
        self.end_call(Cause::NO_SERVICE, false);
        self.switch_radio(false);
        (
            self.present,
            self.is_found_at_scan,
            self.awaits_first_enabling,
        ) = (false, false, false);
        self.unlocked = false;
        self.ports = Default::default();
        self.calls = Calls::default();
    }

    /// The answer to `+CPIN?`, if there is a SIM.
    pub fn sim_status(&self) -> Option<&'static str> {
        match self.sim {
            Sim::Absent => None,
            _ if self.vendor == Vendor::Telit && !self.radio => None,
            Sim::Pin(_) if self.pin_attempts == 0 => Some("SIM PUK"),
            Sim::Pin(_) if !self.unlocked => Some("SIM PIN"),
            Sim::Pin(_) | Sim::Ready => Some("READY"),
        }
    }

    pub fn enter_pin(&mut self, pin: &str) -> Reply {
        if self.sim_status() != Some("SIM PIN") {
            return Reply::NOT_ALLOWED;
        }
        let accepted = self.sim == Sim::Pin(pin.into());
        self.observe(Seen::Pin { accepted });
        if accepted {
            (self.unlocked, self.pin_attempts) = (true, PIN_ATTEMPTS);
            Reply::Ok
        } else {
            self.pin_attempts -= 1;
            Reply::WRONG_PASSWORD
        }
    }

    pub fn start_data(&mut self, side: Side, context: u8) -> Reply {
        let Some(apn) = self.contexts.get(&context).cloned() else {
            return Reply::Error;
        };
        if !self.is_registered() {
            return Reply::NO_NETWORK;
        }
        self.active_context = Some(context);
        self.port(side).held = Some(Vec::new());
        self.observe(Seen::Data { apn: Some(apn) });
        Reply::Raw("\r\nCONNECT\r\n")
    }

    pub fn end_data(&mut self) {
        if self.active_context.take().is_some() {
            self.observe(Seen::Data { apn: None });
        }
    }

    pub fn port(&mut self, side: Side) -> &mut Port {
        &mut self.ports[side as usize]
    }

    /// An unsolicited result code.
    pub fn indicate(&mut self, side: Side, text: &str) {
        let text = format!("\r\n{text}\r\n");
        let port = self.port(side);
        match &mut port.held {
            Some(held) => held.push(text),
            None => port.output.push_back(text),
        }
    }

    pub fn observe(&self, seen: Seen) {
        self.tell(News::Seen(Instant::now(), seen));
    }

    pub fn tell(&self, news: News) {
        // The module works on when nobody is watching.
        let _ = self.observer.send(news);
    }
}
