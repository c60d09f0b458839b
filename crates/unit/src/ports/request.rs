//! What the head unit or `eracallctl` may ask of the unit, and why it may say no.

use std::fmt;

use crate::parameters::{Change, Setting};
use crate::ports::vehicle::InputLine;
use crate::{Mode, PhoneNumber};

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
    /// Yes or no to the question of a guided test.
    AnswerTest(bool),
    /// End the wait for a call-back.
    Deregister,
    /// Answered once all of it is on disk.
    Provision(Box<Provision>),
}

/// What a production line gives a unit. What it leaves out stays as it is.
#[derive(Clone, Default, PartialEq)]
pub struct Provision {
    /// Leave Passive mode.
    pub configured: bool,
    /// Each is of a parameter that can be provisioned.
    pub settings: Vec<Setting>,
    /// A unit that has a serial number keeps it.
    pub keep_serial_number: bool,
    /// The authorisation code.
    pub code: Option<Code>,
    /// The senders whose SMS count.
    pub operator_numbers: Option<Vec<PhoneNumber>>,
    /// For a platform that asks for a login.
    pub user: Option<String>,
    /// Likewise.
    pub password: Option<String>,
}

/// Shows nothing, since it holds secrets.
impl fmt::Debug for Provision {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Provision").finish_non_exhaustive()
    }
}

/// An authorisation code.
#[derive(Clone, PartialEq)]
pub enum Code {
    /// As the platform sends it.
    Plain(String),
    /// The salt and the digest, which is all that a unit keeps of it.
    Digest(u64, [u8; 32]),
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
    #[error("the test is not asking a question")]
    NoQuestion,
    #[error("a manual call is about to be made")]
    CountingDown,
    #[error("an earlier provisioning is still being stored")]
    Provisioning,
    #[error("there is no such MSD")]
    NoSuchMsd,
    #[error("there is no such crash record")]
    NoCrashRecord,
    #[error("the change could not be stored: {0}")]
    NotStored(String),
}
