//! What the platform saw.

use std::net::SocketAddr;

use eracall_egts::wire::{CommandBody, CommandType, Confirmation, Record, ResultCode, Subrecord};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::egts::describe;

/// The bearer of a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Via {
    Tcp,
    Sms,
}

#[derive(Debug, Clone, PartialEq, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Event {
    Connected {
        peer: SocketAddr,
    },
    Disconnected,
    Authorised {
        terminal_id: u32,
    },
    /// The platform has refused authorisation.
    Refused {
        result: ResultCode,
    },
    /// Any record but a bare acknowledgement, whether the platform took it or not.
    Record {
        via: Via,
        record: Record<'static>,
    },
    /// Follows the record that holds it.
    Confirmation {
        via: Via,
        command_id: u32,
        confirmation: Confirmation,
        code: Option<u16>,
        data: Vec<u8>,
    },
    /// Follows the record that holds it.
    Msd {
        via: Via,
        msd: Vec<u8>,
    },
    /// The unit's answer to the last part of an object, or its first refusal.
    Uploaded {
        result: ResultCode,
    },
    /// An object has stopped half way, as it was told to.
    Stalled,
    /// The unit has refused the record that held a command.
    Undelivered {
        command_id: u32,
        result: ResultCode,
    },
    /// The unit has answered so many packets of a flood.
    Flooded {
        packets: u64,
    },
    /// A sound packet that the imitated server fails on.
    Unread {
        bytes: usize,
    },
    Malformed {
        via: Via,
        error: String,
    },
}

impl Event {
    /// The events for one received record.
    pub(super) fn of_record(via: Via, record: &Record<'_>) -> Vec<Self> {
        let details = record
            .subrecords()
            .flatten()
            .filter_map(|subrecord| match subrecord {
                Subrecord::RawMsd(raw) => Some(Self::Msd {
                    via,
                    msd: raw.msd.into(),
                }),
                Subrecord::Command(command)
                    if matches!(
                        command.command_type,
                        CommandType::COMCONF | CommandType::MSGCONF
                    ) =>
                {
                    let (code, data) = match command.body {
                        CommandBody::Reply(reply) => (Some(reply.code), reply.data.into()),
                        _ => (None, Vec::new()),
                    };
                    let (command_id, confirmation) = (command.command_id, command.confirmation);
                    Some(Self::Confirmation {
                        via,
                        command_id,
                        confirmation,
                        code,
                        data,
                    })
                }
                _ => None,
            });
        let record = record.clone().into_owned();
        [Self::Record { via, record }]
            .into_iter()
            .chain(details)
            .collect()
    }

    /// One line of the log.
    pub fn to_json(&self) -> Value {
        let fields = match self {
            Self::Connected { peer } => json!({ "peer": peer }),
            Self::Disconnected | Self::Stalled => Value::Null,
            Self::Authorised { terminal_id } => json!({ "terminal_id": terminal_id }),
            Self::Refused { result } | Self::Uploaded { result } => describe::result(*result),
            Self::Record { via, record } => {
                describe::join([json!({ "via": via }), describe::record(record)])
            }
            Self::Confirmation {
                via,
                command_id,
                confirmation,
                code,
                data,
            } => json!({
                "via": via,
                "command_id": command_id,
                "confirmation": confirmation.to_string(),
                "code": code,
                "value": code.and_then(|code| describe::parameter_value(code, data)),
                "data": hex::encode(data),
            }),
            Self::Msd { via, msd } => json!({ "via": via, "msd": hex::encode(msd) }),
            Self::Undelivered { command_id, result } => describe::join([
                json!({ "command_id": command_id }),
                describe::result(*result),
            ]),
            Self::Flooded { packets } => json!({ "packets": packets }),
            Self::Unread { bytes } => json!({ "bytes": bytes }),
            Self::Malformed { via, error } => json!({ "via": via, "error": error }),
        };
        describe::join([json!({ "event": <&str>::from(self) }), fields])
    }
}
