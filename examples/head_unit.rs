//! A head unit's emergency screen, on a terminal: it prints a line whenever the screen would
//! change. Type `sos` or `cancel` for its two buttons.
//!
//! **On a real unit, `sos` makes a real emergency call.** Try it on `eracall-lab up`.
//!
//! It uses only the interface in docs/dbus.md, and the crates zbus, tokio and futures-util.

use std::collections::HashMap;

use futures_util::StreamExt;
use tokio::sync::mpsc;
use zbus::fdo::PropertiesProxy;
use zbus::names::InterfaceName;
use zbus::{Connection, OwnedVariant};

const SERVICE: &str = "org.eracall.Unit1";
const PATH: &str = "/org/eracall/Unit1";
const STATE: InterfaceName = InterfaceName::from_static_str_unchecked("org.eracall.Unit1");

/// For root and the group `eracall-control`.
#[zbus::proxy(interface = "org.eracall.Unit1.Control")]
trait Control {
    fn sos(&self) -> zbus::Result<()>;
    fn cancel(&self) -> zbus::Result<()>;
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> zbus::Result<()> {
    let bus = Connection::system().await?;
    let control = ControlProxy::new(&bus, SERVICE, PATH).await?;
    let properties = PropertiesProxy::new(&bus, SERVICE, PATH).await?;
    // Subscribe before the first reading, or a change between the two would be missed.
    let mut changes = properties.receive_properties_changed().await?;
    let mut restarts = properties.inner().receive_owner_changed().await?;
    let mut buttons = buttons();

    let mut shown = String::new();
    loop {
        let screen = match properties.get_all(STATE).await {
            Ok(state) => screen(&state),
            Err(_) => "Emergency calls are not available".into(),
        };
        if screen != shown {
            println!("{screen}");
            shown = screen;
        }
        tokio::select! {
            Some(_) = changes.next() => {}
            Some(_) = restarts.next() => {}
            button = buttons.recv() => match button {
                Some(button) => press(&control, button.trim()).await,
                None => return Ok(()),
            },
        }
    }
}

fn screen(state: &HashMap<String, OwnedVariant>) -> String {
    let text = |name| state.get(name).and_then(|value| value.downcast_ref().ok());
    let is = |name| state.get(name).and_then(|value| value.downcast_ref().ok()) == Some(true);
    let headline = match (text("CallPhase"), text("Indication")) {
        (Some("dialling"), _) if text("CallPurpose") == Some("test") => "Making a test call",
        (Some("dialling"), _) => "Calling the emergency services",
        (Some("sending_data"), _) => "Sending your position",
        (Some("voice"), _) => "Connected: speak now",
        (_, Some("call_impossible")) => "The call cannot be made",
        _ if is("AwaitingCallBack") => "The emergency services may call you back",
        (_, Some("fault")) => "The emergency call system needs service",
        _ if text("Mode") == Some("era") => "Ready",
        _ => "Not in service",
    };
    let button = if is("CanCancel") { " [cancel]" } else { "" };
    format!("{headline}{button}")
}

async fn press(control: &ControlProxy<'_>, button: &str) {
    let outcome = match button {
        "sos" => control.sos().await,
        "cancel" => control.cancel().await,
        _ => return println!("The buttons are sos and cancel"),
    };
    if let Err(error) = outcome {
        println!("{error}");
    }
}

/// Stands in for a touch screen.
fn buttons() -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel(1);
    std::thread::spawn(move || {
        let mut lines = std::io::stdin().lines().map_while(Result::ok);
        lines.try_for_each(|line| sender.blocking_send(line))
    });
    receiver
}
