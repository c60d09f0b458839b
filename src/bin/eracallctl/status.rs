//! `status`, and the two commands that show a part of it.

use anyhow::Result;
use serde_json::{Value, json};

use crate::daemon::{connect, status};
use crate::output::{Output, columns, plain};

pub async fn show(output: Output) -> Result<()> {
    let status = status(&connect().await?).await?;
    let text = |key: &str| plain(&status[key]);
    let mut rows = vec![
        ("Mode", text("mode")),
        ("Armed", armed(&status["armed"]).into()),
        ("Call", call(&status)),
        ("Network", text("network")),
        ("Ignition", text("ignition")),
        ("Position", position(&status["position"])),
        ("VIN", text("vin")),
        ("Passengers", text("passengers")),
        ("Platform", platform(&status["platform"])),
        ("Queued MSDs", text("queued_msds")),
        ("Crash records", text("crash_records")),
        ("Driving", driving(&status["driving"])),
    ];
    if !status["test_step"].is_null() {
        rows.insert(1, ("Test step", text("test_step")));
    }
    let checks = status["checks"].as_array().into_iter().flatten();
    for check in checks.filter(|check| check["level"] != "sound") {
        let label = if check["level"] == "fault" {
            "Fault"
        } else {
            "Warning"
        };
        let finding = format!("{}: {}", plain(&check["component"]), plain(&check["cause"]));
        rows.push((label, finding));
    }
    output.print(&status, labelled(rows))
}

pub async fn identity(output: Output) -> Result<()> {
    let identity: Value = serde_json::from_str(&connect().await?.get_identity().await?)?;
    let rows = [
        ("Serial number", "serial_number"),
        ("Version", "version"),
        ("VIN", "vin"),
        ("IMEI", "imei"),
        ("ICCID", "iccid"),
        ("IMSI", "imsi"),
        ("Module maker", "manufacturer"),
        ("Module model", "model"),
        ("Module firmware", "firmware"),
        ("Operator", "operator"),
        ("Signal (%)", "signal_percent"),
    ];
    let rows = rows.map(|(label, key)| (label, plain(&identity[key])));
    output.print(&identity, labelled(rows))
}

fn driving(counts: &Value) -> String {
    let hours = counts["hours"].as_f64().unwrap_or_default();
    let [crashes, near] = ["crashes", "near_misses"].map(|key| plain(&counts[key]));
    format!("{hours:.1} h; crashes: {crashes}, near misses: {near}")
}

pub async fn outbox(output: Output) -> Result<()> {
    let status = status(&connect().await?).await?;
    let outbox = json!({
        "msds": status["queued_msds"],
        "emergency_records": status["platform"]["queued_emergency_records"],
        "points": status["platform"]["queued_points"],
    });
    let rows = [
        ("MSDs", plain(&outbox["msds"])),
        ("Emergency records", plain(&outbox["emergency_records"])),
        ("Tracking points", plain(&outbox["points"])),
        ("Network", plain(&status["network"])),
        ("Platform", platform(&status["platform"])),
    ];
    output.print(&outbox, labelled(rows))
}

pub async fn mounting(reset: bool, output: Output) -> Result<()> {
    let daemon = connect().await?;
    if reset {
        daemon.reset_mounting().await?;
    }
    let mounting = &status(&daemon).await?["mounting"];
    let axis = |key: &str, unknown: &str| match serde_json::from_value(mounting[key].clone()) {
        Ok::<[f32; 3], _>([x, y, z]) => format!("x {x:+.3}, y {y:+.3}, z {z:+.3} of the sensor"),
        Err(_) => format!("not known yet: {unknown}"),
    };
    let rows = [
        ("Source", plain(&mounting["source"])),
        ("Up", axis("up", "it is learnt from gravity")),
        (
            "Forward",
            axis(
                "forward",
                "it is learnt while speeding up and braking with a fix",
            ),
        ),
    ];
    output.print(mounting, labelled(rows))
}

fn labelled<'a>(rows: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let rows: Vec<_> = (rows.into_iter())
        .map(|(label, text)| [label.into(), text])
        .collect();
    columns(&rows)
}

fn armed(armed: &Value) -> &'static str {
    match (armed["manual"] == true, armed["automatic"] == true) {
        (true, true) => "yes",
        (true, false) => "for SOS only; a crash makes no call",
        (false, _) => "NO: the unit makes no emergency call",
    }
}

fn call(status: &Value) -> String {
    match &status["call"] {
        Value::Null if status["countdown"].is_u64() => format!("in {} s", status["countdown"]),
        Value::Null if status["awaiting_call_back"] == true => "none; awaiting a call-back".into(),
        Value::Null => "none".into(),
        call => ["purpose", "activation", "phase"]
            .map(|key| plain(&call[key]))
            .join(", "),
    }
}

fn position(position: &Value) -> String {
    let degrees = |key: &str| position[key].as_f64();
    let Some((latitude, longitude)) = degrees("latitude").zip(degrees("longitude")) else {
        return "unknown".into();
    };
    let trust = if position["trusted"] == true {
        "trusted"
    } else {
        "not trusted"
    };
    let doubt = position["doubt"].as_str();
    let doubt = doubt.map_or(String::new(), |why| format!("; latest report: {why}"));
    format!("{latitude:.6}, {longitude:.6} ({trust}{doubt})")
}

fn platform(platform: &Value) -> String {
    let parts = ["connection", "server", "last_error"].map(|key| &platform[key]);
    let parts: Vec<_> = parts
        .into_iter()
        .filter(|part| !part.is_null())
        .map(plain)
        .collect();
    parts.join(", ")
}
