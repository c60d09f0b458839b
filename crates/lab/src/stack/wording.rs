//! Each observation in a few words, to follow the name of its lane.

use serde_json::Value;

use crate::observation::{Category, Listener, Seen, Via};

/// Tells the observations in their order.
#[derive(Default)]
pub struct Narrator {
    last_text: String,
}

impl Narrator {
    /// `None` for what would only clutter the story. The saved JSON has everything.
    pub fn tell(&mut self, seen: &Seen) -> Option<String> {
        let text = describe(seen)?;
        // One upload is many records, and a module with no network is told again and again.
        let may_repeat = matches!(seen, Seen::Platform { .. } | Seen::DialRefused { .. });
        let last_text = std::mem::replace(&mut self.last_text, text.clone());
        (!may_repeat || text != last_text).then_some(text)
    }
}

fn describe(seen: &Seen) -> Option<String> {
    let on_or_off = |on: &bool| if *on { "on" } else { "off" };
    Some(match seen {
        Seen::Note { text } => text.clone(),
        Seen::Step {
            line,
            text,
            error: None,
        } => format!("✓ line {line}: {text}"),
        Seen::Step { line, text, .. } => format!("✗ line {line}: {text}"),
        Seen::Started { service } => format!("{service} has started"),
        Seen::Exited { service, status } => format!("{service} has ended ({status})"),
        Seen::Impact { .. } => "CRASH: the acceleration crosses the threshold".into(),
        Seen::Input { line, on } => format!("{line} input {}", on_or_off(on)),
        Seen::Event { name, detail } => return event(name, &plain(detail)),
        Seen::Radio { on } => format!("switches the radio {}", on_or_off(on)),
        Seen::Registered { on: true } => "joins the network".into(),
        Seen::Registered { on: false } => "is off the network".into(),
        Seen::Pin { accepted: true } => "accepts the PIN".into(),
        Seen::Pin { accepted: false } => "refuses the PIN".into(),
        Seen::Data { apn: Some(apn) } => format!("data connection through {apn}"),
        Seen::Data { apn: None } => "data connection closed".into(),
        Seen::Dial { number, category } => format!("dials {number} {}", call_kind(*category)),
        Seen::DialRefused { number, .. } => {
            format!("is told to dial {number}, and has no network yet")
        }
        Seen::Connected { incoming: false } => "the call is answered".into(),
        Seen::Connected { incoming: true } => "accepts the incoming call".into(),
        Seen::Ended { by_unit: true } => "hangs up".into(),
        Seen::Ended { by_unit: false } => "the call has ended".into(),
        Seen::Dtmf { digit } => format!("sends DTMF {digit}"),
        Seen::Sms { number, hex } => format!("sends an SMS of {} bytes to {number}", hex.len() / 2),
        Seen::SmsDeleted => return None,
        Seen::Inband { message } => match message.as_str() {
            "invitation" => "hears the unit's invitation",
            "request" => "asks for the MSD",
            "al_ack" => "sends the AL-ACK",
            "clear_down" => "sends the AL-ACK with clear-down",
            "timeout" => "gives up waiting for the MSD",
            other => other,
        }
        .into(),
        Seen::Msd {
            error: Some(error), ..
        } => format!("receives an MSD that it cannot decode: {error}"),
        Seen::Msd {
            via, hex, fields, ..
        } => {
            format!(
                "receives MSD {} {} ({} bytes)",
                fields["message_identifier"],
                via.in_words(),
                hex.len() / 2
            )
        }
        Seen::Heard {
            at: Listener::AnsweringPoint,
        } => "hears the occupant".into(),
        Seen::Heard {
            at: Listener::Cabin,
        } => "the operator is heard in the cabin".into(),
        Seen::Voice => "the voice path is open both ways".into(),
        Seen::ModemTones => "MODEM TONES ARE HEARD IN THE CABIN".into(),
        Seen::Platform {
            event,
            subrecords,
            detail,
        } => return platform(event, subrecords, detail),
    })
}

/// An entry of the daemon's own log.
fn event(name: &str, detail: &str) -> Option<String> {
    let (criteria, figures) = detail.split_once(": ").unwrap_or((detail, detail));
    Some(match (name, detail) {
        // The module's lane shows these at first hand.
        ("network" | "dialling" | "connected" | "msd_sent", _) | ("call_ended", "hung up") => {
            return None;
        }
        ("msd", _) => return None,
        ("sos", _) => "takes the SOS".into(),
        ("crash", _) => format!("detects a crash {criteria}"),
        ("crash_update", _) => format!("measures {figures}"),
        ("mode", "era") => "enters ERA mode".into(),
        ("mode", _) => format!("enters {} mode", detail.replace('_', " ")),
        ("msd_sending", _) => format!("sends {detail}"),
        ("msd_received" | "msd_acknowledged", _) => format!("gets the {detail}"),
        ("msd_failed", _) => format!("has not delivered the MSD: {detail}"),
        ("msd_queued", _) => format!("queues the MSD {detail}"),
        ("command", _) => format!("takes the command {detail}"),
        ("uploaded", _) => format!("has delivered {detail}"),
        ("platform", _) if detail.starts_with("online") => return None,
        (_, "") => name.replace('_', " "),
        _ => format!("{}: {detail}", name.replace('_', " ")),
    })
}

impl Via {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Inband => "in-band",
            Self::Sms => "by SMS",
            Self::Tcp => "by TCP",
        }
    }
}

fn call_kind(category: Category) -> &'static str {
    match category {
        Category::Automatic => "as an automatic eCall",
        Category::Manual => "as a manual eCall",
        Category::None => "as an ordinary call",
    }
}

fn platform(event: &str, subrecords: &[String], detail: &Value) -> Option<String> {
    Some(match event {
        "connected" => "the unit has connected".into(),
        "disconnected" => "the connection is closed".into(),
        "authorised" => format!("authorises unit {}", detail["terminal_id"]),
        "confirmation" => format!(
            "command {} is answered {}",
            detail["command_id"],
            plain(&detail["confirmation"])
        ),
        "record" => {
            // These three have a line of their own.
            let told = ["TERM_IDENTITY", "COMMAND_DATA", "RAW_MSD_DATA"];
            if subrecords.iter().any(|name| told.contains(&name.as_str())) {
                return None;
            }
            let mut names = subrecords.to_vec();
            names.dedup();
            format!("receives {}", names.join(", "))
        }
        _ => plain(detail),
    })
}

/// JSON without its punctuation.
fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Number(number) => match number.as_f64() {
            Some(real) if number.is_f64() => format!("{real:.2}"),
            _ => number.to_string(),
        },
        Value::Bool(value) => value.to_string(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(" "),
        Value::Object(fields) => {
            let fields = fields.iter().map(|(key, value)| (key, plain(value)));
            let fields = fields
                .filter(|(_, text)| !text.is_empty())
                .map(|(key, text)| format!("{key} {text}"));
            fields.collect::<Vec<_>>().join(", ")
        }
    }
}
