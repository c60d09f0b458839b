//! What can befall a unit.

use std::time::Duration;

use eracall_egts::wire::{Record, ResultCode};
use eracall_unit::parameters::{self as key, Change};
use eracall_unit::ports::link::LinkEvent;
use eracall_unit::ports::modem::{Release, SmsError};
use eracall_unit::ports::motion::{MotionEvent, Profile};
use eracall_unit::ports::transfer::{TransferError, TransferEvent};
use eracall_unit::ports::vehicle::InputLine;
use eracall_unit::{Event, Request};
use fastrand::Rng;

use super::History;
use crate::ask::{self, Answer, Ask};
use crate::disk::Condition;
use crate::unit::rig::Rig;
use crate::unit::story::{frontal, lost};
use crate::{HOUR, setting};

type Step = fn(&mut History);

/// Each with its weight.
const STEPS: &[(u32, &str, Step)] = &[
    (4, "a trigger", History::trigger),
    (10, "the answering point acts", History::answering_point),
    (2, "an occupant acts", History::occupant),
    (4, "time passes", History::time_passes),
    (1, "the clock steps", History::step_clock),
    (3, "the network changes", History::network),
    (2, "the platform changes", History::platform),
    (3, "the disk changes", History::disk),
    (3, "a parameter is set", History::set_parameter),
    (2, "the operator commands", History::command),
    (1, "the power fails", History::power_cut),
    (2, "a kill is coming", History::light_fuse),
];

pub fn choose(random: &mut Rng) -> (&'static str, Step) {
    let mut lot = random.u32(..STEPS.iter().map(|(weight, ..)| weight).sum::<u32>());
    let mut steps = STEPS.iter();
    loop {
        let (weight, name, step) = steps.next().unwrap();
        match lot.checked_sub(*weight) {
            Some(rest) => lot = rest,
            None => return (name, *step),
        }
    }
}

impl History {
    fn one_of<T, const N: usize>(&mut self, choices: [T; N]) -> T {
        self.random.choice(choices).unwrap()
    }

    fn trigger(&mut self) {
        let way = self.random.u8(..7);
        let rig = &mut self.rig;
        if way == 0 {
            rig.input(InputLine::Sos, false);
            rig.input(InputLine::Sos, true);
            rig.wait_ms(199);
        }
        let is_new = !rig.is_calling_112();
        let is_on = rig.unit.parameters().get(key::ECALL_ON);
        let (has_ignition, dials) = (rig.summary().ignition, rig.calls().len());
        // The number of passengers marks each incident's MSDs.
        let mark = is_new.then(|| self.msds.next_mark(rig));
        rig.try_request(Request::Passengers(mark));
        let is_heard = match way {
            0 => {
                rig.wait_ms(1);
                rig.input(InputLine::Sos, false);
                true
            }
            1 => rig.try_request(Request::Sos).is_some(),
            2 => rig.try_request(Request::CrashSignal).is_some() && has_ignition,
            3 => {
                let answer = rig.command(ask::ECALL_REQ, &[1]);
                self.calls.is_ordered |= answer == Answer::Silence;
                answer == Answer::Done
            }
            4 => {
                rig.motion(MotionEvent::CrashAgain(frontal(2.5)));
                has_ignition
            }
            _ => {
                rig.crash();
                rig.motion(MotionEvent::Profile(short_profile()));
                has_ignition
            }
        };
        rig.try_request(Request::Passengers(None));
        let has_dialled = rig.calls().len() > dials;
        let is_armed = is_new && is_on && is_heard && rig.restarts == 0;
        assert!(has_dialled || !is_armed, "an armed trigger leads to a dial");
        self.calls.is_triggered = true;
        self.msds.owe(mark.filter(|_| has_dialled));
    }

    fn answering_point(&mut self) {
        let rig = &mut self.rig;
        self.calls.last_request = rig.time;
        match self.random.u8(..12) {
            0 if rig.has_module => {
                self.calls.is_called_back |= rig.summary().awaiting_call_back;
                rig.ring();
            }
            _ if rig.line.is_none() => rig.wait(1),
            1..=3 => rig.answer(),
            4 if rig.loaded.is_some() => _ = rig.ask_for_msd(),
            5 if rig.loaded.is_some() => self.msds.deliver(&rig.take_msd()),
            6 => rig.transfer(TransferEvent::Received),
            7 => rig.transfer(TransferEvent::Failed(TransferError::NoEngine)),
            8 => rig.end(Release::Normal),
            9 => rig.end(Release::Busy),
            10 => rig.end(lost()),
            _ => rig.wait(20),
        }
    }

    fn occupant(&mut self) {
        let (rig, choice) = (&mut self.rig, self.random.bool());
        match self.random.u8(..6) {
            0 | 1 => rig.service_button(),
            2 => _ = rig.try_request(Request::StartTest { guided: choice }),
            3 => _ = rig.try_request(Request::Cancel),
            4 => rig.input(InputLine::Ignition, choice),
            _ => rig.prompts_end = choice,
        }
    }

    fn time_passes(&mut self) {
        match self.one_of([0, 0, 1, 5, 30, 60]) {
            0 => self.rig.drive(self.random.u64(1..4), 20.0),
            seconds => self.rig.wait(seconds),
        }
    }

    fn step_clock(&mut self) {
        let random = &mut self.random;
        self.rig.clock_error = random.bool().then(|| random.i64(-100_000..100_000));
        self.calls.began = None;
    }

    fn network(&mut self) {
        let is_well = self.random.u8(..3) != 0;
        self.one_of::<fn(&mut Rig, bool), 3>([
            Rig::set_coverage,
            Rig::set_module,
            |rig, is_well| rig.sms_error = (!is_well).then_some(SmsError::Refused),
        ])(&mut self.rig, is_well);
    }

    fn platform(&mut self) {
        self.rig.platform.is_reachable = self.random.bool();
        self.rig.platform.verdict = self.one_of::<fn(&Record) -> _, 4>([
            |_| Some(ResultCode::OK),
            |_| Some(ResultCode::OK),
            |_| Some(ResultCode::PROC_DENIED),
            |_| None,
        ]);
        let platform = &mut self.rig.platform;
        if let Some(id) = platform.connection.take_if(|_| !platform.is_reachable) {
            let closed = LinkEvent::Closed(id, "connection reset".into());
            self.rig.event(Event::Link(closed));
        }
    }

    fn disk(&mut self) {
        use Condition::*;
        match self.one_of([Sound, Sound, Sound, Sound, Full, Hung, Gone]) {
            Sound => self.rig.mend_disk(),
            condition => self.rig.disk.condition = condition,
        }
        self.told.push(format!("{:?}", self.rig.disk.condition));
    }

    fn set_parameter(&mut self) {
        let (on, period) = (self.random.u8(..4) != 0, self.random.u32(1..600));
        let (text, ask) = match self.random.u8(..8) {
            0 | 1 => (
                format!("FLEET_ON={on}"),
                ask::set(key::FLEET_ON, [on.into()]),
            ),
            2 => (
                format!("ECALL_ON={on}"),
                ask::set(key::ECALL_ON, [on.into()]),
            ),
            3 | 4 => (
                format!("FLEET_IN_PERIOD={period}"),
                ask::set(key::FLEET_IN_PERIOD, ask::int(period)),
            ),
            _ => {
                let text = self.one_of([
                    "ECALL_AUTO_DIAL_ATTEMPTS=1",
                    "ECALL_MANUAL_DIAL_ATTEMPTS=2",
                    "ECALL_CCFT=2",
                    "ECALL_TEST_NUMBER=1120",
                    "INT_MEM_TRANSMIT_ATTEMPTS=0",
                    "RADIO_MUTE_DELAY=300",
                ]);
                return self.set_locally(text);
            }
        };
        let outcome = match self.send(ask) {
            Answer::Done => Some(true),
            Answer::Silence => None,
            _ => Some(false),
        };
        self.settings.note(setting(&text), outcome);
    }

    pub(super) fn set_locally(&mut self, text: &str) {
        let change = Request::ChangeParameters(Change::Set(setting(text)));
        let outcome = self.rig.try_request(change).map(|result| result.is_ok());
        self.settings.note(setting(text), outcome);
    }

    fn command(&mut self) {
        let (code, data) = self.one_of::<(_, &[u8]), 7>([
            (ask::ECALL_MSD_REQ, &[0; 5]),
            (ask::ACCEL_DATA, &[]),
            (ask::TRACK_DATA, &[]),
            (ask::ECALL_DEREGISTRATION, &[]),
            (ask::TEST_MODE, &[1]),
            (ask::TEST_MODE, &[0]),
            (ask::RESTART, &[]),
        ]);
        self.send(ask::execute(code, data));
    }

    fn send(&mut self, ask: Ask) -> Answer {
        self.told.push(format!("command {:#06x}", ask.code));
        match self.rig.platform.connection.is_some() && self.random.bool() {
            true => self.rig.send_by_tcp(ask),
            false => self.rig.send_sms(ask),
        }
    }

    fn power_cut(&mut self) {
        let seconds = self.one_of([0, 10, 2 * HOUR]);
        self.rig.restart_after(seconds);
    }

    fn light_fuse(&mut self) {
        self.rig.fuse = Some((self.random.u32(..30), self.random.bool()));
    }
}

fn short_profile() -> Profile {
    Profile {
        age: Duration::from_millis(300),
        step_before: Duration::from_millis(10),
        before: vec![[0, 0, 98]; 3],
        step_during: Duration::from_millis(1),
        during: vec![[-2400, 10, 98]; 3],
    }
}
