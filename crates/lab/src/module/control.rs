//! What can be done to the module, and what it tells of the unit.

use std::time::Instant;

use serde::Deserialize;

use crate::observation::Seen;

#[derive(Debug, Clone, PartialEq)]
pub enum News {
    /// For the timeline. After [`Seen::Dial`] the call waits in the network for a [`Control`].
    Seen(Instant, Seen),
    /// The module's own in-band modem was given this MSD.
    MsdLoaded(Vec<u8>),
    /// The module's own in-band modem starts to invite the answering point.
    MsdPushed,
    /// The module has left the bus or come back to it by itself, which udev would notice.
    Replugged,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Control {
    Alert,
    Answer,
    Busy,
    NoAnswer,
    /// Normal clearing by the far end, or a caller who gives up.
    HangUp,
    /// The network ends the call with this cause of 3GPP TS 24.008.
    Drop(u8),
    /// The call ends, and `+CEER` says this.
    EndSaying(String),
    /// The far end hangs up, and only `+CLCC` shows it.
    HangUpUnnoticed,
    /// A call from this number.
    Ring(String),
    /// Waits in the network while the unit is not registered or its store is full.
    DeliverSms {
        sender: String,
        data: Vec<u8>,
    },
    /// One SMS-DELIVER as it stands, without the service centre's address.
    DeliverPdu(Vec<u8>),
    /// The time between two parts that are delivered.
    SmsGapMs(u64),
    /// The latest message comes again and again, each time from another number.
    FloodSms(bool),
    /// With `+CMS ERROR: 331`, no network service, which passes.
    RefuseSms(bool),
    /// The network refuses outright, with `+CMS ERROR: 8`, operator determined barring.
    BarSms(bool),
    /// `+CMGS` holds its port until this is switched off.
    StallSms(bool),
    Network(Coverage),
    /// How long the search for a network takes once the radio is on.
    AttachMs(u64),
    Sim(Sim),
    RefuseEcall(bool),
    /// The daemon's port neither acts nor answers.
    SilentAtPort(bool),
    /// The daemon's port acts and does not answer.
    MuteAtPort(bool),
    /// Neither port answers, and nothing but a command to restart is obeyed.
    Hang,
    /// Whose commands it knows, and which of ModemManager's plugins gets it.
    Vendor(Vendor),
    /// ModemManager finds it as it starts, and not as it is plugged in.
    FoundAtScan,
    /// Both ports go, as on a USB reset.
    Vanish,
    Return,
    /// The module's own in-band modem reports this to the daemon.
    Msd(MsdProgress),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Coverage {
    Home,
    Roaming,
    /// At home, with only `+CEREG` to show it.
    LteOnly,
    /// A network is in reach and denies registration.
    EmergencyOnly,
    None,
}

/// Named as ModemManager's plugins are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, strum::Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Vendor {
    #[default]
    Generic,
    /// Its SIM goes off with the radio.
    Telit,
    Quectel,
    Simtech,
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sim {
    Ready,
    Absent,
    /// Locked with this PIN, again after each [`Control::Return`].
    Pin(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MsdProgress {
    Started,
    Received,
    Acknowledged,
    ClearDown,
}
