//! The text of `docs/parameters.md`.

use std::fmt::Write;

use super::table::OTHER_SPELLINGS;
use super::{Access, Parameter};

const INTRODUCTION: &str = "\
# Parameters

<!-- Generated from crates/unit/src/parameters/table.rs. To renew it, run
     UPDATE_DOCS=1 cargo test -p eracall-unit reference -->

These are the parameters of GOST 33465-2015 (tables 34 and 47) and of Ministry of Transport order 285,
with those of GOST R 54619-2011 whose codes still mean the same. The value in force is the first of:

1. what the platform or `eracallctl param set NAME VALUE` set, which is kept in the database;
2. the factory value under `[parameters]` in the configuration file;
3. the default below.

`eracallctl param reset NAME`, or the platform's command to remove a parameter, takes away the first.
A name may be written in any case, with or without `EGTS_`. Where the standards give no range, the range is eracall's own.

| Access | Who may change it |
|---|---|
| open | `eracallctl`, and whoever [may command the unit](terminal.md#who-may-command) |
| guarded | The same, but the platform must give the authorisation code once one is set |
| secret | As guarded. It is never read back or logged |
| read-only | The configuration file only |
";

/// The reference page, in Markdown.
pub(super) fn page() -> String {
    let mut page = String::from(INTRODUCTION);
    // Writing to a string cannot fail.
    for group in Parameter::all().chunk_by(|a, b| a.group == b.group) {
        let _ = writeln!(page, "\n## {}\n", group[0].group);
        page += "| Name | Code | Type | Values | Default | Access | Meaning |\n";
        page += "|---|---|---|---|---|---|---|\n";
        page.extend(group.iter().map(row));
    }
    page += "\n## Other spellings\n\n`ECALL_` may be left out of any name but `ECALL_ON`.\n\n";
    page += "| Also taken | For |\n|---|---|\n";
    for (other, name) in OTHER_SPELLINGS {
        let _ = writeln!(page, "| `{other}` | `{name}` |");
    }
    page
}

fn row(parameter: &Parameter) -> String {
    let access = match parameter.access {
        Access::Open => "open",
        Access::Guarded => "guarded",
        Access::Secret => "secret",
        Access::ReadOnly => "read-only",
    };
    let default = match parameter.default {
        "" => "empty".into(),
        env!("CARGO_PKG_VERSION") => "eracall's version".into(),
        default => format!("`{default}`"),
    };
    format!(
        "| `{}` | 0x{:04X} | {} | {} | {default} | {access} | {} |\n",
        parameter.name,
        parameter.code,
        parameter.wire_type(),
        parameter.allowed(),
        parameter.description(),
    )
}
