//! `watch` and `events`.

use anyhow::Result;
use eracall::api::ControlProxy;
use futures_util::StreamExt;
use serde_json::{Value, json};

use crate::daemon::connect;
use crate::output::{Output, Verdict, plain};

pub async fn watch(output: Output) -> Result<()> {
    let daemon = connect().await?;
    let mut entries = daemon.receive_logged().await?;
    let mut owners = daemon.inner().receive_owner_changed().await?;
    // The bus lets anybody subscribe, and then delivers nothing to those who may not listen.
    daemon.get_status().await?;
    match output.json {
        true => output.print(&json!({ "kind": "watching" }), "")?,
        false => eprintln!("Watching; Ctrl-C ends it."),
    }
    loop {
        let signal = tokio::select! {
            biased;
            Some(signal) = entries.next() => signal,
            _ = owners.next() => return Err(Verdict("eracalld has left the bus".into()).into()),
        };
        let arguments = signal.args()?;
        let entry = describe(arguments.time, arguments.kind, arguments.detail);
        output.print(&entry, line(&entry))?;
    }
}

pub async fn list(last: u32, output: Output) -> Result<()> {
    let entries = stored(&connect().await?, last).await?;
    let lines: Vec<_> = entries.iter().map(line).collect();
    match lines.is_empty() && !output.json {
        true => Ok(()),
        false => output.print(&entries.into(), lines.join("\n")),
    }
}

pub async fn stored(daemon: &ControlProxy<'_>, last: u32) -> Result<Vec<Value>> {
    let entries = daemon.get_events(last).await?;
    Ok((entries.iter())
        .map(|(time, kind, detail)| describe(time, kind, detail))
        .collect())
}

fn describe(time: &str, kind: &str, detail: &str) -> Value {
    json!({ "time": (!time.is_empty()).then_some(time), "kind": kind, "detail": detail })
}

fn line(entry: &Value) -> String {
    let [time, kind, detail] = ["time", "kind", "detail"].map(|key| plain(&entry[key]));
    format!("{time:24}  {kind:18}  {detail}").trim_end().into()
}
