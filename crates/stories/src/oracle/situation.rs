//! What the unit has been told, and has asked for, that several rules depend on.

use eracall_msd::Location;
use eracall_unit::ports::audio::{AudioCommand, Route};
use eracall_unit::ports::gnss::GnssEvent;
use eracall_unit::ports::modem::{ModemCommand, ModemEvent};
use eracall_unit::ports::store::{Document, StoreCommand};
use eracall_unit::ports::vehicle::{InputLine, VehicleEvent};

use super::line::Line;
use super::*;

pub const FIX_LIFETIME: Duration = Duration::from_secs(5);

#[derive(Clone, Default, Hash)]
pub struct Situation {
    pub now: Duration,
    pub limits: Limits,
    pub line: Line,
    pub has_radio: bool,
    pub is_registered: bool,
    pub has_voice: bool,
    pub has_audio: bool,
    /// Since when. A unit that has not been told takes it to be on.
    pub ignition_off: Option<Duration>,
    /// This run of the daemon has started without the state on its disk.
    pub is_without_disk: bool,
    pub started: Duration,
    fix: Option<(Duration, Location)>,
    has_trusted_clock: bool,
    has_satellite_time: bool,
    /// The true time has been known at some moment of this boot.
    pub boot_has_had_time: bool,

    /// Only what bears on an emergency counts here.
    has_unsaved_state: bool,
    is_busy: bool,
}

impl Situation {
    pub fn knows_time(&self) -> bool {
        self.has_trusted_clock || self.has_satellite_time
    }

    pub fn current_location(&self) -> Option<Location> {
        let (at, location) = self.fix?;
        (self.now < at + FIX_LIFETIME).then_some(location)
    }

    pub fn observe(&mut self, now: Duration, is_trusted: bool, seen: Seen, facts: &mut Vec<Fact>) {
        let stopped = std::mem::replace(&mut self.now, now);
        self.has_trusted_clock = is_trusted;
        match seen {
            Seen::Start {
                is_boot, has_disk, ..
            } => {
                let has_lost_state =
                    self.has_unsaved_state || self.is_busy || self.is_without_disk || !has_disk;
                facts.push(Fact::Start(Start {
                    is_boot,
                    has_lost_state,
                    stopped,
                    had_voice: self.has_voice,
                    call: self.line.call,
                }));
                *self = Self {
                    now,
                    started: now,
                    limits: self.limits,
                    line: self.line.clone(),
                    ignition_off: self.ignition_off,
                    has_radio: self.has_radio && !is_boot,
                    is_without_disk: !has_disk,
                    has_trusted_clock: is_trusted,
                    boot_has_had_time: self.boot_has_had_time && !is_boot,
                    // The disk is still as far behind as it was.
                    has_unsaved_state: has_lost_state,
                    ..Self::default()
                };
            }
            Seen::Event(event) => self.event(event, facts),
            Seen::Action(action) => self.action(action),
            Seen::Request(_, Request::Input(InputLine::Ignition, on)) => self.set_ignition(*on),
            Seen::Stored => self.has_unsaved_state = false,
            Seen::Request(..) | Seen::Timeout | Seen::Idle => {}
        }
        self.is_busy = !matches!(seen, Seen::Idle);
        self.boot_has_had_time |= self.knows_time();
        self.line.observe(now, seen, facts);
    }

    fn set_ignition(&mut self, is_on: bool) {
        self.ignition_off = (!is_on).then(|| self.ignition_off.unwrap_or(self.now));
    }

    fn event(&mut self, event: &Event, facts: &mut Vec<Fact>) {
        match event {
            Event::Gnss(GnssEvent::Fix(fix)) => {
                let location = Location::from_degrees(fix.latitude, fix.longitude);
                self.fix = Some((self.now, location));
                self.has_satellite_time |= fix.time.is_some();
            }
            Event::Gnss(GnssEvent::NoFix) => self.fix = None,
            Event::Vehicle(VehicleEvent::Input(InputLine::Ignition, on)) => self.set_ignition(*on),
            Event::Modem(ModemEvent::Network(network)) => {
                let was = std::mem::replace(&mut self.is_registered, network.is_registered());
                facts.extend((self.is_registered && !was).then_some(Fact::Registered));
            }
            _ => {}
        }
    }

    fn action(&mut self, action: &Action) {
        match action {
            Action::Modem(ModemCommand::Radio(on)) => self.has_radio = *on,
            Action::Modem(ModemCommand::Dial(..)) => self.has_radio = true,
            Action::Audio(AudioCommand::Route(route)) => {
                self.has_voice = *route == Route::Voice;
                self.has_audio = *route != Route::Closed;
            }
            Action::Store(StoreCommand::Save(document, _)) => {
                self.has_unsaved_state |= !matches!(
                    document,
                    Document::Location(_) | Document::Mounting(_) | Document::Terminal(_)
                );
            }
            _ => {}
        }
    }
}
