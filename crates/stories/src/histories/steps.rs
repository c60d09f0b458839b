//! What can befall a unit.

use std::time::Duration;

use eracall_egts::wire::{Record, ResultCode};
use eracall_unit::parameters::{self as key, Change};
use eracall_unit::ports::link::LinkEvent;
use eracall_unit::ports::modem::{Destination, DialError, Direction, SmsError};
use eracall_unit::ports::motion::{MotionEvent, Profile};
use eracall_unit::ports::transfer::{TransferError, TransferEvent};

use eracall_unit::{Event, Mode, Request};
use fastrand::Rng;

use super::History;
use crate::ask::{self, Answer, Ask};
use crate::disk::Condition;
use crate::search::steps::Step::{self, *};
use crate::setting;

type Move = fn(&mut History);

/// Each with its weight.
const STEPS: &[(u32, &str, Move)] = &[
    (4, "a trigger", History::trigger),
    (
        2,
        "a trigger tries what the unit says of itself",
        History::try_armed,
    ),
    (10, "the answering point acts", History::answering_point),
    (2, "an occupant acts", History::occupant),
    (4, "time passes", History::time_passes),
    (1, "the clock is set or lost", History::clock),
    (3, "the network changes", History::network),
    (2, "the platform changes", History::platform),
    (3, "the disk changes", History::disk),
    (3, "a parameter is set", History::set_parameter),
    (2, "the operator commands", History::command),
    (2, "the daemon dies", History::restart),
    (2, "a kill is coming", History::light_fuse),
];

pub fn choose(random: &mut Rng) -> (&'static str, Move) {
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

    /// Takes one of the search's steps, if any is possible now.
    fn any_of(&mut self, steps: &[Step]) {
        let allowed = steps
            .iter()
            .filter(|step| self.vehicle.allows(&self.rig, **step));
        if let Some(&step) = self.random.choice(Vec::from_iter(allowed)) {
            self.told.push(format!("{step:?}"));
            self.vehicle.take(&mut self.rig, step);
        }
    }

    fn trigger(&mut self) {
        match self.random.u8(..8) {
            0 => self.rig.sos(),
            1 => {
                let category = self.random.u8(..2);
                self.send(ask::execute(ask::ECALL_REQ, &[category]));
            }
            2 | 3 => {
                self.any_of(&[Crash]);
                self.rig.motion(MotionEvent::Profile(short_profile()));
            }
            _ => self.any_of(&[Sos, CrashAgain, Airbag, AirbagAgain]),
        }
    }

    /// O9: `armed` equals whether a trigger then dials.
    fn try_armed(&mut self) {
        let step = self.one_of([Sos, Crash]);
        // The fix that comes with a crash could date a stored emergency, and so cause a dial too.
        self.vehicle.take(&mut self.rig, Fix);
        let rig = &self.rig;
        // In a call a trigger joins it, and a daemon that is killed may not get to dial.
        // Just after a start, the module may have a call that the unit has yet to show as outgoing.
        let is_up = rig.line.is_some() && rig.direction == Direction::Outgoing;
        let is_calling = rig.is_calling_112() || (is_up && rig.mode() == Mode::EmergencyCall);
        if is_calling || rig.fuse.is_some() || !self.vehicle.allows(rig, step) {
            return;
        }
        let (armed, before) = (rig.summary().armed, rig.dials.len());
        self.any_of(&[step]);
        // A dial command that reaches no module is no dial.
        let is_to_112 = |(_, to): &(_, _)| !matches!(to, Destination::Test(_));
        let has_dialled = self.rig.has_module && self.rig.dials[before..].iter().any(is_to_112);
        let is_armed = if step == Sos {
            armed.manual
        } else {
            armed.automatic
        };
        assert_eq!(
            is_armed, has_dialled,
            "O9: armed, and whether {step:?} dials"
        );
    }

    fn answering_point(&mut self) {
        match self.random.u8(..12) {
            0 if self.rig.line.is_some() => {
                self.rig.is_transferring = false;
                self.rig
                    .transfer(TransferEvent::Failed(TransferError::NoEngine));
            }
            1 => self.any_of(&[LineUnreadable, LineSilent, LateTransfer]),
            2..=4 => self.any_of(&[Busy, CallLost, HangUp, EndsWithoutCause, ClearDown]),
            5 | 6 => self.any_of(&[Caller, Alerting, Seconds(1), Seconds(20)]),
            _ => self.any_of(&[Answer, TransferStarts, MsdAcknowledged]),
        }
    }

    fn occupant(&mut self) {
        match self.random.u8(..6) {
            0 | 1 => self.rig.service_button(),
            2 => _ = self.rig.submit(Request::StartTest { guided: true }),
            3 => self.rig.prompts_end = self.random.bool(),
            _ => self.any_of(&[TestCall, Cancel, IgnitionChanges]),
        }
    }

    fn time_passes(&mut self) {
        let seconds = self.one_of([1, 5, 30, 60]);
        match self.random.u8(..16) {
            0 => self.any_of(&[Minutes(19), Timer, FixLost]),
            _ => self.any_of(&[Fix, Seconds(seconds), Seconds(seconds)]),
        }
    }

    fn clock(&mut self) {
        self.rig.clock_error = self.random.bool().then_some(0);
    }

    fn network(&mut self) {
        let is_well = self.random.u8(..3) != 0;
        let sms_error = self.one_of([SmsError::Refused, SmsError::NotReady]);
        let ecall_error = self.one_of([DialError::Refused, DialError::Unreachable]);
        let rig = &mut self.rig;
        match self.random.u8(..6) {
            0 => rig.set_coverage(is_well),
            1 => rig.set_module(is_well),
            2 => rig.sms_error = (!is_well).then_some(sms_error),
            3 => rig.ecall_error = (!is_well).then_some(ecall_error),
            4 => rig.holds_sms = !is_well,
            _ => self.any_of(&[SmsSent, SmsFails, SmsRefused]),
        }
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
        match self.one_of([
            Sound,
            Sound,
            Sound,
            Sound,
            Full,
            Hung,
            if std::env::var("NOGONE").is_ok() {
                Full
            } else {
                Gone
            },
        ]) {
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

    fn restart(&mut self) {
        self.any_of(&[Restart, Restart, ShortPowerCut, LongPowerCut]);
    }

    fn light_fuse(&mut self) {
        self.rig.fuse_cuts_power = self.random.bool();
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
