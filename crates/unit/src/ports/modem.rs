//! The cellular module: registration, calls, SMS and packet data.

use serde::{Deserialize, Serialize};

use crate::PhoneNumber;

/// Chosen by the unit for each call, so that late news of one cannot be taken for the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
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
    /// An emergency call that is already up on the module, as after a restart of the daemon, is
    /// taken over; any other call is ended first.
    Dial(CallId, Destination),
    /// Accept the incoming call. Ends in [`CallProgress::Ended`].
    Answer(CallId),
    /// End the call, at whatever stage it is.
    HangUp(CallId),
    /// Send one digit, for a second where the module can.
    Dtmf(char),
    /// Send a binary SMS, in parts if need be. Always answered by [`ModemEvent::SmsSent`].
    SendSms(SmsId, PhoneNumber, Vec<u8>),
    /// The received message with this [`Sms::handle`] has been dealt with.
    DeleteSms(u64),
    /// Keep a data connection with this validated APN, or none.
    Data(Option<String>),
}

/// Whom a call goes to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Destination {
    /// 112, with the eCall category (C2, C3). Needs neither a SIM nor registration.
    Emergency(Activation),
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
    /// The registration has changed.
    Network(Network),
    /// A call of ours has moved on.
    Call(CallId, CallProgress),
    /// Somebody is calling. Repeated every few seconds while it rings.
    Ringing,
    /// The network took the message, or why it did not.
    SmsSent(SmsId, Result<(), String>),
    /// A whole message. It comes again after a restart unless it was deleted.
    SmsReceived(Sms),
    /// The data connection is up, or is not.
    Data(bool),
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
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CallProgress {
    /// The module has taken the dial command.
    Dialling,
    /// The far end has answered, or we have.
    Connected,
    /// The call is over, or never began.
    Ended(Release),
}

/// Why a call ended.
#[derive(Debug, Clone, PartialEq, Eq, strum::Display)]
pub enum Release {
    /// One side hung up. Also where the module gives no cause.
    #[strum(to_string = "hung up")]
    Normal,
    /// The far end was busy.
    #[strum(to_string = "busy")]
    Busy,
    /// No module took the dial command, so nothing reached the network.
    #[strum(to_string = "not dialled: {0}")]
    NotDialled(String),
    /// Anything else: no network, no answer, a lost radio link, a module that vanished.
    #[strum(to_string = "lost: {0}")]
    Lost(String),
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
