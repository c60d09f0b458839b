//! `param`.

use std::io;

use anyhow::{Context, Result};
use eracall::api::ControlProxy;
use eracall_unit::parameters::Parameter;
use serde_json::{Value, json};

use crate::arguments::ParamCommand;
use crate::daemon::connect;
use crate::output::{Output, columns, plain};

pub async fn run(command: ParamCommand, output: Output) -> Result<()> {
    let daemon = connect().await?;
    match command {
        ParamCommand::Get { name } => {
            let name = Parameter::by_name(&name)?.name;
            let mut all = daemon.get_parameters().await?.into_iter();
            let row = all.find(|row| row.0 == name).map(describe);
            let row = row.with_context(|| format!("this eracalld has no parameter {name}"))?;
            return output.print(&row, plain(&row["value"]));
        }
        ParamCommand::List => {
            let rows = list(&daemon).await?;
            let cells = |row: &Value| ["name", "origin", "value"].map(|key| plain(&row[key]));
            let text = columns(&rows.iter().map(cells).collect::<Vec<_>>());
            return output.print(&rows.into(), text);
        }
        ParamCommand::Set { name, mut value } => {
            if value == "-" {
                value = io::stdin()
                    .lines()
                    .next()
                    .context("standard input is empty")??;
            }
            daemon.set_parameter(&name, &value).await?;
        }
        ParamCommand::Reset {
            name: Some(name), ..
        } => daemon.reset_parameter(&name).await?,
        ParamCommand::Reset { name: None, .. } => daemon.reset_all_parameters().await?,
    }
    output.done()
}

pub async fn list(daemon: &ControlProxy<'_>) -> Result<Vec<Value>> {
    let rows = daemon.get_parameters().await?;
    Ok(rows.into_iter().map(describe).collect())
}

fn describe((name, value, origin): (String, String, String)) -> Value {
    json!({ "name": name, "value": value, "origin": origin })
}
