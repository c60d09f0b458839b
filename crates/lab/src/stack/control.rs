//! Drives and watches the daemon as an integrator would: by running `eracallctl`.

use std::ffi::OsStr;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::process::{POLL_INTERVAL, START_LIMIT, Sandbox};
use crate::observation::{Lane, Seen, Timeline};

/// What a command printed, and whether it succeeded.
pub struct Reply {
    pub success: bool,
    pub output: String,
    pub errors: String,
}

#[derive(Clone)]
pub struct Controller(pub Arc<Sandbox>);

impl Controller {
    fn command(&self, arguments: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::from(self.0.command(&self.0.programs.eracallctl));
        command.args(arguments).kill_on_drop(true);
        command
    }

    pub async fn run(&self, arguments: &[impl AsRef<OsStr>]) -> Result<Reply> {
        let output = timeout(START_LIMIT, self.command(arguments).output()).await;
        let output = output
            .context("eracallctl does not end")?
            .context("cannot start eracallctl")?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end().to_owned();
        Ok(Reply {
            success: output.status.success(),
            output: text(&output.stdout),
            errors: text(&output.stderr),
        })
    }

    pub async fn succeed(&self, arguments: &[impl AsRef<OsStr>]) -> Result<()> {
        let Reply {
            success, errors, ..
        } = self.run(arguments).await?;
        ensure!(success, "{errors}");
        Ok(())
    }

    /// The command's JSON, whatever its status: `doctor` fails when it has found a fault.
    pub async fn ask(&self, arguments: &[impl AsRef<str>]) -> Result<Value> {
        let arguments: Vec<_> = arguments
            .iter()
            .map(AsRef::as_ref)
            .chain(["--json"])
            .collect();
        let Reply {
            success,
            output,
            errors,
        } = self.run(&arguments).await?;
        let values = serde_json::Deserializer::from_str(&output).into_iter();
        let mut values: Vec<Value> = values
            .collect::<Result<_, _>>()
            .with_context(|| format!("not JSON: {output}"))?;
        match values.len() {
            0 if !success => bail!("{errors}"),
            1 if !success && values[0]["error"].is_string() => bail!("{}", values[0]["error"]),
            1 => Ok(values.remove(0)),
            _ => Ok(values.into()),
        }
    }

    /// Asks until the answer passes `check`. The error is that of the last try.
    pub async fn ask_until(
        &self,
        arguments: &[impl AsRef<str>],
        within: Duration,
        check: impl Fn(&Value) -> Result<()>,
    ) -> Result<()> {
        let deadline = Instant::now() + within;
        let mut pause = POLL_INTERVAL;
        loop {
            match self.ask(arguments).await.and_then(|answer| check(&answer)) {
                Err(_) if Instant::now() < deadline => sleep(pause).await,
                outcome => return outcome,
            }
            pause = (pause * 3 / 2).min(10 * POLL_INTERVAL);
        }
    }

    /// Copies the daemon's events into the timeline, across restarts of the daemon and the bus.
    pub async fn watch_for_ever(self, timeline: Timeline, watching: watch::Sender<bool>) {
        loop {
            let _ = self.watch(&timeline, &watching).await;
            watching.send_replace(false);
            sleep(2 * POLL_INTERVAL).await;
        }
    }

    async fn watch(&self, timeline: &Timeline, watching: &watch::Sender<bool>) -> Result<()> {
        let mut child = self
            .command(&["watch", "--json"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut lines = BufReader::new(child.stdout.take().context("no output")?).lines();
        while let Some(line) = lines.next_line().await? {
            let entry: Value = serde_json::from_str(&line)?;
            match entry["kind"].as_str() {
                // Why it cannot watch.
                None => {}
                Some("watching") => _ = watching.send_replace(true),
                Some(name) => timeline.record(
                    Lane::Unit,
                    Seen::Event {
                        name: name.into(),
                        detail: entry["detail"].clone(),
                    },
                ),
            }
        }
        child.wait().await?;
        Ok(())
    }
}
