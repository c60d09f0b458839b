//! Which inputs are triggers, by the table in `docs/behaviour.md`.

use eracall_egts::wire::{CommandBody, Packet, Record, Subrecord};
use eracall_msd::CrashSeverity;
use eracall_unit::ports::link::LinkEvent;
use eracall_unit::ports::modem::ModemEvent;
use eracall_unit::ports::motion::{Crash, MotionEvent};
use eracall_unit::ports::vehicle::{InputLine, VehicleEvent};

use super::*;
use crate::ask;

const SAME_CRASH: Duration = Duration::from_secs(2);
/// How long an operator's order may wait for a disk that hangs.
const ORDER_WAIT: Duration = Duration::from_secs(2);
const AIRBAG_GRACE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq)]
pub enum Trigger {
    Sos,
    Crash {
        /// A further impact of the accident before.
        is_again: bool,
        /// Hundredths of ASI15 so far, if the sensor measured it.
        severity: Option<u16>,
    },
    /// A cause to dial for which the rules promise nothing, such as the operator's order.
    Optional,
}

#[derive(Clone, Default, Hash)]
pub struct Triggers {
    sos_pressed: Option<Duration>,
    is_airbag_active: bool,
    /// The disk may be wrong about whether the line has been acted on.
    is_latch_lost: bool,
    /// When the unit may, for that reason, have taken the line for a crash again.
    last_repeated: Option<Duration>,
    last_sensed: Option<Duration>,
    last_signalled: Option<Duration>,
    /// When the operator ordered a call, if the disk has not caught up since.
    ordered: Option<Duration>,
    cancel: Option<u64>,
}

impl Triggers {
    pub fn observe(&mut self, situation: &Situation, seen: Seen, facts: &mut Vec<Fact>) {
        if let Some(Fact::Start(start)) = facts.first() {
            self.sos_pressed = None;
            self.is_latch_lost |= start.has_lost_state;
        }
        let is_held = |at: &mut Duration| *at + situation.limits.sos_button_time <= situation.now;
        if self.sos_pressed.take_if(is_held).is_some() {
            Self::sos(situation, facts);
        }
        match seen {
            Seen::Stored => self.ordered = None,
            Seen::Timeout | Seen::Event(Event::Store(_))
                if self
                    .ordered
                    .is_some_and(|at| situation.now <= at + ORDER_WAIT) =>
            {
                facts.push(Fact::Trigger(Trigger::Optional))
            }
            Seen::Request(_, Request::Sos) => Self::sos(situation, facts),
            Seen::Request(_, Request::CrashSignal) => self.signal(situation, facts),
            Seen::Request(id, Request::Cancel) => {
                self.cancel = Some(id.0);
                facts.push(Fact::CancelAsked);
            }
            Seen::Action(Action::Answer(id, result)) if self.cancel == Some(id.0) => {
                self.cancel = None;
                facts.extend(result.is_ok().then_some(Fact::Cancelled));
            }
            Seen::Request(_, Request::Input(line, level))
            | Seen::Event(Event::Vehicle(VehicleEvent::Input(line, level))) => {
                self.input(situation, *line, *level, facts);
            }
            Seen::Event(Event::Motion(MotionEvent::Crash(crash))) => {
                self.sense(situation, crash, false, facts);
            }
            Seen::Event(Event::Motion(MotionEvent::CrashAgain(crash))) => {
                self.sense(situation, crash, true, facts);
            }
            Seen::Event(Event::Modem(ModemEvent::SmsReceived(sms))) => {
                let records = eracall_egts::sms::decode(&sms.data).unwrap();
                (records.iter()).for_each(|record| self.orders(situation, record, true, facts));
            }
            Seen::Event(Event::Link(LinkEvent::Received(_, bytes))) => {
                for record in Packet::parse(bytes).unwrap().records() {
                    self.orders(situation, &record, false, facts);
                }
            }
            _ => {}
        }
    }

    fn input(&mut self, situation: &Situation, line: InputLine, on: bool, facts: &mut Vec<Fact>) {
        match line {
            InputLine::Sos => self.sos_pressed = on.then_some(situation.now),
            InputLine::Service if on => facts.push(Fact::CancelAsked),
            InputLine::Airbag => {
                let was_active = std::mem::replace(&mut self.is_airbag_active, on);
                self.is_latch_lost &= on;
                if self.is_latch_lost {
                    self.last_repeated = Some(situation.now);
                    facts.push(Fact::Trigger(Trigger::Optional));
                } else if on && !was_active {
                    self.signal(situation, facts);
                }
            }
            _ => {}
        }
    }

    fn sos(situation: &Situation, facts: &mut Vec<Fact>) {
        facts.extend((situation.limits.calls).then_some(Fact::Trigger(Trigger::Sos)));
    }

    fn signal(&mut self, situation: &Situation, facts: &mut Vec<Fact>) {
        if situation.limits.calls_for_airbag {
            let crash = Trigger::Crash {
                is_again: false,
                severity: None,
            };
            let trigger = Self::weigh(
                situation,
                crash,
                AIRBAG_GRACE,
                self.last_sensed.max(self.last_repeated),
            );
            self.last_signalled = trigger.map(|_| situation.now);
            facts.extend(trigger.map(Fact::Trigger));
        }
    }

    fn sense(&mut self, situation: &Situation, crash: &Crash, again: bool, facts: &mut Vec<Fact>) {
        if situation.limits.calls_for_sensor {
            let crash = Trigger::Crash {
                is_again: again,
                severity: Some(CrashSeverity::from_asi15(crash.asi15).hundredths()),
            };
            let other = self
                .last_signalled
                .max(self.last_repeated)
                .filter(|_| !again);
            let trigger = Self::weigh(situation, crash, situation.limits.follow_up_time, other);
            self.last_sensed = trigger.map(|_| situation.now);
            facts.extend(trigger.map(Fact::Trigger));
        }
    }

    /// `other` is when the other of the two sources last reported a crash.
    fn weigh(
        situation: &Situation,
        crash: Trigger,
        grace: Duration,
        other: Option<Duration>,
    ) -> Option<Trigger> {
        let now = situation.now;
        match situation.ignition_off {
            Some(off) if now >= off.max(situation.started) + grace => None,
            // A daemon that starts with the ignition off cannot tell since when it has been.
            Some(off) if off <= situation.started && grace == AIRBAG_GRACE => {
                Some(Trigger::Optional)
            }
            Some(off) if now >= off + grace => Some(Trigger::Optional),
            _ if other.is_some_and(|at| now <= at + SAME_CRASH) => Some(Trigger::Optional),
            _ => Some(crash),
        }
    }

    fn orders(
        &mut self,
        situation: &Situation,
        record: &Record,
        is_sms: bool,
        facts: &mut Vec<Fact>,
    ) {
        for subrecord in record.subrecords() {
            if let Ok(Subrecord::Command(data)) = subrecord
                && let CommandBody::Command(command) = data.body
            {
                facts.extend(match command.code {
                    ask::ECALL_REQ if is_sms && situation.limits.calls => {
                        self.ordered = Some(situation.now);
                        Some(Fact::Trigger(Trigger::Optional))
                    }
                    ask::ECALL_DEREGISTRATION => Some(Fact::DeregistrationAsked),
                    _ => None,
                });
            }
        }
    }
}
