//! The words that the stories are told in.

use std::time::Duration;

use eracall_egts::sms;

use super::*;
use crate::{METRES_A_DEGREE, ask, setting};
use eracall_unit::parameters::Change;
use eracall_unit::ports::gnss::{Fix, GnssEvent};
use eracall_unit::ports::link::LinkEvent;
use eracall_unit::ports::modem::{CallProgress, Release, Sms, SmsId};
use eracall_unit::ports::motion::{Crash, Criterion, MotionEvent, Profile, Side};
use eracall_unit::ports::transfer::TransferEvent;
use eracall_unit::terminal::Status;
use eracall_unit::{Request, RequestId};

/// When the crash of [`Rig::record_crash`] happened.
pub const IMPACT_MS: i64 = START * 1000 + 730;

/// What the vehicle and its occupants do.
impl Rig {
    /// A fix each second, each followed by that second.
    pub fn drive(&mut self, seconds: u64, kmh: f32, course: f32) {
        for _ in 0..seconds {
            let mut fix = self.fix.unwrap_or(Fix {
                latitude: 55.0,
                longitude: 37.0,
                ..Fix::default()
            });
            let (east, north) = f64::from(course).to_radians().sin_cos();
            let degrees = f64::from(kmh) / 3.6 / METRES_A_DEGREE;
            fix.longitude += degrees * east / fix.latitude.to_radians().cos();
            fix.latitude += degrees * north;
            (fix.speed, fix.course) = (Some(kmh / 3.6), Some(course));
            self.report(fix);
            self.wait(1);
        }
    }

    pub fn park(&mut self, seconds: u64) {
        self.drive(seconds, 0.0, 0.0);
    }

    /// The receiver gives this fix, with the present time.
    pub fn report(&mut self, mut fix: Fix) {
        fix.time = Some(self.utc());
        self.fix = Some(fix);
        self.event(Event::Gnss(GnssEvent::Fix(fix)));
    }

    pub fn lose_fix(&mut self) {
        self.event(Event::Gnss(GnssEvent::NoFix));
    }

    pub fn input(&mut self, line: InputLine, level: bool) {
        self.event(Event::Vehicle(VehicleEvent::Input(line, level)));
    }

    pub fn set_ignition(&mut self, on: bool) {
        self.ignition = on;
        self.input(InputLine::Ignition, on);
    }

    /// As `eracallctl param set` does.
    pub fn set(&mut self, text: &str) {
        self.request(Request::ChangeParameters(
            Change::set(setting(text)).unwrap(),
        ));
    }

    pub fn sos(&mut self) {
        self.request(Request::Sos);
    }

    /// An emergency call whose MSD is delivered, and that lasts until [`Self::end_call`].
    pub fn begin_call(&mut self) {
        self.set("ECALL_CCFT=720");
        self.sos();
        let call = self.line.expect("a call");
        self.event(Event::Modem(ModemEvent::Call(
            call,
            CallProgress::Connected,
        )));
        for event in [
            TransferEvent::Started(self.loaded.clone()),
            TransferEvent::Received,
            TransferEvent::Acknowledged { clear_down: false },
        ] {
            self.event(Event::Transfer(call, event));
        }
        assert_eq!(self.mode(), Mode::EmergencyCall);
    }

    /// The answering point hangs up, and the unit waits for a call-back.
    pub fn end_call(&mut self) {
        let call = self.line.take().expect("a call");
        self.event(Event::Modem(ModemEvent::Call(
            call,
            CallProgress::Ended(Release::Normal),
        )));
        assert_ne!(self.mode(), Mode::EmergencyCall);
    }

    /// A crash that is recorded but makes no call, so that the radio stays the terminal's.
    pub fn crash_without_call(&mut self) {
        self.set("ECALL_NO_AUTOMATIC_TRIGGERING=true");
        let crash = Crash {
            criteria: vec![Criterion::DeltaV],
            asi15: 2.0,
            delta_v_kmh: 40.0,
            sides: vec![Side::Front],
            impacts: 1,
            saturated: false,
        };
        self.event(Event::Motion(MotionEvent::Crash(crash.clone())));
        self.event(Event::Motion(MotionEvent::CrashGrew(crash)));
    }

    /// Leaves a complete crash record, with the profile that a test bench expects (P2): 350
    /// samples at 10 ms, then 250 at 1 ms. x counts them.
    pub fn record_crash(&mut self) {
        self.wait(1);
        self.crash_without_call();
        let samples = |range: std::ops::Range<i16>| range.map(|x| [x, -x, 98]).collect();
        let age_ms = self.utc().as_millisecond() - IMPACT_MS;
        self.event(Event::Motion(MotionEvent::Profile(Profile {
            age: Duration::from_millis(age_ms as u64),
            step_before: Duration::from_millis(10),
            before: samples(-350..0),
            step_during: Duration::from_millis(1),
            during: samples(0..250),
        })));
        self.wait(15);
    }

    fn request(&mut self, request: Request) {
        self.call(|unit, now| unit.handle_request(now, RequestId(0), request));
    }
}

/// What the platform does and hears.
impl Rig {
    pub fn cut_link(&mut self) {
        self.platform.is_reachable = false;
        let id = self.platform.connection.take().unwrap();
        self.event(Event::Link(LinkEvent::Closed(
            id,
            "connection reset".into(),
        )));
    }

    /// The platform is back, and the unit has had time to find out.
    pub fn mend_link(&mut self) {
        self.platform.is_reachable = true;
        self.wait(40);
    }

    /// The platform's points since the last call: the second of the story, and the reason.
    pub fn take_points(&mut self) -> Vec<(i64, Source)> {
        let points = self.platform.points();
        self.platform.records.clear();
        Vec::from_iter(
            points
                .iter()
                .map(|point| (point.time.unix() - START, point.source)),
        )
    }

    pub fn send(&mut self, record: Record) {
        let event = self.platform.send(record);
        self.event(Event::Link(event));
    }

    pub fn by_tcp(&mut self, ask: Ask) -> Answer {
        let record = self.record(&[ask]);
        self.send(record);
        self.last_answer()
    }

    pub fn by_sms(&mut self, ask: Ask) -> Answer {
        let sms = self.sms(OPERATOR, &[ask]);
        self.deliver(&sms)
    }

    pub fn record(&mut self, asks: &[Ask]) -> Record<'static> {
        let first_id = self.counter + 1;
        self.counter += asks.len() as u32;
        ask::record(first_id, asks)
    }

    pub fn sms(&mut self, sender: &str, asks: &[Ask]) -> Sms {
        let data = sms::encode(0, &self.record(asks)).unwrap();
        let (handle, timestamp) = (self.counter.into(), self.utc().to_string());
        Sms {
            handle,
            sender: sender.into(),
            timestamp,
            data,
        }
    }

    /// Returns the last reply that the message caused.
    pub fn deliver(&mut self, sms: &Sms) -> Answer {
        let before = self.modem.len();
        self.event(Event::Modem(ModemEvent::SmsReceived(sms.clone())));
        let last = replies(&self.modem[before..]).pop();
        last.map_or(Answer::Silence, |(_, answer)| answer)
    }

    /// What has come, either way, for the latest command.
    pub fn last_answer(&self) -> Answer {
        let mut answers = self
            .platform
            .answers()
            .into_iter()
            .chain(self.sms_answers());
        let answer = answers.find(|(id, _)| *id == self.counter);
        answer.map_or(Answer::Silence, |(_, answer)| answer)
    }

    pub fn sms_answers(&self) -> Vec<(u32, Answer)> {
        replies(&self.modem)
    }
}

/// What the unit shows.
impl Rig {
    pub fn mode(&self) -> Mode {
        self.unit.summary().mode
    }

    pub fn status(&self) -> Status {
        self.unit.status(self.now().uptime).platform
    }

    /// What the terminal has on disk.
    pub fn state(&self) -> serde_json::Value {
        let rows: Vec<String> = self
            .disk
            .select("SELECT json FROM documents WHERE kind = 'terminal'");
        let document = rows.first().map(|json| serde_json::from_str(json).unwrap());
        document.map_or(
            serde_json::Value::Null,
            |mut document: serde_json::Value| document["terminal"].take(),
        )
    }

    /// The names of the commands that the unit has carried out, parameters apart.
    pub fn commands(&self) -> Vec<&str> {
        let details = self
            .log
            .iter()
            .filter_map(|line| line.strip_prefix("command: "));
        details
            .filter_map(|detail| detail.split(" by ").next())
            .collect()
    }

    /// The lines of these kinds.
    pub fn log_of(&self, kinds: &[&str]) -> Vec<&str> {
        let is_wanted = |line: &&str| {
            line.split_once(':')
                .is_some_and(|(kind, _)| kinds.contains(&kind))
        };
        self.log
            .iter()
            .map(String::as_str)
            .filter(is_wanted)
            .collect()
    }

    #[track_caller]
    pub fn assert_logged(&self, line: &str) {
        assert!(
            self.log.iter().any(|logged| logged == line),
            "{:#?}",
            self.log
        );
    }

    /// How many lines of the log hold this text.
    pub fn logged(&self, text: &str) -> usize {
        self.log.iter().filter(|line| line.contains(text)).count()
    }
}

fn replies(commands: &[ModemCommand]) -> Vec<(u32, Answer)> {
    let answers = |command: &ModemCommand| match command {
        ModemCommand::SendSms(SmsId::Terminal(_), _, data) => {
            ask::answers(&sms::decode(data).unwrap()[0])
        }
        _ => Vec::new(),
    };
    commands.iter().flat_map(answers).collect()
}
