//! Seeded random histories, with what must always hold checked after every step.
//!
//! `ERACALL_HISTORIES=COUNT` or `=FIRST..END` chooses the seeds.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::catch_unwind;

use fastrand::Rng;

use super::*;
use crate::parameters::{Change, Origin, Setting};

const STEPS: usize = 60;
/// The longest that a connected call may stay off the voice: an invitation, then two transfers
/// that each use up their time and that of the AL-ACK.
const LONGEST_MUTE: u64 = 5 + 2 * (20 + 5);
const SETTINGS: [&str; 10] = [
    "ECALL_ON=false",
    "ECALL_ON=true",
    "ECALL_ON=true",
    "ECALL_AUTO_DIAL_ATTEMPTS=1",
    "ECALL_MANUAL_DIAL_ATTEMPTS=2",
    "ECALL_CCFT=2",
    "INT_MEM_TRANSMIT_ATTEMPTS=0",
    "RADIO_MUTE_DELAY=300",
    "FLEET_ON=true",
    "FLEET_ON=false",
];

struct History {
    rig: Rig,
    random: Rng,
    confirmed: BTreeMap<&'static str, Setting>,
    /// Something has asked for an emergency call since the story began.
    triggered: bool,
    /// A call has begun whose MSD has been neither delivered nor given up.
    owes_msd: bool,
    lines_read: usize,
    sms_read: usize,
}

impl History {
    fn new(seed: u64) -> Self {
        Self {
            rig: Rig::new(&[SERVER, TEST_NUMBER, "FLEET_IN_PERIOD=3600"]),
            random: Rng::with_seed(seed),
            confirmed: BTreeMap::new(),
            triggered: false,
            owes_msd: false,
            lines_read: 0,
            sms_read: 0,
        }
    }

    fn step(&mut self) {
        let (rig, random) = (&mut self.rig, &mut self.random);
        match random.u8(..24) {
            0 => self.trigger(Rig::crash),
            1 => self.trigger(Rig::sos),
            2 => self.trigger(|rig| _ = rig.try_request(Request::CrashSignal)),
            3..=9 => self.far_end(),
            10 => rig.service_button(),
            11 => {
                _ = rig.request(Request::StartTest {
                    guided: random.bool(),
                })
            }
            12 => rig.ring(),
            13 => rig.set_coverage(random.u8(..3) != 0),
            14 => rig.takes_sms = random.bool(),
            15 => rig.drive(random.u64(1..4), 20.0),
            16 | 17 => rig.wait(random.choice([1, 5, 30, 100]).unwrap()),
            18 => rig.clock_error = random.bool().then(|| random.i64(-100_000..100_000)),
            19 => rig.disk.condition = random.choice([Condition::Full, Condition::Hung]).unwrap(),
            20 => rig.mend_disk(),
            21 => self.change_parameter(),
            22 => self.command(),
            _ => self.restart(),
        }
    }

    fn trigger(&mut self, trigger: fn(&mut Rig)) {
        let rig = &mut self.rig;
        let in_call = |rig: &Rig| {
            rig.summary()
                .call
                .is_some_and(|call| call.purpose == "emergency")
        };
        let (dials, was_in_call) = (rig.calls().len(), in_call(rig));
        trigger(rig);
        if rig.unit.parameters().get(key::ECALL_ON) && !was_in_call {
            assert!(
                rig.calls().len() > dials,
                "an armed trigger leads to a dial"
            );
            (self.triggered, self.owes_msd) = (true, true);
        }
    }

    fn far_end(&mut self) {
        let rig = &mut self.rig;
        match self.random.u8(..10) {
            _ if rig.line.is_none() => rig.wait(1),
            0 | 1 => rig.answer(),
            2 if rig.loaded.is_some() => _ = rig.ask_for_msd(),
            3 if rig.loaded.is_some() => self.owes_msd &= rig.take_msd().test_call,
            4 => rig.transfer(TransferEvent::Received),
            5 => rig.transfer(TransferEvent::Unavailable("the engine has died".into())),
            6 => rig.end(Release::Normal),
            7 => rig.end(Release::Busy),
            8 => rig.end(Release::NotDialled("the module has vanished".into())),
            _ => rig.end(lost()),
        }
    }

    fn change_parameter(&mut self) {
        let setting = setting(self.random.choice(SETTINGS).unwrap());
        let name = setting.parameter().name;
        match (self.rig).try_request(Request::ChangeParameters(Change::Set(setting.clone()))) {
            Some(Ok(())) => _ = self.confirmed.insert(name, setting),
            Some(Err(_)) => {}
            // It may reach the disk later, or never.
            None => _ = self.confirmed.remove(name),
        }
    }

    fn command(&mut self) {
        let (code, data): (_, &[u8]) = match self.random.u8(..5) {
            0 => (ask::ECALL_MSD_REQ, &[0; 5]),
            1 => (ask::TRACK_DATA, &[]),
            2 => (ask::ECALL_DEREGISTRATION, &[]),
            3 => (ask::TEST_MODE, &[1]),
            _ => (ask::TEST_MODE, &[0]),
        };
        self.rig.command(code, data);
    }

    fn restart(&mut self) {
        // What a failing disk never took cannot outlive the power.
        self.owes_msd &= self.rig.disk.condition == Condition::Sound;
        self.rig
            .restart_after(self.random.choice([0, 10, 2 * HOUR]).unwrap());
    }

    fn check(&mut self) {
        let rig = &self.rig;
        assert!(
            self.triggered || rig.calls().is_empty(),
            "a test never dials 112"
        );
        let by_sms = &rig.by_sms[std::mem::replace(&mut self.sms_read, rig.by_sms.len())..];
        assert!(
            by_sms.iter().all(|(_, msd)| !msd.test_call),
            "nor sends an SMS there"
        );

        let log = &rig.log[std::mem::replace(&mut self.lines_read, rig.log.len())..];
        let given_up =
            |line: &String| line.starts_with("msd_given_up") || line == "call_over: cancelled";
        self.owes_msd &= by_sms.is_empty() && !log.iter().any(given_up);
        let is_held = rig.mode() == Mode::EmergencyCall || rig.unit.msd_queue.len() > 0;
        assert!(
            !self.owes_msd || is_held,
            "an MSD is delivered, held or given up"
        );

        for setting in self.confirmed.values() {
            let (parameters, row) = (rig.unit.parameters(), setting.parameter());
            assert_eq!(
                (parameters.setting(row), parameters.origin(row)),
                (setting, Origin::Stored)
            );
        }
        assert!(rig.radio || rig.line.is_none(), "a call keeps the radio on");
        assert!(
            rig.summary().call.is_some() || rig.line.is_none(),
            "no call is left behind"
        );
    }

    /// Left alone, the occupants get the line, and in the end everything comes to rest.
    fn end(&mut self) {
        self.rig.wait(LONGEST_MUTE);
        if self.rig.mode() == Mode::EmergencyCall && self.rig.phase() != Some(CallPhase::Dialling) {
            assert_eq!(self.rig.route, Route::Voice, "the audio never stays muted");
        }
        self.rig.mend_disk();
        self.rig.set("FLEET_ON=false").unwrap();
        self.rig.set("ECALL_CCFT=1").unwrap();
        self.confirmed.clear();
        if self.rig.line.is_some() {
            self.rig.end(lost());
        }
        self.rig.wait(48 * HOUR);
        self.check();
        let rig = &self.rig;
        assert!(
            !self.owes_msd && !rig.radio && rig.mode() == Mode::Era,
            "{:#?}",
            rig.log
        );
        assert_eq!(rig.route, Route::Closed);
        assert_ne!(rig.lines.get(&OutputLine::RadioMute), Some(&true));
    }
}

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("ERACALL_HISTORIES") else {
        return 0..2000;
    };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn whatever_happens_nothing_stops_the_call() {
    for seed in seeds() {
        let outcome = catch_unwind(|| {
            let mut history = History::new(seed);
            for _ in 0..STEPS {
                history.step();
                history.check();
            }
            history.end();
        });
        assert!(
            outcome.is_ok(),
            "replay with ERACALL_HISTORIES={seed}..{}",
            seed + 1
        );
    }
}
