//! A telematic platform for the unit to talk to, and the `platform` command.

mod behaviour;
mod dialect;
mod event;
mod flood;
mod order;
mod peer;
mod server;
#[cfg(test)]
mod tests;
mod upload;

use std::io::{BufRead, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
pub use behaviour::{Behaviour, Server};
pub use event::{Event, Via};
pub use order::Order;
use serde::Deserialize;
use serde_json::{Value, json};
pub use server::{Options, Platform, Tls};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;
pub use upload::{Upload, UploadOptions};

use crate::capture::Recorder;

/// Runs a telematic platform: authorises units, and prints what they send as JSON lines.
///
/// It takes orders as JSON lines on standard input, and runs until it is interrupted.
#[derive(clap::Args)]
#[command(after_help = r#"Example:
  eracall-lab platform --listen 127.0.0.1:30197 --imitate traccar --pcap unit.pcap

Orders:
  {"get": "ECALL_ON"}
  {"set": "ECALL_TEST_NUMBER", "value": "+70000000000", "authorisation_code": "secret"}
  {"command": "ECALL_MSD_REQ", "arguments": [0, 2], "via": "sms"}    prints the SMS as hex
  {"sms": "0100000b..."}                                             takes an SMS from a unit
  {"upload": "update.raucb", "version": 546}
  {"upload": "fleet.txt", "configuration": true}
  {"link": "cut"}, {"link": "away"}, {"link": "back"}"#)]
pub struct Command {
    /// The address and port; port 0 takes a free one.
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:30197")]
    listen: SocketAddr,
    /// Serve TLS with this certificate chain (PEM).
    #[arg(long, value_name = "FILE", requires = "key")]
    certificate: Option<PathBuf>,
    /// The certificate's private key (PEM).
    #[arg(long, value_name = "FILE", requires = "certificate")]
    key: Option<PathBuf>,
    /// Save all that goes over TCP as a capture, in the clear also with TLS.
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    #[command(flatten)]
    behaviour: Behaviour,
}

/// A line of input that is not an [`Order`].
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Control {
    Sms(String),
    Link(Link),
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Link {
    Cut,
    Away,
    Back,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        runtime.block_on(self.serve())
    }

    async fn serve(self) -> Result<ExitCode> {
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        let recorder = self.pcap.as_deref().map(Recorder::create).transpose()?;
        let options = Options {
            listen: Some(self.listen),
            tls: self
                .certificate
                .zip(self.key)
                .map(|(certificate, key)| Tls { certificate, key }),
            behaviour: self.behaviour,
            recorder: recorder.clone(),
        };
        let (platform, mut events) = Platform::start(options).await?;
        let print = |line: Value| writeln!(std::io::stdout(), "{line}");
        print(json!({ "event": "listening", "address": platform.address() }))?;

        let (mut lines, mut status) = (input_lines(), ExitCode::SUCCESS);
        loop {
            tokio::select! {
                biased;
                Some(event) = events.recv() => print(event.to_json())?,
                Some((number, line)) = lines.recv() => match obey(&platform, &line).await {
                    Ok(None) => {}
                    Ok(Some(reply)) => print(reply)?,
                    Err(error) => {
                        status = ExitCode::FAILURE;
                        print(json!({ "error": format!("line {number}: {error:#}") }))?;
                    }
                },
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
            }
        }
        if recorder.is_some_and(|recorder| recorder.has_failed()) {
            status = ExitCode::FAILURE;
        }
        Ok(status)
    }
}

/// Standard input, read on a thread of its own: tokio's reader would hold up the exit.
fn input_lines() -> mpsc::Receiver<(usize, Vec<u8>)> {
    let (sender, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        let lines = std::io::stdin().lock().split(b'\n').map_while(Result::ok);
        (1..)
            .zip(lines)
            .try_for_each(|line| sender.blocking_send(line))
    });
    receiver
}

async fn obey(platform: &Platform, line: &[u8]) -> Result<Option<Value>> {
    let line = eracall_text::decode(line)?;
    let line = line.trim();
    if line.is_empty() || line.starts_with('#') {
        return Ok(None);
    }
    let Value::Object(mut fields) = serde_json::from_str(line).context("not JSON")? else {
        bail!(r#"an order is a JSON object, such as {{"get": "ECALL_ON"}}"#);
    };
    if let Some(path) = fields.remove("upload") {
        let path: PathBuf = serde_json::from_value(path)?;
        platform.send_object(&Upload {
            name: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            data: std::fs::read(&path)
                .with_context(|| format!("cannot read {}", path.display()))?,
            part_size: 32 * 1024,
            options: serde_json::from_value(fields.into())?,
        })?;
        return Ok(None);
    }
    if ["sms", "link"].iter().any(|&key| fields.contains_key(key)) {
        control(platform, serde_json::from_value(fields.into())?).await?;
        return Ok(None);
    }
    let via = fields
        .remove("via")
        .map_or(Ok(Via::Tcp), serde_json::from_value)?;
    let order: Order = serde_json::from_value(fields.into())?;
    Ok(Some(match via {
        Via::Tcp => json!({ "event": "queued", "command_id": platform.send(&order)? }),
        Via::Sms => {
            let (command_id, bytes) = platform.sms(&order)?;
            json!({ "event": "sms", "command_id": command_id, "hex": hex::encode(bytes) })
        }
    }))
}

async fn control(platform: &Platform, control: Control) -> Result<()> {
    match control {
        Control::Sms(hex) => drop(platform.handle_sms(&eracall_text::parse_hex(&hex)?)?),
        Control::Link(Link::Cut) => platform.cut(),
        Control::Link(Link::Away) => platform.go_away(),
        Control::Link(Link::Back) => platform.come_back().await?,
    }
    Ok(())
}
