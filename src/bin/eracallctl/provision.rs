//! `provision`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use eracall::config::{self, provision};
use eracall_unit::parameters::UNIT_SERIAL_NUMBER;
use serde_json::{Value, json};

use crate::daemon::{connect, status};
use crate::output::{Output, columns, plain, warn};
use crate::parameters;

pub async fn apply(file: &Path, output: Output) -> Result<()> {
    let text = config::read_text(file).with_context(|| file.display().to_string())?;
    // The daemon checks it too, but does not know the file's name.
    let given = provision::parse(file, &text)?;
    let daemon = connect().await?;
    daemon.provision(&text).await?;

    let mut in_force = parameters::list(&daemon).await?;
    let find = |row: &Value| (given.settings.iter()).find(|it| row["name"] == it.parameter().name);
    in_force.retain(|row| find(row).is_some());
    for (row, setting) in in_force.iter().filter_map(|row| Some((row, find(row)?))) {
        let is_own =
            given.keep_serial_number && setting.parameter() == UNIT_SERIAL_NUMBER.parameter();
        let (name, value) = (setting.parameter().name, plain(&row["value"]));
        ensure!(
            is_own || row["value"] == setting.shown(),
            "{name} reads back as {value}"
        );
    }
    let status = status(&daemon).await?;
    let has_code = &status["platform"]["authorisation_code_set"];
    ensure!(
        given.code.is_none() || has_code == true,
        "the authorisation code reads back as unset"
    );
    if status["mode"] == "passive" {
        warn("the unit is still in Passive mode; configured = true under [unit] arms it");
    }

    let mut rows = Vec::from_iter(
        in_force
            .iter()
            .map(|row| ["name", "value"].map(|key| plain(&row[key]))),
    );
    rows.push(["Authorisation code".into(), plain(has_code)]);
    rows.push(["Mode".into(), plain(&status["mode"])]);
    let result = json!({
        "parameters": in_force,
        "authorisation_code_set": has_code,
        "mode": status["mode"],
        "armed": status["armed"],
    });
    output.print(&result, columns(&rows))
}

pub async fn export(output: Output) -> Result<()> {
    let text = connect().await?.export_provisioning().await?;
    for comment in text.lines().filter_map(|line| line.strip_prefix("# ")) {
        warn(comment.replace("here", "to the file"));
    }
    output.print(&toml::from_str::<Value>(&text)?, text.trim_end())
}
