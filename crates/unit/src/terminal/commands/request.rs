//! A `COMMAND_DATA` subrecord that waits to be carried out, and its confirmation.

use std::fmt;

use eracall_egts::wire::{
    self, Action, Charset, CommandBody, CommandData, CommandType, Confirmation, Record, Reply,
    Service, Subrecord,
};

use super::code;
use crate::parameters::Parameter;

/// The way that a command came, and that its confirmation goes back.
#[derive(Clone, PartialEq)]
pub enum Via {
    Tcp,
    /// From this sender.
    Sms(String),
}

/// Not `Debug`: it holds the authorisation code.
#[derive(Clone)]
pub struct Request {
    pub via: Via,
    pub object_id: Option<u32>,
    pub command_type: CommandType,
    pub command_id: u32,
    source_id: u32,
    pub charset: Charset,
    pub authorisation_code: Option<Vec<u8>>,
    /// `None` for a message, and for a body that is too short.
    pub command: Option<Command>,
    /// `DT`, or the text of a message.
    pub data: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct Command {
    pub address: u16,
    pub size: u8,
    pub action: Action,
    pub code: u16,
}

impl Request {
    pub fn new(via: Via, record: &Record, subrecord: &CommandData) -> Self {
        let (command, data) = match subrecord.body {
            CommandBody::Command(wire::Command {
                address,
                size,
                action,
                code,
                data,
            }) => (
                Some(Command {
                    address,
                    size,
                    action: meant(action, code),
                    code,
                }),
                data,
            ),
            CommandBody::Other(data) => (None, data),
            CommandBody::Reply(_) => (None, &[][..]),
        };
        Self {
            via,
            object_id: record.object_id,
            command_type: subrecord.command_type,
            command_id: subrecord.command_id,
            source_id: subrecord.source_id,
            charset: subrecord.charset.unwrap_or_default(),
            authorisation_code: subrecord.authorisation_code.map(Vec::from),
            command,
            data: data.into(),
        }
    }

    /// The code of the command, unless this concerns a parameter or is no command.
    pub fn executes(&self) -> Option<u16> {
        let command = self
            .command
            .filter(|command| command.action == Action::EXECUTE)?;
        (self.command_type == CommandType::COM).then_some(command.code)
    }

    /// Asks for a call or for its data. These need no code and wait for nothing.
    pub fn is_emergency(&self) -> bool {
        self.executes()
            .is_some_and(|executes| (code::ECALL_REQ..=code::TRACK_DATA).contains(&executes))
    }

    pub fn confirmation(
        &self,
        confirmation: Confirmation,
        data: Option<&[u8]>,
    ) -> Result<Record<'static>, wire::Error> {
        let original = CommandData {
            command_type: self.command_type,
            confirmation: Confirmation::OK,
            command_id: self.command_id,
            source_id: self.source_id,
            charset: None,
            authorisation_code: None,
            body: CommandBody::Other(&[]),
        };
        let reply = self.command.zip(data).map(|(command, data)| Reply {
            address: command.address,
            code: command.code,
            data,
        });
        let mut record = Record::from_device(Service::COMMANDS);
        // 6.6.2.2
        record.object_id = self.object_id;
        record.with(&Subrecord::Command(original.confirm(confirmation, reply)))
    }
}

/// A test bench asks for `TRACK_DATA` with the action that queries a parameter.
fn meant(action: Action, code: u16) -> Action {
    match (action, code::kind(code)) {
        (Action::QUERY, Some(code::Kind::Question)) => Action::EXECUTE,
        _ => action,
    }
}

impl fmt::Display for Via {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp => formatter.write_str("by TCP"),
            Self::Sms(sender) => write!(formatter, "by SMS from {sender}"),
        }
    }
}

/// What was asked and how it came, for the event log. Never the data.
impl fmt::Display for Request {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let command = self
            .command
            .filter(|_| self.command_type == CommandType::COM);
        let Some(Command { action, code, .. }) = command else {
            return write!(formatter, "{} {}", self.command_type, self.via);
        };
        let name = if action == Action::EXECUTE {
            code::name(code)
        } else {
            write!(formatter, "{} ", action.to_string().to_lowercase())?;
            Parameter::by_code(code).map(|parameter| parameter.name)
        };
        match name {
            Some(name) => write!(formatter, "{name} {}", self.via),
            None => write!(formatter, "0x{code:04X} {}", self.via),
        }
    }
}
