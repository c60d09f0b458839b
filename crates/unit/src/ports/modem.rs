//! The cellular module: registration, calls, SMS and packet data.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::PhoneNumber;

/// Chosen by the unit for each call, so that late news of one cannot be taken for the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct CallId(pub u32);

/// Chosen by the unit for each SMS that it sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum SmsId {
    /// An MSD.
    Msd(u64),
    /// Anything else that the terminal sends.
    Terminal(u64),
}

/// What the module is to do.
///
/// `Radio`, `Pin` and `Data` state a wish that the adapter keeps true, also across a loss of the
/// module or a restart of ModemManager.
#[derive(Debug, Clone, PartialEq)]
pub enum ModemCommand {
    /// Be registered, or leave the network.
    Radio(bool),
    /// The PIN for a locked SIM. Each value is tried at most once, lest the SIM be blocked.
    Pin(Option<String>),
    /// Place a call, switching the radio on if need be. Ends in [`CallProgress::Ended`].
    ///
    /// The adapter dials once: every retry is the unit's. It first ends the call that it follows,
    /// and any other but an emergency call that it finds up, which then counts as this one.
    Dial(CallId, Destination),
    /// Follow the call that an earlier run of the daemon left up, if it is an outgoing emergency
    /// call or an incoming one that was answered. Ends in [`CallProgress::Ended`], at once if there
    /// is none: with the cause that the module gives for the end of its last call.
    ///
    /// Until it is known whether there is one, the radio stays as it was found.
    TakeOver(CallId),
    /// Accept the incoming call. Ends in [`CallProgress::Ended`].
    Answer(CallId),
    /// End the call, at whatever stage it is.
    HangUp(CallId),
    /// Send one digit, for a second where the module can.
    Dtmf(char),
    /// Submit a binary SMS once, in parts if need be. Always answered by [`ModemEvent::SmsSent`].
    SendSms(SmsId, PhoneNumber, Vec<u8>),
    /// The received message with this [`Sms::handle`] has been dealt with.
    DeleteSms(u64),
    /// Keep a data connection with this validated APN, or none.
    Data(Option<String>),
    /// For a module that runs timers of its own.
    Timers(ModuleTimers),
    /// On the next [`ModemCommand::Dial`], a module that sends the MSD waits to be asked for it.
    AwaitRequest,
    /// Tell the module to restart, by every way that may still reach it.
    Reset,
}

/// The parameters that a module's own eCall function has to know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ModuleTimers {
    /// `ECALL_INVITATION_SIGNAL_DURATION`.
    pub invitation: Duration,
    /// `ECALL_SEND_MSG_PERIOD`.
    pub send_msd: Duration,
    /// `ECALL_AL_ACK_PERIOD`.
    pub al_ack: Duration,
    /// `ECALL_MSD_MAX_TRANSMISSION_TIME`.
    pub transfer: Duration,
    /// `ECALL_CCFT`.
    pub clear_down: Duration,
    /// `ECALL_NAD_DEREGISTRATION_TIMER`.
    pub registration: Duration,
    /// `POST_TEST_REGISTRATION_TIME`.
    pub test_registration: Duration,
}

/// Whom a call goes to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Destination {
    /// 112, with the eCall category (C2, C3). Needs neither a SIM nor registration.
    Emergency(Activation),
    /// 112 as any telephone dials it, through ModemManager or on our own port.
    Plain112,
    /// An ordinary voice call (S9), which waits for registration.
    Test(PhoneNumber),
}

/// Who started an emergency call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Activation {
    /// An occupant.
    Manual,
    /// A crash.
    Automatic,
}

/// What the module did.
#[derive(Debug, Clone, PartialEq)]
pub enum ModemEvent {
    /// A module has appeared.
    Identity {
        /// 15 digits, if it gave them.
        imei: Option<String>,
        /// Of the SIM, if there is one.
        imsi: Option<String>,
    },
    /// What there is to tell of it has changed.
    Details(Box<ModuleDetails>),
    /// The registration has changed.
    Network(Network),
    /// A call of ours has moved on.
    Call(CallId, CallProgress),
    /// Somebody is calling. Repeated every few seconds while it rings.
    Ringing,
    /// The network took the message, or why it did not.
    SmsSent(SmsId, Result<(), SmsError>),
    /// A whole message. It comes again after a restart unless it was deleted.
    SmsReceived(Sms),
    /// The data connection is up, or is not.
    Data(bool),
    /// Whether the module takes commands has changed.
    Liveness(Liveness),
}

/// Whether the module takes commands.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display)]
pub enum Liveness {
    /// Or nothing shows otherwise.
    #[default]
    #[strum(to_string = "answers")]
    Answering,
    /// Our port has answered before, and is still there.
    #[strum(to_string = "has fallen silent")]
    Silent,
    /// Our port has gone, or ModemManager has no modem that works. It may be starting.
    #[strum(to_string = "is missing")]
    Missing,
}

/// What people ask about the module. Nothing is decided by it. `None` is unknown.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct ModuleDetails {
    /// Of the SIM.
    pub iccid: Option<String>,
    /// As the module names it.
    pub manufacturer: Option<String>,
    /// Likewise.
    pub model: Option<String>,
    /// Likewise.
    pub firmware: Option<String>,
    /// The name of the network that it is registered in, or else its MCC and MNC.
    pub operator: Option<String>,
    /// The signal's quality, while it is registered.
    pub signal_percent: Option<u32>,
}

/// The module's standing with the network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Network {
    /// No module is in reach.
    #[default]
    NoModem,
    /// The radio is off on purpose.
    Off,
    /// No SIM, or a locked one.
    EmergencyOnly,
    /// Looking for a network.
    Searching,
    /// In the home network.
    Registered,
    /// In another network.
    Roaming,
}

impl Network {
    /// Whether SMS, data and ordinary calls can work.
    pub fn is_registered(self) -> bool {
        matches!(self, Self::Registered | Self::Roaming)
    }
}

/// A step in the life of a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CallProgress {
    /// The module has taken the dial command.
    Dialling,
    /// [`ModemCommand::TakeOver`] has found a call. `Connected` follows if it is answered.
    TakenOver(Direction),
    /// It rings at the far end.
    Alerting,
    /// The far end has answered, or we have.
    Connected,
    /// Whether the module's own list of calls can be read, as it can until this says otherwise.
    /// Without it the end of a connected call may go unseen.
    Readable(bool),
    /// The call is over, or never began.
    Ended(Release),
}

/// Who placed a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// The unit.
    Outgoing,
    /// Somebody else.
    Incoming,
}

/// Why a call ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display)]
pub enum Release {
    /// One side hung up.
    #[strum(to_string = "hung up")]
    Normal,
    /// The module gives no cause, or one that is not understood.
    #[strum(to_string = "ended for an unknown cause")]
    Unknown,
    /// The way by which the call was followed gives no cause for any call, not even for a hang-up.
    #[strum(to_string = "ended; this modem reports no causes")]
    Unreported,
    /// The far end was busy.
    #[strum(to_string = "busy")]
    Busy,
    /// It failed in the network.
    #[strum(to_string = "lost: {0}")]
    Lost(NetworkFailure),
    /// It failed on our side of the radio.
    #[strum(to_string = "lost: {0}")]
    Interrupted(LocalFailure),
    /// Nothing reached the network.
    #[strum(to_string = "not dialled: {0}")]
    NotDialled(DialError),
}

/// How a call failed in the network.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum NetworkFailure {
    #[error("no answer")]
    NoAnswer,
    /// Of 3GPP TS 24.008, 10.5.4.11.
    #[error("network cause {0}")]
    Cause(u8),
    #[error("the network or the radio link has failed")]
    Unnumbered,
}

/// How a call failed inside the unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum LocalFailure {
    #[error("the module has gone")]
    ModuleGone,
    #[error("ModemManager hung up as it probed the module")]
    ManagerHungUp,
    #[error("ModemManager has lost the module")]
    ManagerLostModule,
    #[error("the AT port fell silent")]
    PortSilent,
}

/// Why the module did not take a command to dial or to answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum DialError {
    /// For an eCall that is our own port; for any other call, ModemManager too.
    #[error("the module cannot be reached")]
    Unreachable,
    #[error("no network")]
    NoNetwork,
    #[error("the module refused the command")]
    Refused,
}

/// Why an SMS did not leave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum SmsError {
    #[error("no network")]
    NoNetwork,
    /// ModemManager, the module or the SIM is away or busy.
    #[error("the module is not ready")]
    NotReady,
    /// The message may have left all the same.
    #[error("no answer from the module or the network")]
    Timeout,
    #[error("an error of unknown cause")]
    Unknown,
    /// Outright: barred, not subscribed, or no such number.
    #[error("the network refused it")]
    Refused,
    #[error("the message cannot be sent as it is")]
    Invalid,
}

impl SmsError {
    /// Whether the same message may well get through a moment later.
    pub fn is_transient(self) -> bool {
        !matches!(self, Self::Refused | Self::Invalid)
    }
}

/// A received binary SMS.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sms {
    /// What to delete it by. Means nothing after a restart.
    pub handle: u64,
    /// As the network gave it: unchecked text.
    pub sender: String,
    /// The service centre's time stamp, as ModemManager words it.
    pub timestamp: String,
    /// The user data of all parts.
    pub data: Vec<u8>,
}
