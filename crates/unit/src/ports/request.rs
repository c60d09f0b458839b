//! What the head unit or `eracallctl` may ask of the unit, and why it may say no.

use crate::Mode;
use crate::parameters::Change;
use crate::ports::vehicle::InputLine;

/// Chosen by the shell, and returned with the answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RequestId(pub u64);

/// A local request. Each is answered once, by [`Action::Answer`](crate::Action::Answer).
#[derive(Debug, Clone, PartialEq)]
pub enum Request {
    /// As if the SOS button had been held for long enough.
    Sos,
    /// As if the airbag line had become active.
    CrashSignal,
    /// Cancel a manual call that is not yet connected.
    Cancel,
    /// Enter Test mode.
    StartTest {
        /// Lead an occupant through the checks that need one.
        guided: bool,
    },
    /// Leave Test mode.
    StopTest,
    /// The level of a line that the head unit knows and the unit has no wire to.
    Input(InputLine, bool),
    /// The number of occupants, or that it is unknown.
    Passengers(Option<u8>),
    /// Answered once the change is on disk.
    ChangeParameters(Change),
    /// Forget the mounting that was learnt.
    ResetMounting,
}

/// Why a request, a trigger or an operator's command was not carried out.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum Refusal {
    #[error("the unit is in Passive mode: configure it, or set unit.configured")]
    Passive,
    #[error("the unit is in {0} mode")]
    Busy(Mode),
    #[error("the parameter {0} switches this off")]
    SwitchedOff(&'static str),
    #[error("the ignition is off")]
    IgnitionOff,
    #[error("there is no call to cancel")]
    NoCall,
    #[error("an automatic call cannot be cancelled")]
    AutomaticCall,
    #[error("a call cannot be cancelled once it has been answered")]
    AlreadyAnswered,
    #[error("no test number is set: set ECALL_TEST_NUMBER")]
    NoTestNumber,
    #[error("ECALL_TEST_NUMBER is an emergency number, and a test never dials one")]
    EmergencyTestNumber,
    #[error("the unit is still registered after an emergency call")]
    AwaitingCallBack,
    #[error("the vehicle has not stood still for a minute")]
    Moving,
    #[error("TEST_REGISTRATION_PERIOD has not passed since the last registration")]
    TooSoon,
    #[error("no test is running")]
    NoTest,
    #[error("there is no such MSD")]
    NoSuchMsd,
    #[error("there is no such crash record")]
    NoCrashRecord,
    #[error("the change could not be stored: {0}")]
    NotStored(String),
}
