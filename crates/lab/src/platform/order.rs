//! What the platform can ask of a unit, as people write it.

use anyhow::{Context, Result, anyhow, bail, ensure};
use eracall_egts::wire::{
    Action, Charset, Command, CommandBody, CommandData, CommandType, Confirmation, Record, Service,
    Subrecord,
};
use eracall_unit::parameters::Parameter;
use serde::Deserialize;
use serde_json::Value;

use crate::egts::commands::COMMANDS;

/// One command or message. A name may also be a code, such as `0x0210`.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Order {
    get: Option<String>,
    set: Option<String>,
    add: Option<String>,
    remove: Option<String>,
    command: Option<String>,
    message: Option<String>,
    /// A parameter's value, or a command's text.
    value: Option<Value>,
    arguments: Option<Vec<u32>>,
    /// Hex, sent unchecked in place of a value or arguments.
    data: Option<String>,
    /// `ADR`.
    address: u16,
    authorisation_code: Option<String>,
    /// The `TID` of the unit that is meant; otherwise the first that is authorised.
    pub(super) unit: Option<u32>,
}

impl Order {
    /// Sets `UNIT_ID`.
    pub(super) fn assign(unit_id: u32) -> Self {
        let data = Some(hex::encode(unit_id.to_le_bytes()));
        Self {
            set: Some("UNIT_ID".into()),
            data,
            ..Self::default()
        }
    }

    pub(super) fn to_record(&self, command_id: u32) -> Result<Record<'static>> {
        let verbs = [
            (Some(Action::QUERY), &self.get),
            (Some(Action::SET), &self.set),
            (Some(Action::ADD), &self.add),
            (Some(Action::REMOVE), &self.remove),
            (Some(Action::EXECUTE), &self.command),
            (None, &self.message),
        ];
        let given = verbs
            .iter()
            .filter_map(|(action, text)| Some((*action, text.as_deref()?)));
        let [(action, text)] = Vec::from_iter(given)[..] else {
            bail!("an order has exactly one of get, set, add, remove, command and message");
        };
        let payloads = [
            self.value.is_some(),
            self.arguments.is_some(),
            self.data.is_some(),
        ];
        let payloads = payloads.into_iter().filter(|&given| given).count();
        ensure!(
            payloads <= 1,
            "an order has at most one of value, arguments and data"
        );

        let mut charset = None;
        let data;
        let (command_type, body) = if let Some(action) = action {
            let code;
            (code, data) = match action {
                Action::EXECUTE => self.command(text)?,
                _ => self.parameter(action, text)?,
            };
            let size = if action == Action::ADD {
                data.len().next_power_of_two().ilog2()
            } else {
                0
            };
            let command = Command {
                address: self.address,
                size: size as u8,
                action,
                code,
                data: &data,
            };
            (CommandType::COM, CommandBody::Command(command))
        } else {
            ensure!(payloads == 0, "a message has no value, arguments or data");
            (charset, data) = [Charset::CP1251, Charset::UCS2]
                .into_iter()
                .find_map(|charset| Some((Some(charset), charset.encode(text)?)))
                .context("no character set of EGTS has all of the message's characters")?;
            (CommandType::MSGTO, CommandBody::Other(&data))
        };
        let command = CommandData {
            command_type,
            confirmation: Confirmation::OK,
            command_id,
            source_id: 0,
            charset,
            authorisation_code: self.authorisation_code.as_deref().map(str::as_bytes),
            body,
        };
        Ok(Record::from_platform(Service::COMMANDS).with(&Subrecord::Command(command))?)
    }

    fn parameter(&self, action: Action, name: &str) -> Result<(u16, Vec<u8>)> {
        let code = match parse_code(name) {
            Some(code) => code,
            None => Parameter::by_name(name)?.code,
        };
        let takes_value = matches!(action, Action::SET | Action::ADD);
        let data = match (self.raw_data()?, self.value_text()) {
            (Some(data), _) => data,
            (None, Some(value)) if takes_value => Parameter::by_code(code)
                .with_context(|| format!("the type of {name} is unknown; give its bytes as data"))?
                .parse(&value)?
                .encode(),
            _ if takes_value => bail!("{name} needs a value"),
            (None, None) if self.arguments.is_none() => Vec::new(),
            _ => bail!("get and remove take no value"),
        };
        Ok((code, data))
    }

    fn command(&self, name: &str) -> Result<(u16, Vec<u8>)> {
        let typed = name.trim().to_uppercase();
        let typed = typed.strip_prefix("EGTS_").unwrap_or(&typed);
        let code = parse_code(typed);
        let known = COMMANDS
            .iter()
            .find(|known| known.0 == typed || Some(known.1) == code);
        let (code, widths) = (known.map(|&(_, code, widths)| (code, widths)))
            .or(code.map(|code| (code, &[][..])))
            .ok_or_else(|| {
                let names = Vec::from_iter(COMMANDS.iter().map(|known| known.0)).join(", ");
                anyhow!("there is no command {name:?}; there are {names}")
            })?;
        if let Some(data) = self.raw_data()? {
            return Ok((code, data));
        }
        if let Some(text) = self.value_text() {
            ensure!(widths.is_empty(), "{name} takes arguments, not a value");
            return Ok((code, text.into_bytes()));
        }

        // The 2011 edition sends the eCall commands with no arguments at all.
        let arguments = self.arguments.as_deref().unwrap_or_default();
        let (needed, given) = (widths.len(), arguments.len());
        ensure!(
            given == needed || given == 0,
            "{name} takes {needed} arguments, not {given}"
        );
        let mut data = Vec::new();
        for (argument, &width) in arguments.iter().zip(widths) {
            let maximum = u32::MAX >> (32 - 8 * width);
            ensure!(
                *argument <= maximum,
                "{name}: {argument} is more than {maximum}"
            );
            data.extend(&argument.to_le_bytes()[..width]);
        }
        Ok((code, data))
    }

    fn raw_data(&self) -> Result<Option<Vec<u8>>> {
        self.data
            .as_deref()
            .map(eracall_text::parse_hex)
            .transpose()
            .context("data")
    }

    fn value_text(&self) -> Option<String> {
        let value = self.value.as_ref()?;
        Some(
            value
                .as_str()
                .map_or_else(|| value.to_string(), String::from),
        )
    }
}

fn parse_code(name: &str) -> Option<u16> {
    u16::from_str_radix(name.trim().to_lowercase().strip_prefix("0x")?, 16).ok()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// `COMMAND_DATA` after `CID` and `SID`, or the error.
    fn encoded(order: Value) -> String {
        let order: Order = serde_json::from_value(order).unwrap();
        match order.to_record(1) {
            Ok(record) => hex::encode(&record.data[12..]),
            Err(error) => format!("{error:#}"),
        }
    }

    #[test]
    fn orders_become_the_bytes_of_tables_29_and_30() {
        for (order, expected) in [
            (json!({"get": "egts_ecall_on"}), "00 0000 01 1002"),
            (
                json!({"set": "ECALL_ON", "value": false}),
                "00 0000 02 1002 00",
            ),
            (
                json!({"add": "0x0404", "value": 258}),
                "00 0000 23 0404 02010000",
            ),
            (
                json!({"remove": "0x7777", "authorisation_code": "ab"}),
                "02 026162 0000 04 7777",
            ),
            (
                json!({"command": "ECALL_MSD_REQ", "arguments": [3, 2]}),
                "00 0000 00 1301 03000000 02",
            ),
            (
                json!({"command": "RAW_DATA", "address": 2, "data": "ff"}),
                "00 0200 00 0000 ff",
            ),
            (json!({"command": "SELF_TEST_RESULT"}), "00 0000 00 0200"),
            (json!({"message": "ЭРА"}), "01 00 ddd0c0"),
        ] {
            assert_eq!(encoded(order), expected.replace(' ', ""));
        }
    }

    #[test]
    fn a_bad_order_says_why() {
        for (order, expected) in [
            (json!({}), "exactly one of"),
            (
                json!({"get": "ECALL_ON", "set": "ECALL_ON"}),
                "exactly one of",
            ),
            (json!({"get": "ECALL_ON", "value": 1}), "take no value"),
            (json!({"set": "ECALL_ON"}), "needs a value"),
            (
                json!({"set": "ECALL_ON", "value": "maybe"}),
                "cannot be \"maybe\"",
            ),
            (
                json!({"command": "REBOOT"}),
                "there is no command \"REBOOT\"",
            ),
            (
                json!({"command": "ECALL_REQ", "arguments": [256]}),
                "256 is more than 255",
            ),
            (
                json!({"command": "ECALL_REQ", "value": 1}),
                "takes arguments",
            ),
        ] {
            let message = encoded(order);
            assert!(message.contains(expected), "{message}");
        }
    }
}
