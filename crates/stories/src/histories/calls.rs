//! Who is dialled and when, and what the occupants hear.

use std::time::Duration;

use eracall_msd::Msd;
use eracall_unit::ports::audio::Route;
use eracall_unit::ports::modem::Destination;
use eracall_unit::ports::vehicle::{OutputLine, VehicleCommand};
use eracall_unit::{Action, CallPhase, Mode};

use crate::unit::rig::Rig;

/// A transfer that uses up its time and that of the AL-ACK, with the radio's fading.
const LONGEST_MUTE: Duration = Duration::from_secs(20 + 5 + 1);
/// A prompt that never ends, with the radio's return.
const LONGEST_PROMPT: Duration = Duration::from_secs(30 + 1);
/// Well within the shortest `ECALL_CCFT`.
const SURELY_RESUMED: Duration = Duration::from_secs(100);

#[derive(Default)]
pub struct Calls {
    /// This step has asked for an emergency call.
    pub is_triggered: bool,
    /// The operator has, and has not been answered.
    pub is_ordered: bool,
    /// A call-back is under way at some time in this step.
    pub is_called_back: bool,
    /// When the answering point last did anything.
    pub last_request: Duration,
    /// When the emergency call began, as long as the clock and the disk have been true since.
    pub began: Option<Duration>,
    was_calling_112: bool,
    /// A restart may find a call to resume.
    is_on_disk: bool,
    last_sound: Duration,
}

impl Calls {
    pub fn before_step(&mut self, rig: &Rig) {
        self.is_triggered = false;
        self.was_calling_112 = rig.is_calling_112();
        self.is_called_back = rig.mode() == Mode::EmergencyCall && !self.was_calling_112;
    }

    pub fn check(&mut self, rig: &Rig) {
        self.check_dials(rig);
        self.check_resumption(rig);
        self.check_sound(rig);
        assert!(rig.radio || rig.line.is_none(), "a call keeps the radio on");
        let has_call = rig.summary().call.is_some();
        assert!(has_call || rig.line.is_none(), "no call is left behind");
    }

    fn check_dials(&mut self, rig: &Rig) {
        let query =
            r#"SELECT 1 FROM documents WHERE kind = 'emergency' AND instr(json, '"calling"')"#;
        let is_on_disk = !rig.disk.select::<bool>(query).is_empty();
        // A call-back that a restart cuts short is dialled again too.
        let was_on_disk =
            std::mem::replace(&mut self.is_on_disk, is_on_disk) || self.is_called_back;
        let has_cause = self.is_triggered
            || self.is_ordered
            || self.was_calling_112
            || (was_on_disk && rig.restarts > 0);
        for (_, destination) in &rig.dials {
            let is_right = match destination {
                Destination::Emergency(_) | Destination::Plain112 => has_cause,
                Destination::Test(number) => !number.is_emergency(),
            };
            assert!(is_right, "only an emergency dials 112, and a test never");
        }
        let is_test = |msd: &Msd| msd.test_call;
        let offered = rig.loaded.as_ref().map(|msd| Msd::decode(msd).unwrap());
        let offered = offered.filter(|_| rig.is_calling_112());
        let mut sent = rig.by_sms.iter().map(|(_, msd)| msd).chain(&offered);
        assert!(!sent.any(is_test), "nor does a test's MSD go there");
    }

    fn check_resumption(&mut self, rig: &Rig) {
        let is_stored = rig.disk.is_up_to_date();
        let is_recent = (self.began).is_some_and(|began| rig.time - began < SURELY_RESUMED);
        let has_ended = rig
            .log
            .iter()
            .any(|line| line.starts_with("call_over") && !line.contains("too old to resume"));
        if is_recent && is_stored && !has_ended {
            assert!(rig.is_calling_112(), "a restart does not end a call");
        }
        if !is_stored || !rig.is_calling_112() || has_ended {
            self.began = None;
        } else if !self.was_calling_112 && self.is_triggered && rig.restarts == 0 {
            self.began = Some(rig.time);
        }
    }

    fn check_sound(&mut self, rig: &Rig) {
        let is_connected = rig
            .phase()
            .is_some_and(|phase| phase != CallPhase::Dialling);
        match rig.mode() {
            Mode::EmergencyCall if is_connected && rig.time - self.last_request > LONGEST_MUTE => {
                assert_eq!(rig.route, Route::Voice, "the audio never stays muted");
            }
            Mode::EmergencyCall => {}
            Mode::Test => assert_ne!(rig.route, Route::Voice, "nobody listens in by a test"),
            _ => assert_eq!(rig.route, Route::Closed, "no call, no microphone"),
        }
        let mute = Action::Vehicle(VehicleCommand::Output(OutputLine::RadioMute, true));
        let is_sound = |action: &Action| *action == mute || matches!(action, Action::Audio(_));
        let has_sounded = rig.actions.iter().any(is_sound);
        if has_sounded || rig.mode() != Mode::Era {
            self.last_sound = rig.time;
        }
        let is_muted = rig.lines.get(&OutputLine::RadioMute) == Some(&true);
        let is_overdue = rig.time - self.last_sound > LONGEST_PROMPT;
        assert!(!(is_muted && is_overdue), "nor does the car's radio");
    }
}
