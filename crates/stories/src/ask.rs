//! Commands as a platform words them, with their codes as the standards print them.

use eracall_egts::wire::{
    Action, Charset, Command, CommandBody, CommandData, CommandType, Confirmation, Record, Service,
    Subrecord,
};

use eracall_unit::parameters::{Key, Parameter};

pub const RAW_DATA: u16 = 0x0000;
pub const TEST_MODE: u16 = 0x0001;
pub const SELF_TEST_RESULT: u16 = 0x0002;
pub const TEST_MODE_START_TEST: u16 = 0x0003;
pub const CONFIG_RESET: u16 = 0x0006;
pub const SET_AUTH_CODE: u16 = 0x0007;
pub const RESTART: u16 = 0x0008;
pub const DOUT_ON: u16 = 0x0009;
pub const DOUT_OFF: u16 = 0x000A;
pub const GET_DOUT_DATA: u16 = 0x000B;
pub const GET_POS_DATA: u16 = 0x000C;
pub const GET_SENSORS_DATA: u16 = 0x000D;
pub const GET_LIN_DATA: u16 = 0x000E;
pub const GET_CIN_DATA: u16 = 0x000F;
pub const GET_STATE: u16 = 0x0010;
pub const ODOM_CLEAR: u16 = 0x0011;
pub const ECALL_REQ: u16 = 0x0112;
pub const ECALL_MSD_REQ: u16 = 0x0113;
pub const ACCEL_DATA: u16 = 0x0114;
pub const TRACK_DATA: u16 = 0x0115;
pub const ECALL_DEREGISTRATION: u16 = 0x0116;

#[derive(Debug, Clone)]
pub struct Ask {
    pub command_type: CommandType,
    pub charset: Option<Charset>,
    pub authorisation_code: Option<&'static str>,
    pub address: u16,
    pub size: u8,
    pub action: Action,
    pub code: u16,
    pub data: Vec<u8>,
}

pub fn ask(action: Action, code: u16, data: impl AsRef<[u8]>) -> Ask {
    Ask {
        command_type: CommandType::COM,
        charset: None,
        authorisation_code: None,
        address: 0,
        size: 0,
        action,
        code,
        data: data.as_ref().into(),
    }
}

pub fn execute(code: u16, data: &[u8]) -> Ask {
    ask(Action::EXECUTE, code, data)
}

pub fn query<T>(key: Key<T>) -> Ask {
    ask(Action::QUERY, key.parameter().code, [])
}

pub fn set<T>(key: Key<T>, data: impl AsRef<[u8]>) -> Ask {
    ask(Action::SET, key.parameter().code, data)
}

pub fn remove(parameter: &Parameter) -> Ask {
    ask(Action::REMOVE, parameter.code, [])
}

pub fn int(value: u32) -> [u8; 4] {
    value.to_le_bytes()
}

impl Ask {
    pub fn with_code(mut self, code: &'static str) -> Self {
        self.authorisation_code = Some(code);
        self
    }

    pub fn of_type(mut self, command_type: CommandType) -> Self {
        self.command_type = command_type;
        self
    }

    fn subrecord(&self, command_id: u32) -> Subrecord<'_> {
        let body = match self.command_type {
            CommandType::COM | CommandType::SUBREQ => CommandBody::Command(Command {
                address: self.address,
                size: self.size,
                action: self.action,
                code: self.code,
                data: &self.data,
            }),
            _ => CommandBody::Other(&self.data),
        };
        Subrecord::Command(CommandData {
            command_type: self.command_type,
            confirmation: Confirmation::OK,
            command_id,
            source_id: 0,
            charset: self.charset,
            authorisation_code: self.authorisation_code.map(str::as_bytes),
            body,
        })
    }
}

/// One record of commands, whose identifiers count up from `first_id`.
pub fn record(first_id: u32, asks: &[Ask]) -> Record<'static> {
    let mut record = Record::from_platform(Service::COMMANDS);
    for (id, ask) in (first_id..).zip(asks) {
        record.push(&ask.subrecord(id)).unwrap();
    }
    record
}

/// What the platform hears of a command.
#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Done,
    Value(Vec<u8>),
    Failed,
    Illegal,
    Withdrawn,
    NotFound,
    Silence,
}

/// The confirmations in a record, each with the identifier of its command.
pub fn answers(record: &Record) -> Vec<(u32, Answer)> {
    let answer = |subrecord| {
        let Ok(Subrecord::Command(command)) = subrecord else {
            return None;
        };
        let answer = match (command.confirmation, command.body) {
            (Confirmation::OK, CommandBody::Reply(reply)) => Answer::Value(reply.data.into()),
            (Confirmation::OK, _) => Answer::Done,
            (Confirmation::ERROR, _) => Answer::Failed,
            (Confirmation::ILL, _) => Answer::Illegal,
            (Confirmation::DEL, _) => Answer::Withdrawn,
            (Confirmation::NFOUND, _) => Answer::NotFound,
            other => panic!("{other:?}"),
        };
        Some((command.command_id, answer))
    };
    record.subrecords().filter_map(answer).collect()
}
