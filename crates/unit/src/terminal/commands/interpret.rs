//! What a request asks for, with its type, length and range checked.

use eracall_egts::wire::{Action, Charset, CommandType, Confirmation};

use super::code;
use super::order::Order;
use super::request::{Command, Request, Via};
use crate::Mode;
use crate::context::Context;
use crate::parameters::{self as key, Access, Change, Parameter, ParameterError, Parameters};
use crate::ports::modem::Activation;
use crate::ports::store::terminal::{Added, Commanded};
use crate::terminal::tracking::Extras;

const MAX_ADDED: usize = 32;
/// As a power of two, like `SZ`.
const MAX_ADDED_SIZE: u8 = 8;
const MAX_CODE: usize = 255;

/// A request that is fit to be carried out.
pub enum Job {
    /// Confirm with this data.
    Answer(Vec<u8>),
    Order(Order),
    Change(Change),
    /// Make this the commanded state.
    Keep(Commanded),
    SetOutputs(u8),
    /// Empty takes the platform's code away.
    SetCode(Vec<u8>),
    ClearOdometer,
    Report(Extras),
    ReportFaults,
    RawData(u16),
    Show(String),
    /// Take the command with the same identifier out of the queue.
    Withdraw,
}

pub struct Refusal(pub Confirmation, pub String);

impl Refusal {
    pub fn illegal(why: impl Into<String>) -> Self {
        Self(Confirmation::ILL, why.into())
    }

    pub fn error(why: impl Into<String>) -> Self {
        Self(Confirmation::ERROR, why.into())
    }
}

impl From<ParameterError> for Refusal {
    fn from(error: ParameterError) -> Self {
        match error {
            ParameterError::ReadOnly(_) => Self::illegal(error.to_string()),
            _ => Self::error(error.to_string()),
        }
    }
}

/// Whether it takes the authorisation code, once one is set.
pub fn needs_code(request: &Request) -> bool {
    let guarded = |parameter: &Parameter| parameter.access != Access::Open;
    match request.command {
        None => false,
        Some(Command {
            action: Action::QUERY,
            ..
        }) => false,
        Some(Command {
            action: Action::EXECUTE,
            code,
            ..
        }) => code::kind(code) == Some(code::Kind::Guarded),
        Some(Command { code, .. }) => Parameter::by_code(code).is_some_and(guarded),
    }
}

/// Whether it concerns one of the three parameters that a new unit gets by SMS (6.7.2.9).
pub fn is_first_configuration(request: &Request) -> bool {
    let parameters = [
        key::GPRS_APN.parameter(),
        key::SERVER_ADDRESS.parameter(),
        key::UNIT_ID.parameter(),
    ];
    request.command_type == CommandType::COM
        && request.command.is_some_and(|command| {
            command.action != Action::EXECUTE && parameters.iter().any(|it| it.code == command.code)
        })
}

pub fn interpret(
    request: &Request,
    commanded: &Commanded,
    context: &Context,
) -> Result<Job, Refusal> {
    let command = match request.command_type {
        CommandType::COM => request.command.ok_or(Refusal::error("it is too short"))?,
        CommandType::DELCOM => return Ok(Job::Withdraw),
        CommandType::MSGTO => return text(request).map(Job::Show),
        _ => return Err(Refusal::illegal("this type is not supported")),
    };
    match (command.action, Parameter::by_code(command.code)) {
        (Action::EXECUTE, _) => execute(request, command, commanded, context),
        (action, Some(parameter)) => standard(request, action, parameter, &context.parameters),
        (_, None) if code::name(command.code).is_some() => {
            Err(Refusal::illegal("that is a command, not a parameter"))
        }
        (_, None) => added(command, &request.data, commanded.clone()),
    }
}

fn execute(
    request: &Request,
    command: Command,
    commanded: &Commanded,
    context: &Context,
) -> Result<Job, Refusal> {
    if request.is_emergency() && request.via == Via::Tcp {
        return Err(Refusal::illegal("it may only come by SMS"));
    }
    let order = |order| Ok(Job::Order(order));
    let report =
        |extras| match context.parameters.get(key::FLEET_ON) && context.mode != Mode::Passive {
            true => Ok(Job::Report(extras)),
            false => Err(Refusal::illegal("tracking is off")),
        };
    // The 2011 edition gave the two emergency requests no arguments.
    match (command.code, &request.data[..]) {
        (code::ECALL_REQ, [] | [0]) => order(Order::Call(Activation::Manual)),
        (code::ECALL_REQ, [1]) => order(Order::Call(Activation::Automatic)),
        (code::ECALL_MSD_REQ, []) => order(Order::SendMsd { identifier: None }),
        (code::ECALL_MSD_REQ, &[identifier, 0, 0, 0, 0..=3]) => order(Order::SendMsd {
            identifier: Some(identifier).filter(|identifier| *identifier != 0),
        }),
        (code::ACCEL_DATA | code::TRACK_DATA, _)
            if context.parameters.get(key::SERVER_ADDRESS).is_none() =>
        {
            Err(Refusal::error("there is no SERVER_ADDRESS to send them to"))
        }
        (code::ACCEL_DATA, []) => order(Order::SendProfile),
        (code::TRACK_DATA, []) => order(Order::SendTrack),
        (code::RESTART | code::ECALL_DEREGISTRATION, _) if context.mode == Mode::EmergencyCall => {
            Err(Refusal::error("an emergency call is under way"))
        }
        (code::ECALL_DEREGISTRATION, []) => order(Order::Deregister),
        (code::RESTART, []) => order(Order::Restart),
        (code::TEST_MODE, [0]) => order(Order::StopTest),
        (code::TEST_MODE, [1]) | (code::TEST_MODE_START_TEST, [0..=8]) => order(Order::StartTest),
        (code::SELF_TEST_RESULT, []) => Ok(Job::ReportFaults),
        (code::CONFIG_RESET, []) => Ok(Job::Change(Change::ResetAll)),
        (code::SET_AUTH_CODE, new) if new.len() <= MAX_CODE => Ok(Job::SetCode(new.into())),
        (code::RAW_DATA, [_, ..]) => Ok(Job::RawData(command.address)),
        (code::FLEET_DOUT_ON, &[lines, 0]) if lines & mode_line(&context.parameters) != 0 => {
            Err(Refusal::error("ECALL_MODE_PIN uses that output"))
        }
        (code::FLEET_DOUT_ON, &[lines, 0]) => Ok(Job::SetOutputs(commanded.outputs | lines)),
        (code::FLEET_DOUT_ON, [_, _]) => Err(Refusal::error("there are only 8 outputs")),
        (code::FLEET_DOUT_OFF, &[lines, _]) => Ok(Job::SetOutputs(commanded.outputs & !lines)),
        (code::FLEET_GET_DOUT_DATA, []) => Ok(Job::Answer(vec![commanded.outputs, 0])),
        (code::FLEET_GET_POS_DATA, []) => report(Extras::NONE),
        (code::FLEET_GET_SENSORS_DATA, []) => report(Extras::SENSORS),
        (code::FLEET_GET_LIN_DATA, []) => report(Extras::LOOPS),
        (code::FLEET_GET_CIN_DATA, []) => report(Extras::COUNTERS),
        (code::FLEET_GET_STATE, []) => report(Extras::STATE),
        (code::FLEET_ODOM_CLEAR, []) => Ok(Job::ClearOdometer),
        (known, _) if code::name(known).is_some() => Err(Refusal::error(
            "its arguments have the wrong length or value",
        )),
        _ => Err(Refusal::illegal("there is no such command")),
    }
}

/// The bit of the output that shows an emergency call, which is not the platform's to drive.
pub fn mode_line(parameters: &Parameters) -> u8 {
    (parameters.get(key::ECALL_MODE_PIN)).map_or(0, |line| 1 << (line - 1))
}

/// A parameter of the table.
fn standard(
    request: &Request,
    action: Action,
    parameter: &'static Parameter,
    parameters: &Parameters,
) -> Result<Job, Refusal> {
    let change = match action {
        Action::QUERY if parameter.is_secret() => return Err(Refusal::illegal("it is a secret")),
        Action::QUERY => return Ok(Job::Answer(parameters.setting(parameter).encode())),
        _ if parameter.access == Access::ReadOnly => Err(ParameterError::ReadOnly(parameter.name)),
        Action::SET | Action::ADD => {
            let is_wide =
                request.charset == Charset::UCS2 && parameter.wire_type().contains("STRING");
            let narrowed = is_wide.then(|| text(request)).transpose()?;
            let data = narrowed
                .as_ref()
                .map_or(&request.data[..], String::as_bytes);
            parameter.decode(data).and_then(Change::set)
        }
        Action::REMOVE => Change::remove(parameter),
        _ => return Err(Refusal::illegal("there is no such action")),
    };
    Ok(Job::Change(change?))
}

/// A parameter that is not in the table.
fn added(command: Command, data: &[u8], mut commanded: Commanded) -> Result<Job, Refusal> {
    let Command {
        action, code, size, ..
    } = command;
    let is_full = commanded.added.len() >= MAX_ADDED;
    let capacity = match (action, commanded.added.remove(&code)) {
        (Action::QUERY, Some(added)) => return Ok(Job::Answer(added.value)),
        (Action::REMOVE, Some(_)) => return Ok(Job::Keep(commanded)),
        (Action::SET, Some(added)) => added.capacity,
        (Action::ADD, None) if is_full => {
            return Err(Refusal::error(format!(
                "at most {MAX_ADDED} parameters can be added"
            )));
        }
        (Action::ADD, _) if size <= MAX_ADDED_SIZE => 1 << size,
        (Action::ADD, _) => return Err(Refusal::error(format!("SZ is over {MAX_ADDED_SIZE}"))),
        _ => return Err(Refusal::illegal("there is no such parameter or action")),
    };
    if data.len() > capacity {
        return Err(Refusal::error(format!("it holds at most {capacity} bytes")));
    }
    let value = data.into();
    commanded.added.insert(code, Added { capacity, value });
    Ok(Job::Keep(commanded))
}

fn text(request: &Request) -> Result<String, Refusal> {
    let Request { charset, data, .. } = request;
    (charset.decode(data)).ok_or_else(|| Refusal::error(format!("it is not text in {charset}")))
}
