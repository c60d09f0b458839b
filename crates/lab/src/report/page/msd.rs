//! Each MSD, in words and field by field.

use eracall_msd::{EraData, Flag, Flags, Msd};
use maud::{Markup, html};

use super::{fields, parts};
use crate::report::content::{Message, Rows};

const MOST_SHOWN: usize = 20;

pub fn render(msds: &[Message]) -> Markup {
    html! {
        @for (index, Message { caption, bytes }) in msds.iter().enumerate().take(MOST_SHOWN) {
            h3 { (caption) }
            @if index > 0 && msds[index - 1].bytes == *bytes {
                p { "The same bytes again." }
            } @else {
                (message(bytes))
            }
        }
        @if msds.len() > MOST_SHOWN { p.note { "These are the first " (MOST_SHOWN) " of " (msds.len()) "." } }
        @if msds.is_empty() { (parts::absent("There is no MSD to show.")) }
    }
}

fn message(bytes: &[u8]) -> Markup {
    html! {
        @match Msd::decode(bytes) {
            Ok(msd) => (parts::rows(&rows(&msd))),
            Err(error) => p.bad { "It cannot be decoded: " (error) },
        }
        @if let Ok(decoded) = crate::msd::to_json(bytes) {
            details { summary { "Every field, as encoded" } (fields::render(&decoded)) }
        }
        (fields::bytes(bytes))
    }
}

/// What an operator would read off it.
pub fn rows(msd: &Msd) -> Rows {
    let unknown = || String::from("unknown");
    let activation = if msd.automatic_activation {
        "automatic"
    } else {
        "manual"
    };
    let call = if msd.test_call {
        "test call"
    } else {
        "emergency call"
    };
    let fuels: Vec<_> = msd
        .propulsion
        .iter_names()
        .map(|(name, _)| words(name))
        .collect();
    let category = msd
        .vehicle_type
        .map_or("unknown", |category| category.name());
    let time = jiff::Timestamp::from_second(msd.timestamp.into())
        .ok()
        .filter(|_| msd.timestamp != 0);
    let position = msd.location.is_known().then(|| {
        let (latitude, longitude) = (
            msd.location.latitude.degrees(),
            msd.location.longitude.degrees(),
        );
        let north = if latitude < 0.0 { 'S' } else { 'N' };
        let east = if longitude < 0.0 { 'W' } else { 'E' };
        let trust = if msd.position_can_be_trusted {
            "trusted"
        } else {
            "not trusted"
        };
        format!(
            "{:.6}° {north}, {:.6}° {east}, {trust}",
            latitude.abs(),
            longitude.abs()
        )
    });
    let mut rows = vec![
        (
            "Message",
            format!(
                "number {}, version {}: {activation} {call}",
                msd.message_identifier,
                msd.version.number()
            ),
        ),
        (
            "Vehicle",
            [format!("VIN {}, category {category}", msd.vin)]
                .into_iter()
                .chain(fuels)
                .collect::<Vec<_>>()
                .join(", "),
        ),
        (
            "Time",
            time.map_or_else(unknown, |time| {
                time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
            }),
        ),
        ("Position", position.unwrap_or_else(unknown)),
        (
            "Direction",
            msd.direction
                .degrees()
                .map_or_else(unknown, |degrees| format!("{degrees}° from magnetic north")),
        ),
    ];
    rows.extend(
        msd.number_of_passengers
            .map(|count| ("Occupants", count.to_string())),
    );
    if let Some(Ok(era)) = msd.additional_data.as_ref().and_then(|data| data.era()) {
        rows.extend(era_rows(&era));
    }
    rows
}

fn era_rows(era: &EraData) -> impl Iterator<Item = (&'static str, String)> {
    let severity = era
        .crash_severity
        .map(|severity| format!("ASI15 {:.2}", f32::from(severity.hundredths()) / 100.0));
    let crash = severity
        .into_iter()
        .chain(raised(&era.crash).map(|kind| kind.replace("crash ", "")))
        .collect::<Vec<_>>()
        .join(", ");
    let checked = era.diagnostics.iter().count();
    let faults = match raised(&era.diagnostics).collect::<Vec<_>>().join(", ") {
        faults if faults.is_empty() && checked > 0 => format!("no fault in {checked} checks"),
        faults => faults,
    };
    [("Crash", crash), ("Self-test", faults)]
        .into_iter()
        .filter(|(_, text)| !text.is_empty())
}

fn raised<F: Flag>(flags: &Flags<F>) -> impl Iterator<Item = String> {
    flags
        .iter()
        .filter(|(_, raised)| *raised)
        .map(|(flag, _)| words(flag.name()))
}

fn words(name: &str) -> String {
    name.to_lowercase().replace('_', " ")
}
