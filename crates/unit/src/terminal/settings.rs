//! The `[platform]` table of the configuration file.

use std::fmt;
use std::path::PathBuf;

use eracall_text::within;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::PhoneNumber;
use crate::parameters::HIDDEN;

/// How the unit reaches its platform, and who may command it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// Who keeps the data connection.
    pub data_connection: DataConnection,
    /// Put up with none of the known faults of servers.
    pub strict: bool,
    /// The senders whose SMS count. Empty lets any sender command.
    pub operator_numbers: Vec<PhoneNumber>,
    /// With no `operator_numbers`, an SMS needs the code for all but the emergency requests and
    /// the first configuration. Unset is false, unless the unit remembers otherwise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restrict_sms: Option<bool>,
    /// The factory authorisation code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authorisation_code: Option<Secret<255>>,
    /// `UNM`, for a platform that asks for `AUTH_INFO`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub user: Option<Secret<32>>,
    /// `UPSW`, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub password: Option<Secret<32>>,
    /// Wrap the connection in TLS.
    pub tls: bool,
    /// The authorities to trust in place of the system's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ca_file: Option<PathBuf>,
    /// The unit's own certificate chain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate_file: Option<PathBuf>,
    /// The key of that certificate.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub key_file: Option<PathBuf>,
    /// The code of `STATE_DATA`, on which editions and servers disagree.
    #[serde(deserialize_with = "within::<_, 20, 21>")]
    pub state_subrecord: u32,
    /// The most bytes in a packet of records. Crash records are split to fit.
    #[serde(
        deserialize_with = "packet_bytes",
        skip_serializing_if = "Option::is_none"
    )]
    pub max_packet_bytes: Option<u32>,
    /// The most records in a packet.
    #[serde(deserialize_with = "within::<_, 1, 128>")]
    pub max_packet_records: u32,
    /// The most teledata records that wait on disk.
    #[serde(deserialize_with = "within::<_, 100, 1_000_000>")]
    pub outbox_points: u32,
    /// How long emergency tracking lasts.
    #[serde(deserialize_with = "within::<_, 0, 1440>")]
    pub emergency_tracking_minutes: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            data_connection: DataConnection::Modem,
            strict: false,
            operator_numbers: Vec::new(),
            restrict_sms: None,
            authorisation_code: None,
            user: None,
            password: None,
            tls: false,
            ca_file: None,
            certificate_file: None,
            key_file: None,
            state_subrecord: 20,
            max_packet_bytes: None,
            max_packet_records: 128,
            outbox_points: 150_000,
            emergency_tracking_minutes: 60,
        }
    }
}

fn packet_bytes<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u32>, D::Error> {
    within::<_, 128, 65_535>(input).map(Some)
}

/// Who keeps the data connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DataConnection {
    /// The unit, through ModemManager, if `GPRS_APN` is set.
    Modem,
    /// Somebody else.
    System,
}

/// Printable ASCII that neither `Debug` nor `Serialize` shows.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret<const MAX_LENGTH: usize>(pub(super) String);

impl<const MAX_LENGTH: usize> Secret<MAX_LENGTH> {
    /// The secret itself.
    pub fn expose(&self) -> &str {
        &self.0
    }
}

impl<const MAX_LENGTH: usize> fmt::Debug for Secret<MAX_LENGTH> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(HIDDEN)
    }
}

impl<const MAX_LENGTH: usize> Serialize for Secret<MAX_LENGTH> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(HIDDEN)
    }
}

impl<'de, const MAX_LENGTH: usize> Deserialize<'de> for Secret<MAX_LENGTH> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let printable = |text: &String| text.bytes().all(|b| (b' '..=b'~').contains(&b));
        // The deserialiser's own message would quote the value.
        match String::deserialize(deserializer).ok().filter(printable) {
            Some(text) if text == HIDDEN => Err(D::Error::custom(
                "this stands for a secret that was not printed: put the secret itself here",
            )),
            Some(text) if (1..=MAX_LENGTH).contains(&text.len()) => Ok(Self(text)),
            _ => Err(D::Error::custom(format_args!(
                "use 1 to {MAX_LENGTH} printable ASCII characters in quotes, or leave the key out"
            ))),
        }
    }
}
