//! Where the search starts. Each scene is deep in an emergency's life, so that few steps reach far.

use eracall_unit::Event;
use eracall_unit::ports::update::UpdateEvent;

use super::steps::Step::{self, *};
use super::{Rig, State};
use crate::objects::{SOFTWARE, part};
use crate::unit::story::{SERVER, TEST_NUMBER};

/// Small enough that a few steps use them up.
const PARAMETERS: &[&str] = &[
    TEST_NUMBER,
    "ECALL_AUTO_DIAL_ATTEMPTS=3",
    "ECALL_MANUAL_DIAL_ATTEMPTS=3",
    "ECALL_DIAL_DURATION=2",
    "ECALL_CCFT=4",
    "ECALL_NAD_DEREGISTRATION_TIMER=1",
    "INT_MEM_TRANSMIT_INTERVAL=10",
    "INT_MEM_TRANSMIT_ATTEMPTS=1",
];

/// What is tried in every scene.
#[rustfmt::skip]
pub const STEPS: &[Step] = &[
    Sos, Cancel, Crash, CrashAgain,
    Answer, Busy, CallLost, HangUp, TransferStarts, MsdAcknowledged, Caller,
    CoverageChanges, SmsSent, SmsFails, SmsRefused,
    Restart, ShortPowerCut, Timer,
];

#[derive(Clone, Copy, PartialEq)]
enum Clock {
    Trusted,
    Satellites,
    Unknown,
}

pub struct Scene {
    pub name: &'static str,
    clock: Clock,
    prepare: Option<fn(&[&str]) -> State>,
    /// What leads to it.
    pub opening: &'static [Step],
    /// What is tried beside [`STEPS`].
    pub steps: &'static [Step],
}

const fn scene(name: &'static str, opening: &'static [Step], steps: &'static [Step]) -> Scene {
    Scene {
        name,
        clock: Clock::Trusted,
        prepare: None,
        opening,
        steps,
    }
}

#[rustfmt::skip]
pub const SCENES: &[Scene] = &[
    scene("at rest", &[], &[Airbag, Alerting, ClearDown, LongPowerCut]),
    Scene {
        prepare: Some(without_airbag_wire),
        ..scene("after a call for the head unit's airbag signal",
            &[Airbag, Answer, MsdAcknowledged, Seconds(5), HangUp], &[Airbag, AirbagAgain])
    },
    scene("in a test call", &[TestCall, Timer, Answer], &[LateTransfer]),
    scene("late in the dialling of an SOS", &[Sos, Busy, Timer, Busy, Seconds(45)], &[Alerting]),
    scene("between redials", &[Crash, Seconds(1), Answer, CallLost, Timer, Busy], &[ClearDown, Seconds(20)]),
    scene("after an eCall that never rang", &[Crash, Seconds(1), CallLost], &[ModuleChanges, EcallRefusalChanges]),
    scene("without coverage", &[CoverageChanges, Crash, Seconds(25)], &[ModuleChanges, Seconds(20)]),
    scene("in a conversation", &[Sos, Answer, MsdAcknowledged, Seconds(5)],
        &[ClearDown, EndsWithoutCause, LineUnreadable, LateTransfer]),
    scene("with a crash's MSD on its way in a conversation",
        &[Sos, Answer, MsdAcknowledged, Seconds(5), Crash, Seconds(1), TransferStarts], &[ClearDown, Airbag, Seconds(20)]),
    scene("with a second crash while the first one's call rings", &[Crash, Alerting, Crash], &[Seconds(80)]),
    scene("on a line that cannot be read", &[Sos, Answer, MsdAcknowledged, Seconds(5), LineUnreadable],
        &[LineSilent, Seconds(2)]),
    scene("with an SMS in flight after the last attempt",
        &[Crash, Seconds(1), Busy, Seconds(30), Busy, Seconds(30), Busy, Minutes(4), Timer], &[LongPowerCut, Minutes(8)]),
    scene("late in the time for a call-back",
        &[Sos, Answer, MsdAcknowledged, HangUp, Minutes(19)], &[LongPowerCut, Minutes(19)]),
    scene("at the end of a chain of call-backs",
        &[
            Sos, Answer, MsdAcknowledged, HangUp, Minutes(19), Caller, MsdAcknowledged, HangUp,
            Minutes(19), Caller, MsdAcknowledged, HangUp, Minutes(19), Caller, MsdAcknowledged, HangUp,
        ],
        &[Minutes(2)]),
    Scene {
        clock: Clock::Satellites,
        ..scene("dialling, with only the satellites' time", &[Crash, Seconds(1)], &[LongPowerCut, Fix])
    },
    Scene {
        clock: Clock::Satellites,
        ..scene("in a conversation, with only the satellites' time",
            &[Crash, Seconds(1), Answer, MsdAcknowledged], &[LongPowerCut, Fix])
    },
    Scene {
        clock: Clock::Unknown,
        ..scene("dialling, with no clock", &[Crash, Seconds(1)], &[LongPowerCut])
    },
    Scene {
        prepare: Some(with_update_installed),
        ..scene("with an update waiting to reboot", &[], &[Fix, FixLost, Stand, IgnitionChanges])
    },
    Scene {
        prepare: Some(with_update_installed),
        ..scene("with an update waiting and an MSD that finds no network",
            &[CoverageChanges, Crash, Minutes(58)], &[Stand, IgnitionChanges, Minutes(8)])
    },
];

impl Scene {
    /// The state before the opening.
    pub fn root(&self) -> State {
        let mut state = self.prepare.unwrap_or(State::new)(PARAMETERS);
        state.vehicle.has_satellite_time = self.clock != Clock::Unknown;
        if self.clock != Clock::Trusted {
            state.rig.clock_error = None;
            state.rig.restart();
        }
        state
    }
}

fn without_airbag_wire(parameters: &[&str]) -> State {
    let mut state = State::new(parameters);
    state.vehicle.has_no_airbag_wire = true;
    state
}

/// The vehicle is on its way.
fn with_update_installed(parameters: &[&str]) -> State {
    let mut state = State::new(&[parameters, &[SERVER, "FLEET_ON=true"]].concat());
    let update = |rig: &mut Rig, event| rig.event(Event::Update(event));
    update(&mut state.rig, UpdateEvent::Booted("A".into()));
    state.take(Seconds(30));
    update(&mut state.rig, UpdateEvent::Done);
    let last_part = state.rig.platform.send(part(3));
    state.rig.event(Event::Link(last_part));
    update(&mut state.rig, UpdateEvent::Complete(SOFTWARE));
    state.take(Fix);
    update(&mut state.rig, UpdateEvent::Done);
    state
}

#[test]
fn the_update_of_the_scenes_does_reboot_a_parked_vehicle() {
    let mut state = with_update_installed(PARAMETERS);
    state.take(Stand);
    assert_eq!(state.rig.restarts, 1);
}
