//! The file of `eracallctl provision`. Its tables and keys are those of the configuration.

use std::fmt::Write as _;
use std::path::Path;

use eracall_unit::PhoneNumber;
use eracall_unit::parameters::{HIDDEN, ParameterError};
use eracall_unit::ports::{Code, Provision};
use eracall_unit::terminal::Secret;
use serde::de::DeserializeOwned;
use toml::Value;

use super::error::{self, Error, Errors};
use super::key::{Key, Step};
use super::source::Source;
use super::{reading, warnings};

/// Several times a file that sets everything.
const MAX_KIB: usize = 32;
const UNIT_KEYS: [&str; 2] = ["configured", "keep_serial_number"];
const PLATFORM_KEYS: [&str; 5] = [
    "authorisation_code",
    "authorisation_code_digest",
    "operator_numbers",
    "user",
    "password",
];

/// Refuses what is too long to be such a file.
pub fn check_length(text: &str) -> Result<(), String> {
    (text.len() <= MAX_KIB * 1024)
        .then_some(())
        .ok_or_else(|| format!("the file is over {MAX_KIB} KiB"))
}

/// All that the file gives, or every error in it. `path` only names it.
pub fn parse(path: &Path, text: &str) -> Result<Provision, Errors> {
    check_length(text).map_err(|cause| Errors(vec![Error::in_file(path, cause)]))?;
    let mut errors = Vec::new();
    let source = Source::parse(path, text, &mut errors);
    let settings = reading::parameters(&source, &mut errors, |setting| {
        let parameter = setting.parameter();
        match parameter.can_be_provisioned() {
            false => Err(ParameterError::ReadOnly(parameter.name).to_string()),
            true => Ok(()),
        }
    });
    let mut provision = Provision {
        settings,
        ..Provision::default()
    };
    let mut reject = |key: Key, message| {
        errors.push(Error {
            file: path.into(),
            line: source.line_of(&key),
            key: Some(key.to_string()),
            message,
        });
    };
    for (table, value) in &source.table {
        let key = Key(vec![Step::Name(table.clone())]);
        match (table.as_str(), value.as_table()) {
            ("parameters", Some(_)) => {}
            ("unit" | "platform", Some(entries)) => {
                for (name, value) in entries {
                    if let Err(message) = take(&mut provision, table, name, value) {
                        reject(key.join(Step::Name(name.clone())), message);
                    }
                }
            }
            _ => reject(key, misplaced(table)),
        }
    }
    if errors.is_empty() && provision == Provision::default() {
        errors.push(Error::in_file(path, "the file sets nothing"));
    }
    errors.sort();
    match errors.is_empty() {
        true => Ok(provision),
        false => Err(Errors(errors)),
    }
}

fn misplaced(name: &str) -> String {
    let home = match name {
        _ if PLATFORM_KEYS.contains(&name.to_lowercase().as_str()) => "platform",
        _ if UNIT_KEYS.contains(&name) => "unit",
        _ if eracall_unit::parameters::Parameter::by_name(name).is_ok() => "parameters",
        _ => {
            return "unknown here; the tables are [unit], [parameters] and, for the secrets, \
                    [platform]"
                .into();
        }
    };
    format!("this key belongs under [{home}]")
}

fn take(provision: &mut Provision, table: &str, name: &str, value: &Value) -> Result<(), String> {
    match (table, name) {
        ("unit", "configured") => provision.configured = typed(value)?,
        ("unit", "keep_serial_number") => provision.keep_serial_number = typed(value)?,
        ("platform", "authorisation_code" | "authorisation_code_digest")
            if provision.code.is_some() =>
        {
            return Err("give either the code or its digest".into());
        }
        ("platform", "authorisation_code") => {
            provision.code = Some(Code::Plain(secret::<255>(value)?))
        }
        ("platform", "authorisation_code_digest") => {
            let code = digest(&typed::<String>(value)?);
            provision.code = Some(code.ok_or("use what `eracallctl provision --export` prints")?);
        }
        ("platform", "operator_numbers") => {
            provision.operator_numbers = Some(typed::<Vec<PhoneNumber>>(value)?);
        }
        ("platform", "user") => provision.user = Some(secret::<32>(value)?),
        ("platform", "password") => provision.password = Some(secret::<32>(value)?),
        ("unit", _) => return Err(error::unknown_key(name, &UNIT_KEYS)),
        _ => return Err(error::unknown_key(name, &PLATFORM_KEYS)),
    }
    Ok(())
}

fn typed<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    super::typed::value(value).map_err(|error| error::reword(error.message()))
}

fn secret<const MAX_LENGTH: usize>(value: &Value) -> Result<String, String> {
    match typed::<Secret<MAX_LENGTH>>(value)?.expose() {
        secret if warnings::is_example(secret) => Err("use a secret of this unit's own".into()),
        secret => Ok(secret.into()),
    }
}

fn digest(text: &str) -> Option<Code> {
    let (salt, digest) = text.split_once(':')?;
    let digest = hex::decode(digest).ok()?.try_into().ok()?;
    Some(Code::Digest(u64::from_str_radix(salt, 16).ok()?, digest))
}

/// A file that [`parse`] takes. A secret that cannot be given as a digest is named in a comment.
pub fn print(provision: &Provision) -> String {
    let withheld = |name: &str| format!("# {name} is {HIDDEN}: add it here.\n");
    let mut text = format!(
        "[unit]\nconfigured = {}\nkeep_serial_number = {}\n\n[parameters]\n",
        provision.configured, provision.keep_serial_number
    );
    for setting in &provision.settings {
        let parameter = setting.parameter();
        text += &match parameter.is_secret() {
            true => withheld(parameter.name),
            false => format!("{} = {}\n", parameter.name, Value::from(setting.text())),
        };
    }
    text += "\n[platform]\n";
    if let Some(Code::Digest(salt, digest)) = &provision.code {
        let digest = hex::encode(digest);
        let _ = writeln!(text, "authorisation_code_digest = \"{salt:x}:{digest}\"");
    }
    if let Some(numbers) = &provision.operator_numbers {
        let numbers = Vec::from_iter(numbers.iter().map(ToString::to_string));
        let _ = writeln!(text, "operator_numbers = {}", Value::from(numbers));
    }
    for (name, secret) in [("user", &provision.user), ("password", &provision.password)] {
        text.extend(secret.as_ref().map(|_| withheld(name)));
    }
    text
}
