//! The EGTS exchange, packet by packet.

use maud::{Markup, html};
use serde_json::Value;

use super::fields;
use super::parts::{absent, counted, seconds};
use crate::egts::describe;
use crate::report::content::{Packet, Traffic};

const MOST_SHOWN: usize = 200;

pub fn render(traffic: Option<&Traffic>) -> Markup {
    let Some(Traffic { packets, remarks }) = traffic else {
        return absent(
            "A unit does not keep its packets; the timeline has what it logged of them. \
             --pcap adds a capture of its connection.",
        );
    };
    html! {
        @if packets.is_empty() {
            (absent("There is no packet to show."))
        } @else {
            p.note {
                (counted(packets.len(), "packet"))
                @if packets.len() > MOST_SHOWN { ", of which these are the first " (MOST_SHOWN) }
                ". Open one for its fields, named as by " code { "eracall-lab egts decode" } "."
            }
        }
        @for one in packets.iter().take(MOST_SHOWN) { (packet(one)) }
        @for remark in remarks { p.note { (remark) } }
    }
}

fn packet(packet: &Packet) -> Markup {
    let described = describe::bytes(&packet.bytes);
    let way = if packet.from_unit {
        "unit → platform"
    } else {
        "platform → unit"
    };
    html! {
        details.packet.from-unit[packet.from_unit] {
            summary {
                span.time { (seconds(packet.time)) } " "
                span.way { (way) " " (packet.via.in_words()) } " "
                @match &described {
                    Ok(described) => span.gist { (gist(described)) },
                    Err(error) => span.gist.bad { "malformed: " (format!("{error:#}")) },
                }
            }
            @if let Ok(described) = &described { (fields::render(described)) }
            (fields::bytes(&packet.bytes))
        }
    }
}

/// Such as "APPDATA 3: COMMAND_DATA ACCEL_DATA".
fn gist(packet: &Value) -> String {
    let items = |list: &'_ Value| list.as_array().cloned().unwrap_or_default();
    let words = |object: &Value, keys: &[&str]| {
        Vec::from_iter(keys.iter().filter_map(|key| object[key].as_str())).join(" ")
    };
    let name = words(packet, &["name"]);
    if let Some(answered) = packet.get("rpid") {
        return format!("{name} to {answered}: {}", words(packet, &["result_name"]));
    }
    let records = items(&packet["records"]);
    let subrecords = records
        .iter()
        .flat_map(|record| items(&record["subrecords"]));
    let told = ["name", "command_type", "code_name", "result_name"];
    let mut contents = Vec::from_iter(subrecords.map(|subrecord| words(&subrecord, &told)));
    contents.dedup();
    format!("{name} {}: {}", packet["pid"], contents.join(", "))
}
