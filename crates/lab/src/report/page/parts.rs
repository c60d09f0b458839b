//! The pieces that several sections use.

use anyhow::Result;
use maud::{Markup, html};

use crate::chart::{NARROW, Svg, WIDE};

/// Drawn twice, since a wide chart that is shrunk to a phone cannot be read. The style sheet chooses.
pub fn chart(description: &str, draw: impl Fn(u32) -> Result<Svg>) -> Result<Markup> {
    Ok(html! {
        figure role="img" aria-label=(description) {
            div.on-desk { (draw(WIDE)?) }
            div.on-phone { (draw(NARROW)?) }
        }
    })
}

pub fn absent(reason: &str) -> Markup {
    html! { p.absent { (reason) } }
}

pub fn rows(rows: &[(&str, String)]) -> Markup {
    html! {
        dl.rows { @for (name, value) in rows { dt { (name) } dd { (value) } } }
    }
}

pub fn seconds(time: Option<f64>) -> String {
    time.map_or("unknown".into(), |time| format!("{time:.2} s"))
}

/// Such as "1 packet" or "2 packets".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
