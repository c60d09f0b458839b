//! The words that the stories are told in.

use eracall_egts::sms;

use super::*;
use crate::METRES_A_DEGREE;
use crate::ask::Ask;
use eracall_unit::parameters::Change;
use eracall_unit::ports::gnss::{Fix, GnssEvent};
use eracall_unit::ports::modem::{Activation, CallProgress, ModemEvent, Sms};
use eracall_unit::ports::store::CrashRecord;
use eracall_unit::{RequestId, Summary};

pub const TEST_NUMBER: &str = "ECALL_TEST_NUMBER=+79000000002";
pub const SERVER: &str = "SERVER_ADDRESS=platform.example:4000";
pub const MOSCOW: Fix = Fix {
    time: None,
    latitude: 55.75,
    longitude: 37.6,
    altitude: None,
    speed: None,
    course: None,
    magnetic_course: None,
    error: Some(12.0),
    satellites: None,
    hdop: None,
};

pub fn frontal(asi15: f32) -> Crash {
    Crash {
        criteria: vec![Criterion::DeltaV],
        asi15,
        delta_v_kmh: 40.0,
        sides: vec![Side::Front],
        impacts: 1,
        saturated: false,
    }
}

pub fn lost() -> Release {
    Release::Lost(NetworkFailure::Unnumbered)
}

pub fn severity(msd: &Msd) -> u16 {
    era(msd).crash_severity.unwrap().hundredths()
}

pub fn crashed(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    rig.crash();
    rig
}

/// A manual call whose MSD has been acknowledged.
pub fn in_conversation(factory: &[&str]) -> Rig {
    let mut rig = Rig::new(factory);
    rig.drive(5, 20.0);
    rig.request(Request::Sos).unwrap();
    rig.answer_and_take_msd();
    rig
}

pub fn era(msd: &Msd) -> EraData {
    msd.additional_data
        .as_ref()
        .unwrap()
        .era()
        .unwrap()
        .unwrap()
}

/// What the vehicle and its occupants do.
impl Rig {
    pub fn wait(&mut self, seconds: u64) {
        self.wait_ms(seconds * 1000);
    }

    /// Due north, which is 350 degrees by the compass. Each second ends with a fix.
    pub fn drive(&mut self, seconds: u64, metres_a_second: f32) {
        for _ in 0..seconds {
            self.wait(1);
            let moving = metres_a_second > 0.0;
            self.fix.latitude += f64::from(metres_a_second) / METRES_A_DEGREE;
            self.fix.time = Some(self.utc());
            self.fix.speed = Some(metres_a_second);
            // A standing receiver's course is noise.
            self.fix.course = Some(if moving { 0.0 } else { 123.0 });
            self.fix.magnetic_course = Some(if moving { 350.0 } else { 113.0 });
            self.event(Event::Gnss(GnssEvent::Fix(self.fix)));
        }
    }

    /// An impact that is measured to its end at once.
    pub fn crash(&mut self) {
        self.motion(MotionEvent::Crash(frontal(2.0)));
        self.motion(MotionEvent::CrashGrew(frontal(2.0)));
    }

    /// An impact of which the sensor has reported only the beginning.
    pub fn begin_crash(&mut self) {
        self.motion(MotionEvent::Crash(frontal(0.7)));
    }

    pub fn motion(&mut self, event: MotionEvent) {
        self.event(Event::Motion(event));
    }

    pub fn input(&mut self, line: InputLine, level: bool) {
        self.event(Event::Vehicle(VehicleEvent::Input(line, level)));
    }

    pub fn hold(&mut self, line: InputLine, milliseconds: u64) {
        self.input(line, false);
        self.input(line, true);
        self.wait_ms(milliseconds);
        self.input(line, false);
    }

    pub fn sos(&mut self) {
        self.hold(InputLine::Sos, 200);
    }

    pub fn service_button(&mut self) {
        self.hold(InputLine::Service, 0);
    }

    pub fn supply(&mut self, external: bool) {
        self.event(Event::Vehicle(VehicleEvent::Power(Power {
            external: Some(external),
            ..Power::default()
        })));
    }

    pub fn health(&mut self, component: Component, sound: bool) {
        let fault = Health::fault("broken", "mend it");
        let health = if sound { Health::Sound } else { fault };
        self.event(Event::Health(component, health));
    }

    /// `None` if the answer is still to come.
    pub fn try_request(&mut self, request: Request) -> Option<Result<(), Refusal>> {
        self.counter += 1;
        let id = RequestId(self.counter.into());
        self.call(|unit, now| unit.handle_request(now, id, request));
        self.actions.iter().rev().find_map(|action| match action {
            Action::Answer(answered, result) if *answered == id => Some(result.clone()),
            _ => None,
        })
    }

    pub fn request(&mut self, request: Request) -> Result<(), Refusal> {
        self.try_request(request).expect("an answer at once")
    }

    pub fn set(&mut self, text: &str) -> Result<(), Refusal> {
        self.request(Request::ChangeParameters(Change::Set(setting(text))))
    }
}

/// What the answering point and the operator do.
impl Rig {
    pub fn answer(&mut self) {
        self.is_answered = true;
        let call = ModemEvent::Call(self.line.expect("a call"), CallProgress::Connected);
        self.event(Event::Modem(call));
    }

    pub fn end(&mut self, release: Release) {
        self.last_release = release;
        let call = ModemEvent::Call(
            self.line.take().expect("a call"),
            CallProgress::Ended(release),
        );
        self.event(Event::Modem(call));
    }

    pub fn progress(&mut self, progress: CallProgress) {
        let call = ModemEvent::Call(self.line.expect("a call"), progress);
        self.event(Event::Modem(call));
    }

    /// Each attempt meets a busy line. Returns how many there were.
    pub fn stay_busy(&mut self) -> usize {
        let mut attempts = 0;
        for _ in 0..HOUR {
            if !self.is_calling_112() {
                return attempts;
            }
            if self.line.is_some() {
                attempts += 1;
                self.end(Release::Busy);
            }
            self.wait(1);
        }
        panic!("the dialling never ends");
    }

    pub fn ring(&mut self) {
        self.event(Event::Modem(ModemEvent::Ringing));
    }

    pub fn transfer(&mut self, event: TransferEvent) {
        self.event(Event::Transfer(self.loaded_for, event));
    }

    /// Returns the MSD that starts to go out.
    pub fn ask_for_msd(&mut self) -> Msd {
        let msd = self.loaded.clone().expect("the modem holds an MSD");
        self.transfer(TransferEvent::Started(msd.clone()));
        Msd::decode(&msd).unwrap()
    }

    /// A whole transfer.
    pub fn take_msd(&mut self) -> Msd {
        let msd = self.ask_for_msd();
        self.transfer(TransferEvent::Received);
        self.transfer(TransferEvent::Acknowledged { clear_down: false });
        msd
    }

    pub fn answer_and_take_msd(&mut self) -> Msd {
        self.answer();
        self.take_msd()
    }

    /// Answers, takes the MSD and hangs up.
    pub fn complete_call(&mut self) -> Msd {
        let msd = self.answer_and_take_msd();
        self.end(Release::Normal);
        msd
    }

    pub fn command(&mut self, code: u16, data: &[u8]) -> Answer {
        self.send_sms(ask::execute(code, data))
    }

    pub fn send_by_tcp(&mut self, ask: Ask) -> Answer {
        self.counter += 1;
        let command = self.platform.send(ask::record(self.counter, &[ask]));
        self.event(Event::Link(command));
        self.answer_among(self.platform.answers())
    }

    pub fn send_sms(&mut self, ask: Ask) -> Answer {
        self.counter += 1;
        let before = self.actions.len();
        self.event(Event::Modem(ModemEvent::SmsReceived(Sms {
            handle: self.counter.into(),
            sender: "+79000000001".into(),
            timestamp: self.utc().to_string(),
            data: sms::encode(0, &ask::record(self.counter, &[ask])).unwrap(),
        })));
        let answers = self.actions[before..]
            .iter()
            .flat_map(|action| match action {
                Action::Modem(ModemCommand::SendSms(_, _, data)) => {
                    ask::answers(&sms::decode(data).unwrap()[0])
                }
                _ => Vec::new(),
            });
        self.answer_among(answers)
    }

    /// The last word on the latest command.
    fn answer_among(&self, answers: impl IntoIterator<Item = (u32, Answer)>) -> Answer {
        let answers = answers.into_iter().filter(|(id, _)| *id == self.counter);
        answers.last().map_or(Answer::Silence, |(_, answer)| answer)
    }
}

/// What can be seen of the unit.
impl Rig {
    pub fn summary(&self) -> Summary {
        self.unit.summary()
    }

    pub fn mode(&self) -> Mode {
        self.summary().mode
    }

    /// Not counting a call-back.
    pub fn is_calling_112(&self) -> bool {
        (self.summary().call).is_some_and(|call| call.purpose == "emergency")
    }

    pub fn phase(&self) -> Option<CallPhase> {
        self.summary().call.map(|call| call.phase)
    }

    /// The category of each eCall that was dialled.
    pub fn calls(&self) -> Vec<Activation> {
        let category = |(_, destination): &(_, Destination)| match destination {
            Destination::Emergency(activation) => Some(*activation),
            Destination::Plain112 | Destination::Test(_) => None,
        };
        self.dials.iter().filter_map(category).collect()
    }

    pub fn dial_times(&self) -> Vec<u64> {
        self.dials.iter().map(|(second, _)| *second).collect()
    }

    pub fn sms_identifiers(&self) -> Vec<u8> {
        Vec::from_iter(self.by_sms.iter().map(|(_, msd)| msd.message_identifier))
    }

    pub fn prompts(&self) -> Vec<Prompt> {
        let prompt = |action: &Action| match action {
            Action::Audio(AudioCommand::Play(prompt)) => Some(*prompt),
            _ => None,
        };
        self.actions.iter().filter_map(prompt).collect()
    }

    /// What the indicator was last told.
    pub fn indication(&self) -> Indication {
        let shown = self.actions.iter().rev().find_map(|action| match action {
            Action::Vehicle(eracall_unit::ports::vehicle::VehicleCommand::Indicate(shown)) => {
                Some(*shown)
            }
            _ => None,
        });
        shown.unwrap()
    }

    pub fn count(&self, action: &Action) -> usize {
        self.actions.iter().filter(|done| *done == action).count()
    }

    pub fn invitations(&self) -> usize {
        self.count(&Action::Transfer(TransferCommand::Invite))
    }

    /// What is on disk.
    pub fn records(&self) -> Vec<CrashRecord> {
        let rows: Vec<String> = self.disk.select("SELECT json FROM crashes ORDER BY id");
        Vec::from_iter(rows.iter().map(|json| serde_json::from_str(json).unwrap()))
    }

    /// How many lines of the log hold this text.
    pub fn logged(&self, text: &str) -> usize {
        self.log.iter().filter(|line| line.contains(text)).count()
    }

    pub fn hang_ups(&self) -> usize {
        let is_hang_up = |action: &&_| matches!(action, Action::Modem(ModemCommand::HangUp(_)));
        self.actions.iter().filter(is_hang_up).count()
    }

    pub fn place(&self) -> eracall_msd::Location {
        eracall_msd::Location::from_degrees(self.fix.latitude, self.fix.longitude)
    }

    #[track_caller]
    pub fn assert_logged(&self, text: &str) {
        let found = self.log.iter().any(|line| line.contains(text));
        assert!(found, "{text:?} is not in {:#?}", self.log);
    }
}
