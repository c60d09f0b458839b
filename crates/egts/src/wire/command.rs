//! The subrecord of the command service (6.7.3).

use super::bytes::{Reader, Writer, bit, flags, length, within};
use super::{Charset, Error};

codes! {
    /// What a [`CommandData`] is (`CT`).
    CommandType {
        COMCONF = 1: "The confirmation of a command.",
        MSGCONF = 2: "The confirmation of a message.",
        MSGFROM = 3: "A message from the unit.",
        MSGTO = 4: "A message for the vehicle's display.",
        COM = 5: "A command.",
        DELCOM = 6: "The withdrawal of an earlier command.",
        SUBREQ = 7: "A further request that belongs to an earlier command.",
        DELIV = 8: "Word that a command or message was delivered.",
    }
}

codes! {
    /// What became of a command or message (`CCT`).
    Confirmation {
        OK = 0: "Done.",
        ERROR = 1: "It failed.",
        ILL = 2: "It is unknown or not allowed.",
        DEL = 3: "It was withdrawn.",
        NFOUND = 4: "There is none to withdraw.",
        NCONF = 5: "Done, and the answer is no.",
        INPROG = 6: "Begun; it will take a while.",
    }
}

codes! {
    /// What to do with a command's code (`ACT`).
    Action {
        EXECUTE = 0: "Run the command with this code.",
        QUERY = 1: "Give the parameter's value.",
        SET = 2: "Change the parameter.",
        ADD = 3: "Add the parameter.",
        REMOVE = 4: "Remove the parameter.",
    }
}

/// A command, a message, or the confirmation of either (table 29).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CommandData<'a> {
    /// `CT`.
    pub command_type: CommandType,
    /// `CCT`.
    pub confirmation: Confirmation,
    /// `CID`.
    pub command_id: u32,
    /// `SID`.
    pub source_id: u32,
    /// `CHS`.
    pub charset: Option<Charset>,
    /// `AC`.
    pub authorisation_code: Option<&'a [u8]>,
    /// `CD`.
    pub body: CommandBody<'a>,
}

/// The body of a [`CommandData`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CommandBody<'a> {
    /// With `COM` and `SUBREQ`.
    Command(Command<'a>),
    /// With `COMCONF`.
    Reply(Reply<'a>),
    /// Nothing, the text of a message, or too little to be one of the others.
    Other(&'a [u8]),
}

/// What the unit is to do (table 30).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Command<'a> {
    /// `ADR`: the module that is meant.
    pub address: u16,
    /// `SZ`, 4 bits: a new parameter takes two to this power of bytes.
    pub size: u8,
    /// `ACT`.
    pub action: Action,
    /// `CCD`: a command or a parameter.
    pub code: u16,
    /// `DT`.
    pub data: &'a [u8],
}

/// What a command gave (table 31).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Reply<'a> {
    /// `ADR`.
    pub address: u16,
    /// `CCD`.
    pub code: u16,
    /// `DT`.
    pub data: &'a [u8],
}

impl<'a> CommandData<'a> {
    /// The confirmation of this command or message.
    pub fn confirm<'b>(
        &self,
        confirmation: Confirmation,
        reply: Option<Reply<'b>>,
    ) -> CommandData<'b> {
        CommandData {
            command_type: match self.command_type {
                CommandType::MSGTO | CommandType::MSGFROM => CommandType::MSGCONF,
                _ => CommandType::COMCONF,
            },
            confirmation,
            command_id: self.command_id,
            source_id: self.source_id,
            charset: None,
            authorisation_code: None,
            body: reply.map_or(CommandBody::Other(&[]), CommandBody::Reply),
        }
    }

    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let (types, command_id, source_id) = (reader.u8()?, reader.u32()?, reader.u32()?);
        let (command_type, flags) = (CommandType(types >> 4), reader.u8()?);
        Some(Self {
            command_type,
            confirmation: Confirmation(types & 0xf),
            command_id,
            source_id,
            charset: reader.optional(bit(flags, 0), Reader::u8)?.map(Charset),
            authorisation_code: reader.optional(bit(flags, 1), |reader| {
                let length = reader.u8()?;
                reader.take(length.into())
            })?,
            body: CommandBody::read(command_type, *reader).unwrap_or(CommandBody::Other(reader.0)),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(halves(
            ("CT", self.command_type.0),
            ("CCT", self.confirmation.0),
        )?);
        out.u32(self.command_id);
        out.u32(self.source_id);
        out.u8(flags([
            self.charset.is_some(),
            self.authorisation_code.is_some(),
        ]));
        out.u8(self.charset.map(|charset| charset.0));
        if let Some(code) = self.authorisation_code {
            out.u8(length(
                "the length of an authorisation code",
                code.len(),
                u8::MAX,
            )?);
            out.bytes(code);
        }
        self.body.write(out)
    }
}

impl<'a> CommandBody<'a> {
    fn read(command_type: CommandType, mut reader: Reader<'a>) -> Option<Self> {
        let address = reader.u16()?;
        match command_type {
            CommandType::COM | CommandType::SUBREQ => {
                let (both, code, data) = (reader.u8()?, reader.u16()?, reader.rest());
                let (size, action) = (both >> 4, Action(both & 0xf));
                Some(Self::Command(Command {
                    address,
                    size,
                    action,
                    code,
                    data,
                }))
            }
            CommandType::COMCONF => Some(Self::Reply(Reply {
                address,
                code: reader.u16()?,
                data: reader.rest(),
            })),
            _ => None,
        }
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        match *self {
            Self::Command(Command {
                address,
                size,
                action,
                code,
                data,
            }) => {
                out.u16(address);
                out.u8(halves(("SZ", size), ("ACT", action.0))?);
                out.u16(code);
                out.bytes(data);
            }
            Self::Reply(Reply {
                address,
                code,
                data,
            }) => {
                out.u16(address);
                out.u16(code);
                out.bytes(data);
            }
            Self::Other(data) => out.bytes(data),
        }
        Ok(())
    }
}

/// Two named fields of four bits in one byte.
fn halves(high: (&'static str, u8), low: (&'static str, u8)) -> Result<u8, Error> {
    Ok(within(high.0, high.1, 0xf)? << 4 | within(low.0, low.1, 0xf)?)
}
