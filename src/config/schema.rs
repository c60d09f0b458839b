//! Which keys there are. serde lists them when it refuses one, so there is no second list.

use eracall_unit::parameters::Parameter;
use toml::{Table, Value};

use super::key::{Key, Step};
use super::{error, typed};

/// The keys of the table at `key`; none if there is no such table or it takes any name.
pub(super) fn keys_of(key: &Key) -> Vec<String> {
    let only = |name: &str, value| Value::Table(Table::from_iter([(name.into(), value)]));
    let probe = (key.0.iter().rev()).fold(only("", false.into()), |inner, step| match step {
        Step::Name(name) => only(name, inner),
        Step::Index(_) => vec![inner].into(),
    });
    let refusal = typed::config(&probe).err();
    match refusal
        .as_ref()
        .and_then(|refusal| error::unknown("field", refusal.inner().message()))
    {
        Some(("", known)) => known.into_iter().map(Into::into).collect(),
        _ => Vec::new(),
    }
}

/// The one table at the top that has a key of this name.
pub(super) fn table_of(name: &str) -> Option<String> {
    let mut tables = keys_of(&Key::default());
    tables.retain(|table| keys_of(&Key::dotted(table)).iter().any(|key| key == name));
    match tables.as_slice() {
        [_] => tables.pop(),
        [] => Parameter::by_name(name).ok().map(|_| "parameters".into()),
        _ => None,
    }
}

/// The table that the unknown `key`, whose last name is `name`, was surely meant for.
///
/// In a device's table a name such as `device` or `baud_rate` is meant for that device, and would
/// set up another if it were moved. Above the first header and in `[unit]`, a header is missing.
pub(super) fn home_of(name: &str, key: &Key) -> Option<String> {
    let lacks_header = key.0.len() == 1 || key.is_within(&Key::dotted("unit"));
    table_of(name).filter(|home| lacks_header || home == "parameters")
}
